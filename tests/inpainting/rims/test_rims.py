import numpy as np
import pytest
from scipy import ndimage

import restoration
from restoration import inpainting
from restoration.inpainting import rims
from restoration.inpainting.rims.tint import measure_tint
from restoration.settings.fill import FillSettings

SHAPE = (128, 192)
Y, X = np.indices(SHAPE)
CRACKS = ((Y + X // 3) % 32 < 2) | ((X - Y // 4) % 32 < 2)
ALL = np.ones(SHAPE, bool)
CLEAN = (0.55 + 0.012 * np.random.default_rng(0).normal(size=SHAPE)).astype(np.float32)


def grown(mask, steps=2):
    return ndimage.binary_dilation(mask, iterations=steps)


def cracked(depth=-0.35, halo=0.4, light=0.0, paint=CLEAN):
    """With a sharpening `halo`, and a `light` that falls on one side of each crack."""
    layer = CRACKS * np.float32(depth)
    soft = ndimage.gaussian_filter(layer, 1.2)
    return (paint + layer + ~CRACKS * (light * np.gradient(soft, axis=1) - halo * soft)).astype(np.float32)


def widened(scan, cracks=CRACKS, confident=CRACKS):
    """The mask, and its rims."""
    found, damaged = rims.find_rims(scan, cracks, confident, ALL, 2)
    return cracks | found | damaged, found


def guessed(scan, mask):
    return rims.guess_rims(np.atleast_3d(scan).astype(np.float32), mask, ALL)


def restored(scan, **options):
    (mask, retoned), settings = widened(scan), FillSettings(**options)
    model = inpainting.survey([(scan[..., None], CRACKS)], settings)
    return inpainting.fill(scan[..., None], mask, model, settings, rims=retoned)[..., 0], mask, retoned


def size(values):
    return np.sqrt(np.mean(values**2))


@pytest.mark.parametrize(
    "appearance",
    [{}, {"depth": 0.35}, {"halo": 0, "light": 0.8}, {"depth": np.where(X // 16 % 2, 0.35, -0.35)}],
    ids=["dark", "bright", "cupped", "both"],
)
def test_a_rim_loses_its_tint_and_keeps_its_grain(appearance):
    scan = cracked(**appearance)
    result, mask, retoned = restored(scan)
    beside = grown(CRACKS, 1) & ~CRACKS
    assert retoned[beside].mean() > 0.75
    assert not (retoned & CRACKS).any()
    assert size((result - CLEAN)[retoned]) < size((scan - CLEAN)[retoned]) / 3
    assert np.corrcoef(result[retoned], CLEAN[retoned])[0, 1] > 0.8  # a fill has 0
    assert abs((result - CLEAN)[CRACKS].mean()) < 0.004
    assert np.array_equal(result[~mask], scan[~mask])


@pytest.mark.parametrize("options", [{"method": "median"}, {"literal_copy": True}])
def test_the_other_fills_start_from_the_retoned_rim(options):
    scan = cracked()
    result, _, retoned = restored(scan, **options)
    assert abs((result - CLEAN)[CRACKS].mean()) < (scan - CLEAN)[retoned].mean() / 3


def test_only_a_passage_with_a_tint_gets_rims():
    mask, _ = widened(cracked(halo=0.4 * (X < 64)))
    assert mask[grown(CRACKS, 1) & (X < 64)].all()
    assert np.array_equal(mask[:, 64:], CRACKS[:, 64:])


def test_a_painted_line_keeps_its_tone_beside_a_crack():
    line = np.roll(CRACKS, 1, axis=1) & ~CRACKS & ((X - Y // 4) // 32 == 2) & (Y // 32 == 1)
    line |= (Y // 32 == 1) & (X - Y // 4 > 66) & (X - Y // 4 < 70) & ~CRACKS
    result, _, retoned = restored(cracked(paint=CLEAN + np.float32(0.2) * line))
    assert (line & retoned).sum() > 20
    assert (result - CLEAN)[line & retoned].mean() == pytest.approx(0.2, abs=0.02)


def test_the_colours_of_mottled_paint_do_not_pass_for_the_tint_of_a_wide_crack():
    y, x = np.indices((384, 384))
    cracks = (abs(y - x // 4 - 80) < 12) | (abs(x - y // 5 - 200) < 12)
    mottle = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(3, *y.shape)), (0, 2, 2))
    planes = (0.6 + 0.04 * mottle / mottle.std() - 0.4 * cracks).astype(np.float32)
    tint = measure_tint(planes, cracks, ~cracks, 24, readable=True)
    assert size(tint[:, grown(cracks, 3) & ~cracks]) < 0.03


def test_pale_blotches_in_which_a_net_shows_do_not_pass_for_its_tint():
    blotches = 0.5 * ndimage.gaussian_filter(np.random.default_rng(1).normal(size=SHAPE), 4)
    net = (((Y + X // 3) % 8 == 0) | ((X - Y // 4) % 8 == 0)) & (blotches > 0)
    wiped = ((CLEAN + blotches) * ~net).astype(np.float32)
    tint = measure_tint(wiped[None], net, ~net, 1, readable=False)[0]
    assert size(tint[~net]) < blotches.std() / 6


def test_faint_cracks_in_the_dark_places_of_rough_paint_cast_no_tint():
    rough = ndimage.gaussian_filter(np.random.default_rng(2).normal(size=SHAPE), 1.5)
    paint = (0.55 + 0.04 * rough / rough.std()).astype(np.float32)
    cracks = paint < np.quantile(paint, 0.1)
    tint = measure_tint(paint[None], cracks, ~cracks, 2, readable=True)[0]
    assert size(tint[grown(cracks, 1) & ~cracks]) < 0.001


def test_marking_more_cracks_takes_no_rim_from_the_others():
    scan, some = cracked(), CRACKS & (Y % 64 < 40)
    more = CRACKS | ((X % 7 == 0) & (Y % 16 < 9))  # doubtful lines, which are only paint
    masks = [widened(scan, cracks)[0] for cracks in (some, CRACKS, more)]
    assert (masks[0] & ~some).sum() > 1000
    assert not (masks[0] & ~masks[1]).any() and not (masks[1] & ~masks[2]).any()


def test_rims_do_not_swallow_the_islands_of_a_dense_net():
    net = (Y % 6 == 0) | (X % 5 == 0)
    layer = net * np.float32(-0.35)
    scan = (CLEAN + layer - ~net * 0.6 * ndimage.gaussian_filter(layer, 1.2)).astype(np.float32)
    mask, retoned = widened(scan, net, net)
    assert retoned.any() and not mask[~grown(net, 1)].any()


def test_the_rims_of_our_own_mask_are_guessed():
    scan = cracked()
    mask, retoned = widened(scan)
    guess = guessed(scan, mask)
    assert guess[retoned].mean() > 0.9 and not guess[CRACKS].any()


@pytest.mark.parametrize("radius", [7, 12, 20, 45])
def test_the_shaded_edge_of_a_loss_is_replaced(radius):
    distance = np.hypot(Y - 64, X - 96)
    loss, flesh = distance < radius, CLEAN[..., None] * np.float32([1.3, 1, 0.8])
    scan = np.where(loss[..., None], flesh * np.float32([0.85, 0.92, 0.9]), flesh)
    scan[distance < radius - 2] = 0.98
    assert not guessed(scan, loss).any()
    assert np.abs((restoration.inpaint(scan, loss) - flesh)[loss].mean(0)).max() < 0.01


def test_a_margin_of_the_paint_s_lightness_in_another_colour_is_no_rim():
    scan, margin = np.dstack([cracked(halo=0)] * 3), grown(CRACKS) & ~CRACKS
    assert guessed(scan, grown(CRACKS))[margin].mean() > 0.8
    scan[margin] += np.float32([-0.2, 0.2, 0])
    assert not guessed(scan, grown(CRACKS)).any()


def test_a_tight_mask_and_a_wiped_one_have_no_rims():
    assert not guessed(cracked(), CRACKS).any()
    for wiped in (0, 1, np.random.default_rng(1).random(SHAPE, np.float32)):
        assert not guessed(np.where(grown(CRACKS), wiped, cracked()), grown(CRACKS)).any()


def test_a_scratch_at_the_edge_of_a_generous_mask_is_replaced():
    scan, mask = cracked(halo=0), grown(CRACKS)
    scratch = mask & ~grown(CRACKS, 1) & (Y // 8 == 5) & (X < 64)
    scan[scratch] = 0.2
    found = guessed(scan, mask)
    assert found[mask & ~CRACKS & (X < 64)].mean() > 0.8
    assert not found[scratch].any()


def test_a_mask_keeps_its_rims_where_it_was_edited():
    scan, stroke = cracked(), (Y == 36) & (X > 22) & (X < 25)
    edited = grown(CRACKS) & ~((abs(Y - 20) < 4) & (abs(X - 37) < 8)) | stroke
    found = guessed(scan, edited)
    assert not grown(CRACKS, 3)[stroke].any() and not found[stroke].any()
    assert found[:64, :64][(edited & ~CRACKS)[:64, :64]].mean() > 0.8


def test_without_rims_the_colours_under_a_mask_are_ignored():
    scan, mask = cracked(), grown(CRACKS)
    replaced = restoration.inpaint(scan, mask, rims=False)
    assert np.array_equal(replaced, restoration.inpaint(scan * ~mask, mask))
    assert size((restoration.inpaint(scan, mask) - CLEAN)[mask]) < 0.8 * size((replaced - CLEAN)[mask])
