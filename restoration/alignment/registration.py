"""A fitted alignment: the warp, how well it is known, and its stored form."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import ndimage

from restoration.alignment.resampling import resample
from restoration.alignment.warp import Lattice, Warp, grid_points, inside, pixel_axes
from restoration.windows import Window

FORMAT_VERSION = 1
_LISTED_AREAS = 10
_PART = 1024  # px a side whose positions are held at a time
_SAMPLES = 100  # a side, of the grid that measures the covered share

# What the warp rests on: matches, matches from the user's points on, or those points alone.
Basis = Literal["matches", "points and matches", "points"]


class Error(NamedTuple):
    """Distances at the matches that were held out of the fit, in px of the coarser image."""

    median: float
    percentile_95: float
    matches: int

    @classmethod
    def of(cls, distances: np.ndarray) -> "Error | None":
        if not len(distances):
            return None
        median, percentile_95 = np.percentile(distances, (50, 95)).round(2).tolist()
        return cls(median, percentile_95, len(distances))


@dataclass(frozen=True, eq=False)
class Registration:
    shape: tuple[int, int]  # of the scan
    other_shape: tuple[int, int]
    warp: Warp
    scale: float  # pixels of the other image to one of the scan
    basis: Basis
    error: Error | None  # None if nothing could be held out
    unsure_nodes: np.ndarray  # bool, for each node of the warp's lattice

    def resample(self, read: Callable[[Window], np.ndarray], window: Window) -> tuple[np.ndarray, np.ndarray]:
        """The other image, which `read` gives, on a window of the scan; see `resampling.resample`."""
        return resample(read, self.other_shape, self.warp, self.scale, pixel_axes(window))

    def covered(self, window: Window) -> np.ndarray:
        """bool (rows, columns): the pixels of a window of the scan that the other image shows."""
        covered = np.empty(window.shape, bool)
        for part in window.tiles(_PART):
            covered[part.within(window)] = inside(self.warp.positions(*pixel_axes(part)), self.other_shape)
        return covered

    def unsure(self, window: Window, level: int = 0) -> np.ndarray:
        """bool (rows, columns): where no match nearby bears the warp out, covered or not.

        The window is in px of the scan, once that is halved `level` times.
        """
        left, top, spacing, rows, columns = self.warp.lattice.scaled(0.5**level)
        down = np.rint((np.arange(window.top, window.bottom) - top) / spacing).clip(0, rows - 1)
        across = np.rint((np.arange(window.left, window.right) - left) / spacing).clip(0, columns - 1)
        return self.unsure_nodes[np.ix_(down.astype(int), across.astype(int))]

    @property
    def summary(self) -> dict[str, Any]:
        """For people and for run.json, in JSON's types. Areas are X,Y,W,H on the scan, the largest first."""
        nodes = self.warp.lattice.nodes
        shown = inside(nodes, self.shape) & inside(self.warp.to_other(nodes), self.other_shape)
        unsure = self.unsure_nodes & shown.reshape(self.unsure_nodes.shape)
        labels = ndimage.label(unsure, np.ones((3, 3)))[0]
        boxes, sizes = ndimage.find_objects(labels), np.bincount(labels.ravel())[1:]
        areas = [self._around(Window.of(boxes[n])) for n in np.argsort(-sizes, kind="stable")[:_LISTED_AREAS]]
        jacobian = self.warp.jacobian(self.warp.overlap(self.shape, self.other_shape))
        mirrored = bool(np.linalg.det(jacobian) < 0)
        (a, b), (c, d) = jacobian * (-1 if mirrored else 1, 1)
        samples = grid_points(*((np.arange(_SAMPLES) + 0.5) * side / _SAMPLES - 0.5 for side in self.shape))
        return {
            "basis": self.basis,
            "scale": round(self.scale, 4),
            "turn_degrees": round(math.degrees(math.atan2(c - b, a + d)), 1) + 0.0,  # clockwise
            "mirrored": mirrored,
            "covered_share": round(float(inside(self.warp.to_other(samples), self.other_shape).mean()), 3),
            "error_px": self.error and self.error._asdict(),
            "unsure_share": round(int(unsure.sum()) / max(int(shown.sum()), 1), 5),
            "unsure_areas": [[area.left, area.top, area.shape[1], area.shape[0]] for area in areas],
        }

    def _around(self, nodes: Window) -> Window:
        left, top, spacing, *_ = self.warp.lattice
        sides = (start + (index - 0.5) * spacing for start, index in zip((top, left) * 2, nodes, strict=True))
        return Window(*map(round, sides)).clipped(Window.whole(self.shape))

    def to_json(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            **self.summary,
            "scale": self.scale,
            "shape": self.shape,
            "other_shape": self.other_shape,
            "homography": self.warp.homography.tolist(),
            "lattice": self.warp.lattice._asdict(),
            "displacement": self.warp.displacement.ravel().tolist(),
            "unsure_nodes": np.flatnonzero(self.unsure_nodes).tolist(),
        }

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> "Registration":
        """Raises ValueError, TypeError or LookupError if the content is not that of `to_json`."""
        lattice = Lattice(**content["lattice"])
        displacement = np.array(content["displacement"], float).reshape(lattice.rows, lattice.columns, 2)
        warp = Warp(np.array(content["homography"], float).reshape(3, 3), lattice, displacement)
        unsure = np.zeros((lattice.rows, lattice.columns), bool)
        unsure.flat[content["unsure_nodes"]] = True
        error = Error(**content["error_px"]) if content["error_px"] else None
        shape, other_shape = (
            (int(rows), int(columns)) for rows, columns in (content["shape"], content["other_shape"])
        )
        return cls(shape, other_shape, warp, float(content["scale"]), content["basis"], error, unsure)
