"""Which segments continue one another, so that values can be averaged along a line."""

import numpy as np
from scipy import sparse

from restoration.detection.evidence import Evidence
from restoration.jit import kernel

# A crack that meets a painted line differs from it in depth or in direction, and so hardly counts.
_DEPTH_TOLERANCE = 0.6  # in the logarithm of the depth
_DIRECTION = 0.8  # how much less a segment at right angles counts


def links(evidence: Evidence, chosen: np.ndarray) -> sparse.csr_array:
    """How much each of the `chosen` segments, given as indices, counts for each one that it touches.

    The weight is its area in px times its likeness. Each is linked to itself, and none to the other polarity.
    """
    pieces, count = evidence.segments, len(chosen)
    numbers = np.zeros(len(pieces.sizes), np.int32)
    numbers[chosen] = np.arange(1, count + 1)
    one, other = _touching(pieces.paint_each(numbers), pieces.places)
    touch = sparse.csr_array((np.ones(len(one), bool), (one, other)), (count, count))
    touch = (touch + touch.T + sparse.eye_array(count, dtype=bool)).tocoo()
    one, other = chosen[touch.row], chosen[touch.col]
    depth, cosine, sine = map(evidence.feature, ("depth", "level", "diagonal"))
    likeness = np.exp(-np.square((depth[one] - depth[other]) / _DEPTH_TOLERANCE))
    likeness *= 1 + _DIRECTION * (cosine[one] * cosine[other] + sine[one] * sine[other])
    likeness *= evidence.bright[one] == evidence.bright[other]
    return sparse.csr_array(((likeness * pieces.sizes[other]).astype(np.float32), touch.coords), touch.shape)


def along(weights: sparse.csr_array, values: np.ndarray, steps: int) -> np.ndarray:
    """`values`, (segments, columns), after so many weighted means over `links`. A step reaches one cell."""
    totals = weights.sum(1)[:, None]
    for _ in range(steps):
        values = weights @ values / totals
    return values


@kernel
def _touching(numbers: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of segments, from 0 and with repeats, in a map that numbers them from 1."""
    rows, columns = numbers.shape
    pairs, count = np.empty((2, 4 * len(places)), np.int32), 0
    for place in places:
        y, x = divmod(place, columns)
        own = numbers[y, x]
        for row, column in ((y, x + 1), (y + 1, x - 1), (y + 1, x), (y + 1, x + 1)):
            other = numbers[row, column] if row < rows and 0 <= column < columns else 0
            if own and other and other != own:
                pairs[0, count], pairs[1, count] = own - 1, other - 1
                count += 1
    return pairs[0, :count], pairs[1, :count]
