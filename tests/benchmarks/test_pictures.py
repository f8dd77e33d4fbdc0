"""The script that draws the manual's pictures."""

from benchmarks import pictures
from benchmarks.browser import find_chromium


def test_every_picture_of_the_manual_is_drawn(require, tmp_path):
    require(find_chromium(), "needs Chromium on PATH")
    pictures.main(["-o", str(tmp_path)])
    assert {path.name for path in tmp_path.iterdir()} == {path.name for path in pictures.PICTURES.iterdir()}
