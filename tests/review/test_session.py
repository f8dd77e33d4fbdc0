"""The tools, the preview, the queue and Apply, without a browser."""

import json

import numpy as np
import pytest
import tifffile
from scipy import ndimage

import restoration
from restoration.review.live import tracing
from restoration.review.live.gestures import Gesture
from restoration.windows import Window

WHOLE = Window(0, 0, 400, 600)


def draw(session, label, tool, *points, **more):
    session.draw(Gesture(label=label, tool=tool, points=list(points), **more))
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


def test_a_crack_is_not_followed_on_into_rough_paint():
    rough = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(300, 300)), 1)
    picture = np.repeat(130 + 14 * rough[..., None] / rough.std(), 3, axis=2).astype(np.uint8)
    picture[149:152, 100:200] -= 60
    line = tracing.unmarked_line(picture, (150, 150), 6, 3)
    assert line[150, 105:195].all() and line[140:161, 80:220].sum() > 0.9 * line.sum()
    beside = [tracing.unmarked_line(picture, (60, column), 6, 3).sum() for column in range(30, 280, 25)]
    assert max(beside) < 200  # px: a click on the texture alone takes a speck, and does not wander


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


def test_the_queue_puts_the_bold_before_the_faint_and_a_label_can_be_changed(cat, out, open_session):
    session = open_session(out)
    first = session.findings.stops[0].name
    session.judge(first, "keep")
    kept = session.history.present.overlay.covered("keep", WHOLE)
    assert kept[cat.whisker].mean() > 0.3 and not kept[~cat.mask].any()
    session.judge(first, "fill")
    assert session.history.present.counts == {"keep": 0, "fill": 1, "crack": 0, "paint": 0}
    assert open_session(out).seen == [first]


def test_the_queue_puts_a_doubtful_line_before_sure_cracks_and_apart_from_them(cat, out, open_session):
    crack = cat.mask & (np.arange(600) < 170) & (np.arange(400) > 260)[:, None]
    tifffile.imwrite(
        out / "confidence.tif", np.where(crack & (np.arange(400) < 330)[:, None], 130, 255).astype(np.uint8)
    )
    session = open_session(out)
    x0, y0, x1, y1 = session.stop(session.findings.stops[0].name).area.bounds
    assert (y0, y1) == (261, 330) and 140 < x0 < x1 < 160


def test_choices_and_examples_show_live_and_any_run_takes_them_from_the_file(
    panel, tmp_path, open_session, cli
):
    scan, out = tmp_path / "turned.tif", tmp_path / "out"
    tifffile.imwrite(scan, panel.scan, extratags=[(274, "H", 1, 6, False)])
    assert cli("detect", scan, "-o", out, "--no-report").status == 0
    session, found = open_session(out), tifffile.imread(out / "mask.tif")
    clusters = tifffile.imread(out / "clusters.tif")[found > 0]
    session.choose({"sensitivity": 0.3, "reject_clusters": [int(np.bincount(clusters)[1:].argmax()) + 1]})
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

    for _ in range(3):
        session.history.undo()
    assert np.array_equal(
        session.preview.kinds(session.history.present, session.run.files.whole) > 0, np.rot90(found, -1) > 0
    )
    for _ in range(3):
        session.history.redo()
    session.choose({"sensitivity": 0.6})
    assert cli("run", scan, "-o", out, "--no-report").status == 0
    assert json.loads((out / "run.json").read_text())["settings"]["detection"]["sensitivity"] == 0.6
    with pytest.warns(restoration.InputWarning, match="another survey numbered those clusters"):
        restoration.detect_cracks(np.rot90(panel.scan, -1), corrections=out / "corrections.geojson")


def test_a_folder_without_a_run_is_refused(tmp_path, refused):
    assert "holds no finished run" in refused("review", tmp_path)
    assert not list(tmp_path.iterdir())
