"""Figures of the published fills and of super-resolution, on the middle of each case."""

import time
from statistics import fmean

import cv2
import numpy as np
from skimage.metrics import structural_similarity

import restoration
from benchmarks.cases import Case
from benchmarks.scoring import fill_scores
from benchmarks.tables import Row
from restoration.inpainting.upscaling import upscale

PATCH_METHODS = ("criminisi", "pamse", "gbca-c", "gbca-o", "pbp", "mbca", "mbca fixed", "group")
_METHODS = (*PATCH_METHODS, "cad", "median")
Figures = dict[str, dict[str, float]]  # by row and column; means over the cases
_DIGITS = {"SSIM": 4, "bicubic SSIM": 4, "cases won": 0, "cases": 0}


def measure_fills(cases: list[Case], damage: str, side: int, methods: tuple[str, ...] = _METHODS) -> Figures:
    """`damage` names the mask of a case that is filled."""
    pairs = [
        (_middle(c.clean, side), _middle(getattr(c, damage), side))
        for c in cases
        if getattr(c, damage) is not None
    ]
    pairs = [(clean, mask) for clean, mask in pairs if mask.any() and not mask.all()]
    figures = {}
    for method in methods if pairs else ():
        _fill(method, pairs[0][0][:32, :32], np.eye(32, dtype=bool))  # compiles
        figures[method] = _means([_fill(method, clean, mask) for clean, mask in pairs])
    return figures


def measure_unbounded(cases: list[Case], side: int) -> Figures:
    """Cracks again, with every source in the picture open to every target, as in the papers."""
    return measure_fills(cases, "damage", side, ("criminisi", "gbca-o", "pbp", "mbca"))


def measure_upscaling(cases: list[Case], side: int) -> Figures:
    truths = [_middle(case.clean, side) for case in cases]
    figures = {}
    for factor in (2, 3, 4):
        trials = [_enlarge(truth, factor) for truth in truths]
        won = sum(t["RMSE"] < t["bicubic RMSE"] and t["SSIM"] > t["bicubic SSIM"] for t in trials)
        figures[f"{factor}x"] = _means(trials) | {"cases won": won, "cases": len(trials)}
    return figures


def rows(heading: str, figures: Figures) -> list[Row]:
    return [
        {heading: name} | {column: f"{value:.{_DIGITS.get(column, 2)}f}" for column, value in values.items()}
        for name, values in figures.items()
    ]


def _fill(method: str, clean: np.ndarray, mask: np.ndarray) -> dict[str, float]:
    name, _, blocks = method.partition(" ")
    start = time.process_time()
    filled = restoration.inpaint(clean * ~mask[..., None], mask, method=name, blocks=blocks or "adaptive")
    seconds = time.process_time() - start
    return fill_scores(filled, clean, mask) | {"CPU s": seconds}


def _enlarge(truth: np.ndarray, factor: int) -> dict[str, float]:
    height, width = (side // factor for side in truth.shape[:2])
    truth = truth[: height * factor, : width * factor]
    small = cv2.resize(truth, (width, height), interpolation=cv2.INTER_AREA).astype(np.float32) / 255
    bicubic = cv2.resize(small, truth.shape[1::-1], interpolation=cv2.INTER_CUBIC)
    scores = {}
    for name, unit in (("", upscale(small, factor)), ("bicubic ", bicubic)):
        image = np.rint(255 * unit.clip(0, 1))
        scores[f"{name}RMSE"] = float(np.sqrt(np.square(image - truth).mean()))
        scores[f"{name}SSIM"] = structural_similarity(
            image, np.float32(truth), channel_axis=2, data_range=255
        )
    return scores


def _middle(image: np.ndarray, side: int) -> np.ndarray:
    top, left = (max(length - side, 0) // 2 for length in image.shape[:2])
    return image[top : top + side, left : left + side]


def _means(trials: list[dict[str, float]]) -> dict[str, float]:
    names = dict.fromkeys(name for trial in trials for name in trial)
    return {name: fmean(trial[name] for trial in trials if name in trial) for name in names}
