"""The page in Chromium, with real clicks, drags and keys, judged by the screen and by the files."""

import io
import json

import numpy as np
import pytest
import tifffile
from PIL import Image
from playwright.sync_api import expect

PATIENCE = 120_000  # ms
ON_WHISKER, IN_LOSS = (240, 120), (500, 90)
SETTLED = """() => lastRequest.then(() => new Promise(requestAnimationFrame))
    .then(() => ![...document.querySelectorAll('#map img')].some((image) => image.awaited))"""


@pytest.fixture
def page(browser):
    context, errors = browser.new_context(viewport={"width": 1500, "height": 760}), []
    page = context.new_page()
    page.set_default_timeout(PATIENCE)
    page.on("pageerror", lambda error: errors.append(error))
    yield page
    context.close()
    assert not errors


def settle(page):
    while not page.evaluate(SETTLED):
        page.wait_for_timeout(20)


def on_screen(page, point, side=0):
    x, y = page.evaluate(
        "([x, y]) => Object.values(map.latLngToContainerPoint([y + 0.5, x + 0.5]))", list(point)
    )
    box = page.locator("#map").bounding_box()
    return box["x"] + x + side * box["width"], box["y"] + y


def is_pale_after(page, point):
    settle(page)
    x, y = on_screen(page, point, side=1)
    shot = page.screenshot(clip={"x": x - 2, "y": y - 2, "width": 5, "height": 5})
    return np.asarray(Image.open(io.BytesIO(shot)).convert("L")).max() > 160


def drag(page, points, side=0):
    page.mouse.move(*on_screen(page, points[0], side))
    page.mouse.down()
    for point in points[1:]:
        page.mouse.move(*on_screen(page, point, side), steps=3)
    page.mouse.up()
    settle(page)


def saved(page, out):
    settle(page)
    features = json.loads((out / "corrections.geojson").read_text())["features"]
    return [feature["properties"]["classification"]["name"] for feature in features]


def test_keep_fill_undo_reload_kill_come_back_and_apply(cat, out, page, start):
    def open_review():
        server = start("-m", "restoration", "review", out, "--no-browser", "--workers", 0)
        page.goto(server.stdout.readline().removeprefix("Review: ").strip())
        settle(page)
        return server

    server = open_review()
    assert not is_pale_after(page, ON_WHISKER) and is_pale_after(page, IN_LOSS)
    expect(page.locator("#apply")).to_be_disabled()

    page.get_by_title("Click a marked line to keep").click()
    page.mouse.click(*on_screen(page, (100, 103)))
    assert is_pale_after(page, ON_WHISKER)
    page.get_by_title("Draw around a loss").click()
    drag(page, [(465, 60), (535, 60), (535, 120), (465, 120)], side=1)
    assert not is_pale_after(page, IN_LOSS) and saved(page, out) == ["keep", "fill"]
    page.keyboard.press("Control+z")
    assert is_pale_after(page, IN_LOSS) and saved(page, out) == ["keep"]

    page.reload()
    assert is_pale_after(page, ON_WHISKER)
    page.get_by_role("button", name="Redo").click()
    assert saved(page, out) == ["keep", "fill"]

    server.kill()
    server.wait()
    page.get_by_role("button", name="Undo").click()
    expect(page.locator("#hint")).to_contain_text("this was not saved", timeout=PATIENCE)
    open_review()
    assert is_pale_after(page, ON_WHISKER) and not is_pale_after(page, IN_LOSS)

    with page.expect_navigation():
        page.get_by_role("button", name="Apply").click()
    expect(page.locator("#saved")).to_contain_text("The result is up to date", timeout=PATIENCE)
    restored = tifffile.imread(out / "restored.tif")
    assert np.array_equal(restored[cat.whisker], cat.scan[cat.whisker]) and restored[cat.loss].max() < 160
    with page.expect_popup() as report:
        page.get_by_role("link", name="Report").click()
    expect(report.value.locator("#provenance")).to_contain_text("1 kept, 1 filled", timeout=PATIENCE)


def test_the_queue_a_pen_and_the_keyboard_alone(out, page, served):
    page.goto(served(out))
    settle(page)
    for key in "nknf":
        page.keyboard.press(key)
    assert saved(page, out) == ["keep", "fill"]
    page.reload()
    expect(page.locator("#queue-note")).to_contain_text("3 of", timeout=PATIENCE)

    page.evaluate("showView([400, 40, 200, 100])")
    for key in ("t", "ArrowRight", "Enter"):
        page.keyboard.press(key)
    assert not is_pale_after(page, IN_LOSS)
    for key in ("x", "Enter"):
        page.keyboard.press(key)
    assert is_pale_after(page, IN_LOSS)

    page.keyboard.press("w")
    pen = page.context.new_cdp_session(page)
    for kind, x in (("mousePressed", 440), ("mouseMoved", 480), ("mouseMoved", 520), ("mouseReleased", 520)):
        place = dict(zip("xy", on_screen(page, (x, 60)), strict=True))
        held = {"button": "left", "buttons": int(kind != "mouseReleased"), "clickCount": 1}
        pen.send("Input.dispatchMouseEvent", {"type": kind, "pointerType": "pen"} | place | held)
    assert saved(page, out) == ["keep", "fill", "keep"]
    assert page.evaluate("corrections.shapes[2].bounds[2]") in range(80, 92)


def test_the_sensitivity_and_a_cluster_are_chosen_and_undone(files, tmp_path, page, served, cli):
    title = '<img src=x onerror="throw 1"> {{ 1 }}'
    assert cli("detect", files.scan, "-o", tmp_path, "--title", title).status == 0
    page.goto(served(tmp_path))
    settle(page)
    expect(page.locator("h1")).to_have_text(title)
    page.get_by_label("Sensitivity").press("ArrowLeft")
    page.get_by_text("Clusters of similar lines").click()
    cluster = page.locator("#clusters fieldset").first
    cluster.get_by_text("Paint").click()
    settle(page)
    number = int(cluster.locator("legend").inner_text().split()[1])
    choices = json.loads((tmp_path / "corrections.geojson").read_text())["choices"]
    assert choices == {"sensitivity": 0.45, "reject_clusters": [number], "accept_clusters": []}
    assert cluster.locator("img").first.evaluate("(image) => image.decode().then(() => image.naturalWidth)")
    page.keyboard.press("Control+z")
    expect(cluster.get_by_label("As found")).to_be_checked(timeout=PATIENCE)
