"""Teaching damage in a review, and previewing its fill."""

import numpy as np
import pytest
import tifffile

import restoration
from restoration.kinds import LOSS, OWN
from restoration.review.live.gestures import Gesture
from restoration.windows import Window

WHOLE = Window(0, 0, 400, 600)


def dab(label, *points, damage=""):
    return Gesture(label=label, tool="brush", points=list(points), radius=7, damage=damage)


def test_the_preview_of_taught_and_filled_damage_is_what_apply_gives(out, cat, open_session):
    session = open_session(out)
    session.editor.draw(dab("dab", (500, 90), damage="loss"))
    session.editor.draw(dab("sound", (420, 30), (420, 220), (560, 200), (560, 30)))
    session.editor.draw(dab("sound", (60, 300), (260, 330)))
    session.editor.treat("loss", filled=True)
    kinds = session.preview.kinds(session.history.present, WHOLE)
    after = session.preview.pictures(session.history.present, WHOLE).after
    assert (kinds[cat.loss] == LOSS).mean() > 0.9 and not session.is_applied

    session.apply(None)
    restored = tifffile.imread(out / "restored.tif")
    assert session.is_applied and np.array_equal(tifffile.imread(out / "cracks.tif"), kinds)
    assert np.array_equal(restored[cat.loss], after[cat.loss]) and restored[cat.loss][:, 2].mean() < 80

    session.editor.undo()
    assert session.preview.pictures(session.history.present, WHOLE).after[90, 500, 2] > 150


def test_a_loss_that_grows_is_previewed_anew_at_its_far_end(out, open_session):
    def lasso(left, right):
        points = [(left, 290), (right, 290), (right, 370), (left, 370)]
        return Gesture(label="fill", tool="lasso", points=points)

    session, far = open_session(out), Window(280, 0, 380, 128)
    session.editor.draw(lasso(20, 480))
    session.apply(None)
    before = tifffile.imread(out / "restored.tif")[far.slices]
    session.editor.draw(lasso(470, 580))
    shown = session.preview.pictures(session.history.present, far).after
    session.apply(None)
    restored = tifffile.imread(out / "restored.tif")[far.slices]
    assert (restored != before).mean() > 0.2
    assert (restored != shown).mean() < 0.01  # a crack that was copied in is filled with another grain


@pytest.mark.parametrize(
    "name", ["", "los", "damage: ", "damage: a: b", "damage: example", "damage: " + "x" * 41]
)
def test_a_class_that_could_not_be_read_back_is_refused(out, open_session, name):
    with pytest.raises(restoration.InputError, match="That cannot"):
        open_session(out).editor.draw(dab("dab", (500, 90), damage=name))
    assert not (out / "corrections.geojson").exists()


def test_one_class_too_many_is_refused_before_it_is_saved(out, open_session):
    session = open_session(out)
    for number in OWN:
        session.editor.draw(dab("outline", (20 * number, 30), damage=f"damage: {number}"))
    with pytest.raises(restoration.InputError, match="one too many"):
        session.editor.draw(dab("dab", (500, 90), damage="damage: more"))
    assert len(session.history.present.overlay.shapes) == len(OWN)
