import numpy as np
import pytest
from numba import TypingError, njit

from restoration.lanes import (
    LANES,
    equal,
    largest,
    load,
    load_one,
    maximum,
    minimum,
    root,
    spread,
    store,
    summed,
)


@njit
def mixed(values, flags, out):
    one, other = load(values, 3), load(flags, 1)
    one += 2 * other
    store(out, 0, one * one - spread(1))
    store(out, LANES, minimum(maximum(one, 3), 100 + load_one(values, 2)) + equal(other, 200))
    return largest(one)


@pytest.mark.parametrize("peak", [0, 7, 15])
def test_lanes_equal_numpy(peak):
    values, flags = np.random.default_rng(0).normal(size=20).astype("f4"), np.arange(20, dtype=np.uint8) % 3
    flags[1 + peak] = 200
    out, one = np.zeros((2, LANES), "f4"), values[3:19] + 2.0 * flags[1:17]
    assert mixed(values, flags, out) == pytest.approx(one[peak])
    clipped = one.clip(3, 100 + values[2])
    np.testing.assert_allclose(out, [one * one - 1, clipped + (flags[1:17] == 200)], rtol=1e-4)


def test_sums_roots_and_quotients_equal_numpy():
    values = np.arange(1, LANES + 1, dtype="f4")
    found = njit(lambda values: summed(3 / root(load(values, 0))))(values)
    assert found == pytest.approx((3 / np.sqrt(values)).sum())


@pytest.mark.parametrize("values", [np.zeros(20), np.zeros(40, "f4")[::2]])
def test_arrays_that_would_be_misread_do_not_compile(values):
    with pytest.raises(TypingError):
        mixed(values, np.zeros(20, np.uint8), np.zeros((2, LANES), "f4"))
