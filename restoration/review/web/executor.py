"""Runs the work of requests on a session one at a time, off the server's event loop."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from restoration.pipeline.folder.progress import Step
from restoration.review.session import Session

Answer = TypeVar("Answer")


class SessionExecutor:
    def __init__(self, session: Session) -> None:
        self.session = session
        self.applying: dict[str, Any] = {"running": False}  # as the page is told of it
        self.tile_turn = asyncio.Lock()  # tiles wait here, so that a correction never waits for more than one
        self._worker = ThreadPoolExecutor(1)

    @property
    def is_applying(self) -> bool:
        """While it is, Apply has the session to itself, and no more work may be given to `do`."""
        return bool(self.applying["running"])

    async def do(self, work: Callable[[], Answer]) -> Answer:
        return await asyncio.wrap_future(self._worker.submit(work))

    async def apply(self) -> None:
        """Start Apply after the requests that are waiting. Its thread ends with the process, as a run may."""
        if not self.is_applying:
            self.applying = {"running": True, "text": "starting", "share": None}
            async with self.tile_turn:
                await self.do(lambda: None)
            threading.Thread(target=self._apply, daemon=True).start()

    def close(self) -> None:
        self._worker.shutdown(cancel_futures=True)
        self.session.close()

    def _apply(self) -> None:
        try:
            self.session.apply(self._watch)
        except Exception as error:
            self.applying = {"running": False, "error": str(error) or type(error).__name__}
        else:
            self.applying = {"running": False}

    def _watch(self, step: Step) -> None:
        share = step.done / step.total if step.total else None
        self.applying = {"running": True, "text": str(step), "share": share}
