"""The papers' experiment on inpainting: whole-picture search, and each method at its best patch size."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

from benchmarks.claims.damage import Damage
from benchmarks.claims.paired import Difference
from benchmarks.claims.pictures import LONGEST_SIDE
from benchmarks.scoring import fill_scores
from benchmarks.tables import Row
from restoration import inpainting
from restoration.inpainting.patches import sources
from restoration.settings.fill import FillSettings

MBCA_UNSELECTIVE = "mbca, every block"
PATCH_METHODS: dict[str, dict[str, Any]] = {
    **{name: {"method": name} for name in ("criminisi", "pamse", "gbca-c", "gbca-o", "pbp", "mbca", "group")},
    "mbca, fixed blocks": {"method": "mbca", "blocks": "fixed"},
    MBCA_UNSELECTIVE: {"method": "mbca", "block_ratio": 1, "block_threshold": 1},
}
_OTHERS = {name: {"method": name} for name in ("cad", "median", "segment")}


class Fills(NamedTuple):
    """A method's figures, each with a value for every picture. Times are means over all patch sizes."""

    psnr: np.ndarray
    texture: np.ndarray
    patch_size: np.ndarray  # 0 where none is given
    search: np.ndarray
    overhead: np.ndarray


def measure_fills(pictures: list[np.ndarray], damage: Damage) -> dict[str, Fills]:
    trials = []
    for seed, picture in enumerate(pictures):
        mask = damage.mask(picture.shape, seed)
        image = picture * ~mask[..., None] / np.float32(255)
        trials.append((picture, image, mask, inpainting.survey([(image, mask)], FillSettings(method="mbca"))))
    results = {}
    for name, options in (PATCH_METHODS | _OTHERS).items():
        print(f"{damage.description}: {name}", file=sys.stderr)
        sizes = damage.patch_sizes if name in PATCH_METHODS else (None,)
        settings = [FillSettings(**options, patch_size=size, search_radius=LONGEST_SIDE) for size in sizes]
        _fill(*trials[0], settings[-1])  # compiles
        results[name] = Fills(*np.array([_at_best([_fill(*x, s) for s in settings]) for x in trials]).T)
    return results


def fill_rows(results: dict[str, Fills]) -> Iterator[Row]:
    for name, fills in results.items():
        patches = name in PATCH_METHODS
        yield {
            "Method": name,
            "PSNR": f"{fills.psnr.mean():.2f}",
            "over criminisi": f"{Difference.of(fills.psnr, results['criminisi'].psnr)}",
            "texture": f"{np.median(fills.texture):.2f}",
            "patch px": f"{np.median(fills.patch_size):.0f}" if patches else "",
            "search s": f"{fills.search.mean():.3f}" if patches else "",
            "other s": f"{fills.overhead.mean():.3f}",
        }


def _at_best(runs: list[list[float]]) -> list[float]:
    return [*max(runs)[:3], *np.mean(runs, axis=0)[3:]]


def _fill(
    truth: np.ndarray,
    image: np.ndarray,
    mask: np.ndarray,
    model: inpainting.FillModel,
    settings: FillSettings,
) -> list[float]:
    """In the order of `Fills`."""
    with _searches() as searches:
        start = time.process_time()
        filled = inpainting.fill(image, mask, model, settings)
        seconds = time.process_time() - start
    scores, search = fill_scores(np.rint(255 * filled), truth, mask), sum(searches)
    return [scores["PSNR"], scores.get("texture", 1), settings.patch_size or 0, search, seconds - search]


@contextmanager
def _searches() -> Iterator[list[float]]:
    """The CPU time of each search for a patch."""
    search, seconds = sources.best_sources, []

    def timed(*arguments: Any) -> np.ndarray:
        start = time.process_time()
        found = search(*arguments)
        seconds.append(time.process_time() - start)
        return found

    with mock.patch.object(sources, "best_sources", timed):
        yield seconds
