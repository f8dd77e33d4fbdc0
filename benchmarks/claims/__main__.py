"""Checks what the papers claim for their methods, on a folder of photographs."""

import argparse
import sys
import tempfile
from pathlib import Path

from benchmarks.claims.damage import DAMAGES, LEAST_SIDE
from benchmarks.claims.enlargements import enlargement_rows, measure_enlargements
from benchmarks.claims.fills import fill_rows, measure_fills
from benchmarks.claims.inference import ITERATIONS, inference_rows, measure_inference
from benchmarks.claims.pictures import load_pictures
from benchmarks.claims.verdicts import enlargement_verdict, fill_verdicts, inference_verdicts
from benchmarks.options import command
from benchmarks.tables import REPORTS, table, write_report
from restoration.pipeline.tiles.threads import single_threaded

_PAGE, _DETAIL = 400, 192  # px: the side of the page of print, and of the detail that is enlarged
_QUICK_PAGE, _QUICK_DETAIL = 96, 48
_ABOUT = (
    "{count} photographs of up to {side} px, with holes placed at random. Differences are paired by picture, "
    "± one standard error. A gain holds if it is as large as claimed and two standard errors above zero, "
    "fails if it is two standard errors short of the claim, and is otherwise undecided. Times are CPU "
    "seconds on one thread. Their ratios vary from run to run, so a near verdict on speed can turn.\n\n"
    "The methods are [ours](../docs/methods.md#what-each-method-is-made-of), not the authors' programs. All "
    "share one compiled search, so that the baselines take under a second where the thesis's take minutes, "
    "and describing the context weighs more. The thesis judges GBCA's fills by eye, and PAMSE's paper by "
    "observers; neither is repeated here."
)
_INFERENCE = (
    "Errors in % of the pixels of a page of {side} px with 10 % of them flipped; η = 0.5, γ = 1, eight "
    "neighbours, {iterations} iterations. The small print is half the size of the large. There the least "
    "energy, which graph cut finds, wipes out parts of letters, and LBP errs more than NCMP because it comes "
    "nearer to that. So the errors depend on the size of the letters; the thesis's page is 1259 by 1703 px."
)
_FILLS = (
    "Every patch method searches the whole picture, or chooses its blocks from all of it, and is scored on "
    "each picture at its best patch size. PSNR is of the filled pixels, in dB. Texture is their fine detail "
    "over the truth's: 1 is right. Texture and patch size are medians; times are means over all sizes, "
    "without the survey, which learns MBCA's textons. `mbca, every block` is `--block-ratio 1 "
    "--block-threshold 1`."
)
_ENLARGEMENT = (
    "The middle {side} px are reduced by averaging, then enlarged. Gains over bicubic interpolation."
)


def main(arguments: list[str]) -> int:
    options = _parse(arguments)
    pictures, damages, page, detail = load_pictures(options.folder, options.only), DAMAGES, _PAGE, _DETAIL
    if options.quick:
        pictures = [picture[:LEAST_SIDE, :LEAST_SIDE] for picture in pictures[:2]]
        damages = {"blocks": DAMAGES["blocks"]._replace(patch_sizes=(9,))}
        page, detail = _QUICK_PAGE, _QUICK_DETAIL
    with single_threaded():
        inference = measure_inference(page)
        fills = {name: measure_fills(pictures, damage) for name, damage in damages.items()}
        gains = measure_enlargements(pictures, detail)
    parts = [
        _ABOUT.format(count=len(pictures), side=max(max(picture.shape) for picture in pictures)),
        "## What holds",
        table([*inference_verdicts(inference), *fill_verdicts(fills), enlargement_verdict(gains)]),
        "## Inference",
        _INFERENCE.format(side=page, iterations=ITERATIONS),
        table(inference_rows(inference)),
        "## Filling",
        _FILLS,
    ]
    for name, damage in damages.items():
        about = f"{damage.description}; patches of {', '.join(map(str, damage.patch_sizes))} px."
        parts += [f"## Filling: {name}", about, table(fill_rows(fills[name]))]
    parts += ["## Super-resolution", _ENLARGEMENT.format(side=detail), table(enlargement_rows(gains))]
    folder = options.out or (Path(tempfile.mkdtemp(prefix="benchmarks-")) if options.quick else REPORTS)
    write_report(folder / "claims.md", "The papers' claims", command("benchmarks.claims", arguments), parts)
    return 0


def _parse(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.claims", description=__doc__)
    parser.add_argument("folder", type=Path, help="two or more 8-bit photographs; each takes half a minute")
    parser.add_argument("--only", default="*", help="a pattern for the names of the files")
    parser.add_argument("--quick", action="store_true", help="two small crops, to see that everything runs")
    parser.add_argument("-o", "--out", type=Path, help="reports/ for a full run, else a temporary folder")
    return parser.parse_args(arguments)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
