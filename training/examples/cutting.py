"""Random views of real pictures."""

from dataclasses import dataclass, replace

import cv2
import numpy as np
from numpy.random import Generator

from restoration.synthetic.fields import between


@dataclass(frozen=True)
class Cut:
    """A square of a source picture, reduced and turned to give a square of `size` px."""

    top: int
    left: int
    side: int
    reduction: float
    degrees: float
    size: int

    @classmethod
    def random(
        cls, rng: Generator, shape: tuple[int, ...], reduction: float, size: int, *, turned: bool
    ) -> "Cut":
        room = 1.3 if turned else 1
        side = min(round(size * reduction * room), *shape[:2])
        top, left = (int(rng.integers(length - side + 1)) for length in shape[:2])
        return cls(top, left, side, min(reduction, side / size), rng.uniform(0, 90) * turned, size)

    def centred(self, row: float, column: float, shape: tuple[int, ...]) -> "Cut":
        """Moved as near to that centre as the picture allows."""
        top, left = (
            int(np.clip(at - self.side / 2, 0, n - self.side))
            for at, n in zip((row, column), shape, strict=False)
        )
        return replace(self, top=top, left=left)

    def source(self, picture: np.ndarray) -> np.ndarray:
        return picture[self.top : self.top + self.side, self.left : self.left + self.side]

    def __call__(self, picture: np.ndarray) -> np.ndarray:
        """float32, in the picture's own units."""
        side = max(round(self.side / self.reduction), self.size)
        view = self.source(picture)
        if side < self.side:
            view = cv2.resize(view, (side, side), interpolation=cv2.INTER_AREA)
        view = view.astype(np.float32)
        if side > self.side:
            view = cv2.resize(view, (side, side), interpolation=cv2.INTER_CUBIC)
        if not self.degrees:
            return np.ascontiguousarray(view[: self.size, : self.size])
        turn = cv2.getRotationMatrix2D((side / 2, side / 2), self.degrees, 1)
        turn[:, 2] -= (side - self.size) / 2
        return cv2.warpAffine(
            view, turn, (self.size, self.size), flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT
        )


def recoloured(rng: Generator, picture: np.ndarray) -> np.ndarray:
    """As if in other pigments, under another varnish or in shadow."""
    if rng.random() < 0.15:
        picture = picture[..., rng.permutation(3)]
    picture = np.clip(picture, 0, 1)
    if rng.random() < 0.5:
        picture = picture ** between(rng, 0.6, 1.6)
    if rng.random() < 0.6:
        gain = between(rng, 0.2, 1) if rng.random() < 0.4 else between(rng, 0.75, 1.35)
        veil = rng.uniform(0, 1) ** 2 * max(1 - gain, 0.05)
        picture = picture * gain + veil
        picture *= np.exp(rng.normal(0, 0.07, 3)).astype(np.float32)
    return np.ascontiguousarray(np.clip(picture, 0, 1), np.float32)
