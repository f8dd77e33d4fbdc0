"""The thesis's claims for NCMP: its error on a noisy page of print, and its speed beside LBP."""

import time
from typing import NamedTuple

import cv2
import numpy as np

from benchmarks.tables import Row
from restoration.mrf import INFERENCES, PairwiseGraph, PottsGrid, infer

_ETA, _GAMMA, _FLIPS = 0.5, 1.0, 0.1  # thesis 2.5.1
_PUBLISHED = {"ncmp": 0.37, "wicm": 0.42, "icm": 6.30, "lbp": 0.43}  # thesis table 2.1, in %
ITERATIONS = 50


class Inference(NamedTuple):
    error: float  # % of pixels, with independent flips
    clumped_error: float  # with flips in squares of 2 px
    grid_seconds: float
    graph_seconds: float


def measure_inference(side: int) -> dict[str, Inference]:
    page, graph = _page(side), _patch_graph(side // 8)
    single, clumped = (_noisy_field(page, clump) for clump in (1, 2))
    results = {}
    for method in INFERENCES:
        infer(_noisy_field(page[:4, :4], 1), method)  # compiles
        (labels, grid_seconds), (_, graph_seconds) = _timed(single, method), _timed(graph, method)
        errors = (100 * float(np.mean(found != page)) for found in (labels, _timed(clumped, method)[0]))
        results[method] = Inference(*errors, grid_seconds, graph_seconds)
    return results


def inference_rows(results: dict[str, Inference]) -> list[Row]:
    return [
        {
            "Method": method.upper(),
            "thesis, % wrong": f"{_PUBLISHED[method]:.2f}",
            "% wrong": f"{result.error:.2f}",
            "% wrong, flips of 2 x 2 px": f"{result.clumped_error:.2f}",
            "CPU s, page": f"{result.grid_seconds:.2f}",
            "CPU s, graph": f"{result.graph_seconds:.2f}",
        }
        for method, result in results.items()
    ]


def _timed(field: PottsGrid | PairwiseGraph, method: str) -> tuple[np.ndarray, float]:
    start = time.process_time()
    labels = infer(field, method, iterations=ITERATIONS)
    return labels, time.process_time() - start


def _page(side: int) -> np.ndarray:
    """Two lines of large print, as in the thesis's test picture."""
    page = np.zeros((600, 600), np.uint8)
    for line, word in enumerate(("Oil on", "panel")):
        cv2.putText(page, word, (30, 230 + 250 * line), cv2.FONT_HERSHEY_SIMPLEX, 5.5, 255, 14)
    return cv2.resize(page, (side, side), interpolation=cv2.INTER_AREA) > 127


def _noisy_field(page: np.ndarray, clump: int) -> PottsGrid:
    """Spins of -1 and 1: unlike neighbours cost 2 γ more than like ones."""
    flips = np.random.default_rng(0).random(page.shape) < _FLIPS
    seen = np.where(page ^ flips[*(np.indices(page.shape) // clump)], 1, -1)
    return PottsGrid(np.array([_ETA * seen, -_ETA * seen], np.float32), 2 * _GAMMA)


def _patch_graph(side: int) -> PairwiseGraph:
    """Four neighbours and ten labels, as for patches. Only the time counts, so the costs are random."""
    random, nodes = np.random.default_rng(0), np.arange(side**2).reshape(side, side)
    pairs = (nodes[:-1], nodes[1:]), (nodes[:, :-1], nodes[:, 1:])
    edges = np.concatenate([np.stack(pair, axis=-1).reshape(-1, 2) for pair in pairs])
    costs, potentials = (random.random(shape, np.float32) for shape in ((10, side**2), (len(edges), 10, 10)))
    return PairwiseGraph(costs, edges, potentials)
