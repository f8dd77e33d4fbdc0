"""The thesis's experiment on super-resolution: a reduced picture is enlarged again (3.5)."""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np
from skimage.metrics import structural_similarity

from benchmarks.claims.paired import Difference
from benchmarks.scoring import psnr
from benchmarks.tables import Row
from restoration.inpainting.upscaling import upscale


class Gain(NamedTuple):
    """Over bicubic interpolation."""

    psnr: Difference
    ssim: Difference


def measure_enlargements(pictures: list[np.ndarray], side: int) -> dict[int, Gain]:
    """By factor, on the middle `side` px of each picture."""
    gains = {}
    for factor in (2, 3, 4):
        scores = np.array([_enlarge(_middle(picture, side), factor) for picture in pictures])
        gains[factor] = Gain(*(Difference.of(*figure) for figure in scores.T))
    return gains


def enlargement_rows(gains: dict[int, Gain]) -> Iterator[Row]:
    for factor, gain in gains.items():
        yield {"Factor": factor, "PSNR, dB": f"{gain.psnr}", "SSIM": f"{gain.ssim:.4f}"}


def _enlarge(truth: np.ndarray, factor: int) -> list[tuple[float, float]]:
    """PSNR and SSIM, ours and then bicubic."""
    height, width = (side // factor for side in truth.shape[:2])
    truth = truth[: height * factor, : width * factor].astype(np.float32)
    small = cv2.resize(truth, (width, height), interpolation=cv2.INTER_AREA) / 255
    bicubic = cv2.resize(small, truth.shape[1::-1], interpolation=cv2.INTER_CUBIC)
    images = (np.rint(255 * unit.clip(0, 1)) for unit in (upscale(small, factor), bicubic))
    return [(psnr(x, truth), structural_similarity(x, truth, channel_axis=2, data_range=255)) for x in images]


def _middle(image: np.ndarray, side: int) -> np.ndarray:
    top, left = (max(length - side, 0) // 2 for length in image.shape[:2])
    return image[top : top + side, left : left + side]
