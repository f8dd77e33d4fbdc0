"""The coarse fit from pairs of points that the user gives."""

import numpy as np
from skimage.transform import ProjectiveTransform

from restoration.alignment.warp import inside, transformed
from restoration.errors import InputError

LEAST_PAIRS = 3
NAMES = "scan", "other image"  # in messages
_STEEPEST = 2  # of the far corner's distance from the camera over the near one's; more is a slip
_LEAST_BREADTH = 0.02  # of the points' spread across their line, over that along it


def check_pairs(
    pairs: np.ndarray, shape: tuple[int, int], other_shape: tuple[int, int], names: tuple[str, str] = NAMES
) -> None:
    """Raise InputError unless the (n, 2, 2) pairs, each a point of the scan and of the other, fix a map."""
    if len(pairs) < LEAST_PAIRS:
        raise InputError(f"{len(pairs)} pairs of points do not fix an alignment; give {LEAST_PAIRS} or more.")
    for points, (rows, columns), name in (
        (pairs[:, 0], shape, names[0]),
        (pairs[:, 1], other_shape, names[1]),
    ):
        if (outside := np.flatnonzero(~inside(points, (rows, columns)))).size:
            raise InputError(
                f"The point of pair {outside[0] + 1} lies outside the {name}, which is {columns} px wide and "
                f"{rows} high; correct it."
            )
        along, across = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
        if across <= _LEAST_BREADTH * along:
            raise InputError(f"The points on the {name} lie on one line; choose some that are far apart.")


def homographies(pairs: np.ndarray, shape: tuple[int, int]) -> list[np.ndarray]:
    """The affine map through the pairs, and then the projective one if they fix one that is sound."""
    found = [_affine(pairs)]
    if len(pairs) > LEAST_PAIRS and (
        projective := ProjectiveTransform.from_estimate(pairs[:, 0], pairs[:, 1])
    ):
        depths = np.array([(x, y, 1) for x in (0, shape[1]) for y in (0, shape[0])]) @ projective.params[2]
        if (depths / depths[0]).min() * _STEEPEST > (depths / depths[0]).max():
            found.append(projective.params)
    return found


def held_out_distances(pairs: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """For each pair, in px of the other image, the miss of the map through the rest; none of three pairs."""
    if len(pairs) == LEAST_PAIRS:
        return np.empty(0)
    maps = (homographies(np.delete(pairs, n, 0), shape)[-1] for n in range(len(pairs)))
    found = [transformed(homography, pair[:1])[0] for homography, pair in zip(maps, pairs, strict=True)]
    return np.linalg.norm(np.array(found) - pairs[:, 1], axis=1)


def _affine(pairs: np.ndarray) -> np.ndarray:
    design = np.column_stack([pairs[:, 0], np.ones(len(pairs))])
    return np.vstack([np.linalg.lstsq(design, pairs[:, 1])[0].T, (0, 0, 1)])
