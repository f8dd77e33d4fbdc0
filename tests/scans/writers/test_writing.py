import errno
import os
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
import pyvips
import tifffile
import zarr
from ome_zarr_models.v05.image import Image as OmeImage

from restoration.errors import InputError
from restoration.scans import open_scan, write_image, write_map
from restoration.scans.writers import tiff as tiff_writing
from restoration.windows import Window

XMP = (
    '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    '<rdf:Description xmlns:dc="http://purl.org/dc/elements/1.1/" dc:title="Vénus"/></rdf:RDF></x:xmpmeta>'
).encode()


@pytest.fixture
def scan(tmp_path, noise, icc_profile):
    tags = [(274, "H", 1, 6), (315, "s", 0, "Dürer".encode()), (700, "B", len(XMP), XMP)]
    tifffile.imwrite(
        tmp_path / "scan.tif", noise((601, 1031, 3), np.uint16), photometric="rgb", metadata=None,
        iccprofile=icc_profile(1.8, np.eye(3).tolist()), resolution=((12001, 10), (600, 1)),
        description="Left wing", extratags=tags,
    )  # fmt: skip
    return open_scan(tmp_path / "scan.tif")


def pixels(scan):
    return scan.read(Window.whole(scan.shape))


def test_tiff_is_a_pyramid_with_all_metadata(scan, tmp_path):
    windows = []
    write_image(
        tmp_path / "out.tif", lambda window: windows.append(window) or scan.read(window), scan, block=512
    )
    assert sorted(windows) == list(Window.whole(scan.shape).tiles(512))
    image = pyvips.Image.new_from_file(tmp_path / "out.tif", fail_on="warning")
    np.testing.assert_array_equal(image.numpy(), pixels(scan))
    with tifffile.TiffFile(tmp_path / "out.tif") as tiff:
        page, levels = tiff.pages[0], tiff.series[0].levels
        assert [level.shape[:2] for level in levels] == [(601, 1031), (301, 516), (151, 258), (76, 129)]
        means = pixels(scan)[:600, :1028].reshape(150, 4, 257, 4, 3).mean(axis=(1, 3))
        np.testing.assert_allclose(levels[2].asarray()[:150, :257], means, atol=1)
        assert page.is_tiled and not tiff.is_bigtiff and page.iccprofile == scan.icc
        assert [page.tags[code].value for code in (274, 282, 283, 315)] == [6, (12001, 10), (600, 1), "Dürer"]
        assert page.description.startswith("Left wing\nVirtual restoration")
        packet = ElementTree.fromstring(page.tags[700].value)
        assert "Vénus" in packet[0][0].attrib.values() and "Virtual restoration" in packet[0][1][0].text
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out.tif", "scan.tif"]


def test_ome_zarr_is_valid_and_keeps_all_metadata(scan, tmp_path):
    for _ in range(2):  # the second replaces the first
        write_image(tmp_path / "out.ome.zarr", scan.read, scan)
    group = zarr.open_group(tmp_path / "out.ome.zarr", mode="r")
    assert len(OmeImage.from_zarr(group).ome_attributes.multiscales[0].datasets) == 4
    np.testing.assert_array_equal(np.moveaxis(group["0"][:], 0, 2), pixels(scan))
    result = open_scan(tmp_path / "out.ome.zarr")
    assert (result.icc, result.orientation, result.resolution) == (scan.icc, 6, scan.resolution)
    assert result.tags[315] == scan.tags[315] and b"Virtual restoration" in result.tags[270]
    group = zarr.open_group(tmp_path / "out.ome.zarr")
    assert group.attrs["restoration"]["artist"] == "Dürer"
    del group.attrs["restoration"]
    assert open_scan(tmp_path / "out.ome.zarr").pixel_size_um == pytest.approx(scan.pixel_size_um)


def test_zarr_shards_meet_exactly(scan, tmp_path, noise):
    image = noise((40, 4200, 3), np.uint16)
    write_image(tmp_path / "out.zarr", lambda window: image[window.slices], scan, shape=(40, 4200))
    np.testing.assert_array_equal(pixels(open_scan(tmp_path / "out.zarr")), image)


def test_bigtiff_counts_the_pyramid(scan, tmp_path, monkeypatch):
    monkeypatch.setattr(tiff_writing, "_LARGEST_CLASSIC", 768 * 1280 * 6 + 1)
    write_image(tmp_path / "out.tif", scan.read, scan, block=512)
    result = open_scan(tmp_path / "out.tif")
    assert result.raster.layout.startswith("BigTIFF")
    np.testing.assert_array_equal(pixels(result), pixels(scan))


def test_map_has_the_orientation_and_a_stated_scale(scan, tmp_path):
    marks = (pixels(scan)[..., 0] > 60000) * np.uint8(255)
    write_map(tmp_path / "map.tif", lambda window: marks[window.slices], replace(scan, pixel_size_um=20))
    result = open_scan(tmp_path / "map.tif")
    assert (result.orientation, result.pixel_size_um, result.icc) == (6, 20, None)
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "map.tif"), marks)


@pytest.mark.parametrize("name", ["out.tif", "out.zarr"])
def test_a_failed_write_leaves_the_earlier_result(scan, tmp_path, name):
    def fail(window):
        raise OSError("No space left on device")

    write_image(tmp_path / name, scan.read, scan)
    with pytest.raises(OSError, match="No space"):
        write_image(tmp_path / name, fail, scan)
    np.testing.assert_array_equal(pixels(open_scan(tmp_path / name)), pixels(scan))
    assert len(list(tmp_path.iterdir())) == 2


def test_nothing_but_our_own_files_is_replaced(scan, tmp_path):
    original = scan.path.read_bytes()
    (tmp_path / "notes.zarr").mkdir()
    (tmp_path / "notes.zarr" / "draft").write_text("mine")
    for name in ("scan.tif", "notes.zarr"):
        with pytest.raises(InputError, match=name):
            write_image(tmp_path / name, scan.read, scan)
    (tmp_path / "out.tif").symlink_to(scan.path)
    (tmp_path / ".out.tif.partial").symlink_to(tmp_path / "notes.zarr")
    write_image(tmp_path / "out.tif", scan.read, scan)
    assert scan.path.read_bytes() == original and (tmp_path / "notes.zarr" / "draft").read_text() == "mine"


def test_zarr_on_a_drive_without_hard_links(tmp_path, noise, monkeypatch):
    def refuse(*paths):
        raise PermissionError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(os, "link", refuse)
    tifffile.imwrite(tmp_path / "a.tif", noise((300, 400, 3)))
    scan = open_scan(tmp_path / "a.tif")
    write_image(tmp_path / "out.ome.zarr", scan.read, scan)
    np.testing.assert_array_equal(
        open_scan(tmp_path / "out.ome.zarr").read(Window(0, 0, 300, 400)), noise((300, 400, 3))
    )
