import csv
import hashlib
import re

import pytest

from restoration import InputError
from training import works


def test_works_that_are_set_aside_are_not_trained_on(folder):
    assert {work.name.split("-")[0] for work in works.load(folder, folder, "train")} == {"train"}


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        (works.WORKS, "paint,train", "oil,train", "line 2: kind must be paint or ink or cracked"),
        (works.WORKS, "paint,train,", "paint,train,0", "train-paint.png does not have the checksum"),
        (works.WORKS, "train-ink", "lost", "lost.png is missing"),
        (works.WORKS, "ink,train", "ink,check", "no work of the kind ink"),
        (works.PASSAGES, "0,0,256", "9,0,256", "no square within train-cracked.png"),
    ],
)
def test_a_faulty_list_is_refused_by_its_cause(folder, name, old, new, message):
    (folder / name).write_text((folder / name).read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        works.load(folder, folder, "train")


def test_no_listed_painting_is_on_both_sides_of_the_split():
    with (works.LISTS / works.WORKS).open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    sides = {(re.sub(r"^\w+/|(-detail|-reduced)?\.jpg$", "", row["file"]), row["use"]) for row in rows}
    assert len(sides) == len(dict(sides))
    assert all(row["source"] and row["licence"] for row in rows)


def test_the_listed_works_are_those_of_the_shared_folder(shared):
    listed = {row["file"]: row["sha256"] for row in works.read_list(works.LISTS / works.WORKS)}
    held = {f"{path.parent.name}/{path.name}": path for path in shared.glob("training/*/*.jpg")}
    assert held and all(
        hashlib.sha256(path.read_bytes()).hexdigest() == listed[name] for name, path in held.items()
    )
