"""The map from the scan's pixels to the other image's: a smooth displacement, and then a homography."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import cv2
import numpy as np
import scipy  # its interpolate loads on first use, which takes half a second

from restoration.windows import Window

_DEGREE = 3  # of the spline through the nodes
_INVERSION_STEPS = 12  # each shrinks the error by the displacement's slope, which is far below 1
_PROBES = 129  # a side, of the grids that find where two images overlap


class Lattice(NamedTuple):
    """Evenly spaced nodes on the scan."""

    left: float  # x of the first node
    top: float
    spacing: float
    rows: int
    columns: int

    @property
    def axes(self) -> tuple[np.ndarray, np.ndarray]:
        """The y of each row, and the x of each column."""
        ys, xs = (self.spacing * np.arange(count, dtype=float) for count in (self.rows, self.columns))
        return self.top + ys, self.left + xs

    @property
    def nodes(self) -> np.ndarray:
        """(rows * columns, 2) points, row by row."""
        return grid_points(*self.axes)

    def scaled(self, factor: float) -> "Lattice":
        """The same nodes on a picture that is `factor` times as large."""
        left, top = ((value + 0.5) * factor - 0.5 for value in (self.left, self.top))
        return self._replace(left=left, top=top, spacing=self.spacing * factor)


@dataclass(frozen=True, eq=False)
class Warp:
    """A point p of the scan lies at homography(p + displacement(p)) in the other image."""

    homography: np.ndarray  # (3, 3)
    lattice: Lattice = field(default=Lattice(0, 0, 1, _DEGREE + 1, _DEGREE + 1))
    # (rows, columns, 2) px of the scan, at the nodes. Beyond them it stays as it is at their edge.
    displacement: np.ndarray = field(default_factory=lambda: np.zeros((_DEGREE + 1, _DEGREE + 1, 2)))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_splines"}

    def to_other(self, points: np.ndarray) -> np.ndarray:
        return transformed(self.homography, points + self.displacement_at(points))

    def to_scan(self, points: np.ndarray) -> np.ndarray:
        found = displaced = transformed(np.linalg.inv(self.homography), points)
        for _ in range(_INVERSION_STEPS):
            found = displaced - self.displacement_at(found)
        return found

    def displacement_at(self, points: np.ndarray) -> np.ndarray:
        return np.stack([spline.ev(points[:, 1], points[:, 0]) for spline in self._splines], axis=1)

    def positions(self, ys: np.ndarray, xs: np.ndarray) -> np.ndarray:
        """`to_other` of the pixels in these rows and columns, as float64 (rows, columns, 2)."""
        down, across = (
            scipy.interpolate.BSpline.design_matrix(places.clip(knots[0], knots[-1]), knots, _DEGREE)
            for places, knots in zip((ys, xs), self._splines[0].tck[:2], strict=True)
        )
        planes = [
            down @ np.ascontiguousarray((across @ spline.tck[2].reshape(down.shape[1], -1).T).T)
            for spline in self._splines
        ]
        planes[0] += xs
        planes[1] += ys[:, None]
        return cv2.perspectiveTransform(cv2.merge(planes), self.homography)

    def between_levels(self, level: int, other_level: int) -> "Warp":
        """The same map, once the scan and the other image are halved so many times."""
        homography = scaling(0.5**other_level) @ self.homography @ scaling(2.0**level)
        return Warp(homography, self.lattice.scaled(0.5**level), self.displacement * 0.5**level)

    def displaced(self, lattice: Lattice, shifts: np.ndarray) -> "Warp":
        """The map that takes each node where this one takes the node plus its shift, (rows, columns, 2)."""
        earlier = self.displacement_at(lattice.nodes + shifts.reshape(-1, 2)).reshape(shifts.shape)
        return replace(self, lattice=lattice, displacement=shifts + earlier)

    def jacobian(self, window: Window) -> np.ndarray:
        """The homography's (2, 2) derivative in the middle of a window."""
        middle = np.array([window.left + window.right, window.top + window.bottom]) / 2
        points = transformed(self.homography, middle + np.array([(0, 0), (1, 0), (0, 1)]))
        return (points[1:] - points[0]).T

    def scale(self, window: Window) -> float:
        """Pixels of the other image to one of the scan, in the middle of a window."""
        return float(np.sqrt(abs(np.linalg.det(self.jacobian(window)))))

    def overlap(self, shape: tuple[int, int], other_shape: tuple[int, int]) -> Window:
        """The window of the scan around all that the other image shows; its area is 0 if that is nothing."""
        own, others = (
            grid_points(*(np.linspace(0, side - 1, _PROBES) for side in sides))
            for sides in (shape, other_shape)
        )
        others = transformed(np.linalg.inv(self.homography), others)
        shared = np.concatenate([own[inside(self.to_other(own), other_shape)], others[inside(others, shape)]])
        if not len(shared):
            return Window(0, 0, 0, 0)
        (left, top), (right, bottom) = shared.min(axis=0), shared.max(axis=0)
        return Window(int(top), int(left), int(bottom) + 1, int(right) + 1)

    @cached_property
    def _splines(self) -> list[Any]:
        return [
            scipy.interpolate.RectBivariateSpline(*self.lattice.axes, self.displacement[..., axis])
            for axis in range(2)
        ]


def transformed(homography: np.ndarray, points: np.ndarray) -> np.ndarray:
    """(n, 2) points under a (3, 3) homography."""
    projected = points @ homography[:, :2].T + homography[:, 2]
    return projected[:, :2] / projected[:, 2:]


def scaling(factor: float, factor_y: float | None = None) -> np.ndarray:
    """The homography from a picture to its copy at `factor` times the size, whose outer edges agree."""
    x, y = factor, factor_y or factor
    return np.array([[x, 0, (x - 1) / 2], [0, y, (y - 1) / 2], [0, 0, 1]])


def pixel_axes(window: Window) -> tuple[np.ndarray, np.ndarray]:
    """The rows and the columns of a window."""
    return np.arange(window.top, window.bottom), np.arange(window.left, window.right)


def grid_points(ys: np.ndarray, xs: np.ndarray) -> np.ndarray:
    """(len(ys) * len(xs), 2) points, row by row."""
    return np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2)


def inside(points: np.ndarray, shape: tuple[float, ...]) -> np.ndarray:
    """Which of (..., 2) points lie on a picture of `shape`."""
    x, y = points[..., 0], points[..., 1]
    return (x >= -0.5) & (x <= shape[1] - 0.5) & (y >= -0.5) & (y <= shape[0] - 0.5)
