"""Notes: their file, their place in the report, and writing them on the page."""

import html
import json

import numpy as np
import pytest
import tifffile
from PIL import Image
from playwright.sync_api import expect

import restoration
from restoration.errors import InputError, InputWarning
from restoration.review.live.gestures import Gesture
from restoration.scans import read_corrections

TITLE, TEXT = "<img src=x onerror=alert(1)> fkn", "نص (1)\n</p> &amp; 漢"
OPTIONS = {"region": (10, 150, 180, 160), "method": "median", "exposure": 0, "workers": 0}


@pytest.fixture
def out(tmp_path):
    """The run of a region of a scan that is stored on its side. Upright, it is white at 200,40,100,120."""
    upright = np.full((200, 320, 3), 60, np.uint8)
    upright[40:160, 200:300] = 255
    turned = [(274, "H", 1, 6, True)]
    tifffile.imwrite(tmp_path / "scan.tif", np.rot90(upright), extratags=turned)
    tifffile.imwrite(tmp_path / "mask.tif", np.eye(320, 200, dtype=np.uint8) * 255, extratags=turned)
    return restoration.restore(
        tmp_path / "scan.tif", tmp_path / "out", mask=tmp_path / "mask.tif", **OPTIONS
    ).folder


def notes(out):
    found = read_corrections(out / "corrections.geojson", (320, 200), 6).notes
    return [tuple(note.as_json().values()) for note in found]


def report(out):
    return (out / "report/index.html").read_text(encoding="utf-8")


def results(out):
    paths = [path for path in out.glob("*.*") if path.is_file() and path.stem not in ("run", "corrections")]
    return {path.name: (path.stat().st_ino, path.stat().st_mtime_ns) for path in paths}


def test_apply_after_a_note_redraws_only_the_report(out, open_session, cli):
    session, before = open_session(out), results(out)
    session.editor.write_note(TITLE, TEXT, (200, 40, 100, 120))
    assert session.is_result_applied and not session.is_applied
    session.apply(None)
    assert session.is_applied and results(out) == before and "restored.tif" in before
    assert html.escape(TITLE) in report(out) and html.escape(TEXT) in report(out)
    detail = np.asarray(Image.open(out / "report/details/note-1-before.jpg"))
    assert detail.shape[:2] == (120, 100) and detail.min() > 240
    assert "region 40,20,120,100" in report(out)  # in stored pixels, as --region takes it

    session.editor.write_note("Second", "", (0, 0, 3, 3))
    assert cli("report", out, "--workers", 0).status == 0
    assert "Second" in report(out) and html.escape(TITLE) in report(out)
    drawn = (out / "report/index.html").stat().st_mtime_ns
    session.apply(None)
    assert session.is_applied and (out / "report/index.html").stat().st_mtime_ns == drawn

    for note in session.history.present.notes:
        session.editor.delete_note(note.name)
    session.apply(None)
    assert "Second" not in report(out) and results(out) == before


def test_report_keeps_the_notes_of_a_file_that_is_broken_or_was_overruled(out, open_session, cli, tmp_path):
    editor, own = open_session(out).editor, out / "corrections.geojson"
    editor.write_note("Elsewhere", "", (0, 0, 9, 9))
    other = own.rename(tmp_path / "other.geojson")
    own.write_text("[]")
    with pytest.warns(InputWarning, match="is left out"):
        restoration.restore(
            tmp_path / "scan.tif", out, corrections=other, mask=tmp_path / "mask.tif", **OPTIONS
        )
    assert cli("report", out, "--workers", 0).status == 0 and "Elsewhere" in report(out)
    other.write_text("{")
    assert "keeps the notes that it had" in cli("report", out, "--workers", 0).err
    assert "Elsewhere" in report(out)


def test_the_file_has_format_2_only_with_notes_and_keeps_what_qupath_wrote(out, open_session):
    path = out / "corrections.geojson"
    properties = {"classification": {"name": "Note: reading"}, "metadata": {"by": "Z"}}
    point = {"type": "Point", "coordinates": [50, 50]}
    path.write_text(json.dumps([{"type": "Feature", "geometry": point, "properties": properties}]))
    session = open_session(out)
    (note,) = session.history.present.notes
    session.editor.draw(Gesture(label="keep", tool="brush", points=[(50, 50)]))
    session.editor.write_note(" A\ntitle ", "text", (47, 47, 6, 6), note.name)
    content = json.loads(path.read_text())
    assert (content["format_version"], content["features"][1]["geometry"]) == (2, point)
    assert content["features"][1]["properties"]["metadata"] == {"by": "Z", "ANNOTATION_DESCRIPTION": "text"}
    assert "changed elsewhere" in session.editor.write_note("Late", "", (-5, 190, 20, 20), note.name).remark
    assert notes(out) == [("A title", "text", [47, 47, 6, 6]), ("Late", "", [0, 190, 15, 10])]
    for arguments, cause in [((" ", "a", (0, 0, 5, 5)), "title"), (("a", "", (320, 0, 5, 5)), "outside")]:
        with pytest.raises(InputError, match=cause):
            session.editor.write_note(*arguments)
    session.editor.remove((5, 195), 1)
    session.editor.delete_note(session.history.present.notes[0].name)
    assert json.loads(path.read_text())["format_version"] == 1 and session.history.present.overlay.shapes
    path.write_text(
        json.dumps({"type": "Feature", "geometry": point, "properties": properties | {"name": 5}})
    )
    with pytest.raises(InputError, match=r"Feature 1 .* is not text"):
        notes(out)


def test_notes_are_written_edited_deleted_and_undone_on_the_page(out, served, browser):
    page, errors = browser.new_page(viewport={"width": 900, "height": 560}), []
    page.set_default_timeout(120_000)
    page.on("pageerror", lambda error: errors.append(error))
    page.goto(served(out) + "#view=0,0,320,200&mode=panes")

    def saved():
        page.wait_for_function("() => corrections && !unsaved")
        return notes(out)

    def move(x, y):
        at = page.evaluate("([x, y]) => map.latLngToContainerPoint([y + 0.5, x + 0.5])", [x, y])
        box = page.locator("#map").bounding_box()
        page.mouse.move(box["x"] + at["x"], box["y"] + at["y"])

    page.keyboard.press("j")
    move(299, 159)
    page.mouse.down()
    move(200, 40)
    page.mouse.up()
    page.keyboard.type(TITLE)  # its letters are shortcuts elsewhere
    page.keyboard.press("Tab")
    page.keyboard.insert_text(TEXT)
    page.reload()  # before it is saved
    page.locator("#note-text").press("Control+Enter")
    ((title, text, place),) = saved()
    assert (title, text) == (TITLE, TEXT) and place == pytest.approx([200, 40, 100, 120], abs=2)
    page.reload()
    expect(page.locator(".note-label")).to_have_text(TITLE, timeout=120_000)
    expect(page.locator("#saved")).to_have_text("1 note saved. Apply updates the report.")

    for key in ("j", "Shift+Enter", "Shift+ArrowLeft", "Shift+ArrowUp", "Enter", "B", "Enter"):
        page.keyboard.press(key)
    title, _, (x, y, width, height) = saved()[1]
    assert title == "B" and (x + width, y + height) == pytest.approx((160, 100), abs=2) and width > 50

    move(210, 50)
    page.mouse.down()
    page.mouse.up()
    page.keyboard.press("End")
    page.keyboard.type("!")
    page.locator("#note-list").select_option(label="B")
    expect(page.locator("#hint")).to_have_text("Save or cancel the open note first.")
    page.locator("#note-save").click()
    assert [note[0] for note in saved()] == [f"{TITLE}!", "B"]
    page.locator("#note-list").select_option(label="B")
    page.locator("#note-delete").click()
    assert len(saved()) == 1
    for key, titles in [("z", [f"{TITLE}!", "B"]), ("z", [TITLE, "B"]), ("y", [f"{TITLE}!", "B"])]:
        page.keyboard.press(f"Control+{key}")
        assert [note[0] for note in saved()] == titles
    page.close()
    assert not errors
