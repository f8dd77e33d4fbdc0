"""What counts as a change between two pictures that are aligned already."""

import cv2
import numpy as np
import pytest
import shapely

from benchmarks.quality.changes import false_findings, is_found
from restoration.alignment.changes.comparison import compare
from restoration.alignment.changes.dates import Dates
from restoration.alignment.changes.findings import LONGER_CRACK, LOSS, NEW_CRACK
from restoration.alignment.changes.survey import survey
from restoration.alignment.levels import ArrayLevels
from restoration.alignment.registration import Registration
from restoration.alignment.warp import Lattice, Warp, scaling
from restoration.synthetic.fields import blur, noise
from restoration.synthetic.second_date import add_changes, lift_cracks, new_shot
from restoration.windows import Window

SHAPE = 320, 448
ZIGZAG = [(60, 50), (100, 62), (150, 55), (200, 75), (250, 70)]
LENGTH = shapely.LineString(ZIGZAG).length


def paint(shape=SHAPE, texture=3):
    rng = np.random.default_rng(0)
    colours = np.dstack([12 * noise(rng, shape, 60) for _ in range(3)]) + np.float32([150, 125, 100])
    return colours + texture * noise(rng, shape, 4)[..., None]


def line(picture, points=ZIGZAG, depth=50, width=1):
    cover = cv2.polylines(np.zeros(picture.shape[:2], np.float32), [np.int32(points)], False, 1, width)
    return picture - depth * blur(cover, 0.6)[..., None]


def disc(picture, x, y, radius, colour=(225, 215, 190)):
    rows, columns = np.indices(picture.shape[:2])
    cover = (radius + 0.5 - np.hypot(columns - x, rows - y)).clip(0, 1)[..., None]
    return np.float32(picture + cover * (colour - picture))


def shot(picture, seed):
    grain = np.random.default_rng(seed).normal(0, 1.5, (*picture.shape[:2], 1))
    return np.clip(picture + grain, 0, 255).astype(np.uint8)


def compared(earlier, later, tile=1024, unsure=False):
    earlier, later = (x if x.dtype == np.uint8 else shot(x, n) for n, x in enumerate((earlier, later)))
    scale = len(earlier) / len(later)
    warp = Warp(scaling(scale), Lattice(0, 0, 150, 4, 4))
    fit = Registration(
        later.shape[:2], earlier.shape[:2], warp, scale, "matches", None, np.full((4, 4), unsure)
    )
    dates = Dates(ArrayLevels(earlier), ArrayLevels(later), fit)
    return compare(dates, survey(dates), Window.whole(later.shape), tile)


def kinds(earlier, later):
    return [finding.kind for finding in compared(earlier, later).findings]


def test_findings_have_their_sizes_and_come_surest_first_whatever_the_tiles():
    later = line(disc(disc(paint(), 128, 256, 4), 256, 192, 20), depth=20)
    later = line(later, [(350, 60), (340, 200), (400, 290), (425, 100)], 60)  # its arms join in a later row
    whole, tiled = compared(paint(), later), compared(paint(), later, tile=128)
    assert tiled.findings == whole.findings and np.array_equal(tiled.coverage.codes, whole.coverage.codes)
    bold, faint = (finding for finding in whole.findings if finding.kind == NEW_CRACK)
    assert (bold.length, faint.length) == pytest.approx((440, LENGTH), rel=0.06)
    losses = sorted(
        (finding.area, *finding.outline.centroid.coords[0]) for finding in whole.findings if finding.area
    )
    assert [loss[0] for loss in losses] == pytest.approx([50, 1257], rel=0.15)
    assert np.array(losses)[:, 1:] == pytest.approx(np.array([(128.5, 256.5), (256.5, 192.5)]), abs=0.4)


def test_a_longer_crack_is_measured_by_its_new_part():
    (finding,) = compared(
        line(paint(), [(40, 100), (200, 120)]), line(paint(), [(40, 100), (280, 130)])
    ).findings
    assert finding.kind == LONGER_CRACK and finding.length == pytest.approx(80, abs=8)


def test_a_large_loss_and_a_wide_faint_crack_are_one_finding_each():
    (loss,) = compared(paint(), disc(paint(), 220, 160, 70)).findings
    assert loss.kind == LOSS and loss.area == pytest.approx(np.pi * 70**2, rel=0.1)
    assert kinds(paint(), line(paint(), depth=14, width=8)) == [NEW_CRACK]


def test_lifted_cracks_and_flakes_are_found_under_a_new_shot():
    rng = np.random.default_rng(0)
    cracks = lift_cracks(rng, shot(line(paint(), [(0, 150), (200, 170), (440, 140)], 70), 0), 2)
    picture = shot(paint((520, 680)), 0)
    changed, changes = add_changes(rng, picture, cracks, 6)
    findings = compared(new_shot(rng, picture, moved=False), new_shot(rng, changed, moved=False)).findings
    assert [is_found(change, findings) for change in changes] == [True] * 6
    assert not false_findings(changes, findings) and len(false_findings(changes[1:], findings)) == 1
    assert not is_found(changes[0], [finding for finding in findings if finding.kind == LOSS])


def glints(picture):
    for x in range(60, 260, 7):
        picture = disc(picture, x, 200 + x // 10, 1.2, (255, 255, 255))
    return disc(picture, 300, 100, 2.2, (255, 255, 255))


def defocused(picture):
    return np.vstack([blur(picture, 4)[:130], picture[130:]])


def shaded(picture):
    return picture * blur(disc(np.ones_like(picture), 220, 160, 70, (0.5,) * 3), 4)


OLD = disc(line(paint(texture=1)), 330, 70, 4)
NO_CHANGES = {
    "glints": (paint(), glints(paint())),
    "a fibre": (paint(), line(paint(), [(100, 100), (125, 105), (135, 120)], -70)),
    "what has gone": (OLD, paint(texture=1)),
    "a softer picture": (blur(OLD, 2), OLD),
    "a passage out of focus": (defocused(OLD), OLD),
    "a step in a mosaic": (disc(line(paint(texture=1), np.add(ZIGZAG, (0, 5))), 330, 75, 4), OLD),
    "relief in another light": (
        line(line(paint(texture=1), np.add(ZIGZAG, (0, 1)), 7), np.add(ZIGZAG, (0, -1)), -7),
        line(paint(texture=1), depth=20),
    ),
    "a shadow": (paint(texture=8), shaded(paint(texture=8))),
    "a toned print": (
        shot(OLD.mean(axis=2, keepdims=True) * (1, 0.9, 0.7), 0),
        disc(OLD, 99, 220, 9, (200, 105, 70)),
    ),
}


@pytest.mark.parametrize("name", NO_CHANGES)
def test_this_is_no_change(name):
    assert kinds(*NO_CHANGES[name]) == []


def test_the_stated_finest_crack_is_about_the_one_that_is_found():
    earlier = blur(paint(texture=8), 1.7)
    finest = compared(earlier, paint(texture=8)).coverage.summary["finest_crack_px"]
    assert finest["median"] > 1.5 * compared(paint(), paint()).coverage.summary["finest_crack_px"]["median"]
    for times, expected in ((1, [NEW_CRACK]), (0.3, [])):
        depth = times * finest["median"] * finest["contrast_levels"]
        assert kinds(earlier, line(paint(texture=8), [(100, 100), (200, 100)], depth)) == expected


def test_areas_that_cannot_be_judged_are_named_and_hold_no_findings():
    earlier, later = shot(paint(texture=8), 0), line(paint(texture=8))
    earlier[:130, :300], earlier[240:] = cv2.blur(earlier, (41, 41))[:130, :300], 0
    result = compared(earlier, later)
    areas = {area["reason"]: area["region"] for area in result.coverage.summary["unjudged_areas"][::-1]}
    assert areas["too_soft"] == pytest.approx([0, 0, 300, 130], abs=20) and not result.findings
    assert result.coverage.unjudged(Window.whole(SHAPE))[[60, 180, 280], 150].tolist() == [True, False, True]


def test_an_unsure_alignment_matters_only_where_there_are_marks():
    result = compared(
        line(paint(), np.add(ZIGZAG, (0, 14))), line(line(paint()), [(99, 250), (220, 260)]), unsure=True
    )
    assert [finding.outline.bounds[1] > 200 for finding in result.findings] == [True]
    assert result.coverage.summary["unjudged_shares"]["unaligned"] > 0.05


def test_a_much_smaller_earlier_picture_is_compared_at_a_coarser_level():
    earlier = cv2.resize(paint(), None, fx=0.25, fy=0.25, interpolation=cv2.INTER_AREA)
    result = compared(earlier, disc(paint(), 201, 150, 12), tile=64)
    (loss,) = result.findings
    assert result.coverage.cell == 32 and loss.outline.centroid.coords[0] == pytest.approx(
        (201.5, 150.5), abs=1
    )
