"""The works that are trained on, as two lists in data_manifests/ give them."""

import csv
import hashlib
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from PIL import Image

from restoration.errors import InputError
from restoration.windows import Window
from training.examples.mining import Place

LISTS = Path(__file__).parents[1] / "data_manifests"
WORKS, PASSAGES = "training-works.csv", "training-passages.csv"
KINDS = ("paint", "ink", "cracked")  # the first two are intact; ink is a dark line on plain paper
USES = ("train", "check")


@dataclass(frozen=True, eq=False)
class Work:
    name: str
    kind: str
    picture: np.ndarray  # uint8 RGB
    passages: list[tuple[Window, bool]]  # where every fine line is a crack, and whether those are bright
    hard: list[Place] = field(default_factory=list)  # once it has been searched for hard negatives


def load(folder: Path, lists: Path, use: str) -> list[Work]:
    """The works of one of USES. Each is held to its checksum, so that a run can be repeated."""
    rows = read_list(lists / WORKS, file=(), sha256=(), kind=KINDS, use=USES)
    passages = read_list(lists / PASSAGES, file=(), x=(), y=(), side=(), cracks=("dark", "bright"))
    works = [_read(folder, row, passages) for row in rows if row["use"] == use]
    if absent := set(KINDS) - {work.kind for work in works}:
        raise InputError(f"{lists / WORKS} has no work of the kind {min(absent)} whose use is {use}.")
    return works


def of_kind(works: list[Work], kind: str) -> list[Work]:
    return [work for work in works if work.kind == kind]


def read_list(path: Path, **columns: tuple[str, ...]) -> list[dict[str, str]]:
    """Each of `columns` must be filled, and with one of its choices if it has any."""
    if not path.is_file():
        raise InputError(f"{path} is missing.")
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    for line, row in enumerate(rows, 2):
        for name, choices in columns.items():
            if not row.get(name) or (choices and row[name] not in choices):
                raise InputError(f"{path}, line {line}: {name} must be {' or '.join(choices) or 'given'}.")
    return rows


def _read(folder: Path, row: dict[str, str], passages: list[dict[str, str]]) -> Work:
    path = folder / row["file"]
    if not path.is_file():
        raise InputError(f"{path} is missing; {WORKS} gives its source.")
    if hashlib.sha256(path.read_bytes()).hexdigest() != row["sha256"]:
        raise InputError(f"{path} does not have the checksum that {WORKS} gives.")
    reduction = row.get("reduction") or "1"
    if not reduction.isdecimal() or not int(reduction):
        raise InputError(f"{WORKS}: the reduction of {row['file']} must be a whole number from 1 on.")
    with Image.open(path) as image:
        picture = np.array(image.convert("RGB").reduce(int(reduction)))
    listed = [passage for passage in passages if (passage["file"], "cracked") == (row["file"], row["kind"])]
    own = [_passage(passage, picture) for passage in listed]
    return Work(row["file"], row["kind"], picture, own)


def _passage(row: dict[str, str], picture: np.ndarray) -> tuple[Window, bool]:
    if all(row[name].isdecimal() for name in ("x", "y", "side")):
        x, y, side = (int(row[name]) for name in ("x", "y", "side"))
        window = Window(y, x, y + side, x + side)
        if side and window.clipped(Window.whole(picture.shape)) == window:
            return window, row["cracks"] == "bright"
    raise InputError(f"{PASSAGES}: {row['x']},{row['y']},{row['side']} is no square within {row['file']}.")
