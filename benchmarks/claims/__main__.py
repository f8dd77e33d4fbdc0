"""Checks what the papers claim for their methods against the methods as they are built here."""

import argparse
import sys
from collections.abc import Iterator

from benchmarks.cases import Case
from benchmarks.claims.inference import ITERATIONS, Inference, inference_rows, measure_inference
from benchmarks.claims.pictures import (
    PATCH_METHODS,
    Figures,
    measure_fills,
    measure_unbounded,
    measure_upscaling,
    rows,
)
from benchmarks.options import case_parser, chosen_cases, command, destination
from benchmarks.tables import Row, table, write_report
from restoration.pipeline.tiles.threads import single_threaded

_CAVEAT = (
    "Times are CPU seconds on one thread. Unless a row says otherwise, every patch method searches only near "
    "its target. MBCA and p-BP share one pruning step that scores a shortlist. So the baselines are far "
    "cheaper than in the papers, and a claim that fails here is not refuted for the authors' programs and "
    "pictures. See [the departures](../docs/methods.md#departures-from-the-papers)."
)
_INFERENCE = (
    "Large print, {side} px square, with 10 % of its pixels flipped; η = 0.5, γ = 1, eight neighbours, "
    "{iterations} iterations (ICM stops when nothing moves, and never moves two neighbours at once). On the "
    "page NCMP's inner loops are compiled and LBP's are NumPy; on the graph, of ten labels a node, both are "
    "nearly all NumPy."
)
_FILL = "PSNR is of the filled pixels, in dB. Texture is their fine detail over the true paint's: 1 is right."
_UPSCALING = (
    "The truth is reduced by averaging, then enlarged. RMSE is in 8-bit levels. A case is won on both."
)


def main(arguments: list[str]) -> int:
    options = _parse(arguments)
    side, page = (48, 96) if options.quick else (options.side, 400)
    with chosen_cases(options, 3, side, 64) as paths:
        cases = list(map(Case.load, paths))
    cases = [case for case in cases if case.clean is not None and case.damage is not None]
    if not cases:
        raise SystemExit(
            f"No case with clean.png and damage.png matches {options.only}; see benchmarks/cases.py."
        )
    with single_threaded():
        inference = measure_inference(page)
        fills = {
            "cracks": measure_fills(cases, "damage", side),
            "losses": measure_fills(cases, "losses", side),
            "cracks, searching the whole picture": measure_unbounded(cases, side),
        }
        upscaling = measure_upscaling(cases, side)
    fills = {damage: figures for damage, figures in fills.items() if figures}
    verdicts = [*_inference_claims(inference), *_fill_claims(fills), _upscaling_claim(upscaling)]
    kind = "cases" if options.cases else "simulated paintings with simulated cracks"
    parts = [
        f"Means over the middle {side} px square of {len(cases)} {kind}. {_CAVEAT}",
        *("## What holds", table(verdicts)),
        *(
            "## Inference",
            _INFERENCE.format(side=page, iterations=ITERATIONS),
            table(inference_rows(inference)),
        ),
        *(f"## Filling {damage}\n\n{_FILL}\n\n{table(rows('Method', fills[damage]))}" for damage in fills),
        *("## Super-resolution", _UPSCALING, table(rows("Factor", upscaling))),
    ]
    path = destination(options, "claims")
    write_report(path, "The papers' claims", command("benchmarks.claims", arguments), parts)
    return 0


def _parse(arguments: list[str]) -> argparse.Namespace:
    parser = case_parser("benchmarks.claims", __doc__)
    parser.add_argument("--side", type=int, default=192, help="px of the middle of each case to use")
    options = parser.parse_args(arguments)
    if options.side < 64:
        parser.error("--side must be 64 or more")
    return options


def _verdict(claim: str, test: str, measured: str, holds: bool) -> Row:
    return {
        "Claim": claim,
        "Taken to mean": test,
        "Measured": measured,
        "Holds": "yes" if holds else "**no**",
    }


def _inference_claims(results: dict[str, Inference]) -> Iterator[Row]:
    ncmp, icm, lbp = results["ncmp"], results["icm"], results["lbp"]
    yield _verdict(
        "NCMP errs on about 0.4 % of pixels", "0.6 % or less", f"{ncmp.error:.2f} %", ncmp.error <= 0.6
    )
    yield _verdict("ICM errs on about 6 %", "3 % or more", f"{icm.error:.2f} %", icm.error >= 3)
    page, graph = lbp.grid_seconds / ncmp.grid_seconds, lbp.graph_seconds / ncmp.graph_seconds
    measured = f"{page:.1f}x on the page, {graph:.1f}x on the graph"
    yield _verdict("NCMP is several times faster than LBP", "3x on both", measured, min(page, graph) >= 3)


def _fill_claims(fills: dict[str, Figures]) -> Iterator[Row]:
    for damage, figures in fills.items():
        for fast, slow, claim, least in (
            ("gbca-o", "criminisi", "GBCA is about 2x faster than exhaustive search", 1.5),
            ("mbca", "pbp", "MBCA is faster than p-BP", 1.1),
        ):
            ratio = figures[slow]["CPU s"] / figures[fast]["CPU s"]
            yield _verdict(f"{claim} ({damage})", f"{least}x or more", f"{ratio:.2f}x", ratio >= least)
        for better, claim, least in (
            ("mbca", "MBCA is 0.6 to 2.8 dB better than p-BP", 0.6),
            ("group", "Group-based inpainting is better than p-BP", 0.1),
        ):
            if better in figures:
                gain = figures[better]["PSNR"] - figures["pbp"]["PSNR"]
                yield _verdict(f"{claim} ({damage})", f"{least} dB or more", f"{gain:+.2f} dB", gain >= least)
        if "texture" in figures.get("cad", {}):
            textures, cad = (
                [figures[method]["texture"] for method in PATCH_METHODS],
                figures["cad"]["texture"],
            )
            measured = f"{min(textures):.2f} to {max(textures):.2f}; CAD {cad:.2f}"
            claim = f"Patch methods keep texture that CAD loses ({damage})"
            yield _verdict(claim, "each twice CAD's", measured, min(textures) >= 2 * cad)


def _upscaling_claim(figures: Figures) -> Row:
    holds = all(f["RMSE"] < f["bicubic RMSE"] and f["SSIM"] > f["bicubic SSIM"] for f in figures.values())
    won, trials = (sum(f[name] for f in figures.values()) for name in ("cases won", "cases"))
    claim = "Super-resolution beats bicubic in RMSE and SSIM"
    return _verdict(claim, "on average at each factor", f"wins {won} of {trials} trials", holds)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
