"""One wild value must not spoil a picture."""

import numpy as np
import pytest
import tifffile

import restoration
from restoration.scans import open_mask, open_scan, write_image
from restoration.windows import Window

WILD = [  # type, white, wild value
    ("float32", 1, -3.4e38),
    ("float32", 1, 3.4e38),
    ("float32", 1, -1),
    ("float32", 1, 65535),
    ("float32", 255, -9999),
    ("float32", 900, 9.97e36),
    ("float64", 1, -1.7e308),
    ("float16", 1, 65504),
    ("int16", 32767, -32768),
    ("int32", 65535, -(2**31)),
    ("uint32", 65535, 2**32 - 1),
]
DIM = [("uint16", 4095, 65535), ("float32", 0.01, 1)]  # hot pixels within the type's range


def _open(path, samples):
    tifffile.imwrite(path, samples, photometric="rgb")
    return open_scan(path)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    ("dtype", "white", "wild", "place"),
    [(*case, np.s_[5, 7, 1]) for case in WILD + DIM] + [(*case, np.s_[:, :90]) for case in WILD],
    ids=str,
)
def test_wild_values_are_no_data_and_the_rest_looks_the_same(panel, tmp_path, dtype, white, wild, place):
    sound = (panel.scan / 255 * white).astype(dtype)
    samples = sound.copy()
    samples[place] = wild
    missing = (samples != sound).any(axis=2)
    scan, reference = _open(tmp_path / "wild.tif", samples), _open(tmp_path / "sound.tif", sound)
    assert np.array_equal(~scan.opaque(samples), missing) and reference.opaque(sound) is None
    assert np.abs(scan.paint(samples)[missing]).max() <= reference.paint(sound).max() * 1.2
    if (scan.tone.profile is None) == (reference.tone.profile is None):  # the margin may hide the shadows
        np.testing.assert_allclose(scan.view(samples)[~missing], reference.view(sound)[~missing], atol=0.03)
    np.testing.assert_allclose(scan.paint(samples)[~missing], reference.paint(sound)[~missing], rtol=0.03)
    assert sum("no data" in text for text in scan.warnings) == 1
    assert not any("no data" in text for text in reference.warnings)


def test_a_run_fills_as_if_the_wild_pixel_were_nan(panel, tmp_path):
    samples, results = (panel.scan[:128, :128] / 255).astype("f4"), []
    damage = panel.damage[:128, :128]
    tifffile.imwrite(tmp_path / "mask.tif", damage * np.uint8(255))
    beside = tuple(np.argwhere(damage[:, 1:] & ~damage[:, :-1])[40])
    for name, value in (("wild", -3.4e38), ("nan", np.nan)):
        samples[beside] = value
        tifffile.imwrite(tmp_path / f"{name}.tif", samples, photometric="rgb")
        options = {"mask": tmp_path / "mask.tif", "report": False, "workers": 0}
        results.append(
            tifffile.imread(restoration.restore(tmp_path / f"{name}.tif", tmp_path / name, **options).image)
        )
    assert (results[0][beside] == np.float32(-3.4e38)).all()
    assert np.array_equal(results[0][damage], results[1][damage])
    assert np.abs(results[0][damage] - 0.5).max() < 0.6 and (results[0] != samples)[damage].mean() > 0.9
    samples[beside] = -3.4e38
    assert np.abs(restoration.inpaint(samples, damage)[damage] - 0.5).max() < 0.6


def test_no_data_does_not_spread_in_the_pyramid(noise, tmp_path):
    samples = noise((300, 300, 3), np.float32)
    samples[41, 41] = samples[100:102, 100:102] = -3.4e38
    scan = _open(tmp_path / "scan.tif", samples)
    write_image(tmp_path / "out.tif", scan.read, scan)
    half = tifffile.imread(tmp_path / "out.tif", level=1)
    assert np.argwhere(half[..., 0] < 0).tolist() == [[50, 50]]
    np.testing.assert_allclose(half[20, 20], samples[[40, 40, 41], [40, 41, 40]].mean(axis=0), rtol=1e-6)


def test_a_mask_s_few_high_values_are_marks(tmp_path):
    marks = np.zeros((200, 200), np.float32)
    marks[7, :20] = 255
    tifffile.imwrite(tmp_path / "mask.tif", marks)
    scan = _open(tmp_path / "scan.tif", np.zeros((200, 200, 3), np.uint8))
    assert np.array_equal(open_mask(tmp_path / "mask.tif", scan).read(Window.whole(scan.shape)), marks > 0)
