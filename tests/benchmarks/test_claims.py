import itertools

import numpy as np
import pytest
from PIL import Image

from benchmarks.claims import __main__ as claims
from benchmarks.claims.damage import DAMAGES, LEAST_SIDE
from benchmarks.claims.fills import PATCH_METHODS, Fills
from benchmarks.claims.graph_cut import graph_cut
from benchmarks.claims.paired import Difference
from benchmarks.claims.verdicts import fill_verdicts
from benchmarks.tables import read_tables
from restoration.mrf import PottsGrid


@pytest.mark.parametrize("seed", range(5))
def test_the_graph_cut_has_the_least_energy(seed):
    field = PottsGrid(np.random.default_rng(seed).integers(0, 30, (2, 3, 3)).astype(np.float32) / 10, 0.3)
    least = min(field.energy(np.reshape(labels, (3, 3))) for labels in itertools.product((0, 1), repeat=9))
    assert field.energy(graph_cut(field)) == pytest.approx(least)


def test_a_difference_is_paired_by_picture():
    pictures = np.array([10.0, 20, 30, 40])
    assert Difference.of(pictures + np.array([0, 2, 0, 2]), pictures) == pytest.approx((1, 3**-0.5))


@pytest.mark.parametrize(
    ("gain", "scatter", "seconds", "accurate", "fast"),
    [(1, 0.1, 0.3, "yes", "yes"), (0.3, 0.1, 0.5, "**no**", "**no**"), (1, 2, 0.3, "undecided", "yes")],
)
def test_verdicts_follow_the_figures_and_a_failure_has_its_cause(gain, scatter, seconds, accurate, fast):
    ones = np.ones(4)
    fills = dict.fromkeys([*PATCH_METHODS, "cad"], Fills(20 * ones, ones, ones, 0.9 * ones, 0.1 * ones))
    psnr = 20 + gain + scatter * np.array([1, -1, 1, -1])
    fills["mbca"] = Fills(psnr, ones, ones, seconds / 2 * ones, seconds / 2 * ones)
    speed, accuracy, _ = (row for row in fill_verdicts({"blocks": fills}) if row["Claim"].startswith("MBCA"))
    assert (accuracy["Holds"], speed["Holds"]) == (accurate, fast)
    assert speed["Cause"] == ("" if fast == "yes" else "50 % of its time is not search.")
    assert (f"choice of blocks {gain:+.2f}" in accuracy["Cause"]) == (accurate != "yes")


@pytest.mark.parametrize("damage", DAMAGES)
def test_every_damage_fits_the_smallest_picture(damage):
    assert 0.02 < DAMAGES[damage].mask((LEAST_SIDE, LEAST_SIDE), seed=0).mean() < 0.2


def test_the_benchmark_runs_in_miniature(tmp_path):
    for seed in range(2):
        weave = np.random.default_rng(seed).integers(0, 256, (6, 7, 3), np.uint8)
        Image.fromarray(np.tile(weave, (22, 22, 1))).save(tmp_path / f"{seed}.png")
    assert claims.main([str(tmp_path), "--quick", "-o", str(tmp_path)]) == 0
    tables = read_tables(tmp_path / "claims.md")
    fills = {row["Method"]: row for row in tables["Filling: blocks"]}
    assert fills["criminisi"]["PSNR"] == fills["pbp"]["PSNR"] == "100.00"  # a weave comes back exactly
    assert float(fills["cad"]["PSNR"]) < 15
    assert [row["Holds"] for row in tables["What holds"] if "texture" in row["Claim"]] == ["yes"]
    energies = {row["Method"]: float(row["its energy above the least"]) for row in tables["Inference"]}
    assert min(energies.values()) == energies["Graph cut"] == 0 < energies["ICM"]  # LBP can find it too


@pytest.mark.parametrize(
    ("second", "cause"), [(None, "two pictures"), (b"x", "cannot be read"), (20, "under")]
)
def test_an_unusable_folder_is_refused(second, cause, tmp_path):
    Image.new("RGB", (200, 200)).save(tmp_path / "a.png")
    if isinstance(second, bytes):
        (tmp_path / "b.png").write_bytes(second)
    elif second:
        Image.new("RGB", (200, second)).save(tmp_path / "b.png")
    with pytest.raises(SystemExit, match=cause):
        claims.main([str(tmp_path), "-o", str(tmp_path)])
