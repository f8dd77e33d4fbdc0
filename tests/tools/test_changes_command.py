"""`restoration changes`: its files, its refusals, resuming, and its page."""

import json
import shutil

import cv2
import numpy as np
import pytest
import shapely
import tifffile
from PIL import Image

from restoration.alignment import coarse
from restoration.alignment.changes import comparison
from restoration.settings.options import build_settings
from restoration.tools.changes.running import find_changes

CRACK, FLAKE = [(40, 60), (90, 75), (150, 66)], (250, 190)
TITLE = "<b>Panel</b> & co"
COMMAND = "changes", "earlier.tif", "later.tif", "-o", "out", "--workers", "0"


def run(folder, out, watcher=None, **options):
    settings = build_settings({"workers": 0, "title": TITLE} | options)
    return find_changes(folder / "earlier.tif", folder / "later.tif", out, (), settings, watcher)


@pytest.fixture(scope="module")
def finished(panel, tmp_path_factory):
    """The earlier picture is larger, turned and 16-bit, and alone has a scale. The later is stored turned."""
    folder = tmp_path_factory.mktemp("dates")
    earlier = np.rot90(cv2.resize(panel.scan, None, fx=1.25, fy=1.25, interpolation=cv2.INTER_CUBIC))
    tifffile.imwrite(folder / "earlier.tif", earlier * np.uint16(230), resolution=(635, 635))  # 40 µm
    later = cv2.polylines(panel.scan.copy(), [np.int32(CRACK)], False, (15, 10, 10), 1, cv2.LINE_AA)
    cv2.circle(later, FLAKE, 6, (250, 245, 235), -1)
    tifffile.imwrite(folder / "later.tif", later, extratags=[(274, "H", 1, 6)])
    run(folder, folder / "out")
    return folder


@pytest.fixture
def lab(finished, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(finished, tmp_path / "lab"))
    return tmp_path / "lab"


def test_the_findings_are_in_stored_pixels_of_the_later_picture_and_in_mm(finished):
    content = json.loads((finished / "out/changes.geojson").read_text())
    found = {each["properties"]["kind"].split()[-1]: each for each in content["features"]}
    assert content["format_version"] == 1 and [x["properties"]["rank"] for x in content["features"]] == [1, 2]
    crack, loss = (shapely.geometry.shape(found[kind]["geometry"]) for kind in ("crack", "loss"))
    assert crack.is_valid and crack.hausdorff_distance(shapely.LineString(CRACK)) < 10
    assert loss.centroid.distance(shapely.Point(FLAKE)) < 1.5
    assert found["crack"]["properties"]["length_mm"] == pytest.approx(113 * 0.05, rel=0.1)
    assert found["loss"]["properties"]["area_mm2"] == pytest.approx(113 * 0.05**2, rel=0.15)
    assert {path.name for path in (finished / "out").iterdir()} == {
        "changes.geojson",
        "changes.json",
        "report",
    }


def test_a_folder_is_replaced_only_on_request(cli, refused, lab):
    answer = cli(*COMMAND, "--title", TITLE)
    assert "already holds" in answer.err and "1 new loss" in answer.out and "finest crack" in answer.out
    assert "add --overwrite" in refused(*COMMAND)
    (lab / "out/report/notes.txt").write_text("mine")
    answer = cli(*COMMAND, "--overwrite", "--region", "200,140,999,999", "--scale", "100um")
    assert "Found 1 new loss." in answer.out and "of the region" in answer.out, answer
    (loss,) = json.loads((lab / "out/changes.geojson").read_text())["features"]
    assert loss["properties"]["length_mm"] == pytest.approx(1.3, abs=0.15)
    assert (lab / "out/report/notes.txt").exists() and not (lab / "out/report/findings/2-later.jpg").exists()


def test_bad_input_is_refused_and_loses_nothing(cli, refused, lab, monkeypatch):
    assert "outside" in refused(*COMMAND, "--region", "400,0,50,50")
    assert "outside the earlier picture" in refused(*COMMAND, *("--point", "999,1=1,1") * 3)
    assert "missing.tif" in refused("changes", "missing.tif", *COMMAND[2:])
    for name, text, cause in (
        ("run.json", "{}", "holds a run"),
        ("changes.geojson", '{"type": "FeatureCollection"}', "not written by this"),
        ("changes.json", '{"format_version": 2}', "upgrade"),
        ("report/index.html", "mine", "not written by this"),
    ):
        (path := lab / name.replace("/", "-").replace(".", "-") / name).parent.mkdir(parents=True)
        path.write_text(text)
        assert cause in refused(*COMMAND[:4], path.relative_to(lab).parts[0], "--overwrite")
        assert path.read_text() == text
    monkeypatch.setattr(coarse, "_SIZE_ROUNDS", ())  # refusals come sooner
    Image.fromarray(np.random.default_rng(0).integers(0, 255, (200, 250), np.uint8)).save("noise.png")
    points = "--point", "10,10=12,10", "--point", "200,20=202,20", "--point", "30,180=32,180"
    for more, cause in (((), "--point"), (points, "near the given points")):
        answer = cli("changes", "noise.png", "later.tif", "-o", "new", *more)
        assert answer.status == 2 and cause in answer.err and not (lab / "new").exists(), answer


def test_a_stopped_comparison_goes_on_and_workers_give_the_same(finished, tmp_path, monkeypatch):
    def stop(step):
        if step.stage == "compare" and step.done > 400:
            raise KeyboardInterrupt

    tiles, find = [], comparison.lines.find_lines
    monkeypatch.setattr(comparison.lines, "find_lines", lambda *given: tiles.append(1) or find(*given))
    with pytest.raises(KeyboardInterrupt):
        run(finished, tmp_path / "resumed", stop, tile_size=160)
    assert len(tiles) == 2 and not (tmp_path / "resumed/changes.geojson").exists()
    results = (
        run(finished, tmp_path / "resumed", tile_size=160),
        run(finished, tmp_path / "b", workers=1, tile_size=256),
    )
    assert len(tiles) == 4 + 1  # each tile once, and the coarser level
    assert {each.findings.read_text() for each in results} == {(finished / "out/changes.geojson").read_text()}


def test_the_page_shows_each_finding_upright_in_the_viewer(finished, browser):
    page, faults = browser.new_page(), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("requestfailed", lambda request: faults.append(request.url))
    page.goto((finished / "out/report/index.html").as_uri())
    assert page.inner_text("h1") == TITLE and page.locator("#map path").count() == 4
    card = page.locator("article", has_text="Loss")
    assert "mm²" in card.inner_text()
    before, after = (
        np.array(Image.open(finished / "out/report" / each.get_attribute("src")))
        for each in card.locator("img").all()[:2]
    )
    assert after[32, 32].min() > 220 > before[32, 32].max()
    card.locator("img").first.click()
    page.wait_for_function("state.mode === 'panes'")
    with page.expect_download() as saving:
        page.get_by_text("Save figure").click()
    figure = np.array(Image.open(saving.value.path()).convert("RGB"))
    assert (figure[: len(figure) // 2] == (255, 61, 242)).all(axis=2).sum() > 100  # the finding's outline
    assert page.evaluate("[map.getCenter().lng, map.getCenter().lat]") == pytest.approx(
        [256 - FLAKE[1], FLAKE[0]], abs=2
    )
    assert [256 - FLAKE[1], FLAKE[0]] in [
        pytest.approx(np.mean(x["rings"][0], axis=0), abs=3) for x in page.evaluate("outlines")
    ]
    page.get_by_label("Findings", exact=True).uncheck()
    assert page.locator("#map path").count() == 0 and not faults
