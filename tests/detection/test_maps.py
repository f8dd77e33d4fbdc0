from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from benchmarks.scoring import detection_scores
from restoration import InputWarning, detect_cracks, inpaint
from restoration.detection import survey
from restoration.synthetic import ageing, cracked_panel, fields, fracture
from restoration.windows import Window


@pytest.fixture(scope="module")
def panel():
    return cracked_panel((600, 800))


@pytest.fixture(scope="module")
def cracks(panel):
    return detect_cracks(panel.scan)


def agreement(one, other):
    return detection_scores(one, other, other)["F1"]


def plain_craquelure(width, side):
    rng = np.random.default_rng(0)
    picture = np.dstack([0.6 + 0.015 * fields.fractal(rng, (side, side), 1, 60, 0.1)] * 3)
    zoom = width // 2  # a closer look at the same kind of network, with sharp edges and grain of its own
    dabs = fracture.network(rng, (side // zoom,) * 2, fracture.Pattern(36, 2, kink=6, pull=0.7, taper=0.9))
    dabs[:, :3] *= zoom
    wear = ageing.crack(rng, picture, dabs, ageing.Look(None, 0.7), np.ones((side, side), "f4"))
    return picture, wear.crack > 0.3


def test_cracks_are_found_and_lettering_stays(panel, cracks):
    scores = detection_scores(cracks.mask, panel.damage, panel.centre)
    assert scores["precision"] > 0.95
    assert scores["recall"] > 0.75
    assert detect_cracks(panel.clean).mask.mean() < 0.005


def test_kinds_say_what_happened_to_the_paint(panel, cracks):
    change = panel.scan.mean(2) - panel.clean.mean(2)
    assert change[cracks.dark].mean() < -10
    assert change[cracks.bright].mean() > 5
    assert change[cracks.border & ~cracks.rim].mean() > 5
    assert np.abs(change[cracks.rim]).mean() < np.abs(change[cracks.dark]).mean() / 4


@pytest.mark.parametrize(
    ("switch", "kind"), [("dark", "dark"), ("bright", "bright"), ("borders", "border"), ("rims", "rim")]
)
def test_each_kind_can_be_switched_off(panel, cracks, switch, kind):
    assert getattr(cracks, kind).any()
    assert not getattr(detect_cracks(panel.scan, **{switch: False}), kind).any()


@pytest.mark.parametrize("rims", [False, True])
def test_raising_the_sensitivity_never_unmarks(panel, rims):
    low, usual, high = (detect_cracks(panel.scan, sensitivity=x, rims=rims).mask for x in (0.1, 0.5, 0.9))
    assert low.sum() < usual.sum() < high.sum()
    assert not (low & ~usual).any()
    assert not (usual & ~high).any()


def test_depth_exposure_grey_and_size_hardly_matter(panel, cracks):
    picture = Image.fromarray(panel.scan)
    assert agreement(detect_cracks(panel.scan.astype("u2") * 257).mask, cracks.mask) > 0.999
    assert agreement(detect_cracks(panel.scan.astype("u2") * 16).mask, cracks.mask) > 0.95
    assert agreement(detect_cracks(np.array(picture.convert("L"))).mask, cracks.mask) > 0.88
    large = np.array(picture.resize((2400, 1800), Image.Resampling.BICUBIC))
    assert agreement(detect_cracks(large).mask[1::3, 1::3], cracks.mask) > 0.88


@pytest.mark.parametrize(("width", "side"), [(2, 384), (16, 1280)])
def test_crack_width_is_measured_also_in_a_sharp_macro_scan(width, side):
    picture, truth = plain_craquelure(width, side)
    model = survey(lambda window: (picture[window.slices], None), Window.whole(picture.shape))
    assert model.crack_width == pytest.approx(width, rel=0.3)
    assert detect_cracks(picture).mask[truth].mean() > 0.9


def test_clusters_can_be_rejected_and_accepted(panel, cracks):
    marked = [cracks.mask[cracks.clusters == number].mean() for number in range(1, cracks.clusters.max() + 1)]
    sure, doubtful = 1 + int(np.argmax(marked)), 1 + int(np.argmin(marked))
    assert marked[sure - 1] > 0.8
    assert marked[doubtful - 1] < 0.2
    reviewed = detect_cracks(panel.scan, reject_clusters=[sure], accept_clusters=[doubtful])
    assert np.array_equal(reviewed.clusters, cracks.clusters)
    assert not reviewed.mask[cracks.clusters == sure].any()
    assert reviewed.mask[cracks.clusters == doubtful].all()


def test_strokes_on_one_side_correct_the_other():
    """Red lines drawn as a network pass for cracks, until examples say that they are paint."""
    picture, real = plain_craquelure(2, 512)
    rng = np.random.default_rng(5)
    dabs = fracture.network(rng, (512, 512), fracture.Pattern(70, 2.5, grain=0.8, taper=0.9))
    red = ageing.Look(np.float32([0.38, 0.2, 0.16]), 1.0)
    drawn = ageing.crack(rng, picture, dabs, red, np.ones((512, 512), "f4")).crack > 0.6
    drawn, real = (
        drawn & ~ndimage.binary_dilation(real, iterations=4),
        real & ~ndimage.binary_dilation(drawn, iterations=4),
    )
    left = np.indices(real.shape)[1] < 160
    before = detect_cracks(picture).mask
    after = detect_cracks(picture, examples=(real & left, drawn & left)).mask
    assert after[drawn & ~left].mean() < 0.5 * before[drawn & ~left].mean()
    assert after[real & ~left].mean() > 0.85


def test_strokes_on_nothing_are_named_and_stop_nothing():
    strokes = np.eye(64, dtype=bool)
    with pytest.warns(InputWarning, match="No example lies on a line"):
        detect_cracks(np.full((64, 64), 0.5), examples=(strokes, strokes[::-1]))


def test_confidence_is_high_on_cracks_and_low_on_paint(panel, cracks):
    assert cracks.confidence[cracks.mask].mean() > 0.7
    assert cracks.confidence[~ndimage.binary_dilation(panel.damage)].mean() < 0.028


@pytest.mark.parametrize("name", ["panel", "canvas", "lettering", "infrared", "xray"])
def test_the_shipped_recipes_restore(name):
    recipe = Path(__file__).parents[2] / "pipelines" / f"{name}.toml"
    picture, truth = plain_craquelure(2, 160)
    restored = inpaint(picture, detect_cracks(picture, recipe=recipe).mask, recipe=recipe)
    assert restored[truth].mean() == pytest.approx(0.6, abs=0.03)
    assert np.abs(restored - 0.6)[truth].mean() < 0.1 * np.abs(picture - 0.6)[truth].mean()


def test_real_cracks_go_and_real_lettering_stays(shared):
    mask = detect_cracks(np.array(Image.open(shared / "paintings/ghent_book_detail.jpg").convert("RGB"))).mask
    margin, text = mask[70:94, 160:230].mean(), mask[105:210, 185:265].mean()
    assert margin > 0.15
    assert text < 0.6 * margin
