import struct

import numpy as np
import pytest

from restoration.scans import raster


@pytest.fixture
def noise():
    def make(shape=(70, 90, 3), dtype=np.uint8):
        values = np.random.default_rng(0).random(shape)
        values[10:30] = 0.5  # runs, for the codecs that look for them
        return (values * (1 if np.dtype(dtype).kind == "f" else np.iinfo(dtype).max)).astype(dtype)

    return make


@pytest.fixture
def small_blocks(monkeypatch):
    """Makes small files take the ways of gigapixel ones."""
    monkeypatch.setattr(raster, "BLOCK_BYTES", 2000)
    monkeypatch.setattr(raster, "_LARGEST_CACHED", 0)


@pytest.fixture(scope="session")
def icc_profile():
    """An ICC 2 profile from a gamma and D50 colorants (columns R, G, B); grey without them."""

    def fixed(*values):
        return b"".join(struct.pack(">i", round(value * 65536)) for value in values)

    def make(gamma, colorants=None, **more):
        white = fixed(0.9642, 1, 0.8249)
        curve = b"curv\0\0\0\0" + struct.pack(">IH2x", 1, round(gamma * 256))
        tags = {b"desc": b"desc\0\0\0\0\0\0\0\5Test\0".ljust(96, b"\0"), b"wtpt": b"XYZ \0\0\0\0" + white}
        if colorants is None:
            tags[b"kTRC"] = curve
        for name, column in zip((b"r", b"g", b"b"), np.transpose(colorants or []), strict=False):
            tags |= {name + b"XYZ": b"XYZ \0\0\0\0" + fixed(*column), name + b"TRC": curve}
        tags |= {name.encode(): data for name, data in more.items()}
        table, offset = struct.pack(">I", len(tags)), 132 + 12 * len(tags)
        for name, data in tags.items():
            table += name + struct.pack(">II", offset, len(data))
            offset += len(data)
        header = struct.pack(">I4xI", offset, 0x02100000) + b"mntr" + (b"RGB " if colorants else b"GRAY")
        header = (header + b"XYZ " + bytes(12) + b"acsp").ljust(68, b"\0") + white
        return header.ljust(128, b"\0") + table + b"".join(tags.values())

    return make
