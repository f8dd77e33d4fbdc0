"""JPEG 2000 (ISO 15444-1), one tile at a time. OpenJPEG's bindings decode only whole files."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import imagecodecs
import numpy as np

from restoration.errors import InputError
from restoration.scans import raster
from restoration.scans.colour.encoding import (
    ASSOCIATED,
    UNASSOCIATED,
    UNSPECIFIED,
    Encoding,
    Space,
    colour_count,
    space_of,
)
from restoration.scans.colour.profiles import curve_profile
from restoration.scans.raster import Block, SequentialRaster, damaged, reading, unsupported
from restoration.scans.readers.codestream import Codestream
from restoration.scans.readers.jp2_boxes import BILEVEL, CMYK, GREY, LAB, ROMM, SRGB, SYCC, Boxes, Colour
from restoration.scans.scan import Scan
from restoration.scans.threads import in_order, thread_count

SIGNATURES = (b"\0\0\0\x0cjP  ", b"\xff\x4f\xff\x51")  # of a JP2 file, and of a bare codestream
LARGEST_TILE = 600 * 10**6  # samples: 200 megapixels of RGB. The decoder holds 4 bytes for each.
_MOST_BITS = 31
_SPACES: dict[int | None, Space] = {
    CMYK: "CMYK",
    LAB: "CIELab",
    GREY: "grey",
    SRGB: "RGB",
    SYCC: "RGB",
    ROMM: "RGB",
}
_PROFILE_SPACES: dict[bytes, Space] = {b"GRAY": "grey", b"RGB ": "RGB", b"CMYK": "CMYK"}
_ROMM_GAMMA, _ROMM_CHROMATICITIES = 1.8, (0.3457, 0.3585, 0.7347, 0.2653, 0.1596, 0.8404, 0.0366, 0.0001)
_COLOUR_CHANNEL, _ALPHA_KINDS = 0, {1: UNASSOCIATED, 2: ASSOCIATED}  # types in a channel definition
_LAB_STEPS = (65535 / 100, 256, 256)  # of TIFF's 16-bit CIELab, for one unit of L, a and b


@dataclass(frozen=True)
class _Jpeg2000Raster(SequentialRaster):
    stream: Codestream = field(compare=False, repr=False)
    is_ycc: bool  # the decoder then gets the whole file, whose boxes make it convert to RGB
    order: tuple[int, ...]  # of the components, colours first
    lab: tuple[int, ...] | None  # the range and offset of L, a and b

    @property
    def in_one_piece(self) -> bool:
        return self.is_ycc or not self.stream.is_separable

    @property
    def layout(self) -> str:
        rows, columns = self.stream.tile_shape
        return "JPEG 2000" if self.in_one_piece else f"JPEG 2000, tiles of {columns} x {rows}"

    def blocks(self) -> Iterator[Block]:
        with reading(self.path):
            if self.in_one_piece:
                data = self.path.read_bytes() if self.is_ycc else self.stream.whole(self.path)
                image = self._decode(data, thread_count(None))
                yield from (
                    (window, self._converted(image[window.slices])) for window in self.block_windows()
                )
                return
            small = np.prod(self.stream.tile_shape) * self.pixel_bytes <= raster.BLOCK_BYTES

            def decode(index: int) -> Block:
                data = self.stream.tile_alone(self.path, index)
                return self.stream.tile_window(index), self._decode(data, 1 if small else thread_count(None))

            tiles = range(len(self.stream.tile_parts))
            for tile, image in in_order(decode, tiles) if small else map(decode, tiles):
                rows = max(raster.BLOCK_BYTES // image[0].nbytes, 1)
                for top in range(tile.top, tile.bottom, rows):
                    band = tile._replace(top=top, bottom=min(top + rows, tile.bottom))
                    yield band, self._converted(image[band.within(tile)])

    def _decode(self, data: bytes, threads: int) -> np.ndarray:
        return np.atleast_3d(imagecodecs.jpeg2k_decode(data, numthreads=threads, planar=False))

    def _converted(self, decoded: np.ndarray) -> np.ndarray:
        samples = self.stream.at_full_depth(decoded)
        if self.order != tuple(range(self.channels)):
            samples = samples[..., self.order]
        if self.lab is None:
            return samples
        white = 2**self.stream.bits - 1
        values = samples.astype(np.float32)
        values[..., :3] = (values[..., :3] - self.lab[1::2]) * np.multiply(self.lab[::2], _LAB_STEPS) / white
        values[..., 1:3] = values[..., 1:3].clip(-32768, 32767).round() % 65536  # in two's complement
        values[..., 3:] *= 65535 / white
        return values.clip(0, 65535).round().astype(np.uint16)


def open_jpeg2000(path: Path) -> Scan:
    boxes, size = Boxes(), path.stat().st_size
    with path.open("rb") as file:
        if file.read(4) == SIGNATURES[1]:
            boxes.codestream = 0, size
        else:
            boxes.read(path, file, 0, size)
        if boxes.codestream is None:
            raise damaged(path, "it ends before its pixels")
        stream = Codestream.parse(path, file, *boxes.codestream)
    colour, palette, definitions = boxes.colour(path), boxes.palette(path), boxes.channel_definitions()
    if palette is None:
        channels, stream = stream.channels, stream.widened(8)
    elif stream.channels == 1 and colour.space not in (LAB, SYCC):
        channels = palette.shape[1]
    else:
        raise unsupported(path, "an unusual JPEG 2000 palette")
    order, alphas = _channel_order(definitions, channels)
    encoding, without_alpha, warnings = _meaning(path, colour, channels, alphas, declared=bool(definitions))
    if channels == 1 and colour.space == BILEVEL and stream.depths == (1,):
        encoding = replace(encoding, space="min-is-white")
    pixels = _raster(path, stream, colour, encoding.space, order if palette is None else (0,))
    bits = 16 if pixels.lab else stream.bits if palette is None else 8 * palette.itemsize
    low = -(2 ** (bits - 1)) if stream.signed else 0
    is_romm = colour.space == ROMM and encoding.space == "RGB"
    scan = Scan(
        path,
        pixels,
        replace(encoding, low=low, high=low + 2**bits - 1),
        palette=None if palette is None else palette[:, order],
        icc=curve_profile("RGB", _ROMM_GAMMA, _ROMM_CHROMATICITIES) if is_romm else colour.icc,
        alpha_is_declared=bool(definitions),
        space_without_alpha=without_alpha,
        bits=None if bits in (8, 16) else bits,
    )
    metadata = boxes.metadata()
    for comment in stream.comments:
        metadata.add_comment(comment)
    return metadata.describe(replace(scan, warnings=(*warnings, *scan.depth_warnings)))


def _raster(
    path: Path, stream: Codestream, colour: Colour, space: Space, order: tuple[int, ...]
) -> _Jpeg2000Raster:
    is_ycc, is_lab = colour.space == SYCC and space == "RGB", space == "CIELab"
    if (
        stream.bits > _MOST_BITS
        or (is_ycc and set(stream.depths) != {stream.bits})
        or (is_lab and stream.signed)
    ):
        raise unsupported(path, f"JPEG 2000 samples of {'/'.join(map(str, stream.depths))} bits")
    size = 2 if is_lab else next(size for size in (1, 2, 4) if stream.bits <= 8 * size)
    pixels = _Jpeg2000Raster(
        path,
        stream.shape,
        stream.channels,
        np.dtype(f"{'i' if stream.signed else 'u'}{size}"),
        stream,
        is_ycc,
        tuple(sorted(order)) if is_ycc else order,
        _lab_ranges(colour.parameters, stream.bits) if is_lab else None,
    )
    rows, columns = stream.shape if pixels.in_one_piece else stream.tile_shape
    if rows * columns * stream.channels > LARGEST_TILE:
        raise InputError(
            f"{path} holds {rows * columns / 1e6:,.0f} megapixels of JPEG 2000 in one piece, above the "
            f"limit of {LARGEST_TILE / stream.channels / 1e6:,.0f}; save it with tiles, or as a TIFF."
        )
    return pixels


def _lab_ranges(parameters: bytes, bits: int) -> tuple[int, ...]:
    """As the colour box states them, or else the standard's defaults."""
    if len(parameters) >= 24:
        return struct.unpack_from(">6I", parameters)
    return 100, 0, 170, 2 ** (bits - 1), 200, 3 * 2 ** (bits - 3)


def _channel_order(
    definitions: list[tuple[int, int, int]], channels: int
) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The channels with the colours first and any alpha last, and the kinds of those alpha channels."""
    alphas = {
        index: _ALPHA_KINDS[kind]
        for index, kind, _ in definitions
        if kind in _ALPHA_KINDS and index < channels
    }
    colours = {index: number for index, kind, number in definitions if kind == _COLOUR_CHANNEL and number}
    order = sorted(range(channels), key=lambda index: (index in alphas, colours.get(index, np.inf)))
    return tuple(order), tuple(alphas.values())[: channels - 1]


def _meaning(
    path: Path, colour: Colour, channels: int, alphas: tuple[int, ...], *, declared: bool
) -> tuple[Encoding, Space | None, list[str]]:
    """The space and extra channels, the space if a guessed alpha channel proves to be none, and warnings."""
    others, warnings = channels - len(alphas), []
    space = _SPACES.get(colour.space) or _PROFILE_SPACES.get((colour.icc or b"")[16:20])
    if space is None or colour_count(space, others) > others:
        space = "RGB" if others in (3, 4) else "grey"
    # OpenJPEG writes 0 for CMYK, and for whatever else JP2 has no number.
    is_unknown = colour.space is not None and colour.space not in _SPACES
    if is_unknown and others > 1:
        warnings.append(
            f"{path.name} names no known colour space, so that is taken from its {channels} channels."
        )
    # JP2 knows only grey and RGB, so writers declare any number of bands as grey.
    widest = "CMYK" if is_unknown and others == 4 else space_of(others) if space == "grey" else None
    spare = others - colour_count(space, others)
    if spare == 1 and not declared:
        return Encoding(space, 0, 1, (UNASSOCIATED,)), widest, warnings
    if widest:
        return Encoding(widest, 0, 1, alphas), None, warnings
    if spare:
        warnings.append(
            f"{path.name} has {spare} channels beside its {space}, which are kept but not filled."
        )
    return Encoding(space, 0, 1, (UNSPECIFIED,) * spare + alphas), None, warnings
