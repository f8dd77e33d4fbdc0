"""The driver's part of an export: it joins the pieces as they come, and can go on after a kill."""

from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from itertools import groupby

from restoration.errors import RunError
from restoration.paths import (
    are_intact,
    file_checksums,
    read_checked,
    recording_writes,
    remove,
    write_checked,
)
from restoration.scans.writers.pieces import Block, Counts, Encoder
from restoration.scans.writers.tiff import TiffDraft, TiffJoiner, TiffState, roll_back
from restoration.tasks import MapTasks, finished

_FORMAT_VERSION = 3  # of the journal and the pieces; other ones are made anew
# The drafts are secured after so many bytes or blocks. Until then the pieces stay, so a kill costs a copy.
UNSECURED_BYTES, _UNSECURED_BLOCKS = 2**27, 256


class Assembly:
    """Pieces are joined in a fixed order, so the files do not depend on the workers or on a stop.

    The encoder's folder must be named for all that the drafts depend on. What an earlier try has left there
    is checked against its checksums. A damaged piece is redone; damage to what was joined redoes all.
    """

    def __init__(self, encoder: Encoder) -> None:
        self._encoder, self._blocks = encoder, encoder.blocks()
        self._journal = encoder.folder / "journal.json"
        self._tiffs = {draft.path.name: draft for draft in encoder.drafts if isinstance(draft, TiffDraft)}
        self._secured = 0  # blocks
        self._states: dict[str, TiffState] = {}  # of each TIFF when it was secured
        self._files: dict[str, int] = {}  # checksums of what else the joined blocks have left
        self._counts: Counter[str] = Counter()
        if not self._take_up():
            self._begin()
        due = filter(encoder.is_due, self._blocks[self._secured :])
        self._missing = {block for block in due if not encoder.is_done(block)}
        self.total = sum(block.window.area for block in self._blocks)  # pixels
        self.done = self.total - sum(block.window.area for block in self._missing)

    def finish(self, map_tasks: MapTasks, advance: Callable[[int], None] = lambda pixels: None) -> Counts:
        """Complete the drafts, and return the sums of the source's counts."""
        with ExitStack() as files:
            joiners = {
                name: TiffJoiner(draft, files.enter_context(draft.path.open("r+b")), self._states[name])
                for name, draft in self._tiffs.items()
            }
            joined: list[Block] = []
            self._secure(joined, joiners)
            for _, group in groupby(self._blocks[self._secured :], key=lambda block: block.level):
                blocks = list(group)
                tasks = map_tasks(self._encoder, [block for block in blocks if block in self._missing])
                for block in finished(blocks, self._missing, tasks):
                    self._join(block, joiners)
                    joined.append(block)
                    added = sum(joiner.size - self._states[name].size for name, joiner in joiners.items())
                    if added > UNSECURED_BYTES or len(joined) == _UNSECURED_BLOCKS:
                        self._secure(joined, joiners)
                        joined = []
                    if block in self._missing:
                        advance(block.window.area)
            self._secure(joined, joiners)
        return dict(self._counts)

    def _take_up(self) -> bool:
        """Whether an earlier try has left all that its journal tells of."""
        try:
            journal = read_checked(self._journal)
            states = {name: TiffState(*journal["tiffs"][name]) for name in self._tiffs}
            whole = (
                (journal["format_version"], journal["side"]) == (_FORMAT_VERSION, self._encoder.side)
                and self._encoder.scratch.is_dir()
                and are_intact(journal["files"], self._encoder.folder)
                and all(roll_back(tiff.path, states[name]) for name, tiff in self._tiffs.items())
            )
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            return False
        if whole:
            self._secured, self._states, self._files = journal["blocks"], states, journal["files"]
            self._counts.update(journal["counts"])
        return whole

    def _begin(self) -> None:
        self._journal.unlink(missing_ok=True)  # first, so that it never vouches for half a folder
        remove(self._encoder.folder)
        self._encoder.scratch.mkdir(parents=True)
        for draft in self._encoder.drafts:
            draft.begin()
        self._states = {name: TiffState.of_new(draft.path) for name, draft in self._tiffs.items()}
        folders = (draft.path for draft in self._encoder.drafts if draft.path.is_dir())
        metadata = (path for folder in folders for path in folder.rglob("*") if path.is_file())
        self._files = file_checksums(metadata, self._encoder.folder)

    def _join(self, block: Block, joiners: dict[str, TiffJoiner]) -> None:
        with recording_writes() as linked:
            for name, level, reused in self._encoder.reused(block):
                if reused:
                    window = block.window.reduced(level - block.level)
                    joiners[name].append(level, window, [len(tile) for tile in reused], b"".join(reused))
        self._files |= file_checksums(linked, self._encoder.folder)
        if not self._encoder.is_due(block):
            return
        if (piece := self._encoder.read_piece(block)) is None:
            raise RunError(
                f"{self._encoder.piece(block)} is missing or damaged; give the same command to redo it."
            )
        heading, tiles = piece
        for name, level, sizes in heading["runs"]:
            window = block.window.reduced(level - block.level)
            joiners[name].append(level, window, sizes, tiles[: sum(sizes)])
            tiles = tiles[sum(sizes) :]
        self._files |= heading["files"]
        self._counts.update(heading["counts"])

    def _secure(self, joined: list[Block], joiners: dict[str, TiffJoiner]) -> None:
        """Flush the drafts and write the journal. Only then may the files of the `joined` blocks go."""
        encoder = self._encoder
        self._states = {name: joiner.sync() for name, joiner in joiners.items()}
        self._secured += len(joined)
        spent = [path for block in joined for path in (encoder.piece(block), *encoder.sources(block))]
        for path in spent:
            self._files.pop(path.relative_to(encoder.folder).as_posix(), None)
        journal = {"format_version": _FORMAT_VERSION, "side": encoder.side, "blocks": self._secured}
        state = {"tiffs": self._states, "files": self._files, "counts": self._counts}
        write_checked(self._journal, journal | state)
        for path in spent:
            path.unlink(missing_ok=True)
