"""JPEG and the small formats that Pillow reads, and the metadata that they share with PNG."""

import mmap
import struct
import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO

import imagecodecs
import numpy as np
from PIL import Image
from PIL.JpegImagePlugin import JpegImageFile

from restoration.scans.colour.encoding import UNASSOCIATED, Encoding, Space
from restoration.scans.metadata import INCH, TEXT_TAGS, Resolution, Tag, Tags, valid_orientation
from restoration.scans.raster import Block, Raster, SequentialRaster, check_decode_size, damaged, reading
from restoration.scans.readers.rows import PIECE_BYTES
from restoration.scans.scan import Scan

_SPACES: dict[str, Space] = {"L": "grey", "RGB": "RGB", "RGBA": "RGB", "CMYK": "CMYK"}
_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}  # markers that start a frame, each with its own coding
_HUFFMAN_DCT = (0xC0, 0xC1, 0xC2)
_START_OF_SCAN = 0xDA
_CAMERA_TAGS = {33434, 33437, 37386}  # exposure time, f-number and focal length
_JFIF_UNITS = (1, 2)  # inches and centimetres; 0 gives only the shape of a pixel
_PNG_ROUNDING = 0.013  # dpi: PNG counts whole pixels a metre, which turns 300 dpi into 299.9994
_BROKEN_EXIF = (SyntaxError, ValueError, OSError, struct.error)  # it does not spoil the pixels
_LARGEST_IN_MEMORY = 256 * 2**20


@dataclass(frozen=True)
class _JpegRaster(SequentialRaster):
    white: int

    @property
    def layout(self) -> str:
        return "JPEG"

    def blocks(self) -> Iterator[Block]:
        with reading(self.path), self.path.open("rb") as file, self._buffer() as buffer:
            data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            image = np.frombuffer(buffer, self.dtype).reshape(*self.shape, self.channels)
            with _paged_out([data, buffer] if self.nbytes > _LARGEST_IN_MEMORY else []):
                imagecodecs.jpeg8_decode(data, out=image[..., 0] if self.channels == 1 else image)
                for window in self.block_windows():
                    # Adobe stores inks inverted, and every other writer follows it.
                    yield (
                        window,
                        self.white - image[window.slices] if self.channels == 4 else image[window.slices],
                    )

    @contextmanager
    def _buffer(self) -> Iterator[mmap.mmap]:
        """The decoder fills one array, so a large one is backed by a temporary file."""
        if self.nbytes <= _LARGEST_IN_MEMORY:
            yield mmap.mmap(-1, self.nbytes)
            return
        with tempfile.TemporaryFile() as file:
            for _ in range(0, self.nbytes, PIECE_BYTES):  # a full disk must raise here, not kill us later
                file.write(bytes(PIECE_BYTES))
            file.flush()
            yield mmap.mmap(file.fileno(), self.nbytes)


@contextmanager
def _paged_out(maps: list[mmap.mmap]) -> Iterator[None]:
    """Keep handing the pages of mapped files back to the system, which keeps their contents."""
    done = threading.Event()

    def release() -> None:
        while not done.wait(0.05) and hasattr(mmap, "MADV_DONTNEED"):
            for mapped in maps:
                mapped.madvise(mmap.MADV_DONTNEED)

    threading.Thread(target=release, daemon=True).start()
    try:
        yield
    finally:
        done.set()


def open_jpeg(path: Path) -> Scan:
    with path.open("rb") as file:
        header, coding, bits = _jpeg_header(path, file)
        tail = b""
        while b"\xff\xd9" not in tail:  # libjpeg would paint the missing part grey
            tail = tail[-1:] + file.read(PIECE_BYTES)
            if len(tail) < 2:
                raise damaged(path, "it ends before its last pixel")
        data_bits = 8 * (file.tell() - len(header))
    # The plug-in is called directly because Image.open refuses large images as decompression bombs.
    with JpegImageFile(BytesIO(header)) as image:
        if coding in _HUFFMAN_DCT and data_bits < image.height * image.width // 64:  # a bit a block at least
            raise damaged(path, "its header claims more pixels than it holds")
        dtype, white = np.dtype(np.uint8 if bits <= 8 else np.uint16), 2**bits - 1
        raster = _JpegRaster(path, (image.height, image.width), len(image.mode), dtype, white)
        if image.info.get("progressive"):
            _, across, down, _ = image.layer[0]
            planes = 1 + (raster.channels - 1) / (across * down)
            check_decode_size(path, int(2 * planes * image.height * image.width), "a progressive JPEG")
        scan = described(raster, Encoding(_SPACES[image.mode], 0, white), image.info)
        if image.info.get("jfif_unit") not in _JFIF_UNITS and Tag.X_RESOLUTION not in _exif(image.info):
            scan = replace(scan, resolution=None)  # Pillow makes up 72 dpi
    return replace(scan, warnings=scan.depth_warnings)


def _jpeg_header(path: Path, file: BinaryIO) -> tuple[bytes, int, int]:
    """The segments before the pixels, the frame's marker and its bits a sample.

    The header is made to claim 8 bits, since Pillow describes no other depth.
    """
    header, marker, coding, bits = bytearray(file.read(2)), 0, 0, 8
    while marker != _START_OF_SCAN:
        if not (byte := file.read(1)):
            raise damaged(path, "it ends before its pixels")
        previous, marker = marker, byte[0]
        if previous != 0xFF or marker in (0, 0xFF):  # padding
            marker = marker if marker == 0xFF else 0
            continue
        size = file.read(2)
        segment = bytearray(file.read(max(int.from_bytes(size) - 2, 0)))
        if marker in _FRAMES and segment:
            coding, bits, segment[0] = marker, segment[0], 8
        header += bytes((0xFF, marker)) + size + segment
    return bytes(header), coding, bits


@dataclass(frozen=True)
class _PillowRaster(SequentialRaster):
    format: str
    mode: str

    @property
    def layout(self) -> str:
        return self.format

    def blocks(self) -> Iterator[Block]:
        with reading(self.path), Image.open(self.path, formats=[self.format]) as image:
            for window in self.block_windows():
                band = image.crop((0, window.top, window.right, window.bottom)).convert(self.mode)
                yield window, np.atleast_3d(np.asarray(band))


def open_small_format(path: Path, name: str) -> Scan:
    """BMP, GIF or WebP, in which masks and strokes are sometimes saved."""
    Image.init()
    with path.open("rb") as file, Image.OPEN[name][0](file, "") as image:
        mode = "RGBA" if image.has_transparency_data else "L" if image.mode in ("1", "L") else "RGB"
        raster = _PillowRaster(path, (image.height, image.width), len(mode), np.dtype(np.uint8), name, mode)
        check_decode_size(path, 8 * image.height * image.width, f"a {name} image")
        image.load()  # nothing else shows whether it is whole
        return described(
            raster, Encoding(_SPACES[mode], 0, 255, (UNASSOCIATED,) * (mode == "RGBA")), image.info
        )


def described(raster: Raster, encoding: Encoding, info: Mapping[Any, Any]) -> Scan:
    """A scan with the profile, orientation, resolution and text in Pillow's `info` of an image."""
    exif, settings = _exif(info), {}
    with suppress(*_BROKEN_EXIF):
        settings = exif.get_ifd(Tag.EXIF)
    tags: Tags = {
        code: exif[code].encode("latin-1", "replace") for code in TEXT_TAGS if isinstance(exif.get(code), str)
    }
    tags[Tag.XMP] = info.get("xmp") or b""
    x, y = (
        round(dpi) if abs(dpi - round(dpi)) < _PNG_ROUNDING else dpi
        for dpi in map(float, info.get("dpi", (0, 0)))
    )
    return Scan(
        raster.path,
        raster,
        encoding,
        icc=info.get("icc_profile") or None,
        orientation=valid_orientation(exif.get(Tag.ORIENTATION)),
        resolution=Resolution.parse(x, y, INCH),
        tags={code: value.rstrip(b"\0") for code, value in tags.items() if value.strip(b"\0 ")},
        is_from_camera=not _CAMERA_TAGS.isdisjoint(settings),
    )


def _exif(info: Mapping[Any, Any]) -> Image.Exif:
    exif = Image.Exif()
    with suppress(*_BROKEN_EXIF):
        exif.load(info.get("exif", b""))
    return exif
