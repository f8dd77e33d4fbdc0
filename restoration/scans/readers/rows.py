"""From a stream of decompressed bytes to rows of samples."""

import zlib
from collections.abc import Iterable, Iterator

import imagecodecs
import numpy as np

PIECE_BYTES = 2**20
BEST_DEFLATE_RATIO = 1040  # no data shrinks further


def inflate(pieces: Iterable[bytes]) -> Iterator[bytes]:
    decoder = zlib.decompressobj()
    for piece in pieces:
        while not decoder.eof and (data := decoder.decompress(piece, 4 * PIECE_BYTES)):
            yield data
            piece = decoder.unconsumed_tail


def regroup(pieces: Iterable[bytes], row_bytes: int, rows: int, at_a_time: int) -> Iterator[np.ndarray]:
    """The first `rows` rows of a stream, as uint8 (at most `at_a_time`, `row_bytes`) arrays."""
    stream, waiting = iter(pieces), bytearray()
    for top in range(0, rows, at_a_time):
        size = min(at_a_time, rows - top) * row_bytes
        while len(waiting) < size:
            piece = next(stream, None)
            if piece is None:
                raise EOFError("it ends before its last pixel")
            waiting += piece
        yield np.frombuffer(waiting[:size], np.uint8).reshape(-1, row_bytes)
        del waiting[:size]
    next(stream, None)  # lets the decoder reach its checksum


def unpack(rows: np.ndarray, count: int, bits: int, stored: np.dtype) -> np.ndarray:
    """The first `count` samples of each uint8 row, in native byte order. `stored` has the file's order."""
    native = stored.newbyteorder("=")
    if bits == 8 * stored.itemsize:
        return rows.view(stored)[:, :count].astype(native, copy=False)
    if bits == 1:
        return np.unpackbits(rows, axis=1, count=count)
    flat = imagecodecs.packints_decode(rows.tobytes(), native, bits, runlen=count)
    return flat.reshape(len(rows), count)
