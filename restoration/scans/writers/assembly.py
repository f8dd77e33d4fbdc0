"""The driver's part of an export: it joins the pieces as they come, and can go on after a kill."""

import json
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from itertools import groupby

from restoration.errors import RunError
from restoration.paths import remove, replacing
from restoration.scans.writers.pieces import Block, Counts, Encoder, read_heading
from restoration.scans.writers.tiff import TiffDraft, TiffJoiner
from restoration.tasks import MapTasks, finished

_FORMAT_VERSION = 1  # of the journal and the pieces; other ones are made anew
# The drafts are secured after so many bytes or blocks. Until then the pieces stay, so a kill costs a copy.
UNSECURED_BYTES, _UNSECURED_BLOCKS = 2**27, 256


class Assembly:
    """Pieces are joined in a fixed order, so the files do not depend on the workers or on a stop.

    The encoder's folder must be named for all that the drafts depend on, since what it holds is trusted.
    """

    def __init__(self, encoder: Encoder) -> None:
        self._encoder, self._blocks = encoder, encoder.blocks()
        self._journal = encoder.folder / "journal.json"
        self._tiffs = {draft.path.name: draft for draft in encoder.drafts if isinstance(draft, TiffDraft)}
        self._secured = 0  # blocks
        self._sizes: dict[str, int] = {}  # bytes of each TIFF when it was secured
        self._counts: Counter[str] = Counter()
        if not self._take_up():
            self._begin()
        self._missing = {block for block in self._blocks[self._secured :] if not encoder.is_done(block)}
        self.total = sum(block.window.area for block in self._blocks)  # pixels
        self.done = self.total - sum(block.window.area for block in self._missing)

    def finish(self, map_tasks: MapTasks, advance: Callable[[int], None] = lambda pixels: None) -> Counts:
        """Complete the drafts, and return the sums of the source's counts."""
        with ExitStack() as files:
            joiners = {
                name: TiffJoiner(draft, files.enter_context(draft.path.open("r+b")), self._sizes[name])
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
                    added = sum(joiner.size - self._sizes[name] for name, joiner in joiners.items())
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
            journal = json.loads(self._journal.read_bytes())
            whole = (
                (journal["format_version"], journal["side"]) == (_FORMAT_VERSION, self._encoder.side)
                and all(draft.path.exists() for draft in self._encoder.drafts)
                and all(tiff.path.stat().st_size >= journal["sizes"][n] for n, tiff in self._tiffs.items())
                and self._encoder.scratch.is_dir()
            )
        except (FileNotFoundError, ValueError, KeyError):
            return False
        if whole:
            self._secured, self._sizes = journal["blocks"], journal["sizes"]
            self._counts.update(journal["counts"])
        return whole

    def _begin(self) -> None:
        self._journal.unlink(missing_ok=True)  # first, so that it never vouches for half a folder
        remove(self._encoder.folder)
        self._encoder.scratch.mkdir(parents=True)
        for draft in self._encoder.drafts:
            draft.begin()
        self._sizes = {name: draft.path.stat().st_size for name, draft in self._tiffs.items()}

    def _join(self, block: Block, joiners: dict[str, TiffJoiner]) -> None:
        path = self._encoder.piece(block)
        if not self._encoder.is_done(block):
            raise RunError(f"{path} is missing or damaged; give the same command to redo it.")
        with path.open("rb") as piece:
            heading = read_heading(piece)
            for name, level, sizes in heading["runs"]:
                window = block.window.reduced(level - block.level)
                joiners[name].append(level, window, sizes, piece.read(sum(sizes)))
        self._counts.update(heading["counts"])

    def _secure(self, joined: list[Block], joiners: dict[str, TiffJoiner]) -> None:
        for name, joiner in joiners.items():
            joiner.sync()
            self._sizes[name] = joiner.size
        self._secured += len(joined)
        journal = {"format_version": _FORMAT_VERSION, "side": self._encoder.side, "blocks": self._secured}
        with replacing(self._journal) as file:
            file.write(json.dumps(journal | {"sizes": self._sizes, "counts": self._counts}).encode())
        for block in joined:
            self._encoder.discard(block)
