import numpy as np
import pytest

from restoration.mrf import INFERENCES, fit_classes, segment


def noisy_bands(classes, channels=1):
    truth = np.tile(np.arange(60) * classes // 60, (48, 1))
    noise = np.random.default_rng(0).normal(0, 0.06, (48, 60, channels))
    return truth, (0.2 + 0.2 * truth[..., None] + noise).astype(np.float32)


@pytest.mark.parametrize("inference", INFERENCES)
@pytest.mark.parametrize("classes", [2, 4])
def test_the_prior_clears_the_specks_that_evidence_leaves(classes, inference):
    truth, image = noisy_bands(classes)
    means, sigmas = fit_classes(image.reshape(-1, 1), classes)
    assert means.ravel() == pytest.approx(0.2 + 0.2 * np.arange(classes), abs=0.02)
    assert np.mean(segment(image, means, sigmas, smoothness=0) != truth) > 0.03
    assert np.mean(segment(image, means, sigmas, inference=inference) != truth) < 0.01


def test_unknown_pixels_take_their_neighbours_class_whatever_they_hold():
    truth, image = noisy_bands(3, channels=3)
    model = fit_classes(image.reshape(-1, 3), 3)
    known = np.ones(truth.shape, bool)
    known[10:14] = known[20:40, 42:] = False
    image[~known] = np.nan
    assert np.mean(segment(image, *model, known=known) != truth) < 0.005


@pytest.mark.parametrize("count", [0, 1, 50])
def test_flat_paint_is_one_class(count):
    means, sigmas = fit_classes(np.full((count, 3), 0.3, np.float32), 4)
    assert means.shape == (1, 3)
    assert sigmas.min() > 0
    assert segment(np.zeros((1, 1, 3), np.float32), means, sigmas).tolist() == [[0]]


@pytest.mark.parametrize("inference", INFERENCES)
def test_a_crop_has_the_labels_of_the_whole_away_from_its_edge(inference):
    image = np.random.default_rng(0).random((60, 400, 1), np.float32)
    model = np.float32([[0.3], [0.7]]), np.float32([[0.2], [0.2]])
    whole = segment(image, *model, inference=inference)
    crop = segment(image[:, 100:260], *model, inference=inference)
    assert np.array_equal(crop[:, 16:-16], whole[:, 116:244])
