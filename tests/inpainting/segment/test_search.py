"""The compiled kernels beside plain references."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from restoration.inpainting.cells import CELL, cells_with
from restoration.inpainting.segment.covariance import PERIOD, local_covariances
from restoration.inpainting.segment.estimate import distance_to
from restoration.inpainting.segment.kriging import LEAST_NOISE, block_centres, krige
from restoration.inpainting.segment.matching import find_sources
from restoration.inpainting.segment.search import DOUBLED, MIXED, Canvas, best_source, scratch_for


def plain_best_source(canvas, y, x, half, core, radius, segments, segment):
    def patch(array, size, dy=0, dx=0):
        return array[..., y + dy - size : y + dy + size + 1, x + dx - size : x + dx + size + 1]

    def rank(shift):
        supplied = int((patch(canvas.pending, core) & patch(canvas.intact, core, *shift)).sum())
        centre = y + shift[0], x + shift[1]
        squares = (patch(canvas.guide, half) - patch(canvas.guide, half, *shift)) ** 2
        cost = (squares * patch(canvas.weight, half)).sum() * (1 + canvas.handicap[centre] / DOUBLED)
        return -supplied, segment not in (MIXED, segments[centre]), cost

    steps = range(-radius, radius + 1)
    best = min(((dy, dx) for dy in steps for dx in steps), key=rank)
    return best if rank(best)[0] else (0, 0)


@pytest.mark.parametrize("damaged", [0.05, 0.4, 1.0])
@pytest.mark.parametrize(
    ("half", "core", "planes", "segment"), [(3, 2, 1, MIXED), (4, 2, 3, 1), (2, 2, 1, 0)]
)
def test_search_equals_the_reference(damaged, half, core, planes, segment):
    random = np.random.default_rng(half)
    for _ in range(5):
        pending = (random.random((25, 25)) < damaged).astype(np.uint8)
        pending[12, 12] = 1
        guide = random.random((planes, 25, 25), np.float32)
        weight, handicap = random.integers(256, size=(2, 25, 25), dtype=np.uint8)
        canvas = Canvas(guide, weight, pending, 1 - pending, 0 * pending, handicap)
        arguments = 12, 12, half, core, 6, random.integers(3, size=(25, 25), dtype=np.uint8), segment
        found = best_source(canvas, scratch_for(planes, half, core, 6), *arguments)
        assert found == plain_best_source(canvas, *arguments)


def sources_of(mask, labels, size, guide=None, **options):
    guide = np.random.default_rng(0).random((1, *mask.shape), np.float32) if guide is None else guide
    return find_sources(guide, mask, distance_to(~mask), labels.astype(np.uint8), size, 11, **options)


@pytest.mark.parametrize("size", [3, 4, 7, 17])
def test_every_pixel_finds_intact_paint_where_no_patch_is_whole(craquelure, size):
    mask = craquelure((50, 61), spacing=5, width=2)
    mask[:25, :30] = True
    targets, sources = sources_of(mask, np.zeros(mask.shape), size)
    assert np.array_equal(targets, np.flatnonzero(mask))
    assert not mask.ravel()[sources].any()


@pytest.mark.parametrize("wild", [1e17, 3e38])
def test_a_wild_value_does_not_outweigh_what_a_source_supplies(wild):
    guide, pending = np.zeros((1, 25, 25), np.float32), np.ones((25, 25), np.uint8)
    guide[0, 7, 9], pending[7, 9] = wild, 0
    ones = np.ones((25, 25), np.uint8)
    canvas = Canvas(guide, ones, pending, 1 - pending, 0 * pending, ones)
    assert best_source(canvas, scratch_for(1, 1, 0, 6), 12, 12, 1, 0, 6, 0 * pending, MIXED) == (-5, -3)


def test_sources_stay_in_the_segment_of_their_target():
    y, x = np.indices((200, 60))
    page, mask = (x >= 26) & (x < 35), (x == 30) & (y % 10 == 5)

    def share_on_page(labels, **options):
        return page.ravel()[sources_of(mask, labels, 13, **options)[1]].mean()

    assert share_on_page(page) == 1  # only the halved patch fits between the letters
    assert share_on_page(page, adaptive=False) < 0.8
    assert share_on_page(0 * x) < 0.8


def test_kriging_solves_the_textbook_equations():
    random = np.random.default_rng(1)
    planes = ndimage.gaussian_filter(random.random((2, 32, 32), np.float32), (0, 1, 1))
    wanted, noise = np.zeros((32, 32), bool), np.zeros((32, 32), np.uint8)
    noise[16:24, 16:24] = random.integers(3, 33, (8, 8))
    wanted[20:22, 20:23], noise[20:22, 20:23] = True, 0
    cells = cells_with(wanted)
    covariances = local_covariances(planes.mean(0), cells)
    known, missing = np.argwhere(noise), np.argwhere(wanted)

    def between(a, b):
        return covariances[0, :, 0][tuple(np.moveaxis((a[:, None] - b) % PERIOD, 2, 0))].astype(float)

    ones = np.ones((1, len(known)))
    system = np.block([[between(known, known) + np.diag(LEAST_NOISE * noise[noise > 0]), ones.T], [ones, 0]])
    weights = np.linalg.solve(system, np.vstack([between(known, missing), np.ones(len(missing))]))[:-1]
    expected = planes[:, noise > 0] @ weights
    planes[:, wanted] = 0
    krige(planes, wanted, noise, cells, covariances, block_centres(wanted), np.array([64]))
    np.testing.assert_allclose(planes[:, wanted], expected, atol=1e-4)


def test_covariances_equal_those_from_the_fourier_transform_of_each_tapered_window():
    random = np.random.default_rng(2)
    plane = ndimage.gaussian_filter(random.normal(size=(48, 170)), (1, 2)) + np.eye(48, 170)
    detail = plane - ndimage.gaussian_filter(plane, 3, mode="mirror", radius=8)
    padded = np.pad(detail, (CELL // 2, 2 * CELL))
    windows = sliding_window_view(padded, (PERIOD, PERIOD))[:48:CELL, :170:CELL]
    bell = np.exp(-0.5 * ((np.arange(PERIOD) - (PERIOD - 1) / 2) / 8) ** 2)
    step = 2 - 2 * np.cos(2 * np.pi * np.fft.fftfreq(PERIOD))
    slope = step[:, None] + step

    def level(power):
        return power[..., : PERIOD // 2 + 1].mean(axis=(2, 3), keepdims=True)

    power = np.abs(np.fft.fft2(windows * np.outer(bell, bell))) ** 2
    power *= (slope + 0.02) / ((1 - np.exp(-4.5 * slope)) ** 2 + 0.02)
    power /= np.sqrt(level(power))
    power += 5 * ndimage.gaussian_filter(power, 1.5, radius=3, axes=(0, 1))
    expected = np.fft.ifft2(((power / level(power)) ** 1.25 + 0.005) / (slope + 0.05)).real
    cells = np.zeros((3, 11), bool)
    cells[0, 0] = cells[0, 2] = cells[1, 1] = cells[2, 10] = True
    found = local_covariances(plane.astype(np.float32), cells).swapaxes(1, 2).reshape(-1, PERIOD, PERIOD)
    np.testing.assert_allclose(found, expected[cells], atol=2e-3)
