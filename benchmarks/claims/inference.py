"""The thesis's experiment on inference: a noisy page of print is cleaned (2.5.1)."""

import time
from typing import NamedTuple

import cv2
import numpy as np

from benchmarks.claims.graph_cut import graph_cut
from benchmarks.tables import Row
from restoration.mrf import INFERENCES, PottsGrid, infer

_ETA, _GAMMA, _FLIPS = 0.5, 1.0, 0.1
_CLUMP = 4  # px
ITERATIONS = 50
CUT = "graph cut"
PUBLISHED = {"ncmp": 0.37, "wicm": 0.42, "icm": 6.30, "lbp": 0.43, CUT: 0.34}  # thesis table 2.1, in %


class Inference(NamedTuple):
    """Errors are in % of the pixels."""

    error: float
    clumped_error: float
    small_print_error: float
    small_print_excess: float  # energy above the least possible
    seconds: float


def measure_inference(side: int) -> dict[str, Inference]:
    large, small = _pages(side)
    trials = [(page, _noisy_field(page, clump)) for page, clump in ((large, 1), (large, _CLUMP), (small, 1))]
    results = {}
    for method in (CUT, *INFERENCES):
        _solve(_noisy_field(large[:4, :4], 1), method)  # compiles
        labels, seconds = zip(*(_solve(field, method) for _, field in trials), strict=True)
        errors = [
            100 * float(np.mean(found != page)) for found, (page, _) in zip(labels, trials, strict=True)
        ]
        results[method] = Inference(*errors, trials[-1][1].energy(labels[-1]), seconds[0])
    least = results[CUT].small_print_excess
    return {
        m: results[m]._replace(small_print_excess=results[m].small_print_excess - least) for m in PUBLISHED
    }


def inference_rows(results: dict[str, Inference]) -> list[Row]:
    return [
        {
            "Method": "Graph cut" if method == CUT else method.upper(),
            "thesis": f"{PUBLISHED[method]:.2f}",
            "large print": f"{result.error:.2f}",
            f"flips of {_CLUMP} x {_CLUMP} px": f"{result.clumped_error:.2f}",
            "small print": f"{result.small_print_error:.2f}",
            "its energy above the least": f"{result.small_print_excess:.0f}",
            "CPU s, large print": f"{result.seconds:.2f}",
        }
        for method, result in results.items()
    ]


def _solve(field: PottsGrid, method: str) -> tuple[np.ndarray, float]:
    start = time.process_time()
    labels = graph_cut(field) if method == CUT else infer(field, method, iterations=ITERATIONS)
    return labels, time.process_time() - start


def _pages(side: int) -> list[np.ndarray]:
    """A quarter of a page at twice the size, and the page itself."""
    page = np.zeros((600, 600), np.uint8)
    for line, word in enumerate(("Oil on", "panel")):
        cv2.putText(page, word, (30, 230 + 250 * line), cv2.FONT_HERSHEY_SIMPLEX, 5.5, 255, 14)
    parts = page[300:, 122:422], page
    return [cv2.resize(part, (side, side), interpolation=cv2.INTER_AREA) > 127 for part in parts]


def _noisy_field(page: np.ndarray, clump: int) -> PottsGrid:
    """Spins of -1 and 1: unlike neighbours cost 2 γ more than like ones."""
    flips = np.random.default_rng(0).random(page.shape) < _FLIPS
    seen = np.where(page ^ flips[*(np.indices(page.shape) // clump)], 1, -1)
    return PottsGrid(np.array([_ETA * seen, -_ETA * seen], np.float32), 2 * _GAMMA)
