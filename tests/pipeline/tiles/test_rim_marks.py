"""Rims in runs: what cracks.tif calls retoned is so, and only that."""

import numpy as np
import tifffile

import restoration
from restoration.kinds import GIVEN, RIM

QUICK = {"tile_size": 64, "workers": 0, "report": False}


def kinds_of(folder):
    return tifffile.imread(folder / "cracks.tif")


def test_a_mask_that_is_given_back_has_the_same_rims_and_result(files, unbroken, tmp_path):
    result = restoration.restore(files.scan, tmp_path, mask=unbroken.folder / "mask.tif", **QUICK)
    rims = kinds_of(unbroken.folder) == RIM
    assert result.record["statistics"]["rim"] == rims.sum() > 500
    assert np.array_equal(kinds_of(tmp_path), np.where(rims, RIM, GIVEN * (unbroken.mask > 0)))
    assert np.array_equal(tifffile.imread(result.image), unbroken.image)


def test_the_thesis_retones_nothing(panel):
    assert restoration.detect_cracks(panel.scan, recipe="thesis", rims=True).rim.any()
    cracks = restoration.detect_cracks(panel.scan, recipe="thesis")
    assert cracks.border.any() and not cracks.rim.any()
