"""JPEG, and the small formats that Pillow reads."""

import mmap
import re
import struct
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

import imagecodecs
import numpy as np
from PIL import Image
from PIL.JpegImagePlugin import JpegImageFile

from restoration.scans.colour.encoding import UNASSOCIATED, Encoding, Space
from restoration.scans.embedded.jpeg import APP1, APP13, jpeg_metadata
from restoration.scans.embedded.reading import Metadata
from restoration.scans.metadata import INCH, Resolution
from restoration.scans.raster import Block, SequentialRaster, check_decode_size, damaged, reading
from restoration.scans.readers.rows import PIECE_BYTES
from restoration.scans.scan import Scan

_SPACES: dict[str, Space] = {"L": "grey", "RGB": "RGB", "RGBA": "RGB", "CMYK": "CMYK"}
_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}  # markers that start a frame, each with its own coding
_HUFFMAN_DCT = (0xC0, 0xC1, 0xC2)
_START_OF_IMAGE, _START_OF_SCAN = b"\xff\xd8", 0xDA
_DPI_ROUNDING = 0.013  # dpi: half a pixel a metre
_GIF_XMP = re.compile(rb"\x21\xff\x0bXMP DataXMP(.*?)\x01\xff\xfe\xfd", re.DOTALL)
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
        segments = _jpeg_segments(path, file)
        header_bytes = file.tell()
        tail = b""
        while b"\xff\xd9" not in tail:  # libjpeg would paint the missing part grey
            tail = tail[-1:] + file.read(PIECE_BYTES)
            if len(tail) < 2:
                raise damaged(path, "it ends before its last pixel")
        data_bits = 8 * (file.tell() - header_bytes)
    frames = ((marker, content[0]) for marker, content in segments if marker in _FRAMES and content)
    coding, bits = next(frames, (0, 8))
    # The plug-in is called directly because Image.open refuses large images as decompression bombs.
    with JpegImageFile(_header_for_pillow(segments)) as image:
        if coding in _HUFFMAN_DCT and data_bits < image.height * image.width // 64:  # a bit a block at least
            raise damaged(path, "its header claims more pixels than it holds")
        dtype, white = np.dtype(np.uint8 if bits <= 8 else np.uint16), 2**bits - 1
        raster = _JpegRaster(path, (image.height, image.width), len(image.mode), dtype, white)
        if image.info.get("progressive"):
            _, across, down, _ = image.layer[0]
            planes = 1 + (raster.channels - 1) / (across * down)
            check_decode_size(path, int(2 * planes * image.height * image.width), "a progressive JPEG")
        icc = image.info.get("icc_profile") or None
        scan = Scan(
            path,
            raster,
            Encoding(_SPACES[image.mode], 0, white),
            icc=icc,
            bits=bits if 8 < bits < 16 else None,
        )
    return jpeg_metadata(segments).describe(replace(scan, warnings=scan.depth_warnings))


def _jpeg_segments(path: Path, file: BinaryIO) -> list[tuple[int, bytes]]:
    """The marker and content of each segment before the pixels."""
    file.seek(len(_START_OF_IMAGE))
    segments, marker = [], 0
    while marker != _START_OF_SCAN:
        if not (byte := file.read(1)):
            raise damaged(path, "it ends before its pixels")
        previous, marker = marker, byte[0]
        if previous != 0xFF or marker in (0, 0xFF):  # padding
            marker = marker if marker == 0xFF else 0
            continue
        segments.append((marker, file.read(max(int.from_bytes(file.read(2)) - 2, 0))))
    return segments


def _header_for_pillow(segments: list[tuple[int, bytes]]) -> BytesIO:
    """It claims 8 bits, since Pillow describes no other depth, and has no metadata that could trip Pillow."""
    header = _START_OF_IMAGE
    for marker, content in segments:
        if marker not in (APP1, APP13):
            content = b"\x08" + content[1:] if marker in _FRAMES else content
            header += struct.pack(">BBH", 0xFF, marker, len(content) + 2) + content
    return BytesIO(header)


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
        info = image.info
        metadata = Metadata(resolutions=[resolution_in_dpi(*info.get("dpi", (0, 0)))])
        if "exif" in info:
            metadata.add_exif(info["exif"])
        metadata.add_comment(info.get("comment", b""))
        metadata.add_xmp(info.get("xmp", b""))
        if name == "GIF":  # Pillow skips its XMP, which is stored in one piece
            file.seek(0)
            if packet := _GIF_XMP.search(file.read()):
                metadata.add_xmp(packet[1])
    encoding = Encoding(_SPACES[mode], 0, 255, (UNASSOCIATED,) * (mode == "RGBA"))
    return metadata.describe(Scan(path, raster, encoding, icc=info.get("icc_profile") or None))


def resolution_in_dpi(x: float, y: float) -> Resolution | None:
    """For PNG and BMP, which count whole pixels a metre and so turn 300 dpi into 299.9994."""
    x, y = (round(dpi) if abs(dpi - round(dpi)) < _DPI_ROUNDING else dpi for dpi in (x, y))
    return Resolution.parse(x, y, INCH)
