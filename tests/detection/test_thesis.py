"""The three detectors and their vote, without the network."""

import numpy as np
import pytest
from scipy import ndimage

from restoration import detect_cracks
from restoration.detection import segments
from restoration.detection.lines import ksvd
from restoration.detection.lines.responses import respond
from restoration.detection.lines.voting import vote
from restoration.detection.network import unet
from restoration.synthetic import ageing, fields, fracture, strokes

SHAPE = (256, 256)


@pytest.fixture(scope="module")
def page():
    """Red rules across a dark net with pale borders."""
    rng = np.random.default_rng(0)
    picture = np.dstack([0.6 + 0.006 * fields.fractal(rng, SHAPE, 1, 60, 0.1)] * 3)
    rules = [strokes.stroke(strokes.curve(np.array([(y, 0), (y, 255)])), 3) for y in (60, 130, 200)]
    ruled = strokes.draw(SHAPE, rules)
    fields.lay(picture, np.float32([0.7, 0.05, 0.05]), ruled)
    dabs = fracture.network(rng, SHAPE, fracture.Pattern(50, 1.8, taper=0.9))
    wear = ageing.crack(rng, picture, dabs, ageing.Look(None, 0.7, border=3), np.ones(SHAPE, "f4"))
    cracks, rules = wear.crack > 0.5, ruled > 0.5
    apart = [
        one & ~ndimage.binary_dilation(other, iterations=6)
        for one, other in ((cracks, rules), (rules, cracks))
    ]
    return picture, *apart, wear.border > 0.7


def test_the_thesis_marks_every_line_until_the_painted_clusters_are_rejected(page, monkeypatch):
    picture, cracks, rules, borders = page
    monkeypatch.setattr(unet, "decode", None)
    first = detect_cracks(picture, recipe="thesis")
    assert first.mask[cracks].mean() > 0.85
    assert first.mask[rules].mean() > 0.85
    assert first.mask[borders].mean() > 0.7
    assert first.mask[~ndimage.binary_dilation(borders | rules, iterations=7)].mean() < 0.03
    on_rules, on_cracks = (np.bincount(first.clusters[lines], minlength=13) for lines in (rules, cracks))
    painted = [n for n in range(1, 13) if on_rules[n] > on_cracks[n]]
    reviewed = detect_cracks(picture, recipe="thesis", reject_clusters=painted).mask
    assert reviewed[cracks].mean() > 0.8
    assert reviewed[rules].mean() < 0.15


def test_ksvd_elects_a_hairline_that_is_too_faint_for_the_top_hat():
    plane, hairline = np.full((96, 96), 0.6, np.float32), np.zeros((96, 96), bool)
    hairline[:, 48] = True
    plane[:, [36, 37, 38, 58, 59, 60]] = 0.1  # bold lines nearby raise the local contrast
    plane[hairline] -= 0.04
    responses, pieces = respond(plane[..., None]), segments.cut(hairline.astype("u1"))
    atoms = ksvd.learn(ksvd.patches(responses.enhanced.detail, pieces.places), count=4)
    dark = np.zeros(len(pieces.sizes), bool)
    assert not vote(pieces, responses, dark, atoms, dark).any()  # K-SVD is not asked
    assert vote(pieces, responses, dark, atoms, ~dark).all()
