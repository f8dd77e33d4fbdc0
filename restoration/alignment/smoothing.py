"""A smooth field of shifts from noisy matches: a thin-plate spline on the lattice, with robust weights.

SciPy's RBFInterpolator would solve a dense system, of 8 GB for the largest lattice; this one is sparse.
"""

from collections.abc import Callable

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import splu

from restoration.alignment.matching import Matches

_STIFFNESSES = (0.003, 0.03, 0.3, 3.0, 30.0)  # weights of the bending energy, of which one is chosen
_RIDGE_PENALTY = 0.001  # far from any match, this pulls the shift to 0, which keeps the coarser level's warp
_FOLDS = 5  # one match in so many is held out
_OUTLIER_MEDIANS = 4  # a residual of so many medians halves a match's weight
_LEAST_OUTLIER = 1.0  # px


def smooth_shifts(matches: Matches) -> tuple[np.ndarray, np.ndarray]:
    """The (rows, columns, 2) shifts that fit all matches, and the errors of a fit without some of them.

    The errors are (rows, columns) distances in px, NaN but at the held-out matches. Those play no part in
    their fit, in its weights or in the choice of its stiffness, and none is dropped for being wrong.
    """
    found, shifts = matches.found, matches.shifts.astype(np.float64)
    rows, columns = np.indices(found.shape)
    fold = (rows + 2 * columns) % _FOLDS  # no two of one fold are neighbours
    held_out, validating = found & (fold == 0), found & (fold == 1)
    weights, solve = np.where(found, 1 - matches.rivalry, 0) ** 2, _solver(shifts)

    def distances(field: np.ndarray) -> np.ndarray:
        return np.linalg.norm(field - shifts, axis=2)

    def robust(used: np.ndarray, field: np.ndarray) -> np.ndarray:
        residuals = distances(field)
        limit = max(_OUTLIER_MEDIANS * np.median(residuals[used]) if used.any() else 0, _LEAST_OUTLIER)
        return weights * used / (1 + (residuals / limit) ** 2) ** 2

    def first_weights(used: np.ndarray) -> np.ndarray:
        return robust(used, ndimage.median_filter(shifts * used[..., None], size=(3, 3, 1)))

    def fit(used: np.ndarray, stiffness: float) -> np.ndarray:
        return solve(robust(used, solve(first_weights(used), stiffness)), stiffness)

    training = first_weights(found & ~held_out & ~validating)
    losses = [np.log1p(distances(solve(training, each))[validating] ** 2).sum() for each in _STIFFNESSES]
    stiffness = _STIFFNESSES[int(np.argmin(losses))] if validating.any() else _STIFFNESSES[-1]
    errors = np.where(held_out, distances(fit(found & ~held_out, stiffness)), np.nan)
    return fit(found, stiffness), errors


def _solver(shifts: np.ndarray) -> Callable[[np.ndarray, float], np.ndarray]:
    """Minimises the weighted squared distance to `shifts`, plus the stiffness times the bending energy."""
    rows, columns = shifts.shape[:2]
    bending = sparse.csc_array((rows * columns,) * 2)
    for down, across, count in ((2, 0, 1), (0, 2, 1), (1, 1, 2)):
        derivative = sparse.kron(_differences(rows, down), _differences(columns, across), format="csr")
        bending += count * derivative.T @ derivative

    def solve(weights: np.ndarray, stiffness: float) -> np.ndarray:
        system = stiffness * bending + sparse.diags_array(
            weights.ravel() + _RIDGE_PENALTY * min(stiffness, 1)
        )
        factors = splu(system.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        return factors.solve((weights[..., None] * shifts).reshape(-1, 2)).reshape(shifts.shape)

    return solve


def _differences(length: int, order: int) -> sparse.csr_array:
    matrix = sparse.eye_array(length, format="csr")
    for _ in range(order):
        matrix = matrix[1:] - matrix[:-1]
    return matrix
