"""Rims in runs: what cracks.tif calls retoned is so, and only that."""

import numpy as np
import pytest
import tifffile

import restoration
from restoration.kinds import GIVEN, RIM, replaced

QUICK = {"tile_size": 64, "workers": 0, "report": False}


def kinds_of(folder):
    return tifffile.imread(folder / "cracks.tif")


def test_a_mask_that_is_given_back_has_the_same_rims_and_result(files, unbroken, tmp_path):
    result = restoration.restore(files.scan, tmp_path, mask=unbroken.folder / "mask.tif", **QUICK)
    rims = kinds_of(unbroken.folder) == RIM
    assert result.record["statistics"]["rim"] == rims.sum() > 500
    assert np.array_equal(kinds_of(tmp_path), np.where(rims, RIM, GIVEN * (unbroken.mask > 0)))
    assert np.array_equal(tifffile.imread(result.image), unbroken.image)


@pytest.mark.parametrize(
    ("command", "sentence"),
    [
        ("run", "{:.1f} % of the scan was replaced, and {:.1f} % only retoned."),
        ("detect", "{:.1f} % of the scan was marked to be replaced, and {:.1f} % only to be retoned."),
    ],
)
def test_the_closing_words_tell_replaced_from_retoned(files, cli, tmp_path, command, sentence):
    ended = cli(command, files.scan, "-o", tmp_path, "--no-report", "--workers", 0)
    kinds = kinds_of(tmp_path)
    assert sentence.format(100 * replaced(kinds).mean(), 100 * (kinds == RIM).mean()) in ended.out


def test_the_thesis_retones_nothing(panel):
    assert restoration.detect_cracks(panel.scan, recipe="thesis", rims=True).rim.any()
    cracks = restoration.detect_cracks(panel.scan, recipe="thesis")
    assert cracks.border.any() and not cracks.rim.any()
