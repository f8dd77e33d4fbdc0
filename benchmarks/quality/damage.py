"""Damage other than cracks: classes taught by dabs, the fill of large losses, and specks."""

import argparse
import sys
import time
from collections.abc import Callable
from pathlib import Path
from statistics import fmean

import cv2
import numpy as np
from PIL import Image
from scipy import ndimage

import restoration
from benchmarks.options import command
from benchmarks.scoring import psnr
from benchmarks.tables import REPORTS, Row, table, write_report

_DAB, _DABS_A_SIDE, _ROUNDS = 6, 5, 5  # px of radius; on each kind of mistake; in all
_SIDE = 768  # px of a painting's middle, in which holes are cut
_HOLES = ((150, 170, 35), (170, 560, 60), (560, 200, 80), (540, 560, 105))  # row, column and radius in px
_MIDDLE = 12  # px from a hole's edge
_POINT, _RING = 20, 4  # a pale point is so many levels above every pixel at this radius in px
_VISIBLE = 15  # levels of 255, after a blur of 1 px
_LARGEST = 1536  # px of a picture's middle, in which specks are filled

_ABOUT = {
    "taught": "F1 against the masks, after dabs on the widest mistakes. The time is of one call on arrays.",
    "lacunae": "Holes of 70 to 210 px are cut out. Tone is the PSNR after a blur of 6 px. Grain and "
    "brushwork are the fine and the coarser detail in their middles, over the true paint's: 1 is right.",
    "specks": f"A pale point is {_POINT} levels above all pixels {_RING} px away, so painted dots and bright "
    "cracks count too. It is on even paint if those pixels differ by less than it exceeds them. Changed "
    f"pixels differ by over {_VISIBLE} levels after a blur of 1 px; on a clean work they are harm.",
}


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.quality.damage", description=__doc__)
    several = {"nargs": "+", "type": Path, "default": []}
    for name, text in (
        ("taught", "folders with scan.png, damage.png and perhaps infrared.png"),
        ("lacunae", f"paintings of {_SIDE} px or more"),
        ("specks", "pictures with specks, and without"),
    ):
        parser.add_argument(f"--{name}", help=text, **several)  # type: ignore[arg-type]
    parser.add_argument("-o", "--out", type=Path, default=REPORTS)
    options = parser.parse_args(arguments)
    measures: dict[str, Callable[[Path], dict[str, float]]] = {
        "taught": _taught,
        "lacunae": _lacunae,
        "specks": _specks,
    }
    parts = [
        f"## {name.capitalize()}\n\n{_ABOUT[name]}\n\n{table(_rows({x.stem: measure(x) for x in paths}))}"
        for name, measure in measures.items()
        if (paths := getattr(options, name))
    ]
    if not parts:
        parser.error("give --taught, --lacunae or --specks")
    given = command("benchmarks.quality.damage", arguments)
    write_report(options.out / "damage.md", "Losses, retouching and specks", given, parts)
    return 0


def _rows(scores: dict[str, dict[str, float]]) -> list[Row]:
    means = {key: fmean(row[key] for row in scores.values()) for key in next(iter(scores.values()))}
    return [
        {"Picture": name} | {key: f"{value:.{0 if value >= 100 else 2}f}" for key, value in row.items()}
        for name, row in (scores | {"Mean": means}).items()
    ]


def _middle(path: Path, side: int) -> np.ndarray:
    whole = np.array(Image.open(path).convert("RGB"))
    top, left = (max(length - side, 0) // 2 for length in whole.shape[:2])
    return whole[top : top + side, left : left + side]


def _taught(folder: Path) -> dict[str, float]:
    scan, truth = np.array(Image.open(folder / "scan.png")), np.array(Image.open(folder / "damage.png")) > 0
    companions = [np.array(Image.open(path)) for path in folder.glob("infrared.png")]
    scores = {}
    for name, encoder in (("", True), (", no encoder", False)):
        examples, found = np.zeros(truth.shape, np.uint8), ~truth
        for dabs in range(2 * _DABS_A_SIDE, 2 * _DABS_A_SIDE * _ROUNDS + 1, 2 * _DABS_A_SIDE):
            _dab(examples, found & ~truth, 1)
            _dab(examples, truth & ~found, 2)
            start = time.process_time()
            found = restoration.find_damage(scan, examples, companions=companions, encoder=encoder) == 2
            if dabs in (20, 50):
                scores[f"F1 at {dabs}{name}"] = 2 * (found & truth).sum() / (found.sum() + truth.sum())
        scores[f"CPU s{name}"] = time.process_time() - start
    return scores


def _dab(examples: np.ndarray, wrong: np.ndarray, label: int) -> None:
    """Mark the middles of the widest `wrong` areas, one after the other."""
    depth, (rows, columns) = (
        ndimage.distance_transform_edt(np.pad(wrong, 1))[1:-1, 1:-1],
        np.indices(wrong.shape),
    )
    for _ in range(_DABS_A_SIDE):
        y, x = np.unravel_index(depth.argmax(), depth.shape)
        distance, radius = np.hypot(rows - y, columns - x), depth[y, x]
        examples[distance < min(radius, _DAB)] = label
        depth[distance < 2 * radius + _DAB] = 0


def _lacunae(path: Path) -> dict[str, float]:
    clean = _middle(path, _SIDE)
    rows, columns = np.indices(clean.shape[:2])
    holes = np.any([np.hypot(rows - y, columns - x) < radius for y, x, radius in _HOLES], axis=0)
    start = time.process_time()
    filled = restoration.inpaint(clean * ~holes[..., None], holes)
    seconds, middle = time.process_time() - start, ndimage.distance_transform_edt(holes) > _MIDDLE

    def detail(image: np.ndarray, *blurs: float) -> float:
        fine, coarse = (ndimage.gaussian_filter(image.mean(2), blur) for blur in blurs)
        return float(np.median(np.abs(fine - coarse)[middle]))

    soft = [ndimage.gaussian_filter(image.astype(float), (6, 6, 0))[holes] for image in (filled, clean)]
    return {
        "tone dB": psnr(*soft),
        "grain": detail(filled, 0.6, 1.5) / detail(clean, 0.6, 1.5),
        "brushwork": detail(filled, 2, 6) / detail(clean, 2, 6),
        "CPU s": seconds,
    }


def _specks(path: Path) -> dict[str, float]:
    scan = _middle(path, _LARGEST)
    filled = restoration.inpaint(scan, restoration.find_specks(scan), rims=False)
    (points, on_even), (left, left_on_even) = _pale_points(scan), _pale_points(filled)
    change = np.abs(ndimage.gaussian_filter(filled - scan.astype(np.float32), (1, 1, 0))).max(2)
    return {
        "pale points": points,
        "left %": 100 * left / max(points, 1),
        "left %, on even paint": 100 * left_on_even / max(on_even, 1),
        "changed ppm": 1e6 * float(np.mean(change > _VISIBLE)),
    }


def _pale_points(image: np.ndarray) -> tuple[int, int]:
    """How many there are in all, and on even paint."""
    grey = image.mean(2, dtype=np.float32)
    ring = (np.rint(np.hypot(*np.ogrid[-_RING : _RING + 1, -_RING : _RING + 1])) == _RING).view(np.uint8)
    highest, lowest = cv2.dilate(grey, ring), cv2.erode(grey, ring)
    points = (grey == cv2.dilate(grey, np.ones((5, 5), np.uint8))) & (grey - highest > _POINT)
    return int(points.sum()), int((points & (highest - lowest < grey - highest)).sum())


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
