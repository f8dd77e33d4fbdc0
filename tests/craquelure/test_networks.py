"""Drawn networks whose figures are known."""

import dataclasses
import pickle

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from scipy.spatial import KDTree, Voronoi

from restoration.craquelure import HALO, describe, join_tiles, summarise, tally_tile
from restoration.craquelure.skeleton import thin
from restoration.windows import Window


def measure(cracks, tile=4096, pixel_size_um=None, usable=None):
    area = Window.whole(cracks.shape)
    tallies = (
        tally_tile(
            cracks[window.grown(HALO).clipped(area).slices],
            window,
            area,
            usable=None if usable is None else usable[window.slices],
        )
        for window in area.tiles(tile)
    )
    return summarise(join_tiles(tallies), pixel_size_um)


def grid(width=3, period=40, cells=10):
    on_line = (np.arange(period * cells) - period // 2) % period < width
    return on_line[:, None] | on_line


def stripes(degrees, width, period=40, size=400):
    rows, columns = np.mgrid[:size, :size]
    angle = np.radians(degrees)
    return (rows * np.cos(angle) + columns * np.sin(angle) + 20.3) % period < width


def voronoi(size=700, cells=500, seed=0):
    """The map, and the true length and number of junctions within it."""
    diagram = Voronoi(np.random.default_rng(seed).uniform(-100, size + 100, (cells, 2)))
    image, length = np.zeros((size, size), np.uint8), 0.0
    for a, b in (diagram.vertices[ridge] for ridge in diagram.ridge_vertices if -1 not in ridge):
        along = np.linspace(a, b, 400)
        length += np.linalg.norm(b - a) * ((along >= 0) & (along < size)).all(axis=1).mean()
        cv2.line(image, np.rint(a).astype(int), np.rint(b).astype(int), 1, 2)
    return image > 0, length, ((diagram.vertices >= 0) & (diagram.vertices < size)).all(axis=1).sum()


@pytest.mark.parametrize("width", [1, 2, 3, 6])
def test_square_grid_in_millimetres(width):
    found = measure(grid(width), tile=130, pixel_size_um=50)
    assert (found.unit, found.area) == ("mm", pytest.approx(400))
    assert found.cracked_share == pytest.approx(1 - (1 - width / 40) ** 2)
    assert found.length == pytest.approx(20 * 20, rel=0.02)
    assert found.length_per_area == pytest.approx(1, rel=0.02)
    assert found.spacing == pytest.approx(np.pi / 2, rel=0.02)
    assert found.width_median == pytest.approx(width * 0.05, rel=0.01)
    assert (found.islands, found.junctions, found.three_way_junctions, found.free_ends) == (81, 100, 0, 0)
    assert found.island_median == pytest.approx((40 - width) * 0.05 * 2 / np.sqrt(np.pi), rel=0.01)
    assert found.tortuosity == pytest.approx(1, abs=0.01)
    assert [found.rose.shares[0], found.rose.shares[6]] == pytest.approx([0.5, 0.5], abs=0.02)
    words = describe(found)
    assert "vertical and horizontal" in words["direction"]
    assert "well connected" in words["termination"]
    assert "is ordered" in words["organisation"]


def test_spacing_is_given_where_there_are_cracks():
    cracks = np.zeros((640, 640), bool)
    cracks[64:256, 64:256], cracks[400, 100:600] = grid(2, period=12, cells=16), True
    found = measure(cracks)
    assert found.passage_share == pytest.approx(0.09, rel=0.05)
    assert found.passage_spacing == pytest.approx(np.pi / 4 * 12, rel=0.05)
    assert found.spacing > 10 * found.passage_spacing
    assert (
        "cover 9\u00a0% of the area. Neighbouring cracks typically lie 12\u00a0px"
        in describe(found)["spacing"]
    )


def honeycomb(width, size=480):
    rows, columns = np.mgrid[-1:20, -1:20].reshape(2, -1)
    centres = width * np.c_[rows * np.sqrt(3) / 2, columns + rows % 2 / 2]
    nearest = KDTree(centres).query(np.mgrid[:size, :size].reshape(2, -1).T, 2)[0]
    return (nearest[:, 1] - nearest[:, 0] < 2).reshape(size, size)


@pytest.mark.parametrize(
    ("make", "spacing"),
    [
        (lambda: grid(period=40), 40),
        (lambda: stripes(30, 3), 40),
        (lambda: stripes(0, 2, 25) | stripes(90, 2, 75), 25),
        (lambda: honeycomb(36), 36),
        (lambda: grid() & ~stripes(37, 9, 47), 40 / (1 - 9 / 47)),  # a fifth of the length is missed
        (lambda: stripes(0, 3, 160, 1200), 160),  # five cells of the density map
    ],
)
def test_the_spacing_is_the_distance_that_one_sees(make, spacing):
    found = measure(make(), tile=250)
    assert found.spacing_median == pytest.approx(spacing, rel=0.1)
    assert found.passage_share > 0.8 and "varies" not in describe(found)["spacing"]


def test_a_fine_and_a_coarse_network_are_both_named():
    cracks = grid(2, period=60, cells=12)
    cracks[:240, :240] = grid(2, period=10, cells=24)
    found = measure(cracks)
    assert (found.spacing_p10, found.spacing_p90) == pytest.approx((10, 60), rel=0.1)
    assert "px where the network is fine to " in describe(found)["spacing"]


def test_a_lone_crack_has_no_spacing():
    found = measure(stripes(0, 3, period=300, size=400))
    assert found.spacing_median is None and "too few" in describe(found)["spacing"]


def with_slivers(cracks, rows):
    """A second strand parts from each of these rows every 40 px, and encloses 2 x 6 px."""
    for row in rows:
        for column in range(30, cracks.shape[1] - 20, 40):
            cracks[row - 3 : row, column : column + 8] = True
            cracks[row - 2 : row, column + 1 : column + 7] = False
    return cracks


def test_slivers_do_not_set_the_size_of_the_islands():
    found = measure(with_slivers(grid(), range(20, 400, 40)))
    assert found.island_median < 5 and found.island_size_median == pytest.approx(41.5, rel=0.02)
    assert "are typically 41\u00a0px across." in describe(found)["islands"]
    assert "similar size" in describe(found)["organisation"]


def test_an_open_network_has_no_typical_island_even_inside_a_cracked_frame():
    cracks = np.zeros((900, 900), bool)
    cracks[250:650, 250:650] = with_slivers(stripes(0, 3), range(20, 400, 40))
    found = measure(cv2.rectangle(cracks.view(np.uint8), (10, 10), (890, 890), 1, 2) > 0)
    assert found.islands > 80 and found.closed_share < 0.01
    assert (found.island_size_median, found.island_sizes.shares) == (None, [])
    assert "across" not in describe(found)["islands"] and "island" not in describe(found)["organisation"]


def test_one_large_island_among_slivers_is_not_typical():
    found = measure(with_slivers(grid(period=200, cells=2), (100, 300)))
    assert found.islands > 10 and found.island_size_median is None
    assert "but are too few" in describe(found)["islands"]


def test_islands_far_larger_than_the_spacing_are_explained():
    teeth = stripes(90, 2, 20, 600) & stripes(0, 80, 100, 600)
    found = measure(stripes(0, 2, 100, 600) | stripes(90, 2, 100, 600) | teeth)
    assert found.island_size_median > 3 * found.spacing_median
    assert "a crack that stops short divides no island" in describe(found)["islands"]


def test_a_block_s_tally_holds_only_its_own_cells():
    tile, area = Window(2048, 2048, 4096, 4096), Window(0, 0, 40_000, 40_000)
    tally = tally_tile(np.zeros(tile.grown(HALO).shape, bool), tile, area)
    assert tally.cells.areas.sum() == tile.area and len(pickle.dumps(tally)) < 12_000


@given(st.integers(0, 1000), st.integers(12, 50))
def test_paint_that_meets_a_gap_is_no_island(seed, tile):
    random = np.random.default_rng(seed).random((2, 37, 45))
    cracks, usable = random[0] < 0.5, ndimage.uniform_filter(random[1], 3) > 0.4
    labels, _ = ndimage.label(~cracks)
    areas = np.bincount(labels.ravel())
    areas[np.concatenate([[0], labels[0], labels[-1], labels[:, 0], labels[:, -1], labels[~usable]])] = 0
    assert measure(cracks, tile, usable=usable).islands == (areas >= 4).sum()


def test_the_islands_of_a_wide_net_belong_to_its_passage():
    found = measure(grid(period=160, cells=5))
    assert found.passage_share > 0.9
    assert found.passage_spacing == pytest.approx(found.spacing, rel=0.1)


@pytest.mark.parametrize(
    ("degrees", "way"),
    [
        (0, "horizontally"),
        (15, "horizontally"),
        (30, "rising"),
        (45, "rising"),
        (90, "vertically"),
        (127, "falling"),
    ],
)
def test_parallel_cracks_at_any_angle(degrees, way):
    found = measure(stripes(degrees, 4))
    assert found.length_per_area == pytest.approx(1 / 40, rel=0.025)
    assert found.width_median == pytest.approx(4, rel=0.07)
    assert (found.direction - degrees + 90) % 180 == pytest.approx(90, abs=0.5)
    assert found.alignment > 0.98
    assert np.argmax(found.rose.shares) == round(degrees / 15)
    assert (found.islands, found.junctions, found.free_ends) == (0, 0, 0)
    assert way in describe(found)["direction"]


def test_semicircles_have_a_tortuosity_of_half_pi():
    rows, columns = np.mgrid[:80, :80]
    arch = (np.abs(np.hypot(rows - 50, columns - 40) - 30) < 1) & (rows <= 50)
    found = measure(np.tile(arch, (4, 4)), tile=100)
    assert found.tortuosity == pytest.approx(np.pi / 2, rel=0.03)
    assert found.length == pytest.approx(16 * 30 * np.pi, rel=0.03)
    assert (found.free_ends, found.junctions, found.free_end_share) == (32, 0, 1)
    assert "winding" in describe(found)["shape"]
    assert "broken" in describe(found)["termination"]


def test_comb_has_three_way_junctions_and_free_ends():
    cracks = np.zeros((120, 300), bool)
    cracks[30:33] = True
    for column in range(20, 300, 40):
        cracks[30:90, column : column + 3] = True
    found = measure(cracks, tile=61)
    assert (found.junctions, found.three_way_junctions, found.free_ends) == (7, 7, 7)
    assert found.free_end_share == pytest.approx(1 / 4)


def test_random_network():
    cracks, length, junctions = voronoi()
    found = measure(cracks)
    assert found.length == pytest.approx(length, rel=0.03)
    # Junctions closer than a crack's width count as one crossing.
    crossings = found.junctions - found.three_way_junctions
    assert found.three_way_junctions + 2 * crossings == pytest.approx(junctions, rel=0.03)
    assert describe(found)["direction"].startswith("No direction")
    assert "random" in describe(found)["organisation"]


def test_order_is_seen_where_its_direction_changes_from_passage_to_passage():
    patches = [stripes(angle, 2, 9, 256) | stripes(angle + 90, 2, 9, 256) for angle in (5, 27, 50, 72)]
    found = measure(np.block([patches[:2], patches[2:]]), tile=200)
    assert found.grid_alignment < 0.15 < 0.6 < found.local_alignment
    assert "is ordered within each passage" in describe(found)["organisation"]


def test_the_pixel_grid_gives_dense_craquelure_no_direction():
    seeds = np.random.default_rng(0).uniform(0, 300, (300**2 // 7**2, 2))
    nearest = KDTree(seeds).query(np.mgrid[:300, :300].reshape(2, -1).T, 2)[0]
    found = measure((nearest[:, 1] - nearest[:, 0] < 1.2).reshape(300, 300))
    assert describe(found)["direction"].startswith("No direction")
    assert "random" in describe(found)["organisation"]
    assert found.length_per_area == pytest.approx(2 / 7, rel=0.15)  # of a Poisson-Voronoi network


@pytest.mark.parametrize("tile", [64, 217, 512])
def test_tiles_add_up_to_the_whole(tile):
    rough = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=(700, 700)), 1.5)
    cracks = (voronoi()[0] | (rough > 0.35)) & (rough > -0.3)
    whole, tiled = (dataclasses.asdict(measure(cracks, size)) for size in (4096, tile))
    assert min(whole["free_ends"], whole["junctions"], whole["islands"]) > 50
    assert tiled.pop("unit") == whole.pop("unit")
    for name, value in whole.items():
        if isinstance(value, tuple):
            value, tiled[name] = value.shares, tiled[name].shares
        np.testing.assert_allclose(
            np.array(tiled[name], float), np.array(value, float), 1e-5, 1e-4, err_msg=name
        )


@given(st.integers(0, 1000), st.integers(12, 50), st.floats(0.2, 0.8))
def test_islands_across_tiles_are_those_of_the_whole_map(seed, tile, share):
    cracks = np.random.default_rng(seed).random((37, 45)) < share
    labels, _ = ndimage.label(~cracks)
    areas = np.bincount(labels.ravel())
    areas[np.concatenate([[0], labels[0], labels[-1], labels[:, 0], labels[:, -1]])] = 0
    found = measure(cracks, tile)
    assert found.islands == (areas >= 4).sum()
    assert found.enclosed_share == pytest.approx(areas[areas >= 4].sum() / (~cracks).sum())


def test_an_island_larger_than_tile_and_halo_counts_once():
    rows, columns = np.mgrid[:600, :600]
    found = measure(np.abs(np.hypot(rows - 300, columns - 300) - 280) < 1.5, tile=150)
    assert (found.islands, found.free_ends, found.junctions) == (1, 0, 0)
    assert found.island_median == pytest.approx(557, rel=0.01)
    assert found.length == pytest.approx(560 * np.pi, rel=0.01)


def test_bumps_and_pinholes_are_not_branches_or_islands():
    cracks = np.zeros((60, 300), bool)
    cracks[28:33] = True
    cracks[26:28, 20:280:20] = True
    cracks[30, 30:280:20] = False
    found = measure(cracks)
    assert (found.junctions, found.free_ends, found.islands) == (0, 0, 0)
    assert found.length == pytest.approx(300, rel=0.02)


def test_a_loss_adds_area_but_no_length():
    cracks = np.zeros((300, 500), bool)
    cracks[50:250, 50:450] = True
    found = measure(cracks)
    assert (found.cracked_area, found.length) == (200 * 400, 0)


def test_density_map_shows_where_the_cracks_are_and_skips_what_is_transparent():
    cracks = grid(period=16, cells=16)
    cracks[:, 128:] = False
    usable = np.ones_like(cracks)
    usable[192:] = False
    found = measure(cracks & usable, tile=100, usable=usable)
    density = np.array(found.density, float)
    assert found.area == 192 * 256
    assert density[1:5, 1:3] == pytest.approx(2 / 16, rel=0.03)
    assert (density[:6, 4:] == 0).all()
    assert np.isnan(density[6:]).all()


@pytest.mark.parametrize("cracks", [np.zeros((1, 1), bool), np.ones((1, 1), bool), np.zeros((50, 70), bool)])
def test_nothing_to_measure(cracks):
    found = measure(cracks)
    assert (found.length, found.islands, found.width_median, found.tortuosity) == (0, 0, None, None)
    assert describe(found) == {}


@given(st.integers(0, 1000))
def test_thinning_keeps_the_topology(seed):
    blobs = np.pad(ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(60, 60)), 2) > 0, 1)
    lines = blobs.astype(np.uint8)
    left = thin(lines, np.flatnonzero(blobs))
    assert np.array_equal(left, np.flatnonzero(lines))
    assert ndimage.label(lines, np.ones((3, 3)))[1] == ndimage.label(blobs, np.ones((3, 3)))[1]
    assert ndimage.label(lines == 0)[1] == ndimage.label(~blobs)[1]
    assert not ndimage.binary_erosion(lines, np.ones((2, 3))).any()
