import numpy as np
import pytest
import pyvips
import tifffile
from skimage.color import lab2xyz

from restoration.scans import open_scan, write_image
from restoration.windows import Window

# Colorants under D50, as columns.
SRGB = [[0.43607, 0.38515, 0.14307], [0.22249, 0.71687, 0.06061], [0.01392, 0.09708, 0.71410]]
ADOBE = [[0.60974, 0.20528, 0.14919], [0.31111, 0.62567, 0.06322], [0.01947, 0.06087, 0.74457]]
PROPHOTO = [[0.79767, 0.13519, 0.03134], [0.28804, 0.71188, 0.00009], [0.0, 0.0, 0.82491]]
ECI = [[0.65027, 0.17804, 0.13588], [0.32028, 0.60205, 0.07767], [0.0, 0.06783, 0.75708]]

COLOURS = np.random.default_rng(0).integers(10, 246, (40, 50, 3))


def linear(srgb):
    return np.where(srgb > 10.3, ((srgb / 255 + 0.055) / 1.055) ** 2.4, srgb / 255 / 12.92)


def saved(tmp_path, samples, **options):
    tifffile.imwrite(tmp_path / "a.tif", samples, **options)
    scan = open_scan(tmp_path / "a.tif")
    return scan, scan.read(Window.whole(scan.shape))


@pytest.mark.parametrize(("gamma", "colorants"), [(2.2, ADOBE), (1.8, PROPHOTO), (1.8, ECI), (1.0, PROPHOTO)])
def test_wide_gamuts_come_back_as_srgb(tmp_path, icc_profile, gamma, colorants):
    values = (linear(COLOURS) @ np.linalg.solve(colorants, SRGB).T).clip(0, 1) ** (1 / gamma)
    stored = (values * 65535).round().astype(np.uint16)
    scan, samples = saved(tmp_path, stored, photometric="rgb", iccprofile=icc_profile(gamma, colorants))
    error = np.abs(scan.srgb(samples) - COLOURS)[(values % 1 > 0).all(axis=2)]  # within the gamut
    assert error.max() <= 1
    assert np.abs(samples / 257 - COLOURS).mean() > 5  # what ignoring the profile would cost


@pytest.mark.parametrize("gamma", [1.0, 1.8])
def test_grey_profiles(tmp_path, icc_profile, gamma):
    stored = (linear(COLOURS[..., 0]) ** (1 / gamma) * 65535).round().astype(np.uint16)
    scan, samples = saved(tmp_path, stored, iccprofile=icc_profile(gamma))
    assert np.abs(scan.srgb(samples) - COLOURS[..., :1]).max() <= 2


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_cielab_has_signed_chroma(tmp_path, dtype):
    lab = np.array([[(50, -20, 30), (50, 20, -30)], [(70, 1, -1), (70, -1, 1)]]).repeat(150, 1)
    step = 1 if dtype == np.uint8 else 256
    stored = (lab * (np.iinfo(dtype).max / 100, step, step)).round().astype(int).astype(dtype)
    scan, samples = saved(tmp_path, stored, photometric="cielab")
    expected = lab2xyz(lab.astype(float), illuminant="D50") @ np.linalg.inv(SRGB).T
    np.testing.assert_allclose(linear(scan.srgb(samples)), expected, atol=0.01)
    np.testing.assert_allclose(linear(scan.view(samples) * 255), expected, atol=0.03)
    np.testing.assert_array_equal(scan.with_paint(0 * samples, scan.paint(samples), lab[..., 0] > 0), samples)
    write_image(tmp_path / "out.tif", scan.read, scan)
    assert (
        np.abs(tifffile.imread(tmp_path / "out.tif", key=1)[..., 1:].view(f"i{stored.itemsize}")).max()
        < 16 * step
    )


def test_cmyk_through_its_profile(tmp_path):
    inks = pyvips.Image.new_from_array(COLOURS.astype(np.uint8), interpretation="srgb").icc_transform("cmyk")
    inks.tiffsave(tmp_path / "a.tif")
    scan = open_scan(tmp_path / "a.tif")
    expected = inks.icc_transform("srgb", black_point_compensation=True).numpy().astype(int)
    assert np.abs(scan.srgb(inks.numpy()) - expected).mean() < 1
    assert np.corrcoef(scan.view(inks.numpy()).ravel(), expected.ravel())[0, 1] > 0.9


def test_a_damaged_profile_is_carried_but_not_used(tmp_path):
    scan, samples = saved(tmp_path, COLOURS.astype(np.uint8), iccprofile=bytes(16) + b"RGB " + bytes(200))
    assert "ICC" in scan.warnings[0] and len(scan.icc) == 220
    np.testing.assert_array_equal(scan.srgb(samples), COLOURS)


def test_min_is_white_is_seen_as_shown_and_stored_as_it_was(tmp_path):
    scan, samples = saved(tmp_path, np.uint8([[0, 255]]), photometric="miniswhite")
    assert scan.view(samples).ravel().tolist() == [1, 0] and scan.srgb(samples)[0, 0, 0] == 255
    assert scan.with_paint(samples, np.ones((1, 2, 1), np.float32), np.ones((1, 2), bool)).max() == 0


def test_only_masked_colours_change_and_alpha_is_respected(tmp_path):
    stored = np.uint8([[(100, 100, 100, 200, 7), (0, 0, 0, 0, 8), (9, 9, 9, 255, 9)]])
    scan, samples = saved(tmp_path, stored, photometric="rgb", planarconfig="contig", extrasamples=[1, 0])
    assert scan.opaque(samples).tolist() == [[True, False, True]]
    assert scan.paint(samples)[0, 0] == pytest.approx(0.5)
    result = scan.with_paint(samples, np.ones((1, 3, 3), np.float32), np.array([[True, False, False]]))
    assert result[0].tolist() == [[200, 200, 200, 200, 7], *stored[0, 1:].tolist()]
