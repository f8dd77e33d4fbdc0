"""JP2 files as other programs write them, put together box by box."""

import struct

import imagecodecs
import numpy as np
import pytest
from PIL import Image

from restoration import InputError
from restoration.scans import open_scan
from restoration.windows import Window


def box(kind, content):
    return struct.pack(">I4s", 8 + len(content), kind) + content


def colour(number, *parameters):
    return box(b"colr", struct.pack(f">B2x{1 + len(parameters)}I", 1, number, *parameters))


def definitions(*channels):
    """The type and colour number of each channel."""
    rows = (struct.pack(">3H", index, *channel) for index, channel in enumerate(channels))
    return box(b"cdef", struct.pack(">H", len(channels)) + b"".join(rows))


def encoded(image, **options):
    options = {"reversible": True, "mct": False, "planar": False} | options
    return bytes(imagecodecs.jpeg2k_encode(image, codecformat="j2k", **options))


@pytest.fixture
def jp2(tmp_path):
    def write(stream, header, after=b""):
        size = box(b"ihdr", struct.pack(">IIH4B", 70, 90, int.from_bytes(stream[40:42]), stream[42], 7, 0, 0))
        start = box(b"jP  ", b"\r\n\x87\n") + box(b"ftyp", b"jp2 \0\0\0\0jp2 ")
        (tmp_path / "a.jp2").write_bytes(start + box(b"jp2h", size + header) + box(b"jp2c", stream) + after)
        scan = open_scan(tmp_path / "a.jp2")
        return scan, scan.read(Window.whole(scan.shape))

    return write


BAND, ALPHA = (65535, 65535), (1, 0)


@pytest.mark.parametrize(
    ("channels", "header", "space", "extras", "warning"),
    [
        (6, colour(17), "bands", (), None),
        (2, colour(17), "bands", (), None),
        (3, colour(17), "RGB", (), None),
        (4, colour(17), "bands", (), None),
        (5, colour(17) + definitions((0, 1), BAND, BAND, BAND, BAND), "bands", (), None),
        (5, colour(17) + definitions((0, 1), BAND, BAND, BAND, ALPHA), "bands", (2,), "looks like data"),
        (6, colour(16), "RGB", (0, 0, 0), "kept but not filled"),
        (1, colour(16), "grey", (), None),
        (4, colour(0), "CMYK", (), "no known colour space"),
        (6, colour(0), "bands", (), "no known colour space"),
        (3, box(b"colr", b"\4\0\0" + bytes(16)) + colour(99) + colour(16), "RGB", (), None),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else str(value),
)
def test_which_channels_are_filled(jp2, noise, channels, header, space, extras, warning):
    image = noise((70, 90, channels))
    scan, samples = jp2(encoded(image), header)
    assert np.array_equal(samples, image) and (scan.colour, scan.encoding.extras) == (space, extras)
    assert [warning in text for text in scan.warnings] == [True] * bool(warning)


@pytest.mark.parametrize(("channels", "number", "space"), [(2, 17, "grey"), (4, 0, "RGB")])
def test_an_undeclared_alpha_stays_alpha(jp2, noise, channels, number, space):
    image = noise((70, 90, channels))
    image[..., -1] = 255
    scan, _ = jp2(encoded(image), colour(number))
    assert scan.colour == space and scan.encoding.has_alpha


@pytest.mark.parametrize(("padding", "after"), [(b"", box(b"free", b"\xff\xd9 more")), (bytes(5), b"")])
def test_a_last_tile_part_of_no_stated_size(jp2, noise, padding, after):
    stream = bytearray(encoded(noise()))
    struct.pack_into(">I", stream, stream.index(b"\xff\x90\0\x0a") + 6, 0)
    assert np.array_equal(jp2(bytes(stream) + padding, colour(16), after)[1], noise())
    with pytest.raises(InputError, match="truncated"):
        jp2(bytes(stream[:-50]), colour(16), after)


def test_romm_has_a_profile(jp2, noise):
    icc = imagecodecs.cms_profile("adobergb")
    assert jp2(encoded(noise()), colour(21) + box(b"colr", b"\2\0\0" + icc))[0].icc == icc
    scan, _ = jp2(encoded(noise()), colour(21))
    assert np.abs(scan.srgb(np.full((1, 1, 3), 100, np.uint8)) - 119.0).max() <= 1  # 18.5 % grey


def test_channels_in_another_order(jp2, noise):
    image = noise((70, 90, 4))
    scan, samples = jp2(encoded(image), colour(16) + definitions(ALPHA, (0, 3), (0, 2), (0, 1)))
    assert np.array_equal(samples, image[..., ::-1]) and scan.encoding.extras == (2,)


def test_a_palette(jp2, noise):
    table, indices = noise((1, 16, 3))[0], noise((70, 90)) >> 4
    mapping = box(b"cmap", b"".join(struct.pack(">HBB", 0, 1, column) for column in range(3)))
    header = colour(16) + box(b"pclr", struct.pack(">H4B", 16, 3, 7, 7, 7) + table.tobytes()) + mapping
    assert np.array_equal(jp2(encoded(indices, bitspersample=4), header)[1], table[indices])


@pytest.mark.parametrize(
    ("parameters", "stored"), [((), (153, 158, 45)), ((100, 0, 255, 128, 255, 128), (153, 148, 88))]
)
def test_lab(jp2, parameters, stored):
    scan, samples = jp2(encoded(np.full((70, 90, 3), stored, np.uint8)), colour(14, *parameters))
    np.testing.assert_allclose(scan.encoding.lab(scan.paint(samples))[0, 0], (60, 20, -40), atol=0.05)


def test_ycc_becomes_rgb_and_other_such_spaces_are_named(jp2):
    stream = encoded(np.full((70, 90, 3), (76, 85, 255), np.uint8))
    np.testing.assert_allclose(jp2(stream, colour(18))[1][0, 0], (254, 0, 0), atol=2)
    with pytest.raises(InputError, match="colour space PhotoYCC"):
        jp2(stream, colour(9))


@pytest.mark.parametrize("reversible", [True, False])
def test_a_channel_of_fewer_bits(jp2, noise, tmp_path, reversible):
    """Pillow, which widens such a channel by a shift, is the second opinion."""
    image = noise((70, 90, 4))
    if reversible:
        image[..., 3] = (image[..., 3] >> 4) + 120  # the same distance from the middle value in 4 bits
    stream = bytearray(encoded(image, reversible=reversible))
    stream[42 + 3 * 3] = 3
    scan, samples = jp2(bytes(stream), colour(16) + definitions((0, 1), (0, 2), (0, 3), ALPHA))
    theirs = np.array(Image.open(tmp_path / "a.jp2"))
    assert np.array_equal(samples[..., :3], theirs[..., :3]) and len(np.unique(samples[..., 3])) == 16
    assert np.mean(samples[..., 3] == (theirs[..., 3] >> 4) * 17) > 0.95 and scan.encoding.high == 255


@pytest.mark.parametrize(("bits", "dtype", "factor"), [(4, "u1", 17), (20, "u4", 1)])
def test_unusual_depths(jp2, noise, bits, dtype, factor):
    image = noise(dtype=dtype) >> 8 * np.dtype(dtype).itemsize - bits
    assert np.array_equal(jp2(encoded(image, bitspersample=bits), colour(16))[1], image * factor)


def test_boxes_that_are_dropped_are_named(jp2, noise):
    after = box(b"xml ", b"<mix/>") + box(b"uuid", bytes(20)) + box(b"jp2i", b"<IPR/>")
    (warning,) = jp2(encoded(noise()), colour(16), after)[0].warnings
    assert all(name in warning for name in ("an XML box", "UUID box 0000", "intellectual property"))
