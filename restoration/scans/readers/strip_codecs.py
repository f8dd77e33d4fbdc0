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
    waiting, bit = b"", 0
    for piece in pieces:
        waiting = waiting[bit // 8 :] + piece
        bit %= 8
        size = 1
        while size:
            bit, size, ended = _decode_lzw(np.frombuffer(waiting, np.uint8), bit, output, False)
            if size < 0:
                raise ValueError("invalid LZW code")
            yield output[:size].tobytes()
            if ended:
                return
    _, size, _ = _decode_lzw(np.frombuffer(waiting, np.uint8), bit, output, True)  # the end code is missing
    yield output[: max(size, 0)].tobytes()


@kernel
def _decode_lzw(data: np.ndarray, bit: int, output: np.ndarray, last: bool) -> tuple[int, int, bool]:
    """Decode whole runs between clear codes, from `bit`: no state then outlives a call.

    A table entry is a place in the output. Returns the bit to go on from, the bytes written (-1 on an invalid
    code) and whether the end code was met.
    """
    starts = np.empty(_CODES, np.int64)
    lengths = np.empty(_CODES, np.int64)
    done_bit, done, size = bit, 0, 0
    width, free, previous = 9, _FIRST, 0
    while bit + width <= 8 * len(data):
        byte = bit >> 3
        word = np.int64(data[byte]) << 16 | np.int64(data[byte + 1]) << 8
        if byte + 2 < len(data):
            word |= data[byte + 2]
        code = (word >> (24 - width - (bit & 7))) & ((1 << width) - 1)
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
            if free + 1 == 1 << width and width < 12:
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
