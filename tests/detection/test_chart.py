"""Colour charts, rulers and frames beside a painting are left alone."""

import numpy as np
import pytest
from scipy import ndimage

import restoration

PAINTING = np.s_[24:280, 24:344]
PARTS = {"chart": np.s_[8:296, 384:504], "ruler": np.s_[312:352, 8:504], "frame": np.s_[4:20, 4:364]}


def studio_shot(painting, line):
    """The painting in a moulded frame on a grey wall, beside a chart with a black grid and above a ruler."""
    rng = np.random.default_rng(0)
    shot = np.full((360, 512, 3), 120.0)
    for inset, colour in (
        (4, (150, 110, 50)),
        (9, (40, 25, 10)),
        (9 + line, (170, 130, 60)),
        (16, (235, 210, 140)),
        (16 + line, (130, 95, 40)),
    ):
        shot[inset : 304 - inset, inset : 368 - inset] = colour
    shot[PARTS["chart"]] = 15
    for top in range(8, 296, 24):
        for left in range(384, 504, 24):
            shot[top + line : top + 24, left + line : left + 24] = rng.uniform(50, 240, 3)
    shot[PARTS["ruler"]] = 235
    for tick, left in enumerate(range(14, 498, 8)):
        shot[312 : 312 + (12 if tick % 5 else 24), left : left + line] = 20
    shot = ndimage.gaussian_filter(shot, (0.6, 0.6, 0)) + rng.normal(0, 1.5, shot.shape)
    shot[PAINTING] = painting
    return shot.clip(0, 255).round().astype(np.uint8)


@pytest.mark.parametrize("line", [1, 2, 3])
@pytest.mark.parametrize("part", PARTS)
def test_a_chart_a_ruler_and_a_frame_are_left_alone(panel, part, line):
    mask = restoration.detect_cracks(studio_shot(panel.scan, line)).mask
    assert mask[PAINTING][panel.damage].mean() > 0.3
    assert mask[PARTS[part]].mean() < 0.002
