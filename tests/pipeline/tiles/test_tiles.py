import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from restoration.errors import RunError
from restoration.pipeline.arrays import ArrayPicture
from restoration.pipeline.tiles.blend import OVERLAP, Blend, weights
from restoration.pipeline.tiles.grid import Grid
from restoration.pipeline.tiles.store import DiskStore, MemoryStore, Mosaic
from restoration.pipeline.tiles.subject import Subject
from restoration.windows import Window

grids = st.builds(
    lambda top, left, rows, columns, size: Grid.covering(Window(top, left, top + rows, left + columns), size),
    *(st.integers(0, 40), st.integers(0, 40), st.integers(1, 400), st.integers(1, 400), st.integers(64, 200)),
)


@given(grids)
def test_each_pixel_has_one_owner_and_weights_that_sum_to_one(grid):
    owners, total = np.zeros(grid.area.shape), np.zeros(grid.area.shape)
    for tile in grid:
        owners[tile.within(grid.area)] += 1
        extent = tile.grown(OVERLAP).clipped(grid.area)
        total[extent.within(grid.area)] += weights(tile, extent, grid.area)
    assert (owners == 1).all()
    assert np.allclose(total, 1)
    assert len(grid) == len(list(grid))


def test_tiles_are_nearly_equal():
    areas = [tile.area for tile in Grid.covering(Window(0, 0, 4100, 2100), 2048)]
    assert len(areas) == 6
    assert min(areas) > 0.95 * max(areas)


def test_a_mosaic_reads_any_window_from_disk_and_zeros_beyond_its_grid(tmp_path):
    image = np.random.default_rng(0).integers(0, 255, (1300, 900), np.uint8)
    image[:600, :600] = 0
    grid, store = Grid.covering(Window(30, 20, 1250, 900), 700), DiskStore(tmp_path)
    for tile in grid:
        store.write(tile, tile, {"plane": image[tile.slices]}, {"area": tile.area})
    expected = np.zeros_like(image)
    expected[grid.area.slices] = image[grid.area.slices]
    mosaic = pickle.loads(pickle.dumps(Mosaic(store, grid, "plane")))
    for window in (Window.whole(image.shape), Window(500, 440, 700, 530), Window(0, 0, 10, 10)):
        assert np.array_equal(mosaic(window), expected[window.slices])
    assert len(list(tmp_path.iterdir())) == len(grid)


def test_a_damaged_tile_is_noticed_and_no_longer_counts_as_done(tmp_path):
    tile, store = Window(0, 0, 64, 64), DiskStore(tmp_path)
    store.write(tile, tile, {"plane": np.random.default_rng(0).integers(0, 255, (64, 64), np.uint8)}, {})
    (path,) = tmp_path.iterdir()
    data = bytearray(path.read_bytes())
    data[2000] ^= 1
    path.write_bytes(data)
    with pytest.raises(RunError, match="damaged"):
        store.read(tile, "plane", tile, np.zeros((64, 64), np.uint8))
    assert store.counts(tile) is None


def test_a_tile_with_any_byte_changed_is_either_redone_or_still_right(tmp_path):
    tile, store, plane = Window(0, 0, 8, 8), DiskStore(tmp_path), np.eye(8, dtype=np.uint8)
    store.write(tile, tile, {"plane": plane}, {"masked": 8})
    (path,) = tmp_path.iterdir()
    sound = path.read_bytes()
    for place, flip in itertools.product(range(len(sound)), (1, 255)):
        path.write_bytes(sound[:place] + bytes([sound[place] ^ flip]) + sound[place + 1 :])
        if (counts := store.counts(tile)) is not None:
            assert counts == {"masked": 8}
            assert np.array_equal(Mosaic(store, Grid(tile, 8, 8), "plane")(tile), plane), place


def _blend_of_fills_that_disagree(mask):
    """Four tiles whose fills have independent grain and tones 0.1 apart."""
    random, store = np.random.default_rng(0), MemoryStore()
    picture = ArrayPicture.of(np.zeros((*mask.shape, 1), np.float32))
    grid = Grid.covering(Window.whole(mask.shape), 256)
    for number, tile in enumerate(grid):
        extent = tile.grown(OVERLAP).clipped(grid.area)
        fill = random.normal(0.3 + 0.1 * number, 0.02, (*extent.shape, 1)).astype(np.float32)
        store.write(tile, extent, {"mask": mask[extent.slices], "samples": fill}, {})
    return Blend(Subject(picture, grid), store)


def test_blending_removes_the_step_and_keeps_the_grain():
    result = _blend_of_fills_that_disagree(np.ones((512, 512), bool))(Window(0, 0, 512, 512))[0][..., 0]
    assert np.abs(np.diff(result[:240].mean(0))).max() < 0.015
    grain = np.abs(ndimage.laplace(result))
    assert (grain[:, 252:260].mean() + grain[252:260].mean()) / 2 == pytest.approx(grain.mean(), rel=0.05)


def test_blending_touches_masked_pixels_only_and_gives_the_same_in_any_window():
    mask = np.random.default_rng(1).random((512, 512)) < 0.3
    blend = _blend_of_fills_that_disagree(mask)
    whole, changed = blend(Window(0, 0, 512, 512))
    assert np.array_equal(whole[..., 0] != 0, mask)
    assert changed == mask.sum()
    for window in Window(200, 200, 300, 300).tiles(27):
        assert np.array_equal(blend(window)[0], whole[window.slices])
