import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from restoration.detection.network import products
from restoration.detection.network.convolution import ArrayOperations
from restoration.detection.network.unet import SURROUNDINGS


def layer(rng, side, inputs, outputs):
    weight, bias = (rng.normal(size=size).astype("f4") for size in ((side, side, inputs, outputs), outputs))
    return ArrayOperations({"a": weight, "a.bias": bias}), weight, bias


@pytest.mark.parametrize("shape", [(1, 1), (6, 9), (37, 150)])
def test_convolution_equals_the_plain_sum(shape):
    rng = np.random.default_rng(2)
    x, (op, weight, bias) = rng.normal(size=(*shape, 32)).astype("f4"), layer(rng, 3, 32, 32)
    windows = sliding_window_view(np.pad(x, ((1, 1), (1, 1), (0, 0))), (3, 3), (0, 1))
    expected = np.maximum(np.einsum("yxijk,jkio->yxo", windows, weight, optimize=True) + bias, 0)
    np.testing.assert_allclose(op.convolve("a", x.copy()), expected, atol=1e-3)
    np.testing.assert_allclose(op.convolve("a", x.copy(), residual=True), x + expected, atol=1e-3)


@pytest.mark.parametrize("shape", [(2, 2), (4, 110)])
def test_down_and_up_equal_the_plain_products(shape):
    rng = np.random.default_rng(2)
    x, (op, weight, bias) = rng.normal(size=(*shape, 16)).astype("f4"), layer(rng, 1, 64, 64)
    corners = [np.s_[row::2, column::2] for row in (0, 1) for column in (0, 1)]
    folded = np.dstack([x[corner] for corner in corners])
    mixed = folded @ weight[0, 0] + bias
    np.testing.assert_allclose(op.down("a", x), np.maximum(mixed, 0), atol=1e-4)
    for onto, expected in ((x.copy(), folded + mixed), (None, mixed)):
        unfolded = ArrayOperations(op.weights).up("a", folded, onto)
        np.testing.assert_allclose(np.dstack([unfolded[corner] for corner in corners]), expected, atol=1e-4)


def test_a_product_reads_its_rows_anywhere_and_writes_no_others():
    rng = np.random.default_rng(2)
    x, weight, rows = (
        rng.normal(size=(9, 50)).astype("f4"),
        rng.normal(size=(9, 40)),
        rng.integers(50, size=8),
    )
    out = np.ones((12, 64), "f4")
    products.multiply(x, rows, 50, products.pack(weight), out, True)
    np.testing.assert_allclose(out[:8, :40], 1 + x.T[rows] @ weight, atol=1e-4)
    assert (out[8:] == 1).all() and (out[:, 40:] == 1).all()


def test_a_cell_is_told_the_mean_of_the_passage_around_it():
    rng = np.random.default_rng(2)
    x, (op, weight, bias) = rng.normal(size=(9, 30, 128)).astype("f4"), layer(rng, 1, 128, 128)
    half = SURROUNDINGS // 2
    mean = x[: 2 + half + 1, 12 - half : 12 + half + 1].mean((0, 1))
    expected = x[2, 12] + mean @ weight[0, 0] + bias
    np.testing.assert_allclose(op.surround("a", x)[2, 12], expected, atol=1e-4)
