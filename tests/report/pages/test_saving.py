"""The viewer's "Save figure" in Chromium, judged by the file that it downloads."""

import base64
import shlex
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from io import BytesIO

import numpy as np
import pytest
from PIL import Image, ImageColor
from playwright.sync_api import expect

from restoration.report.viewer.layers import LAYERS

BEFORE, AFTER = (200, 60, 60), (60, 160, 60)
DARK = ImageColor.getrgb(next(layer for layer in LAYERS if layer.name == "dark").colours[0])
TITLE, CREDIT = "神奈川 <b>שלום</b> 𓀀", "© The Museum"
VIEW = "#view=900,100,300,200&mode=panes&layers=dark"  # across two tiles


@pytest.fixture(scope="module")
def report(make_run):
    """Red before and green after, with one dark hairline at column 1030."""
    before, after = (np.full((400, 1300, 3), colour, np.uint8) for colour in (BEFORE, AFTER))
    kinds = np.zeros((400, 1300), np.uint8)
    kinds[:, 1030] = 1
    tags = {"extratags": [(33432, "s", 0, CREDIT.encode())]}
    return make_run(before, after, kinds, pixel_size_um=50, tiff=tags).report(title=TITLE, inventory="A 7")


@pytest.fixture
def served(report):
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=report.parent))
    threading.Thread(target=server.serve_forever).start()
    yield f"http://127.0.0.1:{server.server_port}/index.html"
    server.shutdown()
    server.server_close()


def save(page):
    with page.expect_download() as saving:
        page.get_by_role("button", name="Save figure").click()
    return Image.open(saving.value.path())


def extent(pixels, colour):
    """Left, top, width and height of what has the colour."""
    rows, columns = np.nonzero(np.abs(pixels - colour).max(axis=2) < 6)
    return columns.min(), rows.min(), np.ptp(columns) + 1, np.ptp(rows) + 1


def test_one_click_saves_the_view_from_a_drive_as_from_a_server(visit, browser, report, served):
    page = visit(report.as_uri() + VIEW)
    x, _, width, height = map(int, page.locator("#position").text_content().split(","))
    figure = save(page)
    pixels = np.asarray(figure.convert("RGB"), np.int16)
    left, top, *size = extent(pixels, BEFORE)
    zoom = size[0] // width
    assert size == [zoom * width, zoom * height] == list(extent(pixels, AFTER)[2:])
    for start in (left, extent(pixels, AFTER)[0]):
        line = np.flatnonzero((pixels[top + 5, start : start + size[0]] == DARK).all(axis=1))
        assert list(line) == list(range(zoom * (1030 - x), zoom * (1031 - x)))
    bar = (pixels[top + size[1] :, left : left + size[0]].max(axis=2) == 0).cumprod(axis=1).sum(axis=1).max()
    assert bar == zoom * 40  # 2 mm
    assert figure.width / figure.info["dpi"][0] * 25.4 == pytest.approx(170, abs=0.1)
    for words in ("Before: evidence", "After: hypothesis", TITLE, "A 7", CREDIT, "15 × "):
        assert words in figure.info["Description"]
    expect(page.locator("#figure-text")).to_contain_text("no font for U+13000 EGYPTIAN HIEROGLYPH A001,")

    other = browser.new_page(viewport=page.viewport_size)
    other.goto(served + VIEW)
    assert np.array_equal(np.asarray(save(other)), np.asarray(figure))
    other.close()


def test_firefox_saves_it_from_a_drive_too(firefox, report, wait_for):
    firefox.driver.navigate(report.as_uri() + VIEW)
    keep = """window.download = (png) => {
      const reader = new FileReader();
      reader.onload = () => (document.body.dataset.saved = reader.result);
      reader.readAsDataURL(png);
    }"""
    firefox.evaluate(
        f"document.body.append(Object.assign(document.createElement('script'), {{ text: `{keep}` }}))"
    )
    firefox.find("#save-figure").click()
    wait_for(lambda: firefox.find("#figure-command").is_displayed())
    assert firefox.find("#figure-text").text.startswith("The figure has")
    saved = wait_for(lambda: firefox.evaluate("document.body.dataset.saved"))
    pixels = np.asarray(
        Image.open(BytesIO(base64.b64decode(saved.partition(",")[2]))).convert("RGB"), np.int16
    )
    assert extent(pixels, BEFORE)[2:] == extent(pixels, AFTER)[2:] and (pixels == DARK).all(axis=2).any()


def test_the_page_carries_the_glyphs_of_its_title(visit, report):
    """Whatever fonts this machine has: with a glyph of the page's own, the fallback makes no difference."""
    page = visit(report)
    page.evaluate("Promise.all(figureFonts.map((font) => font.load()))")
    draw = """([family, text]) => {
      const pen = document.createElement("canvas").getContext("2d");
      pen.font = `40px ${family}`;
      pen.fillText(text, 0, 50);
      return pen.canvas.toDataURL();
    }"""
    ours = page.evaluate("figureFamilies") + ",serif"
    assert len({page.evaluate(draw, [ours, letter]) for letter in "神奈川שלום"}) == 7
    assert page.evaluate(draw, [ours, "ש"]) != page.evaluate(draw, ["serif", "ש"])


def test_too_large_a_view_gives_the_command(visit, report):
    page = visit(report.as_uri() + "#view=0,0,1300,400&layers=dark,changed&left=after&right=before")
    page.evaluate("Object.assign(painting, { width: 20000, height: 9000 }), showView([0, 0, 20000, 9000])")
    page.get_by_role("button", name="Save figure").click()
    expect(page.locator("#figure-text")).to_contain_text("too large for the browser")
    assert shlex.split(page.locator("#figure-command").text_content())[:9] == [
        *("restoration", "figure", ".", "--region", "0,0,20000,9000"),
        *("--images", "after,before", "--layers", "dark,changed"),
    ]


def test_no_figure_is_saved_with_a_tile_missing(browser, report, tmp_path):
    folder = shutil.copytree(report.parent, tmp_path / "report")
    (folder / "tiles/after/0/0/1.jpg.js").unlink()
    page, saved = browser.new_page(), []
    page.on("download", lambda download: saved.append(download))
    page.goto((folder / "index.html").as_uri() + VIEW)
    page.get_by_role("button", name="Save figure").click()
    expect(page.locator("#figure-text")).to_contain_text("tiles/after/0/0/1.jpg.js is missing or damaged")
    assert not saved
    page.close()
