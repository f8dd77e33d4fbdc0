"""The tools, the preview, the queue and Apply, without a browser."""

import json

import numpy as np
import pytest
import shapely
import tifffile
from scipy import ndimage

import restoration
import restoration.detection
from restoration.kinds import DARK
from restoration.review import state
from restoration.review.live.gestures import Gesture
from restoration.windows import Window

WHOLE = Window(0, 0, 400, 600)


def draw(session, label, tool, *points, **more):
    session.editor.draw(Gesture(label=label, tool=tool, points=list(points), **more))
    return session.preview.kinds(session.history.present, session.run.files.whole) > 0


def test_a_click_keeps_the_whole_whisker_and_not_the_cracks_that_it_crosses(cat, out, open_session):
    marked = draw(open_session(out), "keep", "line", (240, 123))
    assert not marked[cat.whisker].any()
    assert marked[cat.cracks].mean() > 0.95


def test_a_click_fills_a_missed_crack_and_the_wand_a_loss(cat, out, open_session):
    session = open_session(out)
    line = draw(session, "fill", "line", (450, 271)) & ~cat.mask
    assert line[cat.missed].mean() > 0.98 and line.sum() < 3 * cat.missed.sum()
    loss = draw(session, "fill", "wand", (505, 95)) & ~cat.mask & ~line
    assert loss[cat.loss].all() and loss.sum() < 1.4 * cat.loss.sum()


@pytest.mark.parametrize(
    ("label", "tool", "words"),
    [
        ("keep", "line", "No line is marked"),
        ("fill", "line", "No line stands out"),
        ("fill", "wand", "No edge"),
        ("keep", "lasso", "no paint"),
        ("crack", "brush", "given mask"),
    ],
)
def test_a_gesture_on_nothing_says_so_and_saves_nothing(out, open_session, label, tool, words):
    with pytest.raises(restoration.InputError, match=words):
        draw(open_session(out), label, tool, (60, 330))
    assert not (out / "corrections.geojson").exists()


def test_a_lasso_that_crosses_itself_and_the_edge_is_saved_as_a_sound_shape(out, open_session):
    draw(open_session(out), "fill", "lasso", (-20, 300), (80, 380), (80, 300), (-20, 380))
    marked = open_session(out).preview.kinds(open_session(out).history.present, WHOLE)
    assert marked[340, 70] and marked[340, 2] and not marked[310, 30]


def test_the_preview_of_a_one_tile_scan_is_what_apply_writes(cat, out, open_session):
    (out / "restored.tif").unlink()  # so that all of it is filled, and not only the corrected places
    session = open_session(out)
    draw(session, "keep", "line", (240, 123))
    draw(session, "fill", "wand", (505, 95))
    shown = session.preview.pictures(session.history.present, WHOLE).after
    assert not session.preview.is_applied(session.history.present)
    session.apply(None)
    assert np.array_equal(shown, tifffile.imread(out / "restored.tif"))
    assert session.preview.is_applied(session.history.present)
    session.history.undo()
    assert np.array_equal(
        session.preview.pictures(session.history.present, WHOLE).after[cat.loss], cat.scan[cat.loss]
    )


def test_the_preview_of_a_result_changes_only_near_a_correction(cat, out, open_session):
    session, result = open_session(out), tifffile.imread(out / "restored.tif")
    draw(session, "fill", "wand", (505, 95))
    shown = session.preview.pictures(session.history.present, WHOLE).after
    assert np.array_equal(shown[:, :400], result[:, :400])
    assert np.abs(shown[cat.loss] - np.array([120, 90, 60])).mean() < 5


def test_an_apply_that_was_cut_short_ends_when_the_review_is_opened_again(cat, out, open_session):
    def stop(step):
        if step.stage == "fill":
            raise KeyboardInterrupt

    session = open_session(out)
    draw(session, "keep", "line", (240, 123))
    with pytest.raises(KeyboardInterrupt):
        session.apply(stop)
    again = open_session(out)
    assert again.preview.is_applied(again.history.present)
    assert np.array_equal(tifffile.imread(out / "restored.tif")[cat.whisker], cat.scan[cat.whisker])


def test_apply_spares_a_retouched_result_until_it_is_moved_away(cat, out, open_session):
    session = open_session(out)
    draw(session, "keep", "line", (240, 123))
    with (out / "restored.tif").open("ab") as result:
        result.write(b"retouched")
    with pytest.raises(restoration.InputError, match="move it away"):
        session.apply(None)
    assert (out / "restored.tif").rename(out / "mine.tif").read_bytes().endswith(b"retouched")
    open_session(out).apply(None)
    assert np.array_equal(tifffile.imread(out / "restored.tif")[cat.whisker], cat.scan[cat.whisker])


def test_what_another_program_saved_meanwhile_stays_with_its_notes(out, open_session, write_shapes):
    session, path = open_session(out), write_shapes(out / "corrections.geojson", ("keep", (0, 0, 9, 9)))
    path.write_text(path.read_text().replace('"properties": {', '"properties": {"name": "Signature", '))
    session.refresh()
    draw(session, "fill", "brush", (60, 330))
    features = json.loads(path.read_text())["features"]
    assert [feature["properties"].get("name") for feature in features] == ["Signature", None]


def test_a_stop_is_one_line_and_keep_keeps_exactly_its_outline(cat, out, open_session):
    session = open_session(out)
    assert len(session.queue.stops) == 3  # the whisker, and each of the two cracks that cross it
    first = session.queue.stops[0]
    shown = state.stop_state(session, first.name)["geometry"]
    session.editor.decide(first, "keep")
    kept = session.history.present.overlay.covered("keep", WHOLE)
    assert kept[cat.whisker].all() and kept[cat.cracks].mean() < 0.05
    rows, columns = np.mgrid[WHOLE.slices] + 0.5
    assert np.array_equal(kept, shapely.contains_xy(shapely.geometry.shape(shown), columns, rows))

    assert not session.editor.decide(first, "fill").remark
    assert session.history.present.counts == {"keep": 0, "fill": 1, "crack": 0, "paint": 0}
    assert not session.history.present.overlay.covered("fill", WHOLE)[~cat.mask].any()
    session.pass_stop(session.queue.stops[1].name)
    again = open_session(out)
    assert state.state(again)["stops"] == {first.name: "fill", session.queue.stops[1].name: "seen"}
    assert state.outcome_state(again.editor.undo())["changed"][0]["stop"] == first.name


def test_the_queue_puts_a_doubtful_line_before_sure_cracks_and_apart_from_them(cat, out, open_session):
    crack = cat.mask & (np.arange(600) < 170) & (np.arange(400) > 260)[:, None]
    tifffile.imwrite(
        out / "confidence.tif",
        np.where(crack & (np.arange(400) < 330)[:, None], 130, 255).astype(np.uint8) * cat.mask,
    )
    x0, y0, x1, y1 = open_session(out).queue.stops[0].area("fill").bounds
    assert (y0, y1) == pytest.approx((261, 330), abs=3) and 140 < x0 < x1 < 160


def test_a_dense_net_of_cracks_is_many_stops_and_none_precedes_a_doubtful_line(tmp_path, open_session):
    net, line = np.zeros((2, 256, 400), bool)
    for offset in (0, 1):
        net[20 + offset : 240 : 20, 10:240] = net[10:240, 20 + offset : 240 : 20] = True
    line[100:102, 280:380] = True
    scan = np.where(net | line, 90, 160).astype(np.uint8)
    tifffile.imwrite(tmp_path / "scan.tif", scan)
    tifffile.imwrite(tmp_path / "mask.tif", (net | line) * np.uint8(255))
    restoration.restore(tmp_path / "scan.tif", tmp_path / "out", mask=tmp_path / "mask.tif", workers=0)
    tifffile.imwrite(tmp_path / "out/confidence.tif", (net * 220 + line * 150).astype(np.uint8))
    first, *others = (stop.area("fill").bounds for stop in open_session(tmp_path / "out").queue.stops)
    assert first == (280, 100, 380, 102) and len(others) == 22
    assert all(min(x1 - x0, y1 - y0) < 10 for x0, y0, x1, y1 in others)


def test_a_new_edit_ends_the_chance_to_redo(out, open_session):
    session = open_session(out)
    draw(session, "keep", "brush", (60, 330))
    session.editor.undo()
    assert session.history.can_redo
    draw(session, "fill", "brush", (90, 330))
    session.editor.redo()
    assert [shape.label for shape in session.history.present.overlay.shapes] == ["fill"]
    assert not session.history.can_redo


def test_two_sessions_keep_each_other_s_clusters_shapes_and_stops(detected, open_session):
    one, other = open_session(detected), open_session(detected)
    one.editor.choose_cluster(1, "reject")
    other.editor.choose_cluster(2, "reject")
    draw(one, "keep", "brush", (60, 30))
    other.editor.choose_cluster(3, "accept")
    one.editor.choose_cluster(1, "accept")
    for session, stop in zip((one, other), one.queue.stops, strict=False):
        session.pass_stop(stop.name)
    shown = state.state(open_session(detected))
    assert (shown["choices"]["reject_clusters"], shown["choices"]["accept_clusters"]) == ([2], [1, 3])
    assert shown["count"] == 1 and len(shown["stops"]) == 2


def test_the_clicked_line_of_an_example_obeys_and_is_one_correction(detected, open_session):
    session = open_session(detected)
    found = session.preview.kinds(session.history.present, session.run.files.whole)
    row, column = np.unravel_index(ndimage.uniform_filter((found == DARK) * 1.0, 3).argmax(), found.shape)
    marked = draw(session, "paint", "line", (int(column), int(row)))
    line = session.history.present.overlay.covered("paint", session.run.files.whole)
    assert found[line].any() and not marked[line].any() and state.state(session)["count"] == 1
    session.editor.remove((int(column), int(row)), 2)
    assert not session.history.present.overlay.shapes
    session.editor.undo()
    open_session(detected).editor.undo()
    assert not json.loads((detected / "corrections.geojson").read_text())["features"]


@pytest.mark.parametrize(("label", "saved"), [("paint", "keep"), ("crack", "fill")])
def test_an_example_that_teaches_nothing_says_so_and_its_line_obeys(
    detected, open_session, monkeypatch, label, saved
):
    monkeypatch.setattr(restoration.detection, "learn_examples", lambda model, *_, **__: model)
    session = open_session(detected)
    files = session.run.files
    grey = np.where(files.map("cracks", files.whole) == DARK, files.pictures(files.whole).before[..., 1], 255)
    contrast = ndimage.median_filter(files.pictures(files.whole).before[..., 1], 15).astype(int) - grey
    row, column = np.unravel_index(ndimage.uniform_filter(contrast.clip(0), 3).argmax(), grey.shape)
    outcome = session.editor.draw(Gesture(label=label, tool="line", points=[(int(column), int(row))]))
    assert "this line alone" in outcome.remark
    assert [shape.label for shape in session.history.present.overlay.shapes] == [saved]


def test_a_fill_is_saved_only_where_it_can_act(cat, tmp_path, open_session, write_shapes):
    protect = np.zeros(cat.shape, np.uint8)
    protect[200:, :300] = 255
    tifffile.imwrite(tmp_path / "protect.tif", protect)
    options = {
        "mask": cat.folder / "marks.tif",
        "protect": tmp_path / "protect.tif",
        "region": (0, 0, 400, 400),
    }
    restoration.restore(cat.folder / "cat.tif", tmp_path / "out", workers=0, **options)
    session = open_session(tmp_path / "out")

    def fill(left, top, right, bottom):
        corners = [(left, top), (right, top), (right, bottom), (left, bottom)]
        return session.editor.draw(Gesture(label="fill", tool="lasso", points=corners)).remark

    for box, words in (((450, 9, 500, 50), "outside the --region"), ((20, 210, 290, 390), "--protect")):
        with pytest.raises(restoration.InputError, match=words):
            fill(*box)
    assert not session.history.present.overlay.shapes
    assert "--region" in fill(390, 10, 420, 20) and "--protect" in fill(20, 190, 200, 350)
    drawn = session.history.present.overlay.covered("fill", WHOLE)
    assert drawn.sum() == 10 * 10 + 180 * 10 and not state.state(session)["warnings"]
    assert session.preview.kinds(session.history.present, WHOLE)[drawn].all()

    write_shapes(tmp_path / "out/corrections.geojson", ("fill", (450, 9, 9, 9)), ("fill", (9, 250, 9, 9)))
    session.refresh()
    assert state.state(session)["warnings"][0].startswith("2 fills lie outside --region or inside --protect")


def test_the_wand_asks_before_it_fills_a_face(face, open_session):
    session, click = open_session(face), Gesture(label="fill", tool="wand", points=[(150, 150)])
    assert session.editor.draw(click).unconfirmed.area.area > 10_000
    assert not (face / "corrections.geojson").exists()
    assert session.editor.draw(click.model_copy(update={"confirmed": True})).unconfirmed is None
    assert session.history.present.counts["fill"] == 1


def test_choices_and_examples_show_live_and_any_run_takes_them_from_the_file(
    panel, tmp_path, open_session, cli
):
    scan, out = tmp_path / "turned.tif", tmp_path / "out"
    tifffile.imwrite(scan, panel.scan, extratags=[(274, "H", 1, 6, False)])
    assert cli("detect", scan, "-o", out, "--no-report").status == 0
    session, found = open_session(out), tifffile.imread(out / "mask.tif")
    clusters = tifffile.imread(out / "clusters.tif")[found > 0]
    session.editor.set_sensitivity(0.3)
    session.editor.choose_cluster(int(np.bincount(clusters)[1:].argmax()) + 1, "reject")
    draw(session, "paint", "lasso", (0, 0), (200, 0), (200, 200), (0, 200))
    shown = draw(session, "keep", "brush", (20, 300), (200, 300), radius=9)
    assert not np.array_equal(shown[:250], np.rot90(found, -1)[:250] > 0)
    session.apply(None)
    with pytest.warns(restoration.InputWarning, match="chosen before this survey"):
        fresh = restoration.restore(
            scan, tmp_path / "fresh", corrections=out / "corrections.geojson", report=False
        )
    assert np.array_equal(tifffile.imread(fresh.image), tifffile.imread(out / "restored.tif"))
    assert np.array_equal(np.rot90(tifffile.imread(fresh.mask), -1) > 0, shown)

    for _ in range(4):
        session.history.undo()
    assert np.array_equal(
        session.preview.kinds(session.history.present, session.run.files.whole) > 0, np.rot90(found, -1) > 0
    )
    for _ in range(4):
        session.history.redo()
    session.editor.set_sensitivity(0.6)
    assert cli("run", scan, "-o", out, "--no-report").status == 0
    assert json.loads((out / "run.json").read_text())["settings"]["detection"]["sensitivity"] == 0.6
    with pytest.warns(restoration.InputWarning, match="another survey numbered those clusters"):
        restoration.detect_cracks(np.rot90(panel.scan, -1), corrections=out / "corrections.geojson")


def test_a_folder_without_a_run_is_refused(tmp_path, refused):
    assert "holds no finished run" in refused("review", tmp_path)
    assert not list(tmp_path.iterdir())
