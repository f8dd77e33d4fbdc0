"""Checkpoints: each task's value is kept on disk, so that a stopped page resumes and the next reuses it."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from restoration.errors import RunError
from restoration.paths import are_intact, crc32, file_checksums, read_checked, recording_writes, write_checked
from restoration.report.pages.values import plain, typed, value_type
from restoration.scans.writers.linking import link_or_copy
from restoration.tasks import MapTasks, finished

# Progress callback: gets the share of the page just finished, 0 to 1, and whether an earlier try did it.
Advance = Callable[[float, bool], None]
Inputs = Callable[[Any], list[Any]]  # checksums, in JSON's types, of what the task of an item reads

_FORMAT_VERSION = 3
_FIRST_SHARE = 0.9  # each round counts for this share of the progress left; the first is most of the work


class EarlierPage(NamedTuple):
    """What a finished page has left for the next. Any of it may be missing, or out of date."""

    basis: str  # a hash of all that the new page's tasks depend on, other than their `Inputs`
    checkpoints: Path
    folders: tuple[Path, ...]  # in which its files may lie


class _Reuse(NamedTuple):
    earlier: EarlierPage
    draft: Path  # of the new page
    inputs: Inputs


class Checkpoints:
    """A MapTasks that skips the tasks of an earlier try, which must have made the same calls.

    A task must write its files with `paths.replacing`, below the parent of `folder`. It is done again if
    one of them is damaged. Its function's annotation gives its value's type.
    """

    def __init__(self, folder: Path, map_tasks: MapTasks, advance: Advance | None) -> None:
        self._folder, self._map_tasks, self._advance = folder, map_tasks, advance or (lambda *_: None)
        self._round, self._left = 0, 1.0

    def __call__(
        self, function: Callable[[Any], Any], items: list[Any], reuse: _Reuse | None = None
    ) -> Iterator[Any]:
        self._round += 1
        return self.named(function, {f"{self._round}-{n}": item for n, item in enumerate(items)}, reuse)

    def reusing(self, earlier: EarlierPage | None, draft: Path, inputs: Inputs) -> MapTasks:
        """As this, but a task whose `inputs` are as they were for the `earlier` page takes over its work."""
        return partial(self, reuse=earlier and _Reuse(earlier, draft, inputs))

    def named(
        self, function: Callable[[Any], Any], items: Mapping[str, Any], reuse: _Reuse | None = None
    ) -> Iterator[Any]:
        """The values of the items, whose checkpoints have these names."""
        share = self._left * _FIRST_SHARE / max(len(items), 1)
        self._left -= share * len(items)
        due = {self._folder / f"{name}.json": item for name, item in items.items()}
        missing = {path: item for path, item in due.items() if not _is_intact(path)}
        if len(missing) < len(due):
            self._advance(share * (len(due) - len(missing)), True)
        tasks = self._map_tasks(partial(_keep, function, reuse), list(missing.items())) if missing else ()
        for path in finished(due, missing, tasks):
            if path in missing:
                self._advance(share, False)
            if (checkpoint := _read(path)) is None:
                raise RunError(f"{path} is missing or damaged; give the same command to redo it.")
            yield typed(checkpoint["value"], value_type(function))


def _keep(function: Callable[[Any], Any], reuse: _Reuse | None, task: tuple[Path, Any]) -> None:
    path, item = task
    inputs = reuse and [reuse.earlier.basis, *reuse.inputs(item)]
    if not (work := reuse and _taken_over(path, inputs, reuse)):
        with recording_writes() as written:
            work = {"value": plain(function(item))}
        work["files"] = file_checksums(written, path.parents[1])
    heading = {"format_version": _FORMAT_VERSION, "inputs": inputs, "folder": path.parent.name}
    write_checked(path, heading | work, contested=True)


def _taken_over(path: Path, inputs: Any, reuse: _Reuse) -> dict[str, Any] | None:
    """Link the files of the earlier page's task, if it had these `inputs` and they are as it wrote them."""
    earlier = reuse.earlier
    if not (checkpoint := _read(earlier.checkpoints / path.name)) or checkpoint["inputs"] != inputs:
        return None
    links, files = {}, {}
    for name, crc in checkpoint["files"].items():
        folder, _, inner = name.partition("/")
        is_scratch = folder == checkpoint["folder"]
        if Path(inner).anchor or ".." in Path(inner).parts:  # the folder may have come from anybody
            return None
        places = (each / inner for each in ((earlier.checkpoints,) if is_scratch else earlier.folders))
        source = next((place for place in places if place.is_file() and crc32(place) == crc), None)
        if source is None:
            return None
        target = path.parent if is_scratch else reuse.draft
        links[source], files[f"{target.name}/{inner}"] = target / inner, crc
    for source, link in links.items():
        link_or_copy(source, link)
    return {"value": checkpoint["value"], "files": files}


def _read(path: Path) -> dict[str, Any] | None:
    """None if the checkpoint is missing, damaged or of another format."""
    checkpoint = read_checked(path)
    return checkpoint if checkpoint.get("format_version") == _FORMAT_VERSION else None


def _is_intact(path: Path) -> bool:
    checkpoint = _read(path)
    return checkpoint is not None and are_intact(checkpoint["files"], path.parents[1])
