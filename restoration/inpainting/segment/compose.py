"""The steps of the segment fill, in order."""

import cv2
import numpy as np

from restoration import mrf
from restoration.inpainting.model import FillModel
from restoration.inpainting.segment.damage import damaged_pixels
from restoration.inpainting.segment.matching import find_sources
from restoration.inpainting.segment.membrane import membrane
from restoration.settings.fill import FillSettings


def reach(model: FillModel, settings: FillSettings) -> int:
    return 48


def fill(
    image: np.ndarray, mask: np.ndarray, model: FillModel, settings: FillSettings, usable: np.ndarray
) -> np.ndarray:
    planes = np.ascontiguousarray(np.moveaxis(image, 2, 0))
    holes = mask | ~usable
    holes |= damaged_pixels(planes, holes, model.damage_threshold)
    base = membrane(planes, holes)
    labels = mrf.segment(np.moveaxis(base, 0, 2), model.means, model.sigmas, inference=settings.inference)
    size = settings.patch_size or model.patch_size
    sources = find_sources(base.mean(0, keepdims=True), mask, ~holes, labels, size, True)
    for plane in base:
        detail = plane - cv2.GaussianBlur(plane, (0, 0), 0.8)
        plane[mask] += np.where(sources >= 0, settings.texture * detail.ravel()[sources], 0)
    return np.moveaxis(base, 0, 2)
