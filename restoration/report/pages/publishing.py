"""A page's folder is built aside and then moved in. A list of its files tells ours from the user's."""

import contextlib
import os
import shutil
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from restoration.errors import InputError
from restoration.paths import remove

INDEX = "index.html"
_LIST = "files.txt"
_HEADING = "# Files of this page; a rebuild replaces these and no others. Format "
_FORMAT = 1


@contextlib.contextmanager
def published(target: Path, key: str | None = None) -> Iterator[tuple[Path, Path]]:
    """Yields a folder to build in, and one for receipts. The old page stays until the new one is whole.

    With a `key` of all that the page depends on, both outlast a failure, and the next try gets them back.
    """
    for name in (INDEX, _LIST):
        if (target / name).exists() and not _is_ours(target):
            raise InputError(f"{target / name} was not written by this program; move it away and try again.")
    aside = _draft(target)
    draft, receipts = aside / f"page-{key}", aside / f"receipts-{key}"
    if not (key and draft.is_dir() and receipts.is_dir()):
        remove(aside)
        draft.mkdir(parents=True)
        receipts.mkdir()
    try:
        yield draft, receipts
        _list_files(target, draft)
        _remove(target)
        if target.is_dir():  # files will go one by one, and the receipts must not vouch for them
            receipts.rename(aside / "spent")
        _move(draft, target)
    finally:
        if not (key and draft.is_dir() and receipts.is_dir()):
            remove_draft(target)


def remove_draft(target: Path) -> None:
    """Remove what an unfinished try at the page in `target` has left."""
    shutil.rmtree(_draft(target), ignore_errors=True)


def remove_pages(folder: Path, name: str) -> None:
    """Remove a run folder's "report" or "review", and leave whatever else lies among its files."""
    remove_draft(folder / name)
    _remove(folder / name)


def _draft(target: Path) -> Path:
    return target.with_name(f".{target.name}.partial")


def _list_files(target: Path, draft: Path) -> None:
    names = []
    for parent, _, files in os.walk(draft):
        for path in (Path(parent, name) for name in files):
            if path.name.startswith(".") or path == draft / _LIST:  # left by a kill
                path.unlink()
            else:
                names.append(path.relative_to(draft).as_posix())
    if target.exists():
        ours = set(_listed(target))
        for name in names:
            if name not in ours and os.path.lexists(target / name):
                raise InputError(
                    f"{target / name} was not written by this program; move it away and try again."
                )
    (draft / _LIST).write_text("\n".join([f"{_HEADING}{_FORMAT}", *sorted(names), ""]), encoding="utf-8")


def _is_ours(target: Path) -> bool:
    if not (target / _LIST).is_file():
        return False
    with (target / _LIST).open(encoding="utf-8", errors="replace") as file:
        heading = file.readline().strip()
    if heading.startswith(_HEADING) and heading != f"{_HEADING}{_FORMAT}":
        raise InputError(f"{target} was written by a newer version of this program; upgrade to rebuild it.")
    return heading.startswith(_HEADING)


def _listed(target: Path) -> list[str]:
    if not _is_ours(target):
        return []
    lines = (target / _LIST).read_text(encoding="utf-8", errors="replace").splitlines()[1:]
    return [line for line in lines if line and not Path(line).anchor and ".." not in Path(line).parts]


def _remove(target: Path) -> None:
    if not _is_ours(target):
        return
    root, names = target.resolve(), _listed(target)
    folders = {parent for name in names for parent in PurePosixPath(name).parents}
    inside = {folder for folder in folders if (root / folder).resolve().is_relative_to(root)}
    for name in sorted(names, key=lambda name: name != INDEX):  # no page without its tiles
        if PurePosixPath(name).parent in inside:
            (root / name).unlink(missing_ok=True)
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
