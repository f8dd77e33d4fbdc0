"""Gives the session to one request at a time, off the server's own thread."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from restoration.errors import InputError
from restoration.pipeline.folder.progress import Step
from restoration.review.session import Session

Answer = TypeVar("Answer")


class SessionExecutor:
    def __init__(self, session: Session) -> None:
        self.session = session
        self.applying: dict[str, Any] = {"running": False}
        self.tile_turn = asyncio.Lock()  # tiles wait here, so that a correction never waits for more than one
        self._worker = ThreadPoolExecutor(1)

    async def do(self, work: Callable[[], Answer]) -> Answer:
        if self.applying["running"]:
            raise InputError("The corrections are being applied; wait until that is done.")
        return await asyncio.wrap_future(self._worker.submit(work))

    async def apply(self) -> None:
        """Start it. Its thread ends with the process, as a run may at any time."""
        if not self.applying["running"]:
            self.applying = {"running": True, "text": "starting", "share": None}
            await asyncio.wrap_future(self._worker.submit(lambda: None))  # the last request before it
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
        self.applying = {
            "running": True,
            "text": str(step),
            "share": step.done / step.total if step.total else None,
        }
