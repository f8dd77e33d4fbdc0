"""The report in Firefox, from file:// and from a server, judged by the pixels on the screen."""

import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from PIL import ImageColor

from restoration.kinds import DARK, by_number

BEFORE, AFTER = (200, 60, 60), (60, 160, 60)
CRACK = ImageColor.getrgb(by_number()[0].colour)
LOADED = """new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))).then(() =>
    !document.querySelector('.leaflet-zoom-anim, .leaflet-tile:not(.leaflet-tile-loaded)'))"""


@pytest.fixture(scope="module")
def report(make_run):
    """Two tiles wide: red before and green after, with cracks 100 px apart."""
    before, kinds = np.full((400, 1200, 3), BEFORE, np.uint8), np.zeros((400, 1200), np.uint8)
    kinds[:, np.arange(1200) % 100 // 10 == 5] = DARK
    return make_run(before, np.full_like(before, AFTER), kinds).report()


@pytest.fixture(params=["file", "http"])
def address(request, report):
    if request.param == "file":
        yield report.as_uri()
        return
    handler = partial(SimpleHTTPRequestHandler, directory=report.parent)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever).start()
        yield f"http://127.0.0.1:{server.server_port}/index.html"
        server.shutdown()


def box(firefox, selector):
    return firefox.evaluate(f"document.querySelector('{selector}').getBoundingClientRect().toJSON()")


def test_tiles_curtain_layers_and_charts(address, firefox, wait_for):
    def shares():
        """Of a row across the viewer: before, after, and the layer of cracks."""
        wait_for(lambda: firefox.evaluate(LOADED))
        stage = box(firefox, "#stage")
        row = firefox.screen()[round(stage["top"]) + 100, : round(stage["right"])]
        return [(np.abs(row - colour).max(axis=1) < 8).mean() for colour in (BEFORE, AFTER, CRACK)]

    firefox.driver.navigate(f"{address}#view=0,200,1200,1")
    assert shares() == pytest.approx([0.5, 0.5, 0], abs=0.01)
    handle = box(firefox, "#curtain span")
    x, y = handle["x"] + handle["width"] / 2, handle["y"] + handle["height"] / 2
    firefox.drag((x, y), (x / 2, y))
    assert shares() == pytest.approx([0.25, 0.75, 0], abs=0.01)
    firefox.find("input[value=dark]").click()
    assert shares()[2] == pytest.approx(0.1, abs=0.015)
    firefox.find("#map").send_keys("f")
    assert shares()[:2] == pytest.approx([0, 0.9], abs=0.03)

    assert firefox.evaluate("[...document.querySelectorAll('.column img')].every((i) => i.naturalWidth)")
    rose, label = box(firefox, ".rose"), box(firefox, ".histogram text")
    assert rose["height"] == pytest.approx(rose["width"], abs=1) and label["height"] >= 12
