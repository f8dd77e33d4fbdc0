"""Runs on masks and scans as people bring them."""

import json
from io import BytesIO

import numpy as np
import pytest
import tifffile
from PIL import Image

import restoration
from restoration.report.viewer.script_tiles import read_image
from restoration.scans.colour.profiles import curve_profile, decoded, encoded, words

QUICK = ("--workers", 0, "--method", "median")


def overlap(first, second):
    return (first & second).sum() / (first | second).sum()


def brightest(page):
    return np.asarray(Image.open(BytesIO(read_image(page.parent / "tiles/before/0/0/0.jpg.js")))).max()


@pytest.fixture(scope="module")
def picture(panel):
    """With the usual highlight: how far another lay from it, an underexposed copy cannot tell."""
    return (panel.scan * (237 / np.quantile(panel.scan.max(axis=2), 0.9999))).clip(0, 255).astype(np.uint8)


@pytest.fixture(scope="module")
def plain(picture):
    return restoration.detect_cracks(picture).mask


@pytest.mark.parametrize("kind", ["linear profile", "linear float", "12 bits", "underexposed"])
def test_the_map_and_the_page_show_the_picture_not_the_numbers(picture, plain, tmp_path, recwarn, kind):
    light = decoded(picture / 255)
    stored, icc = {
        "linear profile": (words(light), curve_profile("RGB", 1.0)),
        "linear float": (light.astype(np.float32), None),
        "12 bits": (picture.astype(np.uint16) * 16, None),
        "underexposed": (words(encoded(light / 8)), None),
    }[kind]
    tifffile.imwrite(tmp_path / "a.tif", stored, photometric="rgb", iccprofile=icc)
    result = restoration.restore(tmp_path / "a.tif", tmp_path / "out", workers=0, method="median")
    mask = tifffile.imread(result.mask) > 0
    assert overlap(mask, plain) >= 0.9 and brightest(result.report) > 200
    assert np.array_equal(tifffile.imread(result.image)[~mask], stored[~mask])
    if icc is None:
        curve = "linear" if "linear" in kind else None
        assert np.array_equal(restoration.detect_cracks(stored, curve=curve).mask, mask)


def test_the_user_s_exposure_holds_for_later_commands(cli, refused, panel, tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", panel.scan // 4)
    job, page = (tmp_path / "a.tif", "-o", tmp_path / "out"), tmp_path / "out/report/index.html"
    assert cli("detect", *job, "--workers", 0, "--exposure", 0, "--no-report").status == 0
    assert "--exposure 0" in cli("run", *job, *QUICK).err and brightest(page) < 80
    assert cli("report", tmp_path / "out").status == 0 and brightest(page) < 80
    assert "differs in --exposure" in refused("run", *job, *QUICK, "--exposure", 4)


def test_a_run_says_how_it_read_its_masks_and_shows_what_is_protected(cli, files, panel, tmp_path):
    brush, out = np.zeros((256, 320, 4), np.uint8), tmp_path / "out"
    brush[:, :80] = 255, 0, 0, 90
    Image.fromarray(brush).save(tmp_path / "brush.png")
    said = cli(
        "run", files.scan, "-o", out, *QUICK, "--mask", files.mask, "--protect", tmp_path / "brush.png"
    ).err
    assert "brush.png marks what is painted on its transparent layer: 25.0% of the scan" in said
    assert f"damage.tif marks what is white: {panel.damage.mean():.1%} of the scan" in said
    assert np.array_equal(tifffile.imread(out / "restored.tif")[:, :80], panel.scan[:, :80])
    assert json.loads((out / "run.json").read_text())["inputs"]["protect"]["share"] == 0.25
    for again in (False, True):
        assert not again or cli("report", out).status == 0
        layer = np.asarray(
            Image.open(BytesIO(read_image(out / "report/tiles/protected/0/0/0.png.js"))).convert("RGBA")
        )
        assert np.array_equal(layer[..., 3] > 0, brush[..., 3] > 0)
    (tmp_path / "brush.png").unlink()
    assert "cannot show the protected areas" in cli("report", out).err


def test_a_run_s_own_labels_are_a_mask(files, unbroken, tmp_path, recwarn):
    labels = unbroken.folder / "cracks.tif"
    result = restoration.restore(files.scan, tmp_path, mask=labels, workers=0, method="median", report=False)
    assert unbroken.mask.any() and np.array_equal(tifffile.imread(result.mask), unbroken.mask)
