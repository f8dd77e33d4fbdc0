"""Channels on any axis, a fourth band of data, and arrays that are lazy."""

import tracemalloc

import dask
import dask.array as da
import numpy as np
import pytest
import tifffile
import zarr

import restoration
from restoration import InputError, InputWarning
from restoration.scans import open_scan
from restoration.settings.run import OutputSettings
from restoration.tools.array_input import copying
from restoration.windows import Window

QUICK = {"tile_size": 64, "workers": 0, "report": False}


def counted(array, chunks):
    """A Dask array, and the list that grows by one for each chunk that is computed."""
    computed = []
    lazy = da.from_array(array, chunks).map_blocks(lambda x: (computed.append(1), x)[1], meta=array[:0, :0])
    return lazy, computed


@pytest.mark.parametrize("axis", [0, 1, -3])
def test_channels_may_lie_on_any_axis(panel, unbroken, axis):
    image = np.ascontiguousarray(np.moveaxis(panel.scan, 2, axis))
    mask = restoration.detect_cracks(image, channel_axis=axis, tile_size=64).mask
    assert np.array_equal(mask * 255, unbroken.mask)
    filled = restoration.inpaint(image, np.expand_dims(mask, axis), channel_axis=axis, tile_size=64)
    assert np.array_equal(filled, np.moveaxis(restoration.inpaint(panel.scan, mask, tile_size=64), 2, axis))


@pytest.mark.parametrize(
    ("shape", "axis", "words"),
    [
        ((3, 40, 50), -1, "channel_axis"),
        ((40, 50, 3), 0, "channel_axis"),
        ((40, 50, 3), None, "cannot be None"),
        ((40, 50, 3), 3, "cannot be 3"),
        ((40, 50), 0, "leave it out"),
    ],
)
def test_an_axis_that_cannot_be_meant_is_refused(shape, axis, words, tmp_path):
    with pytest.raises(InputError, match=words):
        restoration.detect_cracks(np.zeros(shape, np.uint8), channel_axis=axis)
    with pytest.raises(InputError, match=words):
        restoration.restore(da.zeros(shape, dtype="u1"), tmp_path / "out", channel_axis=axis)
    assert not (tmp_path / "out").exists()


def test_a_fourth_band_of_data_hides_no_crack_and_is_filled_too(panel, unbroken, tmp_path):
    infrared = np.where(panel.damage, 0, 60).astype(np.uint8)  # as alpha, all of it would be transparent
    image = np.dstack([panel.scan, infrared])
    with pytest.warns(restoration.InputWarning, match="alpha=False"):
        assert not restoration.detect_cracks(image).mask.any()
    cracks = restoration.detect_cracks(image, alpha=False, tile_size=64)
    assert np.array_equal(cracks.mask * 255, unbroken.mask)
    assert np.abs(restoration.inpaint(image, panel.damage, alpha=False)[..., 3] - 60.0).max() <= 1
    stored = zarr.create_array(tmp_path / "bands.zarr", data=image)
    result = restoration.restore(stored, tmp_path / "out", alpha=False, **QUICK)
    assert np.array_equal(
        tifffile.imread(result.image), restoration.inpaint(image, cracks, alpha=False, tile_size=64)
    )


def test_cluster_numbers_from_a_recipe_get_a_word(panel, tmp_path):
    (tmp_path / "old.toml").write_text("[detection]\nreject_clusters = [5, 2]\n")
    with pytest.warns(InputWarning, match="clusters 2,5 .* earlier release"):
        restoration.detect_cracks(panel.scan[:64, :64], recipe=tmp_path / "old.toml")


def test_inpaint_computes_a_dask_array_once(panel):
    lazy, computed = counted(panel.scan, (100, 100, 3))
    restoration.inpaint(lazy, panel.damage)
    assert len(computed) == lazy.npartitions


def test_a_zarr_array_on_disk_is_read_where_it_lies(panel, unbroken, tmp_path):
    group = zarr.create_group(tmp_path / "lab.zarr")
    group.create_array("notes", data=np.arange(3))
    result = restoration.restore(group.create_array("panel", data=panel.scan), tmp_path / "out", **QUICK)
    assert np.array_equal(tifffile.imread(result.image), unbroken.image)
    assert result.record["source"]["path"] == "../lab.zarr/panel"
    assert not (tmp_path / "out/source.zarr").exists()


def test_a_dask_array_is_computed_once_and_known_again_however_it_is_cut(cli, panel, unbroken, tmp_path):
    planes = np.moveaxis(panel.scan, 2, 0)
    lazy, computed = counted(planes, (1, 70, 90))
    result = restoration.restore(lazy, tmp_path, channel_axis=0, **QUICK)
    assert len(computed) == lazy.npartitions
    assert np.array_equal(tifffile.imread(result.image), unbroken.image)
    for same in (lazy.rechunk(200), zarr.array(planes), planes):
        steps = []
        restoration.restore(same, tmp_path, channel_axis=0, progress=steps.append, **QUICK)
        assert not steps
    restoration.restore(tmp_path / "source.zarr", tmp_path, progress=steps.append, **QUICK)
    assert not steps
    with pytest.raises(InputError, match="not this array"):
        restoration.restore(lazy ^ 1, tmp_path, channel_axis=0, **QUICK)
    assert cli("report", tmp_path).status == 0  # the copy is still the run's scan
    result = restoration.restore(lazy[0, :64], tmp_path, overwrite=True, **QUICK)
    assert tifffile.imread(result.image).shape == (64, 320)


@pytest.mark.parametrize("dtype", [">u2", "f4"])
@pytest.mark.parametrize("wrap", [np.asarray, lambda x: da.from_array(x, ((900, 1300, 100), 700, 1))])
def test_the_copy_of_an_array_of_several_shards_is_exact(dtype, wrap, tmp_path):
    array = (np.random.default_rng(0).random((2300, 2100, 2)) * 60000).astype(dtype)
    path = copying.scan_of_array(
        wrap(array), tmp_path, OutputSettings(), channel_axis=2, alpha=True, client=None
    )
    scan = open_scan(path)
    assert scan.encoding.has_alpha and np.array_equal(scan.read(Window.whole(scan.shape)), array)


@pytest.mark.parametrize("lazy", [True, False])
def test_an_array_is_never_held_whole(lazy, tmp_path):
    shape = (16384, 16384)
    array = da.full(shape, 9, dtype="u1", chunks=1500).map_blocks(lambda chunk: chunk.copy())
    array = array if lazy else zarr.full(shape, 9, dtype="u1", chunks=(1500, 1500))
    tracemalloc.start()
    with dask.config.set(num_workers=2):
        copying.scan_of_array(array, tmp_path, OutputSettings(), channel_axis=None, alpha=True, client=None)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < shape[0] * shape[1] / 4


def test_a_folder_of_the_users_is_never_replaced_by_the_copy(panel, tmp_path):
    mine = zarr.create_array(tmp_path / "source.zarr", data=panel.scan)
    with pytest.raises(InputError, match="not written by this program"):
        restoration.restore(da.from_zarr(mine) // 2, tmp_path, overwrite=True)
    assert np.array_equal(mine[:], panel.scan)
