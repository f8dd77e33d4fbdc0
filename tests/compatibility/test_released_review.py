"""Folders of the released commit can be corrected, on the map that they hold."""

from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import tifffile

from restoration.review import state
from restoration.review.live.gestures import Gesture
from restoration.review.live.sheets import draw_tile
from restoration.review.sitting import Sitting
from restoration.settings.options import build_settings


@pytest.mark.usefixtures("lab")
@pytest.mark.parametrize("folder", ["finished", "masked", "reviewed"])
def test_keep_and_its_undo_are_applied_to_the_old_map(folder):
    old = tifffile.imread(f"{folder}/mask.tif")
    with closing(Sitting(Path(folder), None, build_settings({}))) as sitting:
        assert 'id="sensitivity"' not in state.page(sitting)
        sitting.draw(Gesture(verdict="keep", tool="lasso", points=[(0, 0), (320, 0), (320, 99), (0, 99)]))
        assert draw_tile(sitting.preview, sitting.history.present, "after", 0, 0, 0)
        sitting.apply(None)
        mask = tifffile.imread(f"{folder}/mask.tif")
        assert old[:99].any() and not mask[:99].any() and np.array_equal(mask[99:], old[99:])
        sitting.history.undo()
        sitting.apply(None)
    assert np.array_equal(tifffile.imread(f"{folder}/mask.tif"), old)
