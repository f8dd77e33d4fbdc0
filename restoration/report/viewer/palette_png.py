"""Palette PNGs of 1 or 4 bits. A layer has many tiles, and Pillow takes five times as long over each."""

import struct
import zlib

import numpy as np
from isal import isal_zlib

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_PALETTE_IMAGE = 3


def palette_png(indices: np.ndarray, palette: np.ndarray) -> bytes:
    """`indices`: uint8 (rows, columns). `palette`: uint8 RGBA (entries, 4), at most 16 entries.

    With two entries, any index but 0 is the second.
    """
    rows, columns = indices.shape
    bits = 1 if len(palette) <= 2 else 4
    if bits == 1:
        packed = np.packbits(indices, axis=1)
    else:
        pairs = np.pad(indices, ((0, 0), (0, columns % 2))).view("<u2")
        packed = (pairs << 4 | pairs >> 8).astype(np.uint8)
    lines = np.pad(packed, ((0, 0), (1, 0)))  # each starts with its filter: 0, none
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", columns, rows, bits, _PALETTE_IMAGE, 0, 0, 0),
        b"PLTE": palette[:, :3].tobytes(),
        b"tRNS": palette[:, 3].tobytes(),
        b"IDAT": isal_zlib.compress(lines.tobytes(), 2),
        b"IEND": b"",
    }
    return _SIGNATURE + b"".join(
        struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))
        for name, data in chunks.items()
    )
