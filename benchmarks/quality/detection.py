"""What each part of detection adds, how steady its map is, and how much twenty example strokes help."""

import sys
from collections.abc import Callable
from pathlib import Path
from statistics import fmean
from unittest import mock

import numpy as np
from PIL import Image
from scipy import ndimage

from benchmarks.cases import Case
from benchmarks.options import case_parser, chosen_cases, command, destination
from benchmarks.scoring import detection_scores
from benchmarks.tables import Row, table, write_report
from restoration import detect_cracks
from restoration.detection import survey, working
from restoration.detection.classifier import inputs
from restoration.detection.evidence import gather
from restoration.detection.network import unet
from restoration.windows import Window


def main(arguments: list[str]) -> None:
    parser = case_parser("benchmarks.quality.detection", __doc__)
    parser.add_argument("--lettering", default="*", help="a pattern for the cases to give example strokes")
    options = parser.parse_args(arguments)
    with chosen_cases(options, 9, 512, 192) as paths:
        cases = {path.name: Case.load(path) for path in paths}
    cracked = {name: case for name, case in cases.items() if case.damage is not None}
    parts = [
        f"{len(cracked)} cases under simulated cracks and {len(cases) - len(cracked)} without cracks. "
        "F1 allows 2 px. False alarm is the share marked of the cases without cracks.",
        "## What each part adds",
        "The first row is `--no-network`, with no cluster rejected. The network alone has no rims, which "
        "count against precision.",
        table(_parts(list(cases.values()))),
        "## The same painting, stored otherwise",
        "Agreement is the F1, within 2 px, of the map against that of the 8-bit colour scan.",
        table(_steadiness(list(cracked.values())[::2])),
        "## Twenty example strokes",
        "Ten strokes lie on the longest missed cracks, and ten on the largest false alarms, as the truth "
        "shows them. The scores leave out everything within 10 px of a stroke.",
        table(_examples(name, case) for name, case in cracked.items() if Path(name).match(options.lettering)),
    ]
    path = destination(options, "detection")
    write_report(path, "Detection, part by part", command("benchmarks.quality.detection", arguments), parts)


def _variants(scan: np.ndarray) -> dict[str, np.ndarray]:
    view = scan / np.float32(255)
    model = survey(lambda window: (view[window.slices], None), Window.whole(view.shape))
    evidence = gather(working.reduce(view, model.factors[0], model.gain, None))
    maps = {
        "the three detectors and their vote": detect_cracks(scan, network=False).mask,
        "the network alone": working.enlarge(evidence.chances[unet.DAMAGE] > 0.5, model.factors[0]),
        "the classifier without the encoder": detect_cracks(scan, encoder=False).mask,
        "the default": detect_cracks(scan).mask,
    }
    with mock.patch.object(inputs, "vote", lambda pieces, *_: np.zeros(len(pieces.sizes), bool)):
        maps["the default, if no line wins the vote"] = detect_cracks(scan).mask
    return {name: found[: len(scan), : scan.shape[1]] for name, found in maps.items()}


def _parts(cases: list[Case]) -> list[Row]:
    figures: dict[str, dict[str, list[float]]] = {}
    for case in cases:
        for name, found in _variants(case.scan).items():
            intact = case.damage is None or case.centre is None
            scores = (
                {"false alarm %": 100 * found.mean()}
                if intact
                else detection_scores(found, case.damage, case.centre)
            )
            for key, value in scores.items():
                figures.setdefault(name, {}).setdefault(key, []).append(value)
    return [
        {"Variant": name} | {key: f"{fmean(v):.3f}" for key, v in row.items()}
        for name, row in figures.items()
    ]


def _enlarged(scan: np.ndarray) -> np.ndarray:
    large = Image.fromarray(scan).resize((3 * scan.shape[1], 3 * len(scan)), Image.Resampling.BICUBIC)
    return detect_cracks(np.array(large)).mask[1::3, 1::3]


def _steadiness(cases: list[Case]) -> list[Row]:
    forms: dict[str, Callable[[np.ndarray], np.ndarray]] = {
        "16 bits": lambda scan: detect_cracks(scan.astype(np.uint16) * 257).mask,
        "grey": lambda scan: detect_cracks(np.array(Image.fromarray(scan).convert("L"))).mask,
        "enlarged 3x": _enlarged,
    }
    maps = [detect_cracks(case.scan).mask for case in cases]
    rows: list[Row] = []
    for name, find in forms.items():
        scores = [
            detection_scores(find(case.scan), own, own)["F1"] for case, own in zip(cases, maps, strict=True)
        ]
        rows.append({"Form": name, "agreement": f"{fmean(scores):.3f}", "worst": f"{min(scores):.3f}"})
    return rows


def _largest(mask: np.ndarray) -> np.ndarray:
    labels, _ = ndimage.label(mask, np.ones((3, 3)))
    return np.isin(labels, 1 + np.argsort(-np.bincount(labels.ravel())[1:], kind="stable")[:10])


def _examples(name: str, case: Case) -> Row:
    assert case.damage is not None and case.centre is not None
    before = detect_cracks(case.scan).mask
    on_cracks = _largest(case.centre & ~ndimage.binary_dilation(before, iterations=2))
    on_paint = _largest(before & ~ndimage.binary_dilation(case.damage, iterations=2))
    after = detect_cracks(case.scan, examples=(on_cracks, on_paint)).mask
    away = ~ndimage.binary_dilation(on_cracks | on_paint, iterations=10)
    old, new = (detection_scores(found & away, case.damage, case.centre & away) for found in (before, after))
    return {"Case": name} | {key: f"{old[key]:.3f} → {new[key]:.3f}" for key in old}


if __name__ == "__main__":
    main(sys.argv[1:])
