"""What each idea of the segment fill adds: the same cases filled with one of them left out at a time."""

import sys
from dataclasses import replace
from statistics import fmean

import numpy as np
from scipy import ndimage

from benchmarks.cases import Case
from benchmarks.options import case_parser, chosen_cases, command, destination
from benchmarks.scoring import fill_scores, psnr
from benchmarks.tables import Row, table, write_report
from restoration import inpainting
from restoration.inpainting.rims import retone
from restoration.inpainting.segment.compose import Steps, fill
from restoration.inpainting.segment.damage import damage_threshold
from restoration.samples import from_unit, to_unit
from restoration.settings.fill import FillSettings
from restoration.windows import Window

_FITTED, _LITERAL = FillSettings(), FillSettings(literal_copy=True)
_LEFT_OUT = {
    "segment constraint": Steps(segment_constraint=False),
    "adaptive size": Steps(adaptive_size=False),
}
_TINT_LEFT = "default, no tint taken off"
_VARIANTS = {
    "default": (_FITTED, Steps()),
    _TINT_LEFT: (_FITTED, Steps()),
    **{f"default, no {name}": (_FITTED, steps) for name, steps in _LEFT_OUT.items()},
    "default, with damage exclusion": (_FITTED, Steps(damage_exclusion=True)),
    "texture 0": (FillSettings(texture=0), Steps()),
    "texture 1": (FillSettings(texture=1), Steps()),
    "literal copy": (_LITERAL, Steps()),
    **{f"literal copy, no {name}": (_LITERAL, steps) for name, steps in _LEFT_OUT.items()},
    "literal copy, no damage exclusion": (_LITERAL, Steps(damage_exclusion=False)),
}
_ABOUT = (
    "The cracks are simulated. PSNR (dB) is of the filled pixels, and texture is right at 1. The true mask "
    "covers every visibly altered pixel, so leaves little to exclude. The tight mask is the true one less "
    "its outermost pixels, though never less than the centre lines; it leaves tinted rims, as a detector "
    "does."
)

Scores = dict[str, dict[str, float]]  # by variant, by column


def main(arguments: list[str]) -> int:
    parser = case_parser("benchmarks.quality.fill_ablation", __doc__)
    parser.add_argument("--lettering", default="*manuscript*", help="names of the cases to tabulate apart")
    options = parser.parse_args(arguments)
    with chosen_cases(options, 6, 384, 96) as paths:
        cases = ((path, Case.load(path)) for path in paths)
        scores = {
            path: _measure(case) for path, case in cases if case.damage is not None and case.damage.any()
        }
    if not scores:
        raise SystemExit("No case has a damage.png; see benchmarks/cases.py.")
    groups = {"All cases": list(scores.values())}
    groups["Lettering"] = [figures for path, figures in scores.items() if path.match(options.lettering)]
    parts = [f"## {name} ({len(group)})\n\n{table(_rows(group))}" for name, group in groups.items() if group]
    path, given = (
        destination(options, "fill-ablation"),
        command("benchmarks.quality.fill_ablation", arguments),
    )
    write_report(path, "What each step of the fill adds", given, [_ABOUT, *parts])
    return 0


def _measure(case: Case) -> Scores:
    tight = ndimage.binary_erosion(case.damage) | (case.centre & case.damage)
    scores: Scores = {}
    for name, (settings, steps) in _VARIANTS.items():
        variant = settings, steps, name != _TINT_LEFT and not settings.literal_copy
        scores[name] = fill_scores(_filled(case.scan, case.damage, *variant), case.clean, case.damage)
        scores[name]["PSNR, tight mask"] = psnr(_filled(case.scan, tight, *variant)[tight], case.clean[tight])
    return scores


def _filled(
    scan: np.ndarray, mask: np.ndarray, settings: FillSettings, steps: Steps, untint: bool
) -> np.ndarray:
    image = to_unit(scan, 0, 255) * ~mask[..., None]
    windows = inpainting.sample_windows(Window.whole(mask.shape))
    samples = [(image[window.slices], mask[window.slices]) for window in windows]
    model = replace(inpainting.survey(samples, settings), damage_threshold=damage_threshold(samples))
    usable = np.ones_like(mask)
    image, tinted = retone(image, mask, ~usable, usable, model.width, everywhere=untint)
    filled = from_unit(fill(image, mask, model, settings, usable, tinted, steps), scan.dtype, 0, 255)
    return np.where(mask[..., None], filled, scan)


def _rows(group: list[Scores]) -> list[Row]:
    columns = dict.fromkeys(column for scores in group for column in scores["default"])
    return [
        {"Variant": name}
        | {column: f"{fmean(s[name][column] for s in group if column in s[name]):.2f}" for column in columns}
        for name in _VARIANTS
    ]


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
