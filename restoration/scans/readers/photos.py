"""JPEG and the small formats that Pillow reads, and the metadata that they share with PNG."""

import mmap
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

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
_PNG_TEXT = {
    "Title": Tag.DOCUMENT_NAME,
    "Description": Tag.DESCRIPTION,
    "Author": Tag.ARTIST,
    "Copyright": Tag.COPYRIGHT,
}
_JFIF_UNITS = (1, 2)  # inches and centimetres; 0 gives only the shape of a pixel
_PNG_ROUNDING = 0.013  # dpi: PNG counts whole pixels a metre, which turns 300 dpi into 299.9994
_LARGEST_IN_MEMORY = 256 * 2**20


@dataclass(frozen=True)
class _JpegRaster(SequentialRaster):
    @property
    def layout(self) -> str:
        return "JPEG"

    def blocks(self) -> Iterator[Block]:
        with reading(self.path), self.path.open("rb") as file, self._buffer() as buffer:
            data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            image = np.frombuffer(buffer, np.uint8).reshape(*self.shape, self.channels)
            with _paged_out([data, buffer] if self.nbytes > _LARGEST_IN_MEMORY else []):
                imagecodecs.jpeg8_decode(data, out=image[..., 0] if self.channels == 1 else image)
                for window in self.block_windows():
                    # Adobe stores inks inverted, and every other writer follows it.
                    yield window, ~image[window.slices] if self.channels == 4 else image[window.slices]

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
    # The plug-in is called directly because Image.open refuses large images as decompression bombs.
    with path.open("rb") as file, JpegImageFile(file) as image:
        start, tail = file.tell(), b""
        while b"\xff\xd9" not in tail:  # libjpeg would paint the missing part grey
            tail = tail[-1:] + file.read(PIECE_BYTES)
            if len(tail) < 2:
                raise damaged(path, "it ends before its last pixel")
        if (file.tell() - start) * 8 < image.height * image.width // 64:  # a block takes a bit at least
            raise damaged(path, "its header claims more pixels than it holds")
        raster = _JpegRaster(path, (image.height, image.width), len(image.mode), np.dtype(np.uint8))
        if image.info.get("progressive"):
            _, across, down, _ = image.layer[0]
            planes = 1 + (raster.channels - 1) / (across * down)
            check_decode_size(path, int(2 * planes * image.height * image.width), "a progressive JPEG")
        return described(raster, Encoding(_SPACES[image.mode], 0, 255), image)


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
        return described(raster, Encoding(_SPACES[mode], 0, 255, (UNASSOCIATED,) * (mode == "RGBA")), image)


def described(raster: Raster, encoding: Encoding, image: Image.Image) -> Scan:
    """A scan with the profile, orientation, resolution and text of an image that Pillow has opened."""
    exif = Image.Exif()
    with suppress(SyntaxError, ValueError, OSError):  # broken Exif data does not spoil the pixels
        exif.load(image.info.get("exif", b""))
    tags: Tags = {
        code: exif[code].encode("latin-1", "replace") for code in TEXT_TAGS if isinstance(exif.get(code), str)
    }
    tags |= {code: image.info[key].encode() for key, code in _PNG_TEXT.items() if key in image.info}
    tags[Tag.XMP] = image.info.get("xmp") or b""
    return Scan(
        raster.path,
        raster,
        encoding,
        icc=image.info.get("icc_profile") or None,
        orientation=valid_orientation(exif.get(Tag.ORIENTATION)),
        resolution=_resolution(image, exif),
        tags={code: value.rstrip(b"\0") for code, value in tags.items() if value.strip(b"\0 ")},
    )


def _resolution(image: Image.Image, exif: Image.Exif) -> Resolution | None:
    if (
        image.format == "JPEG"
        and image.info.get("jfif_unit") not in _JFIF_UNITS
        and Tag.X_RESOLUTION not in exif
    ):
        return None  # Pillow makes up 72 dpi
    x, y = (
        round(dpi) if abs(dpi - round(dpi)) < _PNG_ROUNDING else dpi
        for dpi in map(float, image.info.get("dpi", (0, 0)))
    )
    return Resolution.parse(x, y, INCH)
