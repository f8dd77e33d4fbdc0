"""Folders of the released commit can be corrected, on the map that they hold."""

import os
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import tifffile

from restoration.review import state
from restoration.review.live.gestures import Gesture
from restoration.review.live.tiles import draw_tile
from restoration.review.session import Session
from restoration.settings.options import build_settings


@pytest.mark.usefixtures("lab")
@pytest.mark.parametrize("folder", ["finished", "masked", "reviewed"])
def test_keep_and_its_undo_are_applied_to_the_old_map(folder):
    old = tifffile.imread(f"{folder}/mask.tif")
    for path in Path(folder).rglob("*"):
        path.touch()  # as after cp -r
    with closing(Session(Path(folder), None, build_settings({}))) as session:
        assert 'id="sensitivity"' not in state.page(session)
        session.editor.draw(
            Gesture(label="keep", tool="lasso", points=[(0, 0), (320, 0), (320, 99), (0, 99)])
        )
        assert draw_tile(session.preview, session.history.present, "after", 0, 0, 0)
        session.apply(None)
        mask = tifffile.imread(f"{folder}/mask.tif")
        assert old[:99].any() and not mask[:99].any() and np.array_equal(mask[99:], old[99:])
        session.history.undo()
        session.apply(None)
    assert np.array_equal(tifffile.imread(f"{folder}/mask.tif"), old)


@pytest.mark.usefixtures("lab")
@pytest.mark.parametrize("released", ["0.2.0"], indirect=True)
def test_a_note_leaves_the_old_result_and_makes_the_old_release_ask_for_an_upgrade(released):
    stamp = Path("finished/restored.tif").stat().st_mtime_ns
    with closing(Session(Path("finished"), None, build_settings({"workers": 0}))) as session:
        session.editor.write_note("Signature", "", (10, 10, 50, 20))
        session.apply(None)
    assert "Signature" in Path("finished/report/index.html").read_text(encoding="utf-8")
    assert Path("finished/restored.tif").stat().st_mtime_ns == stamp
    code = "import pathlib, restoration.scans as s; s.read_corrections(pathlib.Path(input()), (256, 320))"
    old = subprocess.run(
        [sys.executable, "-c", code],
        input="finished/corrections.geojson",
        env=os.environ | {"PYTHONPATH": str(released.source)},
        capture_output=True,
        text=True,
        check=False,
    )
    assert "format version 2, but this release reads 1; upgrade" in old.stderr
