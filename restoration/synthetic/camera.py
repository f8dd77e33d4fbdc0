"""What photography and file formats do to a painting."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.random import Generator

from restoration.synthetic.fields import between, blur, noise


@dataclass(frozen=True)
class Camera:
    blur: float = 0.45  # px
    sharpening: float = 0.0
    sharpening_radius: float = 1.0
    noise: float = 0.005
    noise_size: float = 1.0
    jpeg: int | None = None  # quality

    def focus(self, picture: np.ndarray) -> np.ndarray:
        picture = blur(np.clip(picture, 0, 1), self.blur)
        if self.sharpening:
            picture = picture + self.sharpening * (picture - blur(picture, self.sharpening_radius))
        return picture

    def record(self, rng: Generator, pictures: list[np.ndarray]) -> list[np.ndarray]:
        """8-bit photographs of focused pictures, all with the same noise."""
        grain = self.noise * noise(rng, pictures[0].shape[:2], self.noise_size)[..., None]
        photographs = [np.rint(255 * np.clip(picture + grain, 0, 1)).astype(np.uint8) for picture in pictures]
        return [self._compress(photograph) for photograph in photographs] if self.jpeg else photographs

    def _compress(self, photograph: np.ndarray) -> np.ndarray:
        data = cv2.imencode(".jpg", photograph[..., ::-1], [cv2.IMWRITE_JPEG_QUALITY, self.jpeg or 100])[1]
        return np.ascontiguousarray(np.asarray(cv2.imdecode(data, cv2.IMREAD_COLOR))[..., ::-1])


def random_camera(rng: Generator) -> Camera:
    return Camera(
        blur=between(rng, 0.2, 0.7) if rng.random() < 0.8 else rng.uniform(0.7, 1.3),
        sharpening=between(rng, 0.3, 2) * (rng.random() < 0.35),
        sharpening_radius=between(rng, 0.7, 2),
        noise=between(rng, 0.001, 0.018),
        noise_size=between(rng, 0.5, 2),
        jpeg=int(rng.integers(55, 98)) if rng.random() < 0.5 else None,
    )
