"""A page's folder is built aside and then moved in. A list of its files tells ours from the user's."""

import contextlib
import os
import posixpath
import shutil
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from restoration.errors import InputError
from restoration.paths import remove, replacing

INDEX = "index.html"
_LIST = "files.txt"
_HEADING = "# Files of this page; a rebuild replaces these and no others. Format "
_FORMAT = 2  # format 1 had no last line
_END = "# End"
_TILES = "tiles"
_GENERATED = (_TILES, "iiif")  # folders in which only this program names files
SIGNATURE = b'<meta name="generator" content="painting-restoration'


@contextlib.contextmanager
def published(
    target: Path,
    key: str | None = None,
    on_whole: Callable[[], None] | None = None,
    keep_checkpoints: Path | None = None,
) -> Iterator[tuple[Path, Path]]:
    """Yields a folder to build in, and one for checkpoints. The old page stays until the new one is whole.

    With a `key` of all that the page depends on, both outlast a failure, and the next try gets them back.
    `on_whole` is called once the old page has gone, and before the new one appears. The checkpoints then
    replace the folder `keep_checkpoints`, if that is given.
    """
    if _listed(target) is None:
        _refuse_foreign(target, (INDEX, _LIST))
    aside = _draft(target)
    draft, checkpoints = aside / f"page-{key}", aside / f"checkpoints-{key}"
    if not (key and draft.is_dir() and checkpoints.is_dir()):
        remove(aside)
        draft.mkdir(parents=True)
        checkpoints.mkdir()
    try:
        yield draft, checkpoints
        _list_files(target, draft)
        _remove(target, replaced_by=draft)
        if on_whole:
            on_whole()
        spent = checkpoints
        if target.is_dir():  # files will go one by one, and the checkpoints must not vouch for them
            spent = checkpoints.rename(aside / "spent")
        _move(draft, target)
        if keep_checkpoints:
            remove(keep_checkpoints)
            keep_checkpoints.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(spent, keep_checkpoints)
    finally:
        if not (key and draft.is_dir() and checkpoints.is_dir()):
            remove_draft(target)


def remove_draft(target: Path) -> None:
    """Remove what an unfinished try at the page in `target` has left."""
    shutil.rmtree(_draft(target), ignore_errors=True)


def remove_pages(folder: Path, name: str, tiles_to: Path | None = None) -> None:
    """Remove a run folder's "report" or "review", and leave whatever else lies among its files.

    The viewer's tiles are moved into the folder `tiles_to`, if that is given and none of them is the user's.
    """
    target, tiles = folder / name, folder / name / _TILES
    remove_draft(target)
    listing = _listed(target) if tiles.is_dir() and not tiles.is_symlink() else None
    if tiles_to and listing and {f"{_TILES}/{each}" for each in _files(tiles)} <= set(listing.names):
        (target / INDEX).unlink(missing_ok=True)  # no page without its tiles
        remove(tiles_to)
        tiles_to.mkdir(parents=True)
        with contextlib.suppress(OSError):  # another drive
            tiles.rename(tiles_to / _TILES)
    _remove(target)


def _draft(target: Path) -> Path:
    return target.with_name(f".{target.name}.partial")


def _files(folder: Path) -> list[str]:
    """The paths of all files in the folder, from there. There are many, so pathlib handles only folders."""
    walk = ((Path(parent).relative_to(folder).as_posix(), names) for parent, _, names in os.walk(folder))
    return [f"{inner}/{name}".removeprefix("./") for inner, names in walk for name in names]


def _refuse_foreign(target: Path, names: Iterable[str]) -> None:
    for name in names:
        if os.path.lexists(target / name):
            raise InputError(f"{target / name} was not written by this program; move it away and try again.")


def _list_files(target: Path, draft: Path) -> None:
    for name in _files(draft):
        if posixpath.basename(name).startswith(".") or name == _LIST:  # left by a kill
            (draft / name).unlink()
    names, old = sorted(_files(draft)), _listed(target) or _Listing([], is_whole=True)
    if old.is_whole:
        _refuse_foreign(target, sorted(set(names) - set(old.names)))
    with replacing(draft / _LIST) as file:
        file.write("\n".join([f"{_HEADING}{_FORMAT}", *names, _END, ""]).encode())


class _Listing(NamedTuple):
    names: list[str]
    is_whole: bool  # if not, any file that a new page would write counts as ours too


def _listed(target: Path) -> _Listing | None:
    """The files of the page in `target`; None if it holds none of ours. A power cut may damage the list."""
    path, index = target / _LIST, target / INDEX
    text = path.read_text(encoding="utf-8", errors="replace").strip("\0") if path.is_file() else ""
    heading, *lines = text.split("\n")
    version = heading.removeprefix(_HEADING)
    if heading.startswith(_HEADING) and version.isdigit() and int(version) > _FORMAT:
        raise InputError(f"{target} was written by a newer version of this program; upgrade to rebuild it.")
    if not (heading.startswith(_HEADING) or _HEADING.startswith(heading)):
        return None
    names = [line for line in lines[:-1] if line and not Path(line).anchor and ".." not in Path(line).parts]
    if _END in names or (version == "1" and INDEX in names and not lines[-1]):
        return _Listing([name for name in names if name != _END], is_whole=True)
    page = index.read_bytes().strip(b"\0") if index.is_file() else b""
    if not (SIGNATURE in page if page else path.is_file()):
        return None
    generated = (f"{folder}/{name}" for folder in _GENERATED for name in _files(target / folder))
    return _Listing([INDEX, *names, *generated], is_whole=False)


def _remove(target: Path, replaced_by: Path | None = None) -> None:
    if (listing := _listed(target)) is None:
        return
    root, names = target.resolve(), listing.names
    if not listing.is_whole:
        (root / _LIST).touch()  # a damaged list marks what is left as ours, until a new page replaces it
        names += [name for name in _files(replaced_by) if name != _LIST] if replaced_by else []
    parents = {name: PurePosixPath(name) for name in set(map(posixpath.dirname, names))}
    folders = {folder for parent in parents.values() for folder in (parent, *parent.parents)}
    inside = {folder for folder in folders if (root / folder).resolve().is_relative_to(root)}
    for name in sorted(names, key=lambda name: name != INDEX):  # no page without its tiles
        if parents[posixpath.dirname(name)] in inside:
            (root / name).unlink(missing_ok=True)
    if listing.is_whole or replaced_by:
        (root / _LIST).unlink()
    for folder in sorted(inside, key=lambda folder: -len(folder.parts)):
        with contextlib.suppress(OSError):  # it holds something of the user's
            (target / folder).rmdir()


def _move(draft: Path, target: Path) -> None:
    """One rename, unless the user's files keep the folder alive: then the list first and the page last."""
    if not target.is_dir():
        shutil.move(draft, target)
        return
    for entry in sorted(draft.iterdir(), key=lambda entry: (entry.name != _LIST, entry.name == INDEX)):
        _move(entry, target / entry.name)
