"""The report on screens of each size, and on paper."""

import io
import shutil
import subprocess

import numpy as np
import pytest
from PIL import Image

TITLE = "The Entrance to the Grand Canal, Venice, looking east, with Santa Maria della Salute"
SCREENS = {"phone": (360, 760), "tablet": (768, 1024), "tablet, wide": (1024, 768), "desktop": (1440, 900)}
LABELS = """() => [...document.querySelectorAll('.chart')].map((chart) => ({
    figure: chart.parentNode.getBoundingClientRect().toJSON(),
    labels: [...chart.querySelectorAll('text')].map((text) => text.getBoundingClientRect().toJSON()),
}))"""


@pytest.fixture(scope="module")
def report(make_run):
    """Of an upright panel, which takes the most paper."""
    rows, columns = np.indices((520, 400)) % 30 // 2 == 7
    kinds = (rows | columns).view(np.uint8)
    after = np.full((*kinds.shape, 3), 150, np.uint8)
    run = make_run(after - 100 * kinds[..., None], after, kinds, pixel_size_um=12.5)
    return run.report(title=TITLE, artist="Canaletto", inventory="55.103")


def overlap(one, other):
    return all(one[a] < other[b] and other[a] < one[b] for a, b in (("left", "right"), ("top", "bottom")))


def test_every_screen_has_room_for_the_title_and_legible_charts(visit, report):
    page = visit(report)
    for screen, (width, height) in SCREENS.items():
        page.set_viewport_size({"width": width, "height": height})
        assert page.evaluate("document.documentElement.scrollWidth") == width, screen
        assert page.locator("h1").bounding_box()["width"] >= min(0.85 * width, 400), screen
        charts = page.evaluate(LABELS)
        assert len(charts) == 3
        for figure, labels in (chart.values() for chart in charts):
            for number, label in enumerate(labels):
                assert label["height"] >= 13, screen
                assert figure["left"] <= label["left"] and label["right"] <= figure["right"], screen
                assert not any(overlap(label, other) for other in labels[:number]), screen


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_no_printed_page_is_nearly_empty(visit, report, paper, require):
    require(shutil.which("pdftoppm"), "needs pdftoppm (poppler-utils) on PATH")
    pdf = visit(report).pdf(format=paper)

    def poppler(*command):
        return subprocess.run(command, input=pdf, capture_output=True, check=True).stdout

    texts = poppler("pdftotext", "-", "-").decode().split("\f")[:-1]
    assert "Pictures on this page are compressed" in texts[0]  # the overview is whole
    for number in map(str, range(1, len(texts) + 1)):
        shot = poppler("pdftoppm", "-r", "20", "-gray", "-f", number, "-l", number, "-")
        inked = np.asarray(Image.open(io.BytesIO(shot))).min(axis=1) < 240
        above_the_page_number = inked[: round(0.94 * len(inked))]
        assert np.flatnonzero(above_the_page_number)[-1] > 0.2 * len(inked), f"page {number}"
