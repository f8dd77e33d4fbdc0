"""The papers' claims, each judged from the measurements, with the cause where it does not hold."""

from collections.abc import Iterator

import numpy as np

from benchmarks.claims.enlargements import Gain
from benchmarks.claims.fills import MBCA_UNSELECTIVE, PATCH_METHODS, Fills
from benchmarks.claims.inference import CUT, Inference
from benchmarks.claims.paired import Difference
from benchmarks.tables import Row

_WORDS = {True: "yes", False: "**no**", None: "undecided"}
_LEAST_GAIN = 0.1  # dB, where a paper only says "better"
_MBCA_GAIN = 0.6  # dB: the least of thesis 5.4.1
_GBCA_SPEED, _MBCA_SPEED = 1.8, 2.2  # the least of thesis tables 4.1 and 5.1
_LBP_SPEED = 10  # thesis 2.5.1
_SMALL_ERROR, _LARGE_ERROR = 0.6, 3  # % of the pixels, beside about 0.4 and 6.3 in thesis table 2.1


def inference_verdicts(results: dict[str, Inference]) -> Iterator[Row]:
    ncmp, icm, lbp, cut = (results[method] for method in ("ncmp", "icm", "lbp", CUT))
    worst = max(results[method].error for method in ("ncmp", "wicm", "lbp", CUT))
    claim = f"NCMP, WICM, LBP and graph cut err on about 0.4 % of pixels ({_SMALL_ERROR} % or less)"
    yield _verdict(claim, f"{worst:.2f} % at most", worst <= _SMALL_ERROR, "See the energies below.")
    claim = f"ICM errs on about 6 % ({_LARGE_ERROR} % or more)"
    cause = "A single flipped pixel is no local minimum, so ICM mends it."
    yield _verdict(f"{claim}, single flips", f"{icm.error:.2f} %", icm.error >= _LARGE_ERROR, cause)
    measured = f"{icm.clumped_error:.2f} %; NCMP {ncmp.clumped_error:.2f} %"
    yield _verdict(f"{claim}, flips in clumps", measured, icm.clumped_error >= _LARGE_ERROR, "")
    cause = "It finds the least energy, and that is not at the clean page."
    measured = f"{cut.error:.2f} %; NCMP {ncmp.error:.2f} %"
    yield _verdict(
        "Graph cut errs least", measured, cut.error <= min(x.error for x in results.values()), cause
    )
    ratio = lbp.seconds / ncmp.seconds
    cause = "LBP sends only eight messages a pixel for NCMP's one."
    yield _verdict(f"NCMP is {_LBP_SPEED} times as fast as LBP", f"{ratio:.1f}x", ratio >= _LBP_SPEED, cause)


def fill_verdicts(damages: dict[str, dict[str, Fills]]) -> Iterator[Row]:
    """One claim after another, on each kind of damage."""
    judged = [list(_fill_verdicts(damage, fills)) for damage, fills in damages.items()]
    return (row for claim in zip(*judged, strict=True) for row in claim)


def enlargement_verdict(gains: dict[int, Gain]) -> Row:
    outcomes = {difference.reaches(0) for gain in gains.values() for difference in gain}
    holds = False if False in outcomes else None if None in outcomes else True
    least = min(gain.psnr for gain in gains.values())
    claim = "Super-resolution beats bicubic interpolation in PSNR and SSIM, at each factor"
    return _verdict(claim, f"{least} dB at least", holds, "See its table below.")


def _fill_verdicts(damage: str, fills: dict[str, Fills]) -> Iterator[Row]:
    def gain(better: str, worse: str) -> Difference:
        return Difference.of(fills[better].psnr, fills[worse].psnr)

    def accuracy(claim: str, better: str, worse: str, least: float, cause: str = "") -> Row:
        holds = gain(better, worse).reaches(least)
        return _verdict(f"{claim}: {damage}", f"{gain(better, worse)} dB", holds, cause)

    def speed(claim: str, fast: Fills, slow: Fills, least: float) -> Row:
        fast_total, slow_total = (np.sum(x.search + x.overhead) for x in (fast, slow))
        ratio, searching = slow_total / fast_total, slow.search.sum() / fast.search.sum()
        cause = f"{100 * fast.overhead.sum() / fast_total:.0f} % of its time is not search."
        measured = f"{ratio:.1f}x; search alone {searching:.1f}x"
        return _verdict(f"{claim}: {damage}", measured, ratio >= least, cause)

    claim = f"GBCA (`gbca-o`) is {_GBCA_SPEED} times as fast as Criminisi's method"
    yield speed(claim, fills["gbca-o"], fills["criminisi"], _GBCA_SPEED)
    yield speed(f"MBCA is {_MBCA_SPEED} times as fast as p-BP", fills["mbca"], fills["pbp"], _MBCA_SPEED)
    cause = (
        f"With every block it gains {gain(MBCA_UNSELECTIVE, 'pbp')} dB, "
        f"and from the choice of blocks {gain('mbca', MBCA_UNSELECTIVE)} dB."
    )
    yield accuracy(f"MBCA is {_MBCA_GAIN} dB or more above p-BP", "mbca", "pbp", _MBCA_GAIN, cause)
    yield accuracy("MBCA is above Criminisi's method", "mbca", "criminisi", _LEAST_GAIN)
    yield accuracy("The group method is above p-BP", "group", "pbp", _LEAST_GAIN)
    least, cad = (
        min(np.median(fills[name].texture) for name in PATCH_METHODS),
        np.median(fills["cad"].texture),
    )
    claim = f"Patches keep texture that diffusion loses (twice as much): {damage}"
    yield _verdict(claim, f"{least:.2f} at least; `cad` {cad:.2f}", least >= 2 * cad, "")


def _verdict(claim: str, measured: str, holds: bool | None, cause: str) -> Row:
    cause = cause or ("Too few pictures to tell." if holds is None else "Not known.")
    return {"Claim": claim, "Measured": measured, "Holds": _WORDS[holds], "Cause": "" if holds else cause}
