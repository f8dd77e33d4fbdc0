import numpy as np
import pytest
from scipy import ndimage

from restoration.detection import ksvd, oriented, segments, tophat
from restoration.detection.contrast import enhance
from restoration.detection.convolution import ArrayOperations
from restoration.detection.sampling import scatter
from restoration.detection.sharpness import oversampling
from restoration.windows import Window


def ruled(level, depth, width=1):
    plane = np.full((64, 64), level, np.float32)
    plane[:, 30 : 30 + width] += depth
    return plane


@pytest.mark.parametrize("detector", [oriented, tophat])
@pytest.mark.parametrize("width", [1, 5])
def test_lines_answer_with_their_polarity(detector, width):
    for polarity, depth in enumerate((-0.2, 0.2)):
        response = detector.respond(enhance(ruled(0.5, depth, width)))[:, 32, 30 + width // 2]
        assert response[polarity] > 1
        assert response[1 - polarity] < response[polarity] / 4


@pytest.mark.parametrize("detector", [oriented, tophat])
def test_a_step_edge_is_no_line(detector):
    assert detector.respond(enhance(ruled(0.3, 0.4, 34))).max() < 0.01


def test_contrast_enhancement_evens_out_dark_and_light_passages():
    robe, face = (tophat.respond(enhance(ruled(level, -level / 2)))[0, 32, 30] for level in (0.2, 0.8))
    assert 1 < face / robe < 1.8


def test_omp_is_least_squares_on_greedily_chosen_atoms():
    rng = np.random.default_rng(0)
    atoms = rng.normal(size=(30, 16)).astype("f4")
    atoms /= np.linalg.norm(atoms, axis=1, keepdims=True)
    signals = rng.normal(size=(20, 16)).astype("f4")
    for signal, chosen, weights in zip(signals, *ksvd.code(signals, atoms, 3), strict=True):
        picks, residual = [], signal
        for _ in range(3):
            picks.append(np.abs(atoms @ residual).argmax())
            fit = np.linalg.lstsq(atoms[picks].T, signal)[0]
            residual = signal - fit @ atoms[picks]
        assert list(chosen) == picks
        np.testing.assert_allclose(weights, fit, atol=1e-4)


def test_ksvd_recovers_a_planted_dictionary():
    rng = np.random.default_rng(1)
    planted = rng.normal(size=(24, 36))
    planted /= np.linalg.norm(planted, axis=1, keepdims=True)
    mixes = np.array([rng.normal(size=2) @ planted[rng.permutation(24)[:2]] for _ in range(1500)])
    signals = (mixes + rng.normal(0, 0.01, mixes.shape)).astype("f4")
    matches = [np.abs(planted @ ksvd.learn(signals, count=24, rounds=n).T).max(1) for n in (0, 30)]
    assert (matches[0] > 0.99).mean() < 0.4
    assert (matches[1] > 0.99).mean() > 0.9


def layer(rng, side, inputs, outputs):
    weight, bias = (rng.normal(size=size).astype("f4") for size in ((side, side, inputs, outputs), outputs))
    return ArrayOperations({"a": weight, "a.bias": bias}), weight, bias


@pytest.mark.parametrize("shape", [(1, 1), (6, 9), (37, 50)])
def test_convolution_equals_the_plain_sum(shape):
    rng = np.random.default_rng(2)
    x, (op, weight, bias) = rng.normal(size=(*shape, 20)).astype("f4"), layer(rng, 3, 20, 20)
    planes = [
        sum(ndimage.correlate(x[..., i], weight[..., i, o], mode="constant") for i in range(20))
        for o in range(20)
    ]
    expected = np.maximum(np.dstack(planes) + bias, 0)
    np.testing.assert_allclose(op.convolve("a", x), expected, atol=1e-3)
    np.testing.assert_allclose(op.convolve("a", x, residual=True), x + expected, atol=1e-3)


def test_down_and_up_equal_the_plain_products():
    rng = np.random.default_rng(2)
    x, (op, weight, bias) = rng.normal(size=(4, 6, 3)).astype("f4"), layer(rng, 1, 12, 12)
    corners = [np.s_[row::2, column::2] for row in (0, 1) for column in (0, 1)]
    folded = np.dstack([x[corner] for corner in corners])
    mixed = folded @ weight[0, 0] + bias
    np.testing.assert_allclose(op.down("a", x), np.maximum(mixed, 0), atol=1e-4)
    unfolded = op.up("a", folded, x.copy())
    np.testing.assert_allclose(np.dstack([unfolded[corner] for corner in corners]), folded + mixed, atol=1e-4)


def test_segments_end_at_cell_borders_and_where_the_class_changes():
    classes = np.zeros((32, 48), np.uint8)
    classes[5, :] = 1
    classes[6:10, 3] = 2
    assert sorted(segments.cut(classes).sizes) == [4, 16, 16, 16]


@pytest.mark.parametrize("factor", [1, 2, 3])
def test_enlargement_is_measured(factor):
    rng = np.random.default_rng(3)
    plane = 0.5 + sum(
        0.03 * size * ndimage.gaussian_filter(rng.normal(size=(256, 256)), size) for size in (0.5, 1, 2, 4)
    )
    assert oversampling([ndimage.zoom(plane, factor, order=2)]) == factor


@pytest.mark.parametrize("shape", [(1, 1), (100, 9000), (700, 520), (50_000, 80_000)])
def test_survey_windows_lie_apart_inside_the_scan(shape):
    area = Window(10, 20, 10 + shape[0], 20 + shape[1])
    windows = scatter(area, 256, 12)
    assert 1 <= len(windows) <= 16
    assert all(window.area and window.clipped(area) == window for window in windows)
    assert not any(one.clipped(other).area for i, one in enumerate(windows) for other in windows[:i])
