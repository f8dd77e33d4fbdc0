import tracemalloc

import imagecodecs
import numpy as np
import pytest
import tifffile

from restoration.scans import open_mask, open_scan, raster, stage, write_image
from restoration.scans.readers import tiff_pages
from restoration.windows import Window


@pytest.mark.parametrize("layout", [None, "zlib", "lzw", "png"])
def test_one_long_strip_is_never_held_whole(tmp_path, monkeypatch, layout):
    monkeypatch.setattr(raster, "BLOCK_BYTES", 2**20)
    image = np.zeros((1000, 16000, 3), np.uint16)
    image[::7, ::40] = np.arange(400)[:, None] * 160
    path = tmp_path / "scan"
    if layout == "png":
        path.write_bytes(imagecodecs.png_encode(image, level=1, filter=imagecodecs.PNG.FILTER.UP))
    else:
        tifffile.imwrite(path, image, rowsperstrip=1000, compression=layout)
    next(open_scan(path).blocks())  # imports and compilation do not count
    tracemalloc.start()
    try:
        scan = open_scan(path)
        scan = stage(scan, tmp_path / "copy")
        if layout is None:
            write_image(tmp_path / "out.tif", scan.read, scan, threads=1)
        if layout == "png":
            assert open_mask(path, scan).marked == (image[..., 0] > 32767).sum()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < image.nbytes / 2
    np.testing.assert_array_equal(scan.read(Window(900, 100, 1000, 900)), image[900:, 100:900])


def test_the_index_of_a_tiff_s_tiles_takes_little_memory(tmp_path):
    image = np.random.default_rng(0).integers(0, 65536, (2000, 2000), np.uint16)
    tifffile.imwrite(tmp_path / "scan.tif", image, tile=(16, 16))
    scan, window = open_scan(tmp_path / "scan.tif"), Window(1970, 1970, 2000, 2000)
    tiff_pages._load_pages.cache_clear()  # as on a worker
    tracemalloc.start()
    try:
        corner = scan.read(window)
        held = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert held < 25 * 125**2  # bytes a tile
    np.testing.assert_array_equal(corner[..., 0], image[window.slices])
