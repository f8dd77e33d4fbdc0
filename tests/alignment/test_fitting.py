"""Alignments of pictures under known maps."""

import doctest
import json

import cv2
import numpy as np
import pytest

import restoration
from restoration.alignment import coarse, resampling, smoothing
from restoration.alignment.matching import Matches
from restoration.alignment.warp import Lattice, Warp, grid_points, inside, pixel_axes, scaling
from restoration.windows import Window


def paint(shape, seed=0):
    """Detail of every size, as uint8."""
    rng = np.random.default_rng(seed)
    layers = (s * cv2.GaussianBlur(rng.standard_normal(shape, np.float32), (0, 0), s) for s in (1, 3, 9))
    return (128 + 60 * sum(layers)).clip(0, 255).astype(np.uint8)


def photograph(picture, side, degrees, scale, mirror=1, bend=0):
    """Another view of the middle of a picture, and the map from its (n, 2) x and y to the picture's."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))

    def origin(points):
        at = (points - side / 2) * (mirror, 1) @ [[cos, -sin], [sin, cos]] / scale + np.array(
            picture.shape[::-1]
        ) / 2
        return at + bend * np.sin(at[:, ::-1] / 70)

    places = origin(grid_points(np.arange(side), np.arange(side))).reshape(side, side, 2).astype(np.float32)
    return cv2.remap(cv2.GaussianBlur(picture, (0, 0), 0.4 / scale), places, None, cv2.INTER_CUBIC), origin


def misses(alignment, origin, side, shape):
    points = np.random.default_rng(0).random((500, 2)) * (side - 1)
    points = points[inside(origin(points), shape)]
    found = alignment.to_image(points[:, ::-1])
    assert np.allclose(alignment.to_other(found), points[:, ::-1], atol=1e-3)
    return np.linalg.norm(found[:, ::-1] - origin(points), axis=1) * min(alignment.scale, 1)


@pytest.fixture
def brief_search(monkeypatch):
    monkeypatch.setattr(coarse, "_SIZE_ROUNDS", (range(1),))


@pytest.mark.parametrize(
    ("size", "side", "degrees", "scale", "mirror", "bend"),
    [(480, 330, 10, 0.6, 1, 4), (720, 190, 200, 0.2, -1, 0), (300, 700, -75, 5, -1, 0)],
)
def test_an_inverted_view_lands_on_the_picture(size, side, degrees, scale, mirror, bend):
    picture = paint((size, size))
    other, origin = photograph(picture, side, degrees, scale, mirror, bend)
    alignment = restoration.align(picture, (255 - other) * np.uint16(257))
    errors = misses(alignment, origin, side, picture.shape)
    assert np.median(errors) < 0.3 and np.percentile(errors, 90) < 1
    assert alignment.scale == pytest.approx(scale, rel=0.02) and 0 < alignment.error < 0.5
    summary = alignment._registration.summary
    assert summary["mirrored"] == (mirror < 0)
    assert (summary["turn_degrees"] - mirror * degrees + 180) % 360 == pytest.approx(180, abs=1.5)
    assert summary["covered_share"] == pytest.approx(alignment.covered.mean(), abs=0.02)


def test_the_search_finds_what_shares_no_keypoints(monkeypatch, brief_search):
    """Light and dark change places from one passage to the next, as in an X-ray."""
    monkeypatch.setattr(coarse, "_by_keypoints", lambda *arguments: [])
    picture = paint((300, 300))
    other, origin = photograph(np.abs(picture - 128.0).astype(np.uint8), 240, 141, 0.8, -1)
    assert np.median(misses(restoration.align(picture, other), origin, 240, picture.shape)) < 0.3


def test_a_repainted_passage_is_unsure_and_does_not_bend_the_warp():
    picture = paint((512, 512))
    other = picture.copy()
    other[96:288, 224:416] = paint((192, 192), seed=1)
    alignment = restoration.align(picture, other)
    assert alignment.unsure[150:230, 280:360].all() and not alignment.unsure[320:].any()
    x, y, width, height = alignment._registration.summary["unsure_areas"][0]
    assert (x + width / 2, y + height / 2) == pytest.approx((320, 192), abs=32)
    assert misses(alignment, lambda points: points, 512, picture.shape).max() < 1


def test_other_pictures_in_like_frames_are_refused_and_points_then_decide(brief_search):
    first, second = (np.pad(paint((260, 260), seed), 20) for seed in (0, 1))
    with pytest.raises(restoration.InputError, match=r"do not match.*three or more pairs"):
        restoration.align(first, second)
    points = np.array([(30, 30), (30, 250), (250, 40), (240, 260)])
    pairs = np.stack([points, points + (9, 20)], axis=1).astype(float)  # noqa: RUF005
    alignment = restoration.align(first, second, points=pairs[:3])
    assert alignment.to_other([100, 100]) == pytest.approx([109, 120])
    assert alignment.error is None and np.array_equal(alignment.unsure, alignment.covered)
    pairs[3, 1] += 4
    alignment = restoration.align(first, second, points=pairs)
    assert alignment.error > 3 and alignment.to_other(pairs[:, 0]) == pytest.approx(pairs[:, 1], abs=0.01)


def test_rough_points_are_refined_by_matches():
    picture = paint((300, 300))
    other, origin = photograph(picture, 300, 30, 1)
    points = np.array([(80.0, 80), (220, 90), (150, 230)])
    pairs = np.stack([origin(points) + np.array([(3, 0), (0, -3), (-2, 2)]), points], axis=1)[..., ::-1]
    assert (
        np.median(misses(restoration.align(picture, other, points=pairs), origin, 300, picture.shape)) < 0.2
    )


@pytest.mark.parametrize(
    ("points", "words"),
    [
        ([[(1, 1), (1, 1)], [(9, 1), (9, 1)]], "give 3 or more"),
        ([[(n, n), (n, n * n)] for n in (1, 3, 5)], "on the scan lie on one line"),
        ([[(1, 1), (1, 1)], [(9, 1), (9, 1)], [(1, 9), (1, 90)]], "pair 3 lies outside the other"),
        ([(1, 1), (2, 2), (3, 4)], "give pairs"),
        ([[(1, np.nan), (1, 1)]] * 3, "not finite"),
    ],
)
def test_unusable_points_are_refused(points, words):
    with pytest.raises(restoration.InputError, match=words):
        restoration.align(paint((40, 40)), paint((40, 40)), points=points)


def test_held_out_matches_play_no_part_in_their_fit():
    shifts = np.zeros((15, 15, 2), np.float32)
    errors = smoothing.smooth_shifts(Matches(shifts, np.zeros((15, 15), np.float32)))[1]
    held_out = ~np.isnan(errors)
    shifts[held_out] = (0.3, 0.4)
    assert held_out.sum() == 45
    assert smoothing.smooth_shifts(Matches(shifts, np.zeros((15, 15))))[1][held_out] == pytest.approx(0.5)


@pytest.mark.parametrize(("scale", "dtype", "channels"), [(0.7, np.uint8, 3), (3.1, np.int16, 6)])
def test_resampling_reads_bounded_windows_and_shows_no_seam(monkeypatch, scale, dtype, channels):
    rng, reads = np.random.default_rng(0), []
    other = rng.integers(0, 200, (int(150 * scale), int(170 * scale), channels)).astype(dtype)
    warp = Warp(scaling(scale), Lattice(0, 0, 50, 5, 5), rng.normal(0, 2, (5, 5, 2)))

    def resampled(window):
        read = lambda part: reads.append(max(part.shape)) or other[part.slices]  # noqa: E731
        return resampling.resample(read, other.shape[:2], warp, scale, pixel_axes(window))

    whole, covered = resampled(Window(0, 0, 160, 160))
    assert whole.dtype == dtype and covered[10:140, 10:].all() and not whole[157:].any()
    reads.clear()
    monkeypatch.setattr(resampling, "_SOURCE_SIDE", 40)
    part = Window(13, 21, 160, 155)
    assert np.array_equal(resampled(part)[0], whole[part.slices]) and max(reads) < 90


def test_a_finer_image_is_averaged_and_not_aliased():
    stripes = np.tile(np.uint8([0, 200]), (300, 150))[..., None]
    axes = pixel_axes(Window(5, 5, 90, 90))
    samples, _ = resampling.resample(lambda part: stripes[part.slices], (300, 300), Warp(scaling(3)), 3, axes)
    assert np.ptp(samples) < 5


def test_a_saved_alignment_is_the_same_and_a_later_format_is_refused(tmp_path):
    picture, path = paint((200, 220)), tmp_path / "saved.json"
    other = np.stack([picture[10:, 15:]] * 3) / np.float32(255)
    alignment = restoration.align(picture, other, channel_axis=0)
    alignment.save(path)
    again = restoration.Alignment.load(path)
    resampled = again.resample(other, channel_axis=0)
    assert (
        np.array_equal(resampled, alignment.resample(other, channel_axis=0))
        and again.error == alignment.error
    )
    assert np.abs(resampled[1] * 255 - picture)[again.covered].mean() < 1
    with pytest.raises(restoration.InputError, match="give one of that size"):
        again.resample(picture)
    content = json.loads(path.read_text())
    for change, words in (({"format_version": 2}, "upgrade"), ({"displacement": [1]}, "damaged")):
        path.write_text(json.dumps(content | change))
        with pytest.raises(restoration.InputError, match=words):
            restoration.Alignment.load(path)


def test_the_example_runs():
    (example,) = doctest.DocTestFinder().find(restoration.align, globs={})
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted and not outcome.failed
