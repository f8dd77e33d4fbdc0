"""The public figures of the craquelure are those of the report."""

import dataclasses
import json

import numpy as np
import pytest
import tifffile

import restoration


def assert_as_in_report(found, result):
    exported = json.loads((result.report.parent / "craquelure.json").read_text())
    assert found.description == exported["description"] and found.junctions > 10
    for name, value in json.loads(json.dumps(vars(found))).items():
        assert value == (
            list(exported[name].values()) if isinstance(exported[name], dict) else exported[name]
        )


def test_a_mask_with_a_loss_gives_the_figures_of_its_report(panel, files, tmp_path):
    mask = panel.damage.copy()
    mask[100:160, 100:160] = True
    tifffile.imwrite(tmp_path / "mask.tif", mask * np.uint8(255))
    options = {"mask": tmp_path / "mask.tif", "rims": False, "method": "median", "workers": 0}
    result = restoration.restore(files.scan, tmp_path / "out", scale="600dpi", **options)
    found = restoration.measure_craquelure(mask, scale="600dpi")
    assert_as_in_report(found, result)
    assert found.area / found.pixel_size**2 < mask.size - 60 * 60


def test_detected_cracks_give_the_figures_of_their_report(panel, tmp_path):
    image = np.dstack([panel.scan, np.full(panel.damage.shape, 255, np.uint8)])
    image[:40, :, 3] = 0
    tifffile.imwrite(tmp_path / "scan.tif", image, extrasamples=["unassalpha"])
    options = {"crack_width": 6, "encoder": False, "specks": True}
    result = restoration.restore(
        tmp_path / "scan.tif", tmp_path / "out", method="median", workers=0, **options
    )
    assert_as_in_report(restoration.measure_craquelure(restoration.detect_cracks(image, **options)), result)


def test_borders_and_rims_are_no_cracks():
    dark, bright, border = np.zeros((3, 90, 120), bool)
    dark[20:22], border[22:26], bright[60:62] = True, True, True
    cracks = restoration.Cracks(dark, bright, border, dark | bright | border, 0.0 * dark, 0 * dark)
    found = restoration.measure_craquelure(cracks)
    assert (found.unit, found.cracked_area) == ("px", 4 * 120)
    assert restoration.measure_craquelure(dataclasses.replace(cracks, bright=dark)).cracked_area == 2 * 120


@pytest.mark.parametrize(
    ("cracks", "scale", "cause"),
    [
        ("mask.tif", None, r"shape \(\)"),
        (np.zeros((9, 9, 3)), None, r"shape \(9, 9, 3\)"),
        (np.zeros((0, 9)), None, r"shape \(0, 9\)"),
        (np.full((9, 9), "x"), None, "dtype"),
        (np.zeros((9, 9)), "large", "scale"),
        (np.zeros((9, 9)), 0, "scale"),
    ],
)
def test_unusable_arguments_are_named(cracks, scale, cause):
    with pytest.raises(restoration.InputError, match=cause):
        restoration.measure_craquelure(cracks, scale=scale)
