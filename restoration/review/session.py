"""A review of one run folder: its run, its corrections and its queue, and applying the corrections."""

import logging
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from restoration.errors import InputError
from restoration.kinds import DARK
from restoration.pipeline.folder.corrections import is_own, recorded_notes
from restoration.pipeline.folder.layout import RECORD, WORK, located, stamp
from restoration.pipeline.folder.progress import Watcher
from restoration.pipeline.folder.run_folder import RunFolder
from restoration.pipeline.launch import run_scan
from restoration.pipeline.pages import rebuild_page
from restoration.review.checkpoint import Checkpoint
from restoration.review.editing import Editor
from restoration.review.history import History
from restoration.review.live import queue
from restoration.review.live.preview import Preview
from restoration.review.live.run import Run, recorded_options
from restoration.settings.options import build_settings, given_options
from restoration.settings.run import Settings

log = logging.getLogger("restoration")


class Session:
    """Its methods are for one thread at a time.

    `scan` is the scan's path if it has moved, and `compute` says which workers an Apply uses.
    """

    def __init__(
        self, folder: Path, scan: Path | None, compute: Settings, watcher: Watcher | None = None
    ) -> None:
        self._folder, self._scan, self._compute = RunFolder(folder), scan, compute
        self._closing, self._search = threading.Event(), threading.Thread()
        self._unfinished = Checkpoint.load(self._folder).applying
        if self._unfinished and not self._folder.record:
            self._run_again(self._unfinished, watcher)
        self._had_work = (self._folder.path / WORK).exists()
        self._open(watcher)
        given = self.run.settings.input.corrections
        self.history = History(self._folder, self.run.files.source, None if is_own(given, folder) else given)
        self.preview.legend(self.history.present)  # refuses bad choices now, and not in the browser
        self.edits = 0  # counted by the server, since a file's time may be too coarse to show each

    def close(self) -> None:
        self._end_search()
        if not (self._had_work or self.is_applying):
            with suppress(InputError), self._folder.locked():
                if not self.run.folder.is_stale():  # or the work is another run's
                    self._folder.remove_work()

    def refresh(self) -> None:
        """Take in what other programs have done in the folder."""
        if self.run.folder.is_stale() and not self.is_applying:
            self._open(None)
        self.history.refresh()

    @property
    def revision(self) -> str:
        """Changes whenever the page's state may have, whoever changed it. Any thread may ask."""
        paths = self._folder.corrections, self._folder.path / RECORD, Checkpoint.path(self._folder)
        return f"{self.edits} {[stamp(path) for path in paths]}"

    @property
    def editor(self) -> Editor:
        return Editor(self.history, self.preview)

    @property
    def is_applying(self) -> bool:
        """Whether an Apply has begun and not been finished."""
        return self._unfinished is not None

    @property
    def is_applied(self) -> bool:
        """Whether the result on disk has all the corrections, and its report all the notes."""
        notes = recorded_notes(self.history.present.notes)
        return self.is_result_applied and notes == self.run.record.get("notes", [])

    @property
    def is_result_applied(self) -> bool:
        result = self.run.record["result"]
        exists = bool(result) and (self._folder.path / result).exists()
        return exists and not self.is_applying and self.preview.is_applied(self.history.present)

    def wait_for_queue(self) -> None:
        if self._search.is_alive():
            self._search.join()

    def stop(self, name: str) -> queue.Stop:
        for stop in self.queue.stops:
            if stop.name == name:
                return stop
        raise InputError("That stop is no longer in the queue, so nothing was saved; go on to the next.")

    @property
    def passed(self) -> list[str]:
        """The stops that were seen and left as they are."""
        return Checkpoint.load(self._folder).seen

    def pass_stop(self, name: str) -> None:
        Checkpoint.update(self._folder, also_seen=name)

    def apply(self, watcher: Watcher | None) -> None:
        """Bring the result and the report up to date."""
        self.refresh()
        self._end_search()
        chosen = self.preview.chosen(self.history.present).model_dump(
            mode="json", include={"detection", "damage"}
        )
        record = self.run.record | {"settings": self.run.record["settings"] | chosen}
        try:
            self._unfinished = Checkpoint.update(self._folder, applying=record).applying
            self._run_again(record, watcher)
        finally:
            if RunFolder(self._folder.path).record:  # done, or refused before anything was changed
                self._unfinished = Checkpoint.update(self._folder, applying=None).applying
                self._open(watcher)

    def _run_again(self, record: dict[str, Any], watcher: Watcher | None) -> None:
        path = self._folder.path
        options = recorded_options(record, path) | given_options(self._compute)
        options["report"] = True
        if self._folder.corrections.exists() or is_own(options.get("corrections"), path):
            options.pop("corrections", None)
        scan = self._scan or located(record["source"]["path"], path)
        run_scan(scan, path, build_settings(options), watcher)

    def _open(self, watcher: Watcher | None) -> None:
        self._end_search()
        folder = RunFolder(self._folder.path)
        if not folder.record or "source" not in folder.record:
            raise InputError(
                f"{folder.path} holds no finished run or detection; give the folder that followed -o, "
                "once it has ended."
            )
        if "marks" not in folder.ledger.keys:
            raise InputError(
                f"{folder.path} was copied without its hidden folder .restoration; copy that too."
            )
        if not (folder.path / ("report" if folder.record["result"] else "review") / "tiles").is_dir():
            rebuild_page(folder.path, self._scan, self._compute, watcher)  # its pyramid serves the far zooms
            folder = RunFolder(folder.path)
        with folder.locked():
            self.run = Run.open(folder, self._scan)
        self.preview, self._unfinished = Preview(self.run), None
        stored, key = Checkpoint.load(folder), f"{folder.ledger.keys['marks']} {queue.VERSION}"
        key += " without cracks" if DARK in self.run.files.legend.mapped else ""
        if stored.applying:
            Checkpoint.update(folder, applying=None)
        if stored.searched == key:
            self.queue = queue.Queue.from_json(stored.findings)
            return
        self.queue = queue.Queue(0, [], [])
        self._closing.clear()
        self._search = threading.Thread(target=self._search_stops, args=(self.run, key), daemon=True)
        self._search.start()

    def _search_stops(self, run: Run, key: str) -> None:
        try:
            for found in queue.search(run):
                self.queue = found
                if self._closing.is_set():
                    return
        except Exception as error:  # the page must not go on saying that it searches, or that it is done
            log.warning("The queue is incomplete: %s", error)
            self.queue = self.queue._replace(error=str(error) or type(error).__name__)
            return
        with suppress(InputError, OSError):  # then the next session searches again
            Checkpoint.update(self._folder, searched=key, findings=self.queue._asdict())

    def _end_search(self) -> None:
        self._closing.set()
        self.wait_for_queue()
