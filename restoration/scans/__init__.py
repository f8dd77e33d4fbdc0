"""Reading scans, masks and strokes by windows, true colour, and writing results."""

from pathlib import Path
from typing import TypeVar

from restoration.scans.companion import Companion
from restoration.scans.overlays.corrections import Corrections, read_corrections
from restoration.scans.overlays.masks import Mask, open_mask
from restoration.scans.overlays.strokes import read_strokes
from restoration.scans.readers.opening import checksum, judged, open_image, open_scan
from restoration.scans.scan import Scan
from restoration.scans.writers.writing import write_image, write_map

__all__ = [
    "Companion",
    "Corrections",
    "Mask",
    "Scan",
    "checksum",
    "judged",
    "open_image",
    "open_mask",
    "open_scan",
    "read_corrections",
    "read_strokes",
    "stage",
    "write_image",
    "write_map",
]

Source = TypeVar("Source", Scan, Mask)


def stage(source: Source, path: Path) -> Source:
    """The same scan or mask, quick to read by windows: from an uncompressed copy at `path`, if it needs one.

    The copy is made in one pass of bounded memory. A whole copy of the unchanged source is used again.
    """
    return source.staged(path.absolute()) if source.needs_staging else source
