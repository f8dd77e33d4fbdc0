"""Public test files, with libvips as the second opinion."""

import numpy as np
import pytest
import pyvips
import zarr
from ome_zarr_models.v05.image import Image as OmeImage

from restoration.scans import open_scan, write_image
from restoration.windows import Window

NOT_COMPARABLE = {
    "shapes_lzw_12bps.tif",  # libvips cannot decode these two
    "shapes_zstd.tif",
    "minisblack-2c-8b-alpha.tiff",  # it disagrees with Pillow and tifffile on these planes
    "child_ifd_jpeg.tiff",  # it shows only the first page of these
    "multipage.tiff",
    "multi-channel.ome.tif",
}


def shown(path):
    image = pyvips.Image.new_from_file(path, fail_on="error", revalidate=True)
    return np.atleast_3d(image.numpy()) / {"uchar": 255, "ushort": 65535, "short": 32767}.get(image.format, 1)


def test_every_file_goes_through_unchanged(shared, tmp_path):
    paths = [
        path for path in sorted((shared / "formats").iterdir()) if ".tif" in path.name or ".zarr" in path.name
    ]
    assert len(paths) >= 34
    for path in paths:
        scan = open_scan(path)
        corner = Window(0, 0, 600, 600).clipped(Window.whole(scan.shape))
        samples = scan.read(corner)
        assert scan.view(samples).shape[2] in (1, 3) and scan.srgb(samples).shape == (*corner.shape, 3)
        for name in ("out.tif", "out.ome.zarr"):
            write_image(tmp_path / name, scan.read, scan, shape=corner.shape)
            result = open_scan(tmp_path / name)
            np.testing.assert_array_equal(result.read(corner), samples, err_msg=path.name)
            for field in ("dtype", "encoding", "icc", "orientation", "pixel_size_um"):
                assert getattr(result, field) == getattr(scan, field), (path.name, field)
        OmeImage.from_zarr(zarr.open_group(tmp_path / "out.ome.zarr", mode="r"))
        ours = shown(tmp_path / "out.tif")
        if path.is_file() and path.name not in NOT_COMPARABLE:
            theirs = shown(path)[corner.slices][..., : ours.shape[2]]  # it adds alpha to YCbCr
            np.testing.assert_allclose(ours, theirs, atol=1.01 / 255, err_msg=path.name)


def test_twelve_bits_show_like_eight(shared):
    scans = [open_scan(shared / "formats" / name) for name in ("shapes_lzw_12bps.tif", "shapes_lzw.tif")]
    twelve, eight = (scan.view(scan.read(Window.whole(scan.shape))) for scan in scans)
    np.testing.assert_allclose(twelve, eight, atol=0.01)


@pytest.mark.parametrize("name", ["child_ifd_jpeg.tiff", "multipage.tiff"])
def test_the_largest_image_is_taken(shared, name):
    assert open_scan(shared / "formats" / name).shape == (20, 20)
