"""A figure of a folder that an earlier release wrote."""

import json
from pathlib import Path

import numpy as np
import pytest
import tifffile

from restoration.report.viewer.pyramid import Pyramid


@pytest.mark.usefixtures("lab")
def test_each_finished_folder_gives_a_figure_and_stays_as_it_is(cli):
    folders = [path.parent for path in Path().glob("*/run.json")]
    assert len(folders) > 1
    before = {path: path.stat().st_mtime_ns for path in Path().glob("*/**/*")}
    for folder in folders:
        answer = cli(
            "figure", folder, "--region", "0,0,40,30", "--width", "50mm", "-o", f"{folder}-figure.tif"
        )
        assert answer.status == 0, answer.err
        if result := json.loads((folder / "run.json").read_text())["result"]:
            row = tifffile.imread(folder / result)[10, :40] if result.endswith(".tif") else None
            figure = tifffile.imread(f"{folder}-figure.tif")
            assert row is None or set(map(tuple, row)) <= set(map(tuple, figure.reshape(-1, 3)))
    assert before == {path: path.stat().st_mtime_ns for path in Path().glob("*/**/*")}


@pytest.mark.usefixtures("lab")
def test_the_review_can_still_cut_an_old_page_s_full_size_tiles():
    pyramid = Pyramid(next(Path().glob("*/*/tiles")), (30, 40))
    assert np.asarray(pyramid.cut("before", 0, pyramid.extent(0))).mean() > 20
