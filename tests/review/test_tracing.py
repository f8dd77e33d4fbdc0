"""The line tools and the splitting of marks into lines, on drawn lines with known answers."""

import cv2
import numpy as np
import pytest
from scipy import ndimage

from restoration.kinds import DARK, RIM
from restoration.review.live import tracing
from restoration.review.live.lines import split_lines
from restoration.review.live.regions import outline
from restoration.scans.overlays.orientation import Turn
from restoration.scans.overlays.shapes import Overlay, Shape
from restoration.windows import Window

SHAPE, CLICK = (240, 320), (121, 80)


def line(start, end, width=2):
    return cv2.line(np.zeros(SHAPE, np.uint8), start, end, 1, width) > 0


def through(x, degrees, width=2):
    dx, dy = (round(400 * part(np.radians(degrees))) for part in (np.cos, np.sin))
    return line((x - dx, 120 - dy), (x + dx, 120 + dy), width)


def painted(*lines):
    """From (pixels, levels darker)."""
    grey = 170 - np.maximum.reduce([pixels * float(depth) for pixels, depth in lines])
    grey = ndimage.gaussian_filter(grey, 0.6) + np.random.default_rng(0).normal(0, 2, SHAPE)
    return np.repeat(grey[..., None], 3, axis=2).astype(np.uint8)


OWN = line((40, 120), (230, 120))
NEIGHBOURS = {
    "a bold contour beside it": (line((0, 128), (319, 128), 3), 110),
    "a shallow crossing": (through(170, 25), 30),
    "a crossing": (through(170, 50), 36),
    "a bold crossing": (through(170, 70, 3), 90),
    "a line on which it ends": (through(231, 55), 30),
    "a contour on which it ends": (through(231, 35, 3), 90),
}


@pytest.mark.parametrize("tool", ["fill", "keep"])
@pytest.mark.parametrize("neighbour", NEIGHBOURS)
def test_a_click_takes_its_own_line_and_not(neighbour, tool):
    other, depth = NEIGHBOURS[neighbour]
    picture = painted((OWN, 30), (other, depth))
    if tool == "fill":
        taken = tracing.unmarked_line(picture, CLICK, 10, 3)
    else:
        taken = tracing.marked_line(picture, ndimage.binary_dilation(OWN | other) * np.uint8(DARK), CLICK, 10)
    assert taken[OWN & ~ndimage.binary_dilation(other, iterations=4)].mean() > 0.97
    assert not taken[other & ~ndimage.binary_dilation(OWN, iterations=12)].any()
    assert taken[other].sum() < 80


def test_a_crack_is_followed_round_a_corner_where_nothing_else_meets_it():
    crack = line((40, 120), (160, 120)) | line((160, 120), (250, 210))
    assert tracing.unmarked_line(painted((crack, 40)), CLICK, 6, 3)[crack].mean() > 0.95


def test_a_click_on_the_faint_tip_of_a_marked_stroke_keeps_all_of_it():
    picture = painted((OWN, 20), (OWN & (np.arange(320) > 130), 70))
    assert tracing.marked_line(picture, ndimage.binary_dilation(OWN) * np.uint8(DARK), CLICK, 6)[OWN].all()


def test_a_crack_is_not_followed_on_into_rough_paint():
    rough = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(300, 300)), 1)
    picture = np.repeat(130 + 14 * rough[..., None] / rough.std(), 3, axis=2).astype(np.uint8)
    picture[149:152, 100:200] -= 60
    line = tracing.unmarked_line(picture, (150, 150), 6, 3)
    assert line[150, 105:195].all() and line[140:161, 80:220].sum() > 0.9 * line.sum()
    beside = [tracing.unmarked_line(picture, (60, column), 6, 3).sum() for column in range(30, 280, 25)]
    assert max(beside) < 200  # px: a click on the texture alone takes a speck, and does not wander


def test_a_kept_line_takes_its_rims_and_a_kept_letter_all_its_strokes():
    letter = cv2.putText(np.zeros(SHAPE, np.uint8), "E", (250, 60), cv2.FONT_HERSHEY_SIMPLEX, 1.4, 1, 2) > 0
    rims = ndimage.binary_dilation(OWN, iterations=6)
    picture, kinds = painted((OWN | letter, 60)), np.where(OWN | letter, DARK, rims * RIM).astype(np.uint8)
    assert tracing.marked_line(picture, kinds, CLICK, 6)[rims].all()
    assert tracing.marked_line(picture, kinds, tuple(np.argwhere(letter)[0]), 6)[letter].all()


def test_marks_split_into_whole_lines_and_a_loss_stays_whole():
    crossing, dashes = through(170, 40, 3), OWN & (np.arange(320) % 50 > 6)
    loss = cv2.ellipse(np.zeros(SHAPE, np.uint8), (70, 190), (50, 25), 0, 0, 360, 1, -1) > 0
    crossing &= ~ndimage.binary_dilation(loss, iterations=20)
    flat = np.ones(SHAPE, np.float32)
    lines = split_lines(crossing | dashes | loss, flat, flat, 1)
    assert len(np.unique(lines.labels)) == 1 + 3
    for marks in (crossing, dashes, loss):
        found = lines.pixels(int(np.median(lines.labels[marks])), Window.whole(SHAPE).slices)
        assert found[marks].mean() > 0.97 and marks[found].mean() > 0.9


@pytest.mark.parametrize("share", [0.1, 0.5, 0.9])
def test_an_outline_is_valid_and_covers_exactly_its_pixels(share):
    pixels, window = np.random.default_rng(0).random((30, 40)) < share, Window(5, 7, 35, 47)
    area = outline(pixels, window)
    covered = Overlay((Shape("keep", area),), Turn((50, 50))).covered("keep", Window(0, 0, 50, 50))
    assert area.is_valid and np.array_equal(covered[window.slices], pixels) and covered.sum() == pixels.sum()
