"""Results and maps, which appear under their names only when they are whole."""

import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from restoration.errors import InputError
from restoration.paths import remove
from restoration.scans.colour.encoding import Encoding
from restoration.scans.metadata import STATEMENT, Resolution, Tag, with_statement
from restoration.scans.scan import Scan
from restoration.scans.writers.pyramid import Level, Read, levels
from restoration.scans.writers.tiff import write_tiff


def write_image(
    path: Path,
    read: Read,
    like: Scan,
    *,
    shape: tuple[int, int] | None = None,
    statement: str = STATEMENT,
    pyramid: bool = True,
    block: int = 1024,
    threads: int | None = None,
    on_block: Callable[[int], None] | None = None,
) -> None:
    """Write a tiled pyramidal TIFF, or OME-Zarr if `path` ends in .zarr, with all the metadata of `like`.

    `read` is called from several `threads` (by default one a core), once for each square of `block` px; the
    size is rounded up to a multiple of 256, and is 2048 for Zarr. `on_block` is told the pixels of each
    finished square. `shape` is needed only if it is not that of `like`. The `statement` goes into the
    description and the XMP packet.
    """
    like = replace(_with_stated_scale(like), tags=with_statement(like.tags, statement))
    image = Level(read, shape or like.shape, like.channels, like.dtype, like.encoding, threads, on_block)
    with _when_whole(path, like) as draft:
        if path.suffix.lower() == ".zarr":
            from restoration.scans.writers.ome_zarr import write_zarr  # zarr is slow to import

            write_zarr(draft, levels(image, draft.parent), like)
        else:
            write_tiff(draft, levels(image, draft.parent) if pyramid else [image], like, block)


def write_map(
    path: Path,
    read: Read,
    like: Scan,
    *,
    shape: tuple[int, int] | None = None,
    description: str = "",
    block: int = 1024,
    threads: int | None = None,
    on_block: Callable[[int], None] | None = None,
) -> None:
    """Write a tiled 8-bit grey TIFF with the size, orientation and resolution of `like`.

    `read` returns uint8 (rows, columns); the other options are those of `write_image`.
    """
    like = replace(_with_stated_scale(like), icc=None, tags={Tag.DESCRIPTION: description.encode()})
    image = Level(
        read, shape or like.shape, 1, np.dtype(np.uint8), Encoding("grey", 0, 255), threads, on_block
    )
    with _when_whole(path, like) as draft:
        write_tiff(draft, [image], like, block)


def _with_stated_scale(scan: Scan) -> Scan:
    """A pixel size that the user has given overrules the file's resolution."""
    size = scan.pixel_size_um
    if size is None or (scan.resolution and scan.resolution.pixel_size_um == size):
        return scan
    return replace(scan, resolution=Resolution.of_pixel(size, size))


@contextmanager
def _when_whole(path: Path, source: Scan) -> Iterator[Path]:
    """A place for a draft, in a hidden folder of fixed name, so that the next try clears up after a kill."""
    _check_target(path, source)
    folder = path.with_name(f".{path.name}.partial")
    remove(folder)
    folder.mkdir(parents=True)
    try:
        draft = folder / "draft"
        yield draft
        for file in draft.rglob("*") if draft.is_dir() else [draft]:
            if file.is_file():
                with file.open("r+b") as opened:
                    os.fsync(opened.fileno())
        if draft.is_dir() and os.path.lexists(path):
            path.replace(folder / "replaced")  # a folder cannot be renamed over another
        draft.replace(path)
    finally:
        remove(folder)


def _check_target(path: Path, source: Scan) -> None:
    target, original = path.parent.resolve() / path.name, source.path.resolve()
    if target.is_relative_to(original) or original.is_relative_to(target):
        raise InputError(f"Writing {path} would change the scan itself; choose another output folder.")
    if path.is_dir() and not path.is_symlink() and not _is_our_zarr(path):
        raise InputError(f"{path} is a folder that this program did not write; move it away.")


def _is_our_zarr(path: Path) -> bool:
    try:
        return "restoration" in json.loads((path / "zarr.json").read_bytes())["attributes"]
    except (OSError, ValueError, KeyError, TypeError):
        return False
