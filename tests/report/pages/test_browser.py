"""The pages in headless Chromium, from file://, judged by the pixels on the screen."""

import io
import re
import shlex
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageColor
from playwright.sync_api import expect

from restoration.report import BatchRow, write_batch_index, write_report
from restoration.report.viewer.layers import LAYERS
from restoration.scans import open_mask
from restoration.settings.report import ReportSettings

TITLE = '</title></script><script>alert("x")</script> {{ 1 }} & <img src=x>'
BEFORE, AFTER = (200, 60, 60), (60, 160, 60)
COLOURS = {layer.name: ImageColor.getrgb(layer.colours[-1]) for layer in LAYERS}
FULL_WIDTH = "#view=0,550,2100,1"
LOADED = """() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))).then(() =>
    !document.querySelector('.leaflet-zoom-anim, .leaflet-tile:not(.leaflet-tile-loaded)'))"""


@pytest.fixture(scope="module")
def run(make_run):
    """Red before and green after, but for the unchanged last tile. One dark hairline, at column 1500."""
    before = np.full((1100, 2100, 3), BEFORE, np.uint8)
    after = before.copy()
    after[:, :2048] = AFTER
    kinds, clusters = np.zeros((2, 1100, 2100), np.uint8)
    kinds[:, 1500], kinds[300:303, 200:600] = 1, 2
    clusters[:, 1500], clusters[300:304, 200:600] = 2, 7
    maps = {"confidence": (kinds > 0) * np.uint8(255), "clusters": clusters}
    return make_run(before, after, kinds, maps=maps, pixel_size_um=50)


@pytest.fixture(scope="module")
def report(run):
    return run.report(title=TITLE, artist=TITLE, details=[f"{TITLE}=1400,500,200,100"])


def screen(page):
    while not page.evaluate(LOADED):
        page.wait_for_timeout(20)
    shot = page.screenshot(clip=page.locator("#stage").bounding_box())
    return np.asarray(Image.open(io.BytesIO(shot)).convert("RGB"), int)


def showing(pixels, colour):
    return np.abs(pixels - colour).max(axis=-1) < 8


def share_before(page):
    row = screen(page)[150]
    before, after = showing(row, BEFORE).sum(), showing(row, AFTER).sum()
    assert before + after > 0.95 * len(row)
    return before / (before + after)


def cited(page):
    return [float(x) for x in re.search(r"view=([^&]+)", page.evaluate("address()"))[1].split(",")]


def test_curtain_flicker_and_text(visit, report):
    page = visit(report.as_uri() + FULL_WIDTH)
    assert page.locator("h1").text_content() == TITLE
    assert page.title().startswith(TITLE)
    assert share_before(page) == pytest.approx(0.52, abs=0.02)
    page.locator("#curtain").hover()
    page.mouse.down()
    page.mouse.move(200, 400)
    page.mouse.up()
    assert share_before(page) == pytest.approx(0.22, abs=0.02)
    page.locator("#curtain").press("End")
    assert share_before(page) == 1
    page.keyboard.press("f")
    assert share_before(page) == pytest.approx(52 / 2100, abs=0.01)  # the unchanged tile stands in for itself
    expect(page.locator(".tag.before")).to_be_hidden()
    page.keyboard.press("f")
    assert share_before(page) == 1
    expect(page.locator(".tag.after")).to_be_hidden()


def test_layers_switch_and_a_hairline_shows_from_afar(visit, report):
    page = visit(report.as_uri() + FULL_WIDTH)
    plain = screen(page)
    page.get_by_label("Dark cracks").check()
    difference = np.abs(screen(page) - plain)[150].max(axis=1)
    assert difference.max() > 60
    assert np.flatnonzero(difference > 10) == pytest.approx(1500 / 2.1, abs=2)
    page.keyboard.press("1")
    assert np.array_equal(screen(page), plain)
    page.get_by_label("Changed pixels").check()
    assert showing(screen(page), COLOURS["changed"])[150].mean() > 0.95


def test_protected_areas_show_with_the_paint_through_them(visit, small_run, tmp_path):
    run = small_run(command="restoration run 'left wing.tif' -o out")
    Image.fromarray(np.indices((60, 80))[1] < 40).save(tmp_path / "protect.png")
    protected = open_mask(tmp_path / "protect.png", run.source, protects=True)
    page = visit(
        write_report(run.folder, run.source, run.record, ReportSettings(), masks={"protect": protected})
    )
    page.get_by_role("link", name="Protected areas").click()
    expect(page.get_by_label("Protected areas")).to_be_checked()
    page.locator("#stage").scroll_into_view_if_needed()
    row = screen(page)[150]
    assert showing(row[400], 0.6 * 180 + 0.4 * np.array(COLOURS["protected"])) and showing(row[600], 180)
    assert 'restoration run "left wing.tif" -o out' in page.locator("#provenance pre").all_text_contents()


def test_single_pixels_side_by_side_and_the_scale_bar(visit, report):
    page = visit(f"{report.as_uri()}#view=1490,500,25,1&mode=panes&layers=dark")
    row = screen(page)[150]
    # 25 pixels over 500 on the screen: the eleventh of them, sharp, in both panes.
    marked = np.flatnonzero(showing(row, COLOURS["dark"]))
    assert marked == pytest.approx([*range(200, 220), *range(700, 720)], abs=1)
    assert showing(row[100], BEFORE) and showing(row[600], AFTER)
    assert page.locator("#scale").text_content() == "0.2 mm"
    assert page.locator("#scale i").bounding_box()["width"] == pytest.approx(4 * 20, abs=1)
    page.mouse.move(710, 300)  # zooming over the right pane keeps that pixel in place in both
    page.keyboard.down("Control")
    page.mouse.wheel(0, 200)
    page.wait_for_function("map.getZoom() < 4.3")
    blue = screen(page)[150, :, 2]
    assert [blue[:490].argmax(), 500 + blue[500:].argmax()] == pytest.approx([208, 708], abs=6)


@pytest.mark.parametrize("view", ["700.3,1000.7,611,1", "1005.3,1023.7,34.7,1"])
def test_no_seam_shows_between_tiles(visit, report, view):
    page = visit(f"{report.as_uri()}#view={view}&split=1")
    assert showing(screen(page)[100:-150, 300:800], BEFORE).all()


def test_picture_and_layer_agree_in_a_tile_of_odd_size(visit, make_run):
    before, kinds = np.full((9, 101, 3), 255, np.uint8), np.zeros((9, 101), np.uint8)
    before[:, 97], kinds[:4, 97] = 0, 1
    report = make_run(before, before, kinds).report()
    pixels = screen(visit(f"{report.as_uri()}#view=65,4,40,1&split=0&layers=dark"))
    above, below = pixels[len(pixels) // 2 - 50], pixels[len(pixels) // 2 + 50]
    for found in (showing(above, COLOURS["dark"]), below.max(axis=1) < 30):
        assert np.flatnonzero(found[:900])[[0, -1]] == pytest.approx([800, 824], abs=1)


def test_a_cited_view_reopens(visit, report):
    page = visit(report)
    page.locator("#stage").hover(position={"x": 700, "y": 100})
    page.keyboard.down("Control")
    page.mouse.wheel(0, -300)
    page.keyboard.up("Control")
    page.wait_for_function("map.getZoom() > 0")
    screen(page)
    page.get_by_label("Confidence", exact=True).check()
    page.locator("#curtain").press("ArrowLeft")
    page.wait_for_url(re.compile(r"curtain=[\d.]+&layers=confidence"))
    page.wait_for_function("location.hash === address()")
    again = visit(page.url)
    assert cited(again) == pytest.approx(cited(page), abs=1)
    assert (np.abs(screen(again) - screen(page)).max(axis=2) > 30).mean() < 0.005
    assert showing(screen(again), COLOURS["confidence"]).any()


def test_details_keys_and_a_garbled_address(visit, report):
    page = visit(f"{report.as_uri()}#view=1,x,0&mode=none&split=a&layers=zz")
    assert page.locator("#position").text_content() == "0,0,2100,1100"
    page.get_by_role("link", name=f"Open in the viewer: {TITLE}").click()
    expect(page.locator("#position")).to_have_text(re.compile(r"^13\d\d,500,2\d\d,100$"))
    left, _, width, _ = page.evaluate("currentView()")
    expect(page.locator("#stage")).to_be_in_viewport(ratio=1)
    page.keyboard.press("ArrowRight")
    expect(page.locator("#position")).to_contain_text(f"{left + 0.08 * width:.0f},500,")
    page.keyboard.press("-")
    expect(page.locator("#position")).to_have_text(re.compile(r",450,\d+,200$"))


def test_phone_and_touch(visit, report):
    page = visit(report, viewport={"width": 360, "height": 900}, is_mobile=True, has_touch=True)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.locator("#stage").scroll_into_view_if_needed()
    handle = page.locator("#curtain").bounding_box()
    y, touch = handle["y"] + handle["height"] / 2, page.context.new_cdp_session(page)

    def gesture(*steps):
        for index, step in enumerate([*steps, []]):
            kind = "touchEnd" if not step else "touchMove" if index else "touchStart"
            touch.send(
                "Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y} for x in step]}
            )

    gesture([180], [120], [36])
    expect(page.locator("#curtain")).to_have_attribute("aria-valuenow", "10")
    gesture([170, 210], [150, 230], [110, 270])
    page.wait_for_function("currentView()[2] < 1000")


def test_print_and_screen_readers(visit, report):
    page = visit(report)
    pictures = "[...document.querySelectorAll('.column img')]"
    assert page.evaluate(f"{pictures}.length > 9 && {pictures}.every((i) => i.alt && i.naturalWidth)")
    assert page.locator("svg.chart").count() == page.locator("svg.chart[aria-label]").count() > 0
    page.emulate_media(media="print")
    expect(page.locator("#viewer")).to_be_hidden()
    expect(page.locator("#overview img").first).to_be_visible()
    assert 4 <= len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4"))) <= 6


def test_the_map_page_s_boxes_compose_the_command(visit, run, monkeypatch):
    command = "restoration detect 'a <b>.tif' -o out --reject-clusters 7 --sensitivity 0.7"
    monkeypatch.setitem(run.record, "command", command)
    monkeypatch.setitem(run.record, "settings", {"detection": {"reject_clusters": [7]}})
    page = visit(run.review())
    assert page.locator(".cluster h3").all_text_contents() == ["Cluster 2", "Cluster 7"]
    facts = page.locator("#cluster-7 .facts").all_text_contents()
    assert facts == ["52.2\xa0% of the map", "75\xa0% of its 1,600 px marked"]
    assert (
        page.evaluate("[...document.querySelectorAll('.examples img')].filter((i) => i.naturalWidth).length")
        > 6
    )
    expect(page.get_by_label("Dark cracks")).to_be_checked()
    assert showing(screen(page), BEFORE).mean() > 0.7

    def choices():
        words = shlex.split(page.locator("#command").text_content())
        assert words[:7] == ["restoration", "run", "a <b>.tif", "-o", "out", "--sensitivity", "0.7"]
        return words[7:]

    assert choices() == ["--reject-clusters", "7"]
    page.locator("#cluster-2").get_by_label("Reject").check()
    assert choices() == ["--reject-clusters", "2,7", "--overwrite"]
    page.locator("#cluster-7").get_by_label("Accept").check()
    assert choices() == ["--reject-clusters", "2", "--accept-clusters", "7", "--overwrite"]
    page.locator("#cluster-2").get_by_label("Reject").uncheck()
    assert choices() == ["--reject-clusters", "", "--accept-clusters", "7", "--overwrite"]


def test_batch_index_leads_to_the_reports(visit, run, report):
    rows = [
        BatchRow(
            "panel.tif",
            run.folder.name,
            "done",
            title=TITLE,
            outcome="12.3 % of the scan was replaced.",
            seconds=4000,
        ),
        BatchRow("torn.tif", "torn", "failed", message="<b>torn.tif</b> is truncated."),
    ]
    page = visit(write_batch_index(run.folder.parent, rows))
    expect(page.locator("header")).to_contain_text("1 failed")
    expect(page.get_by_text("<b>torn.tif</b> is truncated.")).to_be_visible()
    page.wait_for_function("document.images[0].naturalWidth > 0")
    page.get_by_role("heading").get_by_role("link").click()
    expect(page.locator("h1")).to_have_text(TITLE)


def test_either_side_shows_any_band_or_false_colour(make_run, visit):
    bands = np.full((300, 600, 5), (20, 60, 100, 140, 220), np.uint8)
    layout = {"photometric": "minisblack", "planarconfig": "contig"}
    run = make_run(bands, bands, np.zeros((300, 600), np.uint8), tiff=layout)
    run.source = replace(run.source, bands=("450 nm", "550 nm", "650 nm", TITLE, "940 nm"))
    page = visit(run.report().as_uri() + "#view=0,100,600,100")
    page.locator("[name=left]").select_option(label=TITLE)
    page.locator("[name=right]").select_option(label="940 nm, false colour")
    expect(page).to_have_url(re.compile("left=band-4&right=false-colour-5"))
    page.reload()
    row = screen(page)[150]
    assert showing(row[200:450], (140, 140, 140)).all() and showing(row[550:900], (220, 100, 60)).all()
    expect(page.locator(".tag.before b")).to_have_text(TITLE)
