"""The page in Chromium, with real clicks, drags and keys, judged by the screen and by the files."""

import io
import json
import threading

import numpy as np
import pytest
import tifffile
from PIL import Image
from playwright.sync_api import expect

import restoration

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


def test_a_slow_reload_after_apply_is_not_cut_short_by_another(out, page, served):
    link, held = served(out), []
    page.goto(link)
    settle(page)
    page.keyboard.press("n")
    page.keyboard.press("k")
    assert saved(page, out) == ["keep"]
    page.route(
        "**/*",
        lambda route: held.append(route) if route.request.is_navigation_request() else route.fallback(),
    )
    with page.expect_request(lambda request: request.is_navigation_request()):
        page.get_by_role("button", name="Apply").click()
    page.wait_for_timeout(1500)  # the page asks for news every 400 ms
    assert len(held) == 1
    held[0].abort()


def test_the_queue_a_pen_and_the_keyboard_alone(out, page, served):
    page.goto(served(out))
    settle(page)
    for key in "nknf":
        page.keyboard.press(key)
    assert saved(page, out) == ["keep", "fill"]
    page.reload()
    expect(page.locator("#queue-note")).to_contain_text("All 3 stops", timeout=PATIENCE)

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


def second_tab(page):
    tab = page.context.new_page()
    tab.set_default_timeout(PATIENCE)
    tab.goto(page.url)
    return tab


def test_two_tabs_and_quick_clicks_lose_no_choice(detected, page, served, monkeypatch):
    page.goto(served(detected))
    tabs = [page, second_tab(page)]
    for tab in tabs:
        tab.get_by_text("Clusters of similar lines").click()
    cards = [tab.locator("#clusters fieldset") for tab in tabs]
    numbers = [int(cards[0].nth(index).locator("legend").inner_text().split()[1]) for index in range(3)]

    answers, choose = threading.Semaphore(0), served.session.history.choose
    monkeypatch.setattr(
        served.session.history, "choose", lambda *args: answers.acquire(timeout=60) and choose(*args)
    )
    cards[0].nth(0).get_by_text("Paint").click()
    cards[0].nth(1).get_by_text("Paint").click()
    cards[1].nth(2).get_by_text("Cracks").click()
    answers.release(2)  # the first tab hears of its first click while its second is still waiting
    page.wait_for_function("() => corrections.choices.reject_clusters.length")
    assert cards[0].nth(1).get_by_label("Paint").is_checked()
    answers.release()
    for card in cards:
        for index, label in enumerate(["Paint", "Paint", "Cracks"]):
            expect(card.nth(index).get_by_label(label)).to_be_checked(timeout=PATIENCE)
    settle(page)
    choices = json.loads((detected / "corrections.geojson").read_text())["choices"]
    assert choices == {"reject_clusters": numbers[:2], "accept_clusters": numbers[2:]}


def test_another_tab_follows_the_queue_the_undo_and_apply(out, page, served, monkeypatch):
    page.goto(served(out))
    other = second_tab(page)
    for key in "nk":
        page.keyboard.press(key)
    expect(other.locator("#queue-note")).to_contain_text("1 of 3 seen", timeout=PATIENCE)
    expect(other.locator("#undo")).to_be_enabled()
    assert is_pale_after(other, ON_WHISKER)

    go_on, apply = threading.Event(), served.session.apply
    monkeypatch.setattr(served.session, "apply", lambda watcher: go_on.wait(120) and apply(watcher))
    page.get_by_role("button", name="Apply").click()
    expect(other.locator("#progress")).to_be_visible(timeout=PATIENCE)
    late = second_tab(page)
    expect(late.locator("#progress")).to_be_visible(timeout=PATIENCE)
    late.wait_for_function(
        "() => [...document.querySelectorAll('#map img')].every((image) => image.naturalWidth)"
    )
    go_on.set()
    for tab in (page, other, late):
        expect(tab.locator("#saved")).to_contain_text(
            "1 correction saved. The result is up", timeout=PATIENCE
        )
    expect(page.locator("#queue-note")).to_contain_text("Stop 2 of 3", timeout=PATIENCE)


def test_an_edit_that_meets_another_tab_s_apply_is_saved_after_it(out, page, served, monkeypatch):
    link, go_on = served(out), threading.Event()
    monkeypatch.setattr(served.session, "apply", lambda watcher: go_on.wait(120))
    page.goto(link)
    page.route(
        "**/corrections/draw", lambda route: (page.request.post(link + "apply"), route.continue_()), times=1
    )
    page.keyboard.press("w")
    page.mouse.click(*on_screen(page, IN_LOSS))
    expect(page.locator("#progress")).to_be_visible(timeout=PATIENCE)
    go_on.set()
    assert saved(page, out) == ["keep"]


def test_stops_can_be_hidden_undone_and_visited_again(out, page, served):
    page.goto(served(out))
    note, outline = page.locator("#queue-note"), page.locator("path.stop").first

    def press(keys, words):
        for key in keys:
            page.keyboard.press(key)
        settle(page)
        expect(note).to_contain_text(words)

    press("n", "Stop 1 of 3")
    press("o", "Stop 1 of 3")
    expect(outline).to_be_hidden()
    press("k", "Stop 2 of 3")
    expect(outline).to_be_visible()
    press(["Control+z"], "Stop 1 of 3. Is the outlined")
    press("knn", "All 3 stops have been seen")
    page.reload()
    press("ppp", "Stop 1 of 3. You have kept it")
    press("n", "Stop 2 of 3")
    page.get_by_label("Go to a stop").select_option(index=3)
    press("", "Stop 3 of 3")


def test_a_large_wand_fill_waits_for_an_answer(face, page, served):
    page.goto(served(face))
    page.keyboard.press("t")
    for answer in ("Cancel", "Fill it"):
        page.mouse.click(*on_screen(page, (150, 150)))
        expect(page.locator("path.proposal").first).to_be_visible(timeout=PATIENCE)
        assert not (face / "corrections.geojson").exists()
        page.get_by_role("button", name=answer).click()
        expect(page.locator("#question")).to_be_hidden()
    assert saved(page, face) == ["fill"]


def test_a_companion_is_shown_beside_the_scan_and_outlasts_apply(page, served, panel, files, tmp_path):
    tifffile.imwrite(tmp_path / "ir.tif", 255 - panel.scan[:, ::-1, 0])
    options = {"mask": files.mask, "method": "median", "workers": 0}
    restoration.restore(files.scan, tmp_path / "out", companions={"infrared": tmp_path / "ir.tif"}, **options)
    page.goto(served(tmp_path / "out") + "#view=0,0,320,256&mode=panes&layers=")
    page.locator("[name=right]").select_option(label="infrared")
    settle(page)
    for column, row in ((60, 80), (250, 120), (150, 200)):
        x, y = on_screen(page, (column, row), side=1)
        shot = page.screenshot(clip={"x": x - 8, "y": y - 8, "width": 16, "height": 16})
        wanted = 255 - panel.scan[row - 4 : row + 5, column - 4 : column + 5, 0].mean()
        assert np.asarray(Image.open(io.BytesIO(shot)).convert("RGB")).mean() == pytest.approx(wanted, abs=6)
    served.session.apply(None)
    assert list(served.session.run.record["companions"]) == ["infrared"]


def test_dabs_teach_a_class_of_one_s_own_which_is_filled_when_ticked(page, served, out):
    page.goto(served(out))
    settle(page)
    page.select_option("#class", "")
    page.keyboard.type("<b>Flake")  # letters that are also keys
    page.keyboard.press("Enter")
    page.keyboard.press("d")
    drag(page, [IN_LOSS])
    expect(page.locator("#teaching")).to_contain_text("sound paint", timeout=PATIENCE)
    page.keyboard.press("a")
    drag(page, [(420, 30), (420, 220), (560, 200), (560, 30)])
    x, y = on_screen(page, (484, 86))  # in the loss, beside the dab
    shot = page.screenshot(clip={"x": x, "y": y, "width": 1, "height": 1})
    red, _, blue = Image.open(io.BytesIO(shot)).convert("RGB").getpixel((0, 0))
    assert blue > red + 40 and is_pale_after(page, IN_LOSS)

    page.get_by_label("<b>Flake", exact=True).check()
    assert not is_pale_after(page, IN_LOSS)
    saved = json.loads((out / "corrections.geojson").read_text())
    assert saved["features"][0]["properties"]["classification"]["names"] == ["damage", "<b>Flake", "example"]
    assert saved["choices"]["fill_classes"] == ["damage: <b>Flake"]
