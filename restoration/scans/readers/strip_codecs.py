"""LZW and PackBits (TIFF 6.0, sections 13 and 9) a piece at a time: libraries decode only whole strips."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from restoration.jit import kernel
from restoration.scans.readers.rows import PIECE_BYTES

_CLEAR, _END, _FIRST, _CODES = 256, 257, 258, 4096
# A table lives for 4096 codes, and the n-th string is at most n bytes long.
_LONGEST_RUN = _CODES * _CODES // 2 + _CODES


def lzw(pieces: Iterable[bytes]) -> Iterator[bytes]:
    output = np.empty(_LONGEST_RUN + 4 * PIECE_BYTES, np.uint8)
    waiting, bit, old_style = b"", 0, None
    for piece in pieces:
        if old_style is None:  # a strip starts with the clear code, which shows the order of its bits
            old_style = piece[:1] == b"\0" and bool(piece[1] & 1)
        waiting = waiting[bit // 8 :] + piece
        bit %= 8
        size = 1
        while size:
            bit, size, ended = _decode_lzw(np.frombuffer(waiting, np.uint8), bit, output, old_style, False)
            if size < 0:
                raise ValueError("a corrupt LZW code")
            yield output[:size].tobytes()
            if ended:
                return
    # The end code is missing.
    _, size, _ = _decode_lzw(np.frombuffer(waiting, np.uint8), bit, output, bool(old_style), True)
    yield output[: max(size, 0)].tobytes()


@kernel
def _decode_lzw(
    data: np.ndarray, bit: int, output: np.ndarray, old_style: bool, last: bool
) -> tuple[int, int, bool]:
    """Decode whole runs between clear codes, from `bit`: no state then outlives a call.

    A table entry is a place in the output. Returns the bit to go on from, the bytes written (-1 on an invalid
    code) and whether the end code was met. The `old_style` of libtiff before 1992, which some scanners kept,
    packs the low bits first and widens its codes one later.
    """
    starts = np.empty(_CODES, np.int64)
    lengths = np.empty(_CODES, np.int64)
    done_bit, done, size = bit, 0, 0
    width, free, previous = 9, _FIRST, 0
    while bit + width <= 8 * len(data):
        byte = bit >> 3
        first, second = np.int64(data[byte]), np.int64(data[byte + 1])
        third = np.int64(data[byte + 2]) if byte + 2 < len(data) else np.int64(0)
        if old_style:
            code = (third << 16 | second << 8 | first) >> (bit & 7)
        else:
            code = (first << 16 | second << 8 | third) >> (24 - width - (bit & 7))
        code &= (1 << width) - 1
        bit += width
        if code == _END:
            return bit, size, True
        if code == _CLEAR:
            done_bit, done = bit, size
            if size + _LONGEST_RUN > len(output):
                break
            width, free, previous = 9, _FIRST, 0
            continue
        if previous and free < _CODES:
            starts[free], lengths[free] = size - previous, previous + 1
            free += 1
            if free + (not old_style) == 1 << width and width < 12:
                width += 1
        if code >= free or size + _CODES > len(output):
            return bit, -1, True
        if code < _CLEAR:
            output[size] = code
            previous = 1
        else:
            start, previous = starts[code], lengths[code]
            for step in range(previous):  # the string may overlap its own copy
                output[np.uint64(size + step)] = output[np.uint64(start + step)]
        size += previous
    return done_bit, size if last else done, False


def packbits(pieces: Iterable[bytes]) -> Iterator[bytes]:
    output = np.empty(4 * PIECE_BYTES, np.uint8)
    waiting = b""
    for piece in pieces:
        waiting += piece
        used = 1
        while used:
            used, size = _decode_packbits(np.frombuffer(waiting, np.uint8), output)
            waiting = waiting[used:]
            yield output[:size].tobytes()


@kernel
def _decode_packbits(data: np.ndarray, output: np.ndarray) -> tuple[int, int]:
    """Decode whole packets while they fit. Returns the bytes used and the bytes written."""
    used = size = 0
    while used < len(data) and size + 128 <= len(output):
        header: Any = np.int64(data[used])
        count = header + 1 if header < 128 else 0 if header == 128 else 257 - header
        packet = 1 + (count if header <= 128 else 1)
        if used + packet > len(data):
            break
        for step in range(count):
            output[size + step] = data[used + 1 + (step if header < 128 else 0)]
        used, size = used + packet, size + count
    return used, size
