"""Folders of the released commit can be corrected, on the map that they hold."""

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
