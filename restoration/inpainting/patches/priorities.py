"""The order in which a greedy method works along the fill front.

Departures from the published method:
- Confidence breaks ties, since the structure terms are zero in flat paint.
- A missing pixel has no gradient, so it gets the strongest within 2 px; for the contour strength, 1 px.
- The thesis gives only the purpose of mu. Here it is the section's strongest oriented energy.
"""

import cv2
import numpy as np

from restoration.context.gabor import ORIENTATIONS, contours
from restoration.inpainting.patches.canvas import Canvas
from restoration.inpainting.patches.distances import patch_sums

# In flat paint a structure term is zero everywhere; this much confidence then decides the order.
_TIE = 1e-4
_FAINT = 1e-4  # T_OE: contours with less oriented energy have no direction


class Confidence:
    """Patches with the most trusted pixels come first (thesis eq. 6.1)."""

    def __init__(self, canvas: Canvas) -> None:
        self.canvas = canvas
        self._confidence = canvas.known.astype(np.float32)
        self._adjacent = canvas.square(1)
        self._carried: list[np.ndarray] = []  # what a filled pixel takes over from its source

    def scores(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Those of the `positions` that may be the next target, and their priorities."""
        front = self._front(positions)
        return front, self._priority(front)

    def carry(self, target: int, filled: np.ndarray, origins: np.ndarray) -> None:
        """The (n,) positions `filled` of the patch at `target` were copied from as many `origins`."""
        self._confidence[filled] = Confidence._priority(self, np.array([target]))
        for values in self._carried:
            values[filled] = values[origins]

    def _front(self, positions: np.ndarray) -> np.ndarray:
        missing = positions[self.canvas.missing[positions]]
        return missing[patch_sums(self.canvas.known, missing, self._adjacent) > 0]

    def _priority(self, front: np.ndarray) -> np.ndarray:
        return patch_sums(self._confidence, front, self.canvas.offsets) / self.canvas.size**2


class Isophotes(Confidence):
    """Confidence times the strength of the isophote that runs into the hole (Criminisi; thesis 4.3.3)."""

    def __init__(self, canvas: Canvas) -> None:
        super().__init__(canvas)
        grey, known = canvas.plane(canvas.grey()), canvas.plane(canvas.known)
        down, across = np.gradient(grey)
        measured = cv2.erode(known.view(np.uint8), cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3)))
        self._isophotes = (np.stack([across, -down], axis=2) * measured[..., None]).reshape(-1, 2)
        self._strength = np.square(self._isophotes).sum(axis=1)
        self._carried = [self._isophotes, self._strength]
        self._around = canvas.square(2)
        self._steps = np.indices((5, 5), np.float32).reshape(2, -1).T - 2

    def _priority(self, front: np.ndarray) -> np.ndarray:
        around = front[:, None] + self._around
        normals = self.canvas.missing[around] @ self._steps
        normals /= np.maximum(np.hypot(*normals.T), 1e-6)[:, None]
        data = np.abs((self._isophotes[self._measured_at(around)] * normals).sum(axis=1))
        return super()._priority(front) * (data + _TIE)

    def _measured_at(self, around: np.ndarray) -> np.ndarray:
        """A missing pixel has no gradient, so the strongest one around it stands in."""
        return around[np.arange(len(around)), self._strength[around].argmax(axis=1)]


class OuterIsophotes(Isophotes):
    """The same on the contour two pixels outside the hole, where gradients are true (Ding, eq. 5 to 10)."""

    def scores(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        canvas = self.canvas
        contour = positions[canvas.known[positions] & (canvas.half >= 2)]
        contour = contour[patch_sums(canvas.missing, contour, self._around) > 0]
        contour = contour[patch_sums(canvas.missing, contour, self._adjacent) == 0]
        # Slivers of paint between cracks have no such contour: their front comes last.
        front = self._front(positions)
        last = Confidence._priority(self, front) - 2
        return np.concatenate([contour, front]), np.concatenate([self._priority(contour), last])

    def _measured_at(self, around: np.ndarray) -> np.ndarray:
        return around[:, len(self._around) // 2]


class Orientation(Confidence):
    """Patches that a strong, straight contour runs through come first (thesis eq. 4.11 to 4.13)."""

    def __init__(self, canvas: Canvas, magnitudes: np.ndarray) -> None:
        super().__init__(canvas)
        energy, orientation = (canvas.flat(plane) for plane in contours(magnitudes))
        self._energy = energy * canvas.known
        self._orientation = np.where(self._energy >= _FAINT, orientation, -1)
        self._carried = [self._energy, self._orientation]
        self._balance = max(float(self._energy.max()), _FAINT)  # μ
        along = np.arange(-canvas.half, canvas.half + 1)
        rows = np.rint(np.outer(np.cos(ORIENTATIONS), along)).astype(int)
        self._lines = rows * canvas.width - np.rint(np.outer(np.sin(ORIENTATIONS), along)).astype(int)

    def _priority(self, front: np.ndarray) -> np.ndarray:
        lines = front[:, None, None] + self._lines
        agreeing = (self._orientation[lines] == np.arange(len(ORIENTATIONS))[:, None]).sum(axis=2)
        direction = (agreeing / np.maximum(self.canvas.known[lines].sum(axis=2), 1)).max(axis=1)
        contour = self._energy[front[:, None] + self._adjacent].max(axis=1)
        return (contour + self._balance * (direction + _TIE * super()._priority(front))) / 2
