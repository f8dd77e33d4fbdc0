import numpy as np
import pytest
from scipy import ndimage

from restoration.inpainting.cells import block_sums, cut, parts
from restoration.inpainting.membrane import doubled, doubled_at, membrane
from restoration.inpainting.rims.blocks import steps_to
from restoration.inpainting.rims.copies import BLURS, blur_run, plan_copies, room_for
from restoration.windows import Window

PLANE = np.random.default_rng(0).random((45, 70), np.float32)


def test_distant_groups_get_parts_of_their_own_and_a_net_gets_one():
    mask = np.zeros((1000, 1000), bool)
    assert parts(mask, 32) == []
    mask[3, 5] = mask[500, 500] = mask[530, 540] = True
    assert parts(mask, 32) == [
        (Window(0, 0, 16, 16), Window(0, 0, 48, 48)),
        (Window(496, 496, 544, 544), Window(464, 464, 576, 576)),
    ]
    mask[::110, ::110] = True
    assert len(parts(mask, 32)) == 1


@pytest.mark.parametrize("corner", [(5, 7), (-9, -4), (30, 50)])
def test_a_cut_is_mirrored_at_the_edges(corner):
    window = np.empty((20, 32), np.float32)
    cut(PLANE, *corner, window)
    expected = np.pad(PLANE, 40, "reflect")[Window(0, 0, 20, 32).moved(*corner).moved(40, 40).slices]
    assert np.array_equal(window, expected)


def test_block_sums_count_only_the_chosen_pixels_up_to_a_ragged_edge():
    where = PLANE > 0.5
    blocks = np.pad(np.dstack([PLANE * where, where]), ((0, 3), (0, 2), (0, 0))).reshape(12, 4, 18, 4, 2)
    np.testing.assert_allclose(block_sums(PLANE, where, 4), blocks.sum(axis=(1, 3)), rtol=1e-5)


def test_limited_steps_are_the_distance_up_to_the_limit():
    assert np.array_equal(steps_to(PLANE > 0.99, 5), np.minimum(steps_to(PLANE > 0.99), 5))


def test_doubling_some_pixels_agrees_with_doubling_all():
    pixels = np.flatnonzero(np.random.default_rng(1).random((89, 140)) < 0.3)
    expected = doubled(PLANE, (89, 140)).ravel()[pixels]
    np.testing.assert_allclose(doubled_at(PLANE[None], pixels, 140)[0], expected, atol=1e-6)


def test_the_membrane_is_harmonic_up_to_the_edges():
    holes = PLANE > 0.4
    filled = membrane(np.stack([PLANE, PLANE**2]), holes, 200)
    assert np.array_equal(filled[0][~holes], PLANE[~holes])
    assert all(np.abs(ndimage.laplace(plane, mode="nearest"))[holes].max() < 1e-4 for plane in filled)


@pytest.mark.parametrize("scale", [1, 2.7])
def test_the_runs_hold_all_of_the_blurred_copies(scale):
    depth = np.zeros((112, 256), np.float32)
    depth[40, :170], depth[3:90, 200] = -0.5, 0.3
    copies, found = plan_copies(depth, depth != 0, 2, scale), np.zeros((8, *depth.shape), np.float32)
    room = room_for(copies)
    for run, (row, column, cells) in enumerate(copies.runs):
        corner, width = blur_run(copies, run, room)
        values = room[:8, corner : corner + 16 * width].reshape(8, 16, width)[..., : 16 * cells]
        found[:, 16 * row : 16 * (row + 1), 16 * column : 16 * (column + cells)] = values
    blurred = [
        ndimage.gaussian_filter(signed, blur * scale, mode="mirror", truncate=3)
        for signed in (np.minimum(depth, 0), np.maximum(depth, 0))
        for blur in BLURS
    ]
    slopes = [
        ndimage.correlate1d(blurred[1] + blurred[4], [-scale, 0, scale], a, mode="mirror") for a in (1, 0)
    ]
    assert copies.runs[:, 2].sum() < 0.7 * depth.size / 16**2
    np.testing.assert_allclose(found, blurred + slopes, atol=1e-5)
