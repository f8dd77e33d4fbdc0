"""The one owner of a run folder: what it holds, and every change to that."""

import itertools
import logging
import os
import re
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from copy import deepcopy
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from restoration import stages
from restoration.paths import remove, remove_partial, replacing
from restoration.pipeline.folder import inheritance
from restoration.pipeline.folder.atomic import read_json, write_json
from restoration.pipeline.folder.identity import Identity, digest
from restoration.pipeline.folder.layout import (
    ALIGNMENTS,
    CACHE,
    CORRECTIONS,
    EARLIER_PAGE,
    RECORD,
    REPORT_CACHE,
    STATE,
    SURVEY,
    WORK,
)
from restoration.pipeline.folder.ledger import Ledger, checksum, has_fingerprint
from restoration.pipeline.folder.lock import locked
from restoration.pipeline.folder.models import stored_header
from restoration.report import remove_pages
from restoration.settings.run import Settings
from restoration.stages import (
    DAMAGE_FILES,
    KINDS_FILE,
    LAYERS,
    MAP,
    MARKS,
    MASK_FILE,
    RESULT_FILES,
    RETOUCHING_FILE,
    UNCORRECTED_FILE,
    Facts,
    Stage,
)

log = logging.getLogger("restoration")
_COPIED = stages.input_names("scan", "mask")  # the inputs that may need a working copy
_KEYED = [stage for stage in stages.STAGES if stage.layers]
_WORKING = re.compile(
    rf"({'|'.join(stage.name for stage in stages.STAGES)})-[0-9a-f]{{16}}|({'|'.join(_COPIED)})\.copy"
    rf"|export|failures\.log|{EARLIER_PAGE}"
)
_REPLACED = "replaced"  # in an export's folder: the outputs that its drafts replace


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def _edited_names(path: Path) -> Iterator[Path]:
    return (path.with_suffix(f".edited{f'-{n}' * (n > 1)}{path.suffix}") for n in itertools.count(1))


class RunFolder:
    """Reads its ledger and its record once. It removes nothing but what this program wrote."""

    def __init__(self, path: Path) -> None:
        self.path = Path(path).expanduser()

    # What it holds. These write nothing, and need no lock.

    @cached_property
    def record(self) -> dict[str, Any] | None:
        """The content of run.json."""
        return read_json(self.path / RECORD)

    @cached_property
    def ledger(self) -> Ledger:
        self._stored = Ledger.load(self.path, self.record)
        return deepcopy(self._stored)

    @property
    def survey(self) -> Path:
        """Where the survey's model is stored, without a suffix."""
        return self.path / STATE / SURVEY

    @property
    def survey_key(self) -> str | None:
        """The key of the survey that is stored."""
        return stored_header(self.survey).get("key")

    def alignment(self, key: str) -> Path:
        """Where a companion's alignment is stored."""
        return self.path / STATE / ALIGNMENTS / f"{key}.json"

    @property
    def corrections(self) -> Path:
        return self.path / CORRECTIONS

    @property
    def found_kinds(self) -> str:
        """The file that has the kinds as they were found, before any local correction."""
        marks = self.ledger.keys.get("marks", "")
        return (
            KINDS_FILE
            if self.holds(KINDS_FILE, marks) or not self.holds(UNCORRECTED_FILE, marks)
            else UNCORRECTED_FILE
        )

    def is_stale(self) -> bool:
        """Whether another run has been here since the folder was read."""
        fresh = RunFolder(self.path)
        return (fresh.ledger, fresh.record) != (self.ledger, self.record)

    def holds(self, name: str, key: str) -> bool:
        """Whether the file exists and was written for `key`."""
        return self.ledger.files.get(name, {}).get("key") == key and (self.path / name).exists()

    def is_untouched(self, name: str) -> bool:
        """Whether the file is still as this program wrote it."""
        path = self.path / name
        return path.exists() and has_fingerprint(path, self.ledger.files.get(name, {}).get("fingerprint"))

    def can_supply(self, name: str, key: str) -> bool:
        """Whether the file's pixels can stand in for doing the stage of `key` again."""
        return self.holds(name, key) and self.is_untouched(name)

    def revisable(self, identity: Identity) -> str | None:
        """The name of a result that differs from that of `identity` only around local corrections, if any."""
        return next((name for name in RESULT_FILES.values() if self.origin(name, identity.basis)), None)

    def origin(self, name: str, basis: str) -> dict[str, Any] | None:
        """What a file was made from, if it has that `basis` and is still as this program wrote it."""
        origin = self.ledger.files.get(name, {}).get("origin", {})
        is_usable = origin.get("basis") == basis and "counts" in origin  # earlier releases kept no counts
        return origin if is_usable and self.is_untouched(name) else None

    def has_work(self) -> bool:
        """Whether the job in it has got far enough to have anything to lose."""
        return bool(self.ledger.files or (self.ledger.facts and any(self.path.glob(f"{WORK}/*/*.tile"))))

    def tiles(self, stage: Stage, identity: Identity) -> Path:
        """The stage's working folder. Its name has the key, which keeps out a stray worker of another job."""
        key = identity.key(stage)
        name = digest({stage.name: key, "version": stage.version}) if stage.version else key
        return self.path.absolute() / WORK / f"{stage.name}-{name}"

    # The conservator's work, which later commands must not lose.

    def inherited_options(self, scan: str, asked: Settings, *, detect_only: bool) -> dict[str, Any]:
        """Options of the last `detect` that `asked` leaves open, if that was of the `scan` (a checksum)."""
        if self.ledger.facts.get("scan") != scan:
            return {}
        return inheritance.inherited_options(
            self.ledger.detect_options, self.path, asked, detect_only=detect_only
        )

    def is_own_mask(self, path: Path | None) -> bool:
        return path is not None and path.resolve() == (self.path / MASK_FILE).resolve()

    def mask_is_edited(self) -> bool:
        return (self.path / MASK_FILE).exists() and not self.is_untouched(MASK_FILE)

    def mask_to_read(self, asked: Path | None) -> Path | None:
        """`asked`; but if that is mask.tif, and a run has rewritten it since its edit, the edit's copy."""
        copy = self.ledger.mask_copy
        if self.is_own_mask(asked) and copy and (self.path / copy).exists() and not self.mask_is_edited():
            return self.path / copy
        return asked

    # Changes. All but `locked` itself need the lock.

    def locked(self) -> AbstractContextManager[None]:
        return locked(self.path)

    def keep_mask(self) -> Path:
        """A copy of mask.tif under a name that no run ever writes to again."""
        for copy in _edited_names(self.path / MASK_FILE):
            if not os.path.lexists(copy):
                with (self.path / MASK_FILE).open("rb") as source, replacing(copy) as target:
                    shutil.copyfileobj(source, target)
                log.info("Your %s is kept as %s.", MASK_FILE, copy.name)
            if copy.is_file() and checksum(copy) == checksum(self.path / MASK_FILE):
                break
        return copy

    def remember_detection(self, settings: Settings, identity: Identity) -> None:
        self.ledger.detect_options = inheritance.remembered_options(settings, self.path)
        self.ledger.detect_facts = identity.up_to(stages.SURVEY)

    def begin(self, identity: Identity, last: Stage, *, mask_copy: Path | None) -> None:
        """Make the folder this job's, up to its `last` stage. It reads `mask_copy` in place of mask.tif."""
        remove_partial(self.path / RECORD)
        ledger, restoring = self.ledger, last is not MAP
        self._finish_publishing()
        if restoring and identity["scan"] != ledger.facts.get("scan"):
            ledger.detect_options = {}
        ledger.mask_copy = mask_copy.name if mask_copy else None
        if mask_copy:
            ledger.files.setdefault(MASK_FILE, {})  # whoever wrote it, it was given back to be replaced
        self._remove_outdated(identity)
        ledger.keys = {stage.name: identity.key(stage) for stage in stages.up_to(last) if stage in _KEYED}
        if not stages.finds_damage(identity.up_to(MAP)):
            del ledger.keys[stages.DAMAGE.name]
        ledger.facts, ledger.restoring, ledger.started = (
            identity.up_to(last),
            restoring,
            ledger.started or now(),
        )

    def export_folder(self, key: str) -> Path:
        """For the drafts that depend on `key`. Those of any other export are removed."""
        folder = self.path.absolute() / WORK / f"export-{key}"
        for other in self._export_folders():
            if other.name != folder.name:
                remove(other)
        return folder

    def publish(
        self,
        drafts: dict[Path, Any],
        keys: dict[str, str],
        scale: float | None,
        origins: dict[str, Any],
        damage: list[dict[str, Any]] | None,
    ) -> None:
        """Move drafts in. Each enters the ledger first, so that no kill makes it look like the user's.

        `drafts` has their fingerprints, `keys` those of all the job's files, and `origins` what each draft
        was made from. `damage` are the rows of damage.csv, if that is among them. Outdated files go too.
        """
        if any(draft.name == MASK_FILE for draft in drafts) and self.mask_is_edited():
            self.keep_mask()
        replaced = next(iter(drafts)).parent / _REPLACED
        names, current = {draft.name for draft in drafts}, self.ledger.keys.values()
        outdated = [n for n, x in self.ledger.files.items() if n not in names and x.get("key") not in current]
        remove(replaced)
        replaced.mkdir()
        for name in names:
            self._clear(name, replaced)
        self.remove_outputs(outdated, replaced)
        for draft, mark in drafts.items():
            entry = {"key": keys[draft.name], "scale": scale, "fingerprint": mark}
            self.ledger.files[draft.name] = entry | {"origin": origins.get(draft.name, {})}
        for entry in self.ledger.files.values():
            self.ledger.statistics |= entry.get("origin", {}).get("counts", {})
        if damage is not None:
            self.ledger.damage = damage
        self.ledger.page = {}
        self.save()
        for draft in drafts:
            draft.replace(self.path / draft.name)
        for folder in self._export_folders():
            remove(folder)

    def save(self) -> None:
        if self.ledger != self._stored:
            self.ledger.save(self.path)
            self._stored = deepcopy(self.ledger)

    @contextmanager
    def replacing_page(self, facts: Facts, record: dict[str, Any]) -> Iterator[Callable[[], None]]:
        """While a page with these `facts` is drawn, the ledger vouches for neither it nor the old one.

        Call what it yields just before the page appears, or a kill right after that would cost all of it.
        """

        def enter() -> None:
            self.write_record(record)
            self.ledger.page = facts
            self.save()

        self.ledger.page = {}
        self.save()
        yield enter
        enter()  # now with the time that the page took

    def write_record(self, record: dict[str, Any]) -> None:
        write_json(self.path / RECORD, record)
        self.record = record

    def remove_outputs(self, names: Iterable[str], aside: Path | None = None) -> None:
        """An edited mask stays where it is, until a new one is ready and it can be set aside."""
        for name in list(names):
            if name == MASK_FILE and self.mask_is_edited():
                self.ledger.files[name]["key"] = None
            elif name in LAYERS:
                self._clear(name, aside)
                del self.ledger.files[name]

    def remove_work(self, keep: Iterable[str] = ()) -> None:
        work, keep = self.path / WORK, set(keep)
        for entry in work.iterdir() if work.is_dir() else ():
            if _WORKING.fullmatch(entry.name) and entry.name not in keep:
                remove(entry)
        with suppress(OSError):  # not empty
            work.rmdir()

    def remove_survey(self) -> None:
        self.survey.with_suffix(".json").unlink(missing_ok=True)

    def _export_folders(self) -> list[Path]:
        return [path for path in self.path.glob(f"{WORK}/export-*") if _WORKING.fullmatch(path.name)]

    def _finish_publishing(self) -> None:
        """After a kill in `publish`, move in the files that the ledger names: the drafts, or the old ones."""
        places = [place for folder in self._export_folders() for place in (folder, folder / _REPLACED)]
        for folder, (name, entry) in itertools.product(places, self.ledger.files.items()):
            draft, target = folder / name, self.path / name
            if os.path.lexists(target) or not draft.exists():
                continue
            if has_fingerprint(draft, entry.get("fingerprint")):
                draft.replace(target)

    def _clear(self, name: str, aside: Path | None = None) -> None:
        """Remove an output, or move it `aside`. A layer or a damage map that the user edited is renamed."""
        path = self.path / name
        if name in (RETOUCHING_FILE, *DAMAGE_FILES) and path.exists() and not self.is_untouched(name):
            copy = next(copy for copy in _edited_names(path) if not os.path.lexists(copy))
            path.rename(copy)
            log.info("Your %s is kept as %s.", name, copy.name)
        if aside and path.exists():
            path.rename(aside / name)
        remove(path)

    def _remove_outdated(self, identity: Identity) -> None:
        ledger = self.ledger
        changed_marks = ledger.changed(identity, MARKS)
        if ledger.changed(identity, MAP):
            remove_pages(self.path, "review")
        if changed_marks:
            remove(self.path / CACHE)
            ledger.started, ledger.timings, ledger.statistics, ledger.survey = None, {}, {}, {}
        is_revision = self.revisable(identity) is not None
        exports = [folder.name for folder in self._export_folders()]
        if ledger.changed(identity, stages.EXPORT):
            exports = []
            (self.path / RECORD).unlink(missing_ok=True)
            self.record = None
            remove_pages(self.path, "report", self.path / WORK / EARLIER_PAGE if is_revision else None)
            if not is_revision:
                remove(self.path / REPORT_CACHE)
            ledger.timings = {name: x for name, x in ledger.timings.items() if name in ("survey", "detect")}
        keys, bases = [identity.key(stage) for stage in _KEYED], (identity.basis, identity.map_basis)
        outdated = (name for name, entry in ledger.files.items() if entry.get("key") not in keys)
        # Those that the export can revise stay until it has.
        self.remove_outputs(name for name in outdated if not any(self.origin(name, x) for x in bases))
        copies = [f"{what}.copy" for what in _COPIED if identity[what] and what not in changed_marks]
        tiles = [self.tiles(stage, identity).name for stage in (stages.ALIGN, *_KEYED)]
        self.remove_work([*tiles, *copies, *exports, *[EARLIER_PAGE] * is_revision])
