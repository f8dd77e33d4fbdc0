import cv2
import numpy as np
import pytest
from skimage.metrics import structural_similarity

from restoration.errors import InputError
from restoration.inpainting import upscaling
from restoration.inpainting.upscaling import upscale


def discs():
    random, image = np.random.default_rng(0), np.full((480, 480, 3), 0.5, np.float32)
    for _ in range(40):
        colour = random.uniform(0.2, 0.8) + random.uniform(-0.1, 0.1, 3)
        cv2.circle(
            image, random.integers(0, 480, 2).tolist(), int(random.integers(20, 90)), colour.tolist(), -1
        )
    return reduced(image, 4)


def reduced(image, factor):
    return cv2.resize(image, None, fx=1 / factor, fy=1 / factor, interpolation=cv2.INTER_AREA)


@pytest.mark.parametrize("factor", [2, 3, 4])
def test_it_beats_bicubic_and_back_projection_alone(factor, monkeypatch):
    truth = discs()
    small = reduced(truth, factor)
    ours = upscale(small, factor)
    monkeypatch.setattr(upscaling, "_DETAIL_SHARE", 0)
    for rival in (cv2.resize(small, (120, 120), interpolation=cv2.INTER_CUBIC), upscale(small, factor)):
        assert np.linalg.norm(ours - truth) < 0.95 * np.linalg.norm(rival - truth)
        similarity = [structural_similarity(x, truth, channel_axis=2, data_range=1) for x in (ours, rival)]
        assert similarity[0] > similarity[1]
    np.testing.assert_allclose(reduced(ours, factor), small, atol=0.002)


def test_parents_that_agree_with_their_neighbours_beat_the_nearest_ones(monkeypatch):
    truth = discs()
    inferred = upscale(reduced(truth, 3), 3)
    monkeypatch.setattr(upscaling, "infer", lambda field, *_, **__: field.costs.argmin(axis=0))
    assert np.linalg.norm(inferred - truth) < 0.995 * np.linalg.norm(upscale(reduced(truth, 3), 3) - truth)


def test_its_tiles_do_not_show(monkeypatch):
    small = reduced(discs(), 3)
    whole = upscale(small, 2)
    monkeypatch.setattr(upscaling, "_TILE", 16)
    assert np.mean(np.abs(upscale(small, 2) - whole) > 1e-4) < 0.002


@pytest.mark.parametrize("shape", [(1, 1, 1), (2, 30, 3), (9, 9, 2), (20, 97, 5)])
def test_flat_paint_of_any_shape_stays_flat(shape):
    larger = upscale(np.full(shape, 0.3, np.float32), 3)
    assert larger.shape == (3 * shape[0], 3 * shape[1], shape[2])
    np.testing.assert_allclose(larger, 0.3, atol=1e-5)


def test_other_factors_are_refused():
    with pytest.raises(InputError, match="2, 3 or 4"):
        upscale(np.zeros((4, 4, 1)), 5)
