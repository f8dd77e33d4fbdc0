import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from restoration import inpainting
from restoration.inpainting.membrane import membrane
from restoration.inpainting.segment import compose
from restoration.inpainting.segment.damage import damage_threshold, damaged_pixels
from restoration.settings.fill import FillSettings
from restoration.windows import Window


def paint(shape, grain=0.02, channels=3):
    random = np.random.default_rng(0)
    passages = ndimage.gaussian_filter(random.normal(size=(*shape, channels)), (6, 6, 0))
    return (0.5 + passages + grain * random.normal(size=(*shape, 1))).astype(np.float32)


def error(image, truth, where):
    return np.sqrt(np.mean((image - truth)[where] ** 2))


def roughness(image, where):
    return np.abs(ndimage.laplace(image.mean(2)))[where].mean()


@given(
    st.integers(1, 40),
    st.integers(1, 40),
    st.integers(1, 6),
    st.sampled_from([0, 0.1, 0.6, 0.98, 1]),
    st.booleans(),
)
def test_any_image_is_filled_without_reading_or_leaving_the_mask(
    filled, rows, columns, channels, share, literal
):
    random = np.random.default_rng(rows)
    image, mask = random.random((rows, columns, channels), np.float32), random.random((rows, columns)) < share
    result = filled(image, mask, literal_copy=literal)
    assert result.dtype == np.float32
    assert ((result >= 0) & (result <= 1)).all()
    assert np.array_equal(result[~mask], image[~mask])
    assert np.array_equal(
        result, filled(np.where(mask[..., None], np.nan, image), mask, literal_copy=literal)
    )


def test_slanting_stripes_run_on_through_the_cracks(filled, craquelure):
    y, x = np.indices((96, 96))
    image = (0.5 + 0.07 * np.sin(0.6 * x + 0.4 * y))[..., None].astype(np.float32)
    mask = craquelure((96, 96), 24, 4)
    smooth = np.moveaxis(membrane(np.moveaxis(image, 2, 0), mask), 0, 2)
    assert error(filled(image, mask), image, mask) < error(smooth, image, mask) / 4


def test_texture_trades_accuracy_for_grain(filled, craquelure):
    image, mask = paint((128, 128)), craquelure((128, 128), 24, 4)
    results = [filled(image, mask, texture=texture) for texture in (0, 0.5, 1)]
    grains = [roughness(result, mask) / roughness(image, mask) for result in results]
    errors = [error(result, image, mask) for result in results]
    assert grains == pytest.approx([0.25, 0.5, 1], abs=0.1)
    assert errors == sorted(errors)


def test_a_literal_copy_holds_only_colours_of_the_painting(filled, craquelure):
    image, mask = paint((80, 80)), craquelure((80, 80))
    image[ndimage.binary_dilation(mask)] += 0.05
    result = filled(image, mask, literal_copy=True)
    assert set(map(tuple, result[mask])) <= set(map(tuple, image[~mask]))


def test_a_large_loss_is_grainy_to_its_middle(filled):
    image, mask, middle = paint((160, 160)), np.zeros((160, 160), bool), np.zeros((160, 160), bool)
    mask[20:140, 20:140], middle[60:100, 60:100] = True, True
    result = filled(image, mask)
    assert 0.5 < roughness(result, middle) / roughness(image, middle) < 1.2
    assert error(result, image, middle) < 0.1


@pytest.mark.parametrize(("level", "step"), [(0.9, 1 / 65535), (40.0, 0.01), (-3.0, 0.01)])
def test_ramps_keep_their_full_depth_and_range(filled, craquelure, level, step):
    image = level + step * np.indices((64, 64))[1][..., None]
    mask = craquelure((64, 64))
    assert error(filled(image, mask), image, mask) < step / 2


def test_unusable_pixels_are_neither_read_nor_changed(filled, craquelure):
    image, mask = np.full((64, 64, 3), 0.8, np.float32), craquelure((64, 64))
    usable = np.indices((64, 64))[1] > 30
    image[~usable] = 0.1
    result = filled(image, mask & usable, usable)
    np.testing.assert_allclose(result, image, atol=1e-5)


def test_a_hole_amid_unusable_pixels_is_filled_from_paint_further_off(filled):
    image, mask = np.full((200, 200, 3), 0.8, np.float32), np.zeros((200, 200), bool)
    mask[150:153, 150:160] = True
    usable = mask | (np.indices(mask.shape)[1] < 40)
    np.testing.assert_allclose(filled(image, mask, usable), image, atol=1e-5)


def test_a_tile_without_paint_takes_the_colour_of_the_painting():
    image = np.full((8, 8, 3), (0.2, 0.4, 0.6), np.float32)
    model = inpainting.survey([(image, np.zeros((8, 8), bool))])
    result = inpainting.fill(0 * image, np.ones((8, 8), bool), model, FillSettings())
    np.testing.assert_allclose(result, image, atol=1e-5)


@pytest.mark.parametrize("tint", [0.03, -0.03])
def test_a_tinted_rim_leaves_no_ghost_network(filled, craquelure, tint):
    clean, mask = paint((128, 128), grain=0.01), craquelure((128, 128))
    scan = clean + tint * ndimage.binary_dilation(mask)[..., None]
    assert abs((filled(scan, mask) - clean)[mask].mean()) < abs(tint) / 5


def test_a_pale_border_is_damage_but_white_paint_and_highlights_are_not():
    image, mask = paint((120, 120), grain=0.003) - 0.2, np.zeros((120, 120), bool)
    mask[:, 60:63] = True
    threshold = damage_threshold([(image, mask)])
    image[:30], image[50, 30:90], image[80:100, 63] = 1, 1, 0.7
    damaged = damaged_pixels(np.moveaxis(image, 2, 0), mask, threshold)
    assert damaged[80:100, 63].all()
    assert not damaged[:30].any()
    assert not damaged[50].any()


def test_no_letter_fragments_land_on_the_bare_page(filled, craquelure):
    y, x = np.indices((128, 128))
    ink = (y % 24 < 9) & (x % 7 < 2)
    image = (0.8 - 0.6 * ink + 0.005 * np.random.default_rng(0).normal(size=ink.shape))[..., None]
    mask = craquelure((128, 128), 29)
    page = mask & (y % 24 > 12) & (y % 24 < 20)
    assert np.abs(filled(image, mask) - 0.8)[page].max() < 0.06


def copies_a_dot(*, beside_a_stroke, **steps):
    """A hole in a woven page. Each repeat of the weave matches it exactly, but has a dot of ink there."""
    page = 0.8 + 0.06 * np.random.default_rng(0).uniform(-1.7, 1.7, (20, 20))
    image, mask = np.tile(page, (4, 4)).astype(np.float32)[..., None], np.zeros((80, 80), bool)
    y, x = np.indices(mask.shape)
    image[((y + 1) % 20 < 3) & ((x + 1) % 20 < 3)] = 0.4
    image[beside_a_stroke & (x % 20 // 2 == 3)] = 0.4
    mask[39:42, 39:42] = True
    settings, usable = FillSettings(literal_copy=True, segments=2, patch_size=15), np.ones_like(mask)
    model = inpainting.survey([(image, mask)], settings)
    filled = compose.fill(
        image * ~mask[..., None], mask, model, settings, usable, ~usable, compose.Steps(**steps)
    )
    return filled[mask].min() < 0.5


def test_the_segment_constraint_keeps_ink_off_the_page():
    assert copies_a_dot(beside_a_stroke=False, segment_constraint=False)
    assert not copies_a_dot(beside_a_stroke=False, adaptive_size=False)


def test_the_adaptive_size_keeps_ink_off_the_page_beside_a_stroke():
    assert copies_a_dot(beside_a_stroke=True, adaptive_size=False)
    assert not copies_a_dot(beside_a_stroke=True)


def test_a_tile_with_its_halo_gets_the_estimate_of_the_whole(craquelure):
    image, mask, settings = paint((256, 256)), craquelure((256, 256)), FillSettings(texture=0)
    model = inpainting.survey([(image, mask)], settings)
    whole, tile = Window.whole(mask.shape), Window(96, 96, 160, 160)
    around = tile.grown(inpainting.reach(model, settings)).aligned(16)
    assert around.clipped(whole).area < whole.area / 2
    part = inpainting.fill(image[around.slices], mask[around.slices], model, settings)[tile.within(around)]
    assert np.abs(part - inpainting.fill(image, mask, model, settings)[tile.slices]).max() < 2 / 255


def test_patch_size_follows_the_spacing_of_the_cracks(craquelure):
    image = paint((128, 128))
    sizes = [inpainting.survey([(image, craquelure((128, 128), s, 2))]).patch_size for s in (8, 30, 100)]
    assert sizes[0] < sizes[1] < sizes[2]


@given(st.integers(1, 100_000), st.integers(1, 3000))
def test_the_sample_is_bounded_and_lies_in_the_area(rows, columns):
    area = Window(5, 7, 5 + rows, 7 + columns)
    windows = inpainting.sample_windows(area)
    assert 0 < sum(window.area for window in windows) <= 1024**2
    assert all(window.area and window.clipped(area) == window for window in windows)


def test_memory_is_a_small_multiple_of_the_tile(filled, craquelure):
    image, mask = paint((400, 400)), craquelure((400, 400))
    filled(image[:40, :40], mask[:40, :40])
    tracemalloc.start()
    filled(image, mask)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 250 * mask.size  # 360 MB for a tile of 1200 px
