import numpy as np
import pytest
from scipy import ndimage

from restoration.detection.network.convolution import ArrayOperations
from restoration.detection.network.unet import SURROUNDINGS


def layer(rng, side, inputs, outputs):
    weight, bias = (rng.normal(size=size).astype("f4") for size in ((side, side, inputs, outputs), outputs))
    return ArrayOperations({"a": weight, "a.bias": bias}), weight, bias


@pytest.mark.parametrize("shape", [(1, 1), (6, 9), (37, 90)])
def test_convolution_equals_the_plain_sum(shape):
    rng = np.random.default_rng(2)
    x, (op, weight, bias) = rng.normal(size=(*shape, 20)).astype("f4"), layer(rng, 3, 20, 20)
    planes = [
        sum(ndimage.correlate(x[..., i], weight[..., i, o], mode="constant") for i in range(20))
        for o in range(20)
    ]
    expected = np.maximum(np.dstack(planes) + bias, 0)
    np.testing.assert_allclose(op.convolve("a", x.copy()), expected, atol=1e-3)
    np.testing.assert_allclose(op.convolve("a", x.copy(), residual=True), x + expected, atol=1e-3)


def test_down_and_up_equal_the_plain_products():
    rng = np.random.default_rng(2)
    x, (op, weight, bias) = rng.normal(size=(4, 6, 3)).astype("f4"), layer(rng, 1, 12, 12)
    corners = [np.s_[row::2, column::2] for row in (0, 1) for column in (0, 1)]
    folded = np.dstack([x[corner] for corner in corners])
    mixed = folded @ weight[0, 0] + bias
    np.testing.assert_allclose(op.down("a", x), np.maximum(mixed, 0), atol=1e-4)
    unfolded = op.up("a", folded, x.copy())
    np.testing.assert_allclose(np.dstack([unfolded[corner] for corner in corners]), folded + mixed, atol=1e-4)


def test_a_cell_is_told_the_mean_of_the_passage_around_it():
    rng = np.random.default_rng(2)
    x, (op, weight, bias) = rng.normal(size=(9, 30, 128)).astype("f4"), layer(rng, 1, 128, 128)
    half = SURROUNDINGS // 2
    mean = x[: 2 + half + 1, 12 - half : 12 + half + 1].mean((0, 1))
    np.testing.assert_allclose(op.surround("a", x)[2, 12], x[2, 12] + mean @ weight[0, 0] + bias, atol=1e-4)
