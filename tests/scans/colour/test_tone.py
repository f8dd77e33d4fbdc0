"""However a picture is stored, detection and the report see the same."""

import struct
import zlib

import imagecodecs
import numpy as np
import pytest
import pyvips
import tifffile
import zarr

from restoration.scans import open_scan, write_image
from restoration.windows import Window

SRGB = [[0.43607, 0.38515, 0.14307], [0.22249, 0.71687, 0.06061], [0.01392, 0.09708, 0.71410]]


def light(values):
    return np.where(values > 0.04045, ((values + 0.055) / 1.055) ** 2.4, values / 12.92)


def shown(light):
    return np.where(light > 0.0031308, 1.055 * light ** (1 / 2.4) - 0.055, 12.92 * light)


def words(unit):
    return (unit * 65535).round().astype(np.uint16)


@pytest.fixture(scope="module")
def picture():
    """Unit sRGB from deep shadow to a usual highlight."""
    ramp = np.linspace(14, 228, 90)[:, None] + np.random.default_rng(0).uniform(-10, 10, (70, 90, 3))
    return ramp.round() / 255


def seen(path, expected, levels, **options):
    """Assert what detection and the report get, and return the scan."""
    scan = open_scan(path, **options)
    samples = scan.read(Window.whole(scan.shape))
    assert np.abs(scan.view(samples) - expected).max() <= levels / 255
    assert np.abs(scan.srgb(samples) - 255 * expected).max() <= levels + 0.5
    return scan


def saved(tmp_path, samples, **options):
    tmp_path.mkdir(exist_ok=True)
    tifffile.imwrite(tmp_path / "a.tif", samples, photometric="rgb", **options)
    return tmp_path / "a.tif"


@pytest.mark.parametrize("profile", [None, imagecodecs.cms_profile("srgb")], ids=["untagged", "tagged"])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
def test_plain_srgb_is_handed_over_as_it_is(tmp_path, picture, dtype, profile):
    white = 1 if dtype == np.float32 else np.iinfo(dtype).max
    stored = picture if white == 1 else (picture * white).round()
    assert not seen(saved(tmp_path, stored.astype(dtype), iccprofile=profile), picture, 1e-4).warnings


@pytest.mark.parametrize(("glint", "remarks"), [(150, 0), (110, 1)])
def test_so_is_a_dark_painting(tmp_path, picture, glint, remarks):
    night = (picture * 50).round().astype(np.uint8)
    night[:3, :3] = glint
    assert len(seen(saved(tmp_path, night), night / 255, 1e-4).warnings) == remarks


@pytest.mark.parametrize("gamma", [1.0, 1.8, 3.0])
def test_a_profile_s_curve(tmp_path, picture, icc_profile, gamma):
    seen(
        saved(tmp_path, words(light(picture) ** (1 / gamma)), iccprofile=icc_profile(gamma, SRGB)), picture, 1
    )


def test_a_transfer_function(tmp_path, picture):
    table = words((np.arange(256) / 255) ** 1.5).tolist()
    stored = (255 * light(picture) ** (1 / 1.5)).round().astype(np.uint8)
    seen(saved(tmp_path, stored, extratags=[(301, "H", 256, table, False)]), picture, 2)


@pytest.mark.parametrize(
    ("chunk", "data"), [(b"gAMA", struct.pack(">I", 100_000)), (b"cICP", bytes((1, 8, 0, 1)))]
)
def test_a_png_s_gamma_also_goes_into_the_result(tmp_path, picture, chunk, data):
    grey = picture[..., :1]
    plain, header_end = imagecodecs.png_encode(words(light(grey[..., 0]))), 33
    added = struct.pack(">I", len(data)) + chunk + data + struct.pack(">I", zlib.crc32(chunk + data))
    (tmp_path / "a.png").write_bytes(plain[:header_end] + added + plain[header_end:])
    scan = seen(tmp_path / "a.png", grey, 0.5)
    write_image(tmp_path / "out.tif", scan.read, scan)
    seen(tmp_path / "out.tif", grey, 0.5)


@pytest.mark.parametrize("dither", [0, 1 / 255])
def test_floats_without_a_profile(tmp_path, picture, dither):
    picture = picture + dither * np.random.default_rng(1).random(picture.shape)
    assert "linear" in seen(saved(tmp_path, light(picture).astype("f4")), picture, 0.5).warnings[0]
    seen(tmp_path / "a.tif", light(picture), 1e-4, curve="srgb")
    seen(saved(tmp_path, picture.astype("f4")), picture, 1e-4)


def test_the_user_s_word_on_a_curve(tmp_path, picture):
    seen(saved(tmp_path, words(light(picture))), picture, 0.5, curve="linear")


@pytest.mark.parametrize("bits", [8, 10, 12, 14])
def test_data_in_a_part_of_16_bits(tmp_path, picture, bits):
    picture = 0.8 * picture  # not where a guess at the exposure would put it
    stored = (picture * (2**bits - 1)).round().astype(np.uint16)
    stored[0], picture[0] = 65535, 1  # a mosaic's margin
    assert f"uses {bits} of its 16 bits" in seen(saved(tmp_path, stored), picture, 0.6).warnings[0]


def test_signed_samples_with_none_below_zero(tmp_path, picture):
    seen(saved(tmp_path, (picture * 32767).round().astype(np.int16)), picture, 0.01)
    seen(saved(tmp_path, (picture * 4095).round().astype(np.int16)), picture, 0.1)


@pytest.mark.parametrize("stops", [2, 3, 4])
def test_underexposure(tmp_path, picture, stops):
    dim = words(shown(light(picture) / 2**stops))
    assert f"underexposed by {stops}.0 stops" in seen(saved(tmp_path, dim), picture, 1).warnings[0]
    assert not seen(tmp_path / "a.tif", dim / 65535, 1e-4, exposure=0).warnings
    seen(tmp_path / "a.tif", shown(light(picture) * 2 / 2**stops), 0.1, exposure=1)


def test_the_tone_does_not_follow_the_layout(tmp_path, small_blocks):
    dim = np.random.default_rng(0).integers(0, np.linspace(20, 70, 2100), (2100, 2100)).astype(np.uint8)
    tifffile.imwrite(tmp_path / "tiles.tif", dim, tile=(256, 256))
    tifffile.imwrite(tmp_path / "strips.tif", dim, rowsperstrip=100, compression="zstd")
    tiles, strips = (open_scan(tmp_path / name) for name in ("tiles.tif", "strips.tif"))
    assert strips.needs_staging and not tiles.needs_staging
    assert tiles.tone == strips.tone and tiles.tone.gain > 10


def test_a_table_profile_is_applied_at_16_bits(tmp_path, icc_profile):
    """A scanner's linear profile: at 8 bits, the first step above black would be 13 levels of sRGB."""
    corners = np.indices((2, 2, 2)).reshape(3, -1).T @ np.transpose(SRGB)
    corners[6] *= 0.8  # a yellow that no matrix gives
    line, identity = (
        struct.pack(">6H", *[0, 65535] * 3),
        struct.pack(">9i", *(65536 * np.eye(3, dtype=int)).flat),
    )
    table = b"mft2" + bytes(4) + bytes((3, 3, 2, 0)) + identity + struct.pack(">2H", 2, 2) + line
    table += (corners * 32768).round().astype(">u2").tobytes() + line
    greys = np.linspace(0, 0.93, 900).reshape(30, 30, 1).repeat(3, axis=2)
    seen(saved(tmp_path, words(light(greys)), iccprofile=icc_profile(2.2, SRGB, A2B0=table)), greys, 1)


@pytest.mark.parametrize(("space", "alpha"), [("labs", []), ("labs", [255]), ("lab", [])])
def test_cielab_as_libvips_writes_it(tmp_path, picture, space, alpha):
    image = pyvips.Image.new_from_array((255 * picture).round().astype(np.uint8), interpretation="srgb")
    (image.bandjoin(alpha) if alpha else image).colourspace(space).tiffsave(tmp_path / "a.tif")
    scan = seen(tmp_path / "a.tif", picture, 5)  # libvips's Lab is under D65
    samples = scan.read(Window.whole(scan.shape))
    assert scan.opaque(samples) is None
    refilled = scan.with_paint(samples, scan.paint(samples), picture[..., 0] > 0)
    np.testing.assert_allclose(refilled, samples, atol=1e-4)


def four_channels(tmp_path, picture, fourth, container):
    samples = words(np.dstack((picture, fourth)))
    if container == "zarr":
        zarr.create_array(tmp_path / "a.zarr", data=samples)
        return open_scan(tmp_path / "a.zarr"), samples
    with tifffile.TiffFile(saved(tmp_path, samples), mode="r+") as tiff:
        if container == "tiff":  # the tag becomes an unknown one
            tiff.filehandle.seek(tiff.pages[0].tags[338].offset)
            tiff.filehandle.write(struct.pack("<H", 65000))
    return open_scan(tmp_path / "a.tif"), samples


@pytest.mark.parametrize("container", ["tiff", "zarr"])
def test_an_undeclared_channel_hides_nothing_without_a_word(tmp_path, picture, container):
    for data in (picture[..., 0], 0 * picture[..., 0]):
        scan, samples = four_channels(tmp_path / str(data.max()), picture, data, container)
        assert scan.opaque(samples) is None and "extra channel" in scan.warnings[0]
    scan, samples = four_channels(tmp_path, picture, np.indices((70, 90))[1] >= 9, container)
    assert (~scan.opaque(samples)).mean() == 0.1 and "hides about 10.0%" in scan.warnings[0]


def test_declared_alpha_is_heeded_and_doubted_only_if_it_looks_like_data(tmp_path, picture):
    scan, samples = four_channels(tmp_path, picture, np.indices((70, 90))[1] >= 9, "declared")
    assert scan.opaque(samples) is not None and not scan.warnings
    scan, samples = four_channels(tmp_path, picture, picture[..., 0], "declared")
    assert scan.opaque(samples) is not None and "looks like data" in scan.warnings[0]
