"""Solves the tone of a whole loss at once: the copied gradients, fitted to the paint around it."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg

_TOLERANCE = 2e-3  # of the first residual
_STEPS = ((0, 1), (0, -1), (1, 0), (-1, 0))


def solve_tone(
    guide: np.ndarray, hole: np.ndarray, offsets: np.ndarray, *, length: float, contrast: float = 1
) -> np.ndarray:
    """A copy of `guide` (C, rows, columns) with the solution u of a screened Poisson equation in `hole`.

    u minimises |grad u - contrast * g|^2 + |u - guide|^2 / length^2, and meets the guide outside the hole. g
    is the gradient at each pixel's source, to which `offsets` (rows, columns, 2) lead. So detail finer than
    about `length` px is the source's, broader tone is the guide's, and no patch leaves a step.
    """
    (rows, columns), flat = hole.shape, guide.reshape(len(guide), -1)
    y, x = np.nonzero(hole)
    pixels, count = y * columns + x, len(y)
    number = np.full(hole.size, -1)
    number[pixels] = np.arange(count)
    shifts = offsets[..., 0].ravel().astype(np.intp) * columns + offsets[..., 1].ravel()
    diagonal, forcing = np.full(count, length**-2, np.float32), np.zeros((len(guide), count), np.float32)
    links = []
    for down, across in _STEPS:
        inside = (y + down >= 0) & (y + down < rows) & (x + across >= 0) & (x + across < columns)
        others = np.where(inside, pixels + down * columns + across, pixels)
        is_unknown = inside & hole.ravel()[others]
        ours, theirs = shifts[pixels], np.where(is_unknown, shifts[others], shifts[pixels])
        for shift in (ours, theirs):  # across a seam, the mean of both patches' gradients
            forcing += contrast / 2 * (flat[:, pixels + shift] - flat[:, others + shift])
        forcing -= flat[:, pixels] - flat[:, others]
        diagonal += inside
        links.append((np.flatnonzero(is_unknown), number[others[is_unknown]]))
    first, second = np.concatenate(links, axis=1)
    neighbours = sparse.csr_array((np.ones(len(first), np.float32), (first, second)), (count, count))
    matrix = (sparse.diags_array(diagonal) - neighbours).tocsr()
    result = guide.copy()
    for plane, values in zip(result, forcing, strict=True):
        plane[hole] += cg(matrix, values, rtol=_TOLERANCE)[0]
    return result
