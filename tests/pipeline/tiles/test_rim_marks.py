"""Rims in runs: what cracks.tif calls retoned is so, and only that."""

import re

import numpy as np
import pytest
import tifffile
from scipy import ndimage

import restoration
from restoration.kinds import GIVEN, RIM, replaced

QUICK = {"tile_size": 64, "workers": 0, "report": False}


def kinds_of(folder):
    return tifffile.imread(folder / "cracks.tif")


def test_a_mask_that_is_given_back_keeps_most_of_its_rims(files, unbroken, tmp_path):
    result = restoration.restore(files.scan, tmp_path, mask=unbroken.folder / "mask.tif", **QUICK)
    rims, guessed = kinds_of(unbroken.folder) == RIM, kinds_of(tmp_path) == RIM
    assert result.record["statistics"]["rim"] == guessed.sum() > 500
    assert np.array_equal(kinds_of(tmp_path), np.where(guessed, RIM, GIVEN * (unbroken.mask > 0)))
    assert guessed[rims].mean() > 0.75 and rims[guessed].mean() > 0.95


def test_rejecting_a_small_cluster_leaves_the_other_cracks_their_rims(panel):
    cracks = restoration.detect_cracks(panel.scan)
    sizes = np.bincount(cracks.clusters[cracks.mask])
    for number in [n for n in np.argsort(sizes) if n and sizes[n] > 20][:3]:
        reviewed = restoration.detect_cracks(panel.scan, reject_clusters=[int(number)])
        rejected = cracks.clusters == number
        assert not reviewed.mask[rejected].any()
        assert reviewed.rim[cracks.rim & ~ndimage.binary_dilation(rejected, iterations=5)].mean() > 0.9


@pytest.mark.parametrize(
    ("command", "sentence"),
    [
        ("run", "{} of the scan was replaced, and {} only retoned."),
        ("detect", "{} of the scan was marked to be replaced, and {} only to be retoned."),
    ],
)
def test_the_closing_words_tell_replaced_from_retoned(files, cli, tmp_path, command, sentence):
    ended = cli(command, files.scan, "-o", tmp_path, "--no-report", "--workers", 0)
    kinds = kinds_of(tmp_path)
    shares = f"{100 * replaced(kinds).mean():.3g} %", f"{100 * (kinds == RIM).mean():.2g} %"
    assert sentence.format(*shares) in ended.out


@pytest.mark.parametrize("region", [(), ("--region", "0,0,200,150")])
def test_the_terminal_and_the_report_give_the_same_shares(files, cli, tmp_path, region):
    said = cli("run", files.scan, "-o", tmp_path, "--workers", 0, *region).out
    page = (tmp_path / "report/index.html").read_text(encoding="utf-8")
    statement = page.partition("This is a virtual restoration")[2].partition("hypothesis")[0]
    shares = [re.findall(r"([\d.]+)\s%", text) for text in (said, statement)]
    assert shares[0] == shares[1] and len(shares[0]) == 2


def test_the_thesis_retones_nothing(panel):
    assert restoration.detect_cracks(panel.scan, recipe="thesis", rims=True).rim.any()
    cracks = restoration.detect_cracks(panel.scan, recipe="thesis")
    assert cracks.border.any() and not cracks.rim.any()
