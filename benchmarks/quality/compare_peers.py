"""One tool on every case, in a process of its own, so that its peak memory is its own."""

import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from benchmarks.cases import Case
from benchmarks.peers import DETECTORS, FILLERS, PAIRS
from benchmarks.processes import peak_memory
from benchmarks.scoring import detection_scores, fill_scores, psnr
from restoration.pipeline.tiles.threads import single_threaded

Scores = dict[str, float]
JudgedCall = tuple[Callable[[], np.ndarray], Callable[[np.ndarray], Scores]]  # the timed call, and its judge
TOOLS = {"detect": tuple(DETECTORS), "fill": tuple(FILLERS), "losses": tuple(FILLERS), "whole": PAIRS}
_WARM_UP = np.s_[:128, :128]


def measure(tool: str, tasks: list[str], cases: list[Path]) -> dict[str, list[Scores]]:
    """For each task, the figures of every case that suits it."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__, "restoration.api", "restoration.pipeline.tiles.marking"])
    with ProcessPoolExecutor(1, context) as pool:
        return pool.submit(_measure_here, tool, tasks, cases).result()


def _measure_here(tool: str, tasks: list[str], cases: list[Path]) -> dict[str, list[Scores]]:
    results: dict[str, list[Scores]] = {task: [] for task in tasks}
    with single_threaded():
        for task in tasks:
            for case in map(Case.load, cases):
                if (trial := _judged_call(task, tool, case)) is None:
                    continue
                if not results[task]:
                    _warm_up(task, tool, case)
                results[task].append(_timed(*trial))
    return results


def _warm_up(task: str, tool: str, case: Case) -> None:
    """Imports and compilation are not the method's time. A corner may miss some kernels, so it is cracked."""
    scan = np.ascontiguousarray(case.scan[_WARM_UP])
    lines = (np.indices(scan.shape[:2]) % 24 < 3).any(axis=0)
    lines[40:64, 40:64] = True
    if trial := _judged_call(task, tool, Case(scan * ~lines[..., None], scan, lines, lines, lines)):
        trial[0]()


def _timed(call: Callable[[], np.ndarray], judge: Callable[[np.ndarray], Scores]) -> Scores:
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")  # starts the high-water mark afresh
    start = time.process_time()
    answer = call()
    cost = {"CPU s": time.process_time() - start, "peak MB": peak_memory(psutil.Process()) / 1e6}
    return judge(answer) | cost


def _judged_call(task: str, tool: str, case: Case) -> JudgedCall | None:
    clean = case.clean
    if task == "detect":
        return lambda: DETECTORS[tool](case.scan), lambda found: _judge_marks(found, case)
    mask = case.losses if task == "losses" else case.damage
    if clean is None or mask is None or not mask.any():
        return None
    if task == "whole":
        return lambda: _restore(tool, case.scan, mask), lambda result: _judge_gain(result, case.scan, clean)
    holed = clean * ~mask[..., None]  # the truth is hidden from the tool
    return lambda: _fill(tool, holed, mask), lambda filled: fill_scores(filled, clean, mask)


def _fill(tool: str, image: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """Some peers touch pixels outside the mask; that is not held against them."""
    return np.where(mask[..., None], FILLERS[tool](image, mask), image)


def _restore(pair: str, scan: np.ndarray, damage: np.ndarray) -> np.ndarray:
    detector, filler = pair.split("+")
    return _fill(filler, scan, damage if detector == "truth" else DETECTORS[detector](scan))


def _judge_marks(found: np.ndarray, case: Case) -> Scores:
    if case.damage is None or not case.damage.any():
        return {"false alarm %": 100 * float(found.mean())}
    return detection_scores(found, case.damage, case.damage if case.centre is None else case.centre)


def _judge_gain(result: np.ndarray, scan: np.ndarray, clean: np.ndarray) -> Scores:
    return {"gain dB": psnr(result, clean) - psnr(scan, clean)}
