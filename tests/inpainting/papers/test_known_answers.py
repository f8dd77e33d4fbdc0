"""Each published method, through the one entry to all fills."""

import numpy as np
import pytest

from restoration import inpainting
from restoration.inpainting.patches import sections
from restoration.settings.fill import FillSettings

PATCH_METHODS = ["gbca-c", "gbca-o", "mbca", "mbca fixed", "pbp", "group", "pamse", "criminisi"]
METHODS = [*PATCH_METHODS, "cad", "median"]


def fill(method, image, mask, usable=None, patch_size=9):
    name, _, blocks = method.partition(" ")
    settings = FillSettings(method=name, blocks=blocks or "adaptive", patch_size=patch_size)
    damaged = np.where(mask[..., None], np.float32(np.nan), image.astype(np.float32))
    return inpainting.fill(
        damaged, mask, inpainting.survey([(damaged, mask)], settings), settings, usable=usable
    )


def periodic(shape, channels=3):
    return np.tile(np.random.default_rng(0).random((6, 7, channels)), (30, 30, 1))[: shape[0], : shape[1]]


def cracks(shape):
    """They reach every edge and two corners."""
    y, x = np.indices(shape)
    return (abs(y - shape[0] // 3) < 2) | (abs(x * shape[0] / shape[1] - y) < 2) | (x == shape[1] - 1)


@pytest.mark.parametrize("channels", [1, 3, 5])
@pytest.mark.parametrize("method", PATCH_METHODS)
def test_a_periodic_texture_comes_back_under_cracks(method, channels):
    image = periodic((50, 70), channels)
    np.testing.assert_allclose(fill(method, image, cracks((50, 70))), image, atol=1e-6)


@pytest.mark.parametrize("method", PATCH_METHODS)
def test_a_periodic_texture_comes_back_in_a_loss_across_sections(method, monkeypatch):
    monkeypatch.setattr(sections, "_SECTION", 48)
    image, mask = periodic((84, 90)), np.zeros((84, 90), bool)
    mask[24:60, 26:62] = True
    np.testing.assert_allclose(fill(method, image, mask), image, atol=1e-6)


@pytest.mark.parametrize("slope", [0, 1])
@pytest.mark.parametrize("method", PATCH_METHODS)
def test_a_straight_edge_runs_on_through_a_hole(method, slope):
    y, x = np.indices((64, 64)) - 32
    image, mask = np.where(y > slope * x, 0.8, 0.2)[..., None], np.hypot(y, x) < 8
    assert np.count_nonzero(np.abs(fill(method, image, mask) - image) > 0.01) <= 0.02 * mask.sum()


@pytest.mark.parametrize("method", ["cad", "median"])
def test_a_straight_edge_runs_on_through_a_crack(method):
    y, x = np.indices((40, 40))
    image = np.where(y > 20, 0.8, 0.2)[..., None]
    np.testing.assert_allclose(fill(method, image, abs(x - 20) < 3), image, atol=0.02)


def test_diffusion_does_not_run_along_the_crack():
    y, x = np.indices((40, 40))
    stripes = 0.5 + 0.1 * np.sin(y)[..., None] + x[..., None] / 200
    np.testing.assert_allclose(fill("cad", stripes, abs(x - 20) < 3), stripes, atol=0.003)


def test_the_median_ignores_an_outlier_beside_the_crack():
    image, mask = np.full((9, 9, 1), 0.25), np.eye(9, dtype=bool)
    image[4, 5] = 1
    assert (fill("median", image, mask)[mask] == 0.25).all()


@pytest.mark.parametrize("method", METHODS)
def test_unusable_paint_is_never_copied(method):
    image, usable = 0.3 + 0.1 * periodic((48, 64)), np.ones((48, 64), bool)
    image[:, 36:], usable[:, 36:] = 1, False
    mask = cracks((48, 64))
    mask[40:43, 45:48] = True  # an island amid the unusable
    filled = fill(method, image, mask, usable | mask)[mask]
    assert filled.min() > 0.29
    assert filled.max() < 0.41


@pytest.mark.parametrize("shape", [(1, 2), (1, 40), (5, 4), (12, 12)])
@pytest.mark.parametrize("method", METHODS)
def test_tiny_images(method, shape):
    mask = np.zeros(shape, bool)
    mask[0, -1] = True
    np.testing.assert_allclose(fill(method, np.full((*shape, 3), 0.6), mask), 0.6, atol=1e-5)


@pytest.mark.parametrize("spacing", [2, 4, 6])
@pytest.mark.parametrize("method", METHODS)
def test_craquelure_too_dense_for_a_whole_patch(method, spacing):
    y, x = np.indices((30, 30))
    image, mask = (0.3 + x / 200)[..., None], (y % spacing == 0) | (x % spacing == 0)
    assert np.abs(fill(method, image, mask) - image).max() < 0.03


@pytest.mark.parametrize("method", METHODS)
def test_a_loss_wider_than_the_search_reaches(method, monkeypatch):
    monkeypatch.setattr(sections, "_SECTION", 100)
    image, mask = 0.4 + 0.2 * periodic((14, 200)).repeat(2, axis=1), np.ones((14, 400), bool)
    mask[:, -30:] = False
    filled = fill(method, image, mask)
    assert filled.min() > 0.39
    assert filled.max() < 0.61
    assert method not in PATCH_METHODS or filled[:, :50].std(axis=(0, 1)).min() > 0.02


@pytest.mark.parametrize("method", METHODS)
def test_the_same_input_gives_the_same_pixels(method):
    image = np.random.default_rng(1).random((40, 40, 3))
    assert np.array_equal(*(fill(method, image, cracks((40, 40)), patch_size=6) for _ in range(2)))


@pytest.mark.parametrize("method", ["gbca-c", "pbp"])
def test_cracked_flesh_is_not_filled_with_the_sound_robe_beside_it(method):
    y, x = np.indices((64, 128))
    image, mask = np.where(x < 40, 0.1, 0.8)[..., None], ((y % 9 == 0) | (x % 9 == 0)) & (x > 36)
    np.testing.assert_allclose(fill(method, image, mask, patch_size=None)[:, 50:], 0.8, atol=1e-6)
