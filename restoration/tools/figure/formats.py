"""Writes a figure as PNG, TIFF or PDF, a few rows at a time. Pillow has neither that nor RGB of 16 bits."""

import math
import re
import struct
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

import imagecodecs
import numpy as np
import tifffile
from PIL import PngImagePlugin

from restoration.tools.figure.colour import SRGB
from restoration.tools.figure.sheet import MM_AN_INCH, Sheet

SUFFIXES = (".png", ".tif", ".tiff", ".pdf")
_PNG_SIGNATURE, _PNG_RGB, _PNG_SUB_FILTER = b"\x89PNG\r\n\x1a\n", 2, 1
_LEVEL = 3  # of Deflate; higher ones gain little on paint
_CLASSIC_TIFF = 2**32 - 2**26  # bytes
_PDF_END = 200  # bytes, within which our signature stands


class Picture(NamedTuple):
    shape: tuple[int, int]
    dtype: type  # uint8 or uint16
    icc: bytes
    strips: Iterable[np.ndarray]  # (rows, columns, 3) from the top; all but the last have `strip_rows`
    strip_rows: int

    @property
    def bits(self) -> int:
        return 8 * np.dtype(self.dtype).itemsize


def write_png(file: BinaryIO, picture: Picture, sheet: Sheet, software: str) -> None:
    def chunk(name: bytes, data: bytes) -> None:
        PngImagePlugin.putchunk(file, name, data)

    file.write(_PNG_SIGNATURE)
    chunk(b"IHDR", struct.pack(">IIBBxxx", *picture.shape[::-1], picture.bits, _PNG_RGB))
    per_metre = round(sheet.grid.dpi * 1000 / MM_AN_INCH)
    chunk(b"pHYs", struct.pack(">IIB", per_metre, per_metre, 1))
    if picture.icc == SRGB:
        chunk(b"sRGB", b"\0")
    else:
        chunk(b"iCCP", b"ICC profile\0\0" + zlib.compress(picture.icc))
    for keyword, text in {
        "Software": software,
        "Title": sheet.title,
        "Description": sheet.description,
    }.items():
        chunk(b"iTXt", f"{keyword}\0\0\0\0\0{text}".encode())
    for data in _deflated(picture):
        chunk(b"IDAT", data)
    chunk(b"IEND", b"")


def write_tiff(file: BinaryIO, picture: Picture, sheet: Sheet, software: str) -> None:
    """In strips and without a pyramid, as programs for page layout like it."""
    shape = (*picture.shape, 3)
    tifffile.imwrite(
        file,
        (zlib.compress(imagecodecs.delta_encode(x, axis=-2).tobytes(), _LEVEL) for x in picture.strips),
        shape=shape,
        dtype=picture.dtype,
        bigtiff=math.prod(shape) * picture.bits // 8 > _CLASSIC_TIFF,
        photometric="rgb",
        rowsperstrip=picture.strip_rows,
        compression="adobe_deflate",
        predictor=True,
        resolution=(sheet.grid.dpi, sheet.grid.dpi),
        resolutionunit="inch",
        iccprofile=picture.icc,
        description=sheet.description.encode(),
        software=software,
        metadata=None,
    )


def write_pdf(file: BinaryIO, pictures: Iterable[Picture], sheet: Sheet, software: str) -> None:
    """Typst's page, and an incremental update (ISO 32000-1, 7.5.6) that replaces its placeholders.

    Typst itself would hold the pictures in memory, and keep only 8 bits of them.
    """
    page = sheet.pdf()
    placeholder = rb"\n(\d+) 0 obj\s*<<[^>]*?/Subtype\s*/Image[^>]*?/Width 1\s*/Height (\d+)"
    objects = {int(height): int(number) for number, height in re.findall(placeholder, page)}
    trailer = re.search(
        rb"trailer\s*<<\s*/Size (\d+)(.*)>>\s*startxref\s*(\d+)", page[page.rfind(b"trailer") :], re.S
    )
    if not trailer or len(objects) != len(sheet.labels):
        raise RuntimeError("this release of typst writes a PDF that cannot be given the pictures")
    file.write(page + b"\n")
    offsets, size = {}, int(trailer[1])

    def add_stream(number: int, entries: str, parts: Iterable[bytes]) -> None:
        nonlocal size
        length, size = size, size + 1
        offsets[number] = file.tell()
        file.write(f"{number} 0 obj\n<<{entries}/Filter/FlateDecode/Length {length} 0 R>>\nstream\n".encode())
        written = sum(map(file.write, parts))
        file.write(b"\nendstream\nendobj\n")
        offsets[length] = file.tell()
        file.write(f"{length} 0 obj\n{written}\nendobj\n".encode())

    profile, size = size, size + 1
    for number, picture in enumerate(pictures, 1):
        if profile not in offsets:
            add_stream(profile, "/N 3/Alternate/DeviceRGB", [zlib.compress(picture.icc)])
        (rows, columns), depth = picture.shape, f"/BitsPerComponent {picture.bits}"
        entries = (
            f"/Type/XObject/Subtype/Image/Width {columns}/Height {rows}{depth}"
            f"/ColorSpace[/ICCBased {profile} 0 R]"
            f"/DecodeParms<</Predictor 15/Colors 3/Columns {columns}{depth}>>"
        )
        add_stream(objects[number], entries, _deflated(picture))
    start = file.tell()
    table = "".join(f"{number} 1\n{offsets[number]:010} 00000 n \n" for number in sorted(offsets))
    file.write(f"xref\n0 1\n{0:010} 65535 f \n{table}trailer\n<</Size {size}".encode() + trailer[2])
    file.write(f"/Prev {int(trailer[3])}>>\n% {software}\nstartxref\n{start}\n%%EOF\n".encode())


def was_written_by(software: str, path: Path) -> bool:
    try:
        if path.suffix.lower() == ".png":
            with PngImagePlugin.PngImageFile(path) as image:
                return image.info.get("Software") == software
        if path.suffix.lower() == ".pdf":
            with path.open("rb") as file:
                file.seek(max(path.stat().st_size - _PDF_END, 0))
                return (
                    re.search(rb"%% %s\nstartxref\n\d+\n%%%%EOF\n$" % software.encode(), file.read())
                    is not None
                )
        with tifffile.TiffFile(path) as tiff:
            return tiff.pages.first.software == software
    except (OSError, SyntaxError, ValueError, IndexError, struct.error):
        return False


def _deflated(picture: Picture) -> Iterator[bytes]:
    """The rows as PNG stores them, which PDF can too: big-endian, each byte less that of the pixel before."""
    stream, step = zlib.compressobj(_LEVEL), 3 * picture.bits // 8
    for strip in picture.strips:
        plain = strip.astype(strip.dtype.newbyteorder(">")).view(np.uint8).reshape(len(strip), -1)
        lines = np.pad(plain, ((0, 0), (1, 0)), constant_values=_PNG_SUB_FILTER)
        lines[:, 1 + step :] -= plain[:, :-step]
        if data := stream.compress(lines.tobytes()):
            yield data
    yield stream.flush()
