"""Results and maps, which appear under their names only when they are whole."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from restoration.errors import InputError
from restoration.paths import remove
from restoration.scans.colour.encoding import Encoding
from restoration.scans.embedded.writing import result_tags
from restoration.scans.metadata import STATEMENT, Resolution, Tag
from restoration.scans.scan import Scan
from restoration.scans.threads import in_order
from restoration.scans.writers.assembly import Assembly
from restoration.scans.writers.draft import Draft, Read
from restoration.scans.writers.pieces import Encoder
from restoration.scans.writers.tiff import TiffDraft

_BLOCK = 1024  # px a side; several threads each hold one


def image_draft(
    path: Path,
    like: Scan,
    *,
    shape: tuple[int, int] | None = None,
    statement: str = STATEMENT,
    pyramid: bool = True,
) -> Draft:
    """The draft of a tiled TIFF, or of an OME-Zarr if `path` ends in .zarr, with the metadata of `like`.

    `shape` is (rows, columns), by default that of `like`. The `statement` goes into the description and the
    XMP packet.
    """
    like = _with_stated_scale(like)
    like = replace(like, tags=result_tags(like, statement))
    kind: type[Draft] = TiffDraft
    if path.suffix.lower() == ".zarr":
        from restoration.scans.writers.ome_zarr import ZarrDraft  # zarr is slow to import

        kind = ZarrDraft
    return kind(path, like, shape or like.shape, like.channels, like.dtype, like.encoding, pyramid)


def map_draft(path: Path, like: Scan, description: str, *, shape: tuple[int, int] | None = None) -> Draft:
    """The draft of a tiled 8-bit grey TIFF with the size, orientation and resolution of `like`."""
    like = replace(_with_stated_scale(like), icc=None, tags={Tag.DESCRIPTION: description.encode()})
    return TiffDraft(path, like, shape or like.shape, 1, np.dtype(np.uint8), Encoding("grey", 0, 255), False)


def write_image(
    path: Path,
    read: Read,
    like: Scan,
    *,
    shape: tuple[int, int] | None = None,
    statement: str = STATEMENT,
    block: int = _BLOCK,
    threads: int | None = None,
) -> None:
    """Write an `image_draft` in this process.

    `read` returns a window's (rows, columns, channels) samples. It is called from several `threads` (by
    default one a core), once for each square of `block` px, which is 256 times a power of two, and always
    2048 for Zarr.
    """
    with _when_whole(path, like) as draft:
        _write_here(image_draft(draft, like, shape=shape, statement=statement), read, block, threads)


def write_map(path: Path, read: Read, like: Scan, *, shape: tuple[int, int] | None = None) -> None:
    """Write a `map_draft` in this process. `read` returns uint8 (rows, columns)."""
    with _when_whole(path, like) as draft:
        _write_here(map_draft(draft, like, "", shape=shape), read, _BLOCK, None)


def _write_here(draft: Draft, read: Read, block: int, threads: int | None) -> None:
    encoder = Encoder.of(draft.path.parent, [draft], lambda area: ({draft.path.name: read(area)}, {}), block)
    Assembly(encoder).finish(partial(in_order, threads=threads))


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
    try:
        draft = folder / f"draft{path.suffix}"
        yield draft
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
