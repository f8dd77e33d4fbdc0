"""A tile's fill reads only the paint around its masked pixels."""

import numpy as np

import restoration
from restoration.pipeline.arrays import ArrayPicture
from restoration.pipeline.tiles import steps
from restoration.pipeline.tiles.blend import Blend
from restoration.pipeline.tiles.grid import Grid
from restoration.pipeline.tiles.subject import Subject
from restoration.settings.fill import FillSettings
from restoration.windows import Window

RAMP = np.add.outer(np.arange(700), np.arange(700))[..., None].astype(np.uint16) * 40


def test_scattered_marks_are_filled_from_small_windows(monkeypatch):
    kinds, read = np.zeros(RAMP.shape[:2], np.uint8), []
    kinds[70:73, 60:90] = kinds[600:640, 333:335] = kinds[300, 690] = restoration.kinds.DARK
    subject = Subject(
        ArrayPicture.of(RAMP * (kinds == 0)[..., None]), Grid(Window.whole(kinds.shape), 700, 700)
    )
    fill = steps.fill_task(subject, *[lambda window: kinds[window.slices]] * 2, FillSettings())
    original = ArrayPicture.read
    monkeypatch.setattr(ArrayPicture, "read", lambda self, x: read.append(x) or original(self, x))
    fill(subject.whole)
    assert len(read) == 3 and sum(window.area for window in read) < kinds.size / 10
    assert np.abs(Blend(subject, fill.store)(subject.whole)[0].astype(int) - RAMP).max() < 40


def test_a_mark_amid_protected_paint_is_filled_from_the_nearest_that_is_not():
    image, mask = np.full((200, 400), 50, np.uint8), np.zeros((200, 400), bool)
    image[:, 300:], image[:, 100:300], mask[100:103, 210:220] = 200, 0, True
    protect = (image == 0) & ~mask
    image[:, :100] = 200
    image[:, :20] = 0  # lowers the painting's mean colour, which is the last resort
    assert restoration.inpaint(image, mask, protect=protect)[mask].min() > 195
