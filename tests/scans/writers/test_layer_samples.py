"""retouching.tif over the scan, both read as an editor reads them, gives the restored picture."""

import imagecodecs
import numpy as np
import pytest
import pyvips
import tifffile

from restoration.scans import open_scan
from restoration.scans.writers.assembly import Assembly
from restoration.scans.writers.layer import layer_draft, layer_samples
from restoration.scans.writers.pieces import Encoder
from restoration.windows import Window


def write_layer(folder, scan, after):
    draft = layer_draft(folder / "draft/retouching.tif", scan)
    layer = layer_samples(scan, scan.read(Window.whole(scan.shape)), after)
    Assembly(Encoder.of(folder / "draft", [draft], lambda _: ({draft.path.name: layer}, {}))).finish(map)
    return draft.path


def shown(path):
    """Each channel from 0 to 1 over the depth that the file declares."""
    with tifffile.TiffFile(path) as tiff:
        page = tiff.pages.first
        values = np.atleast_3d(page.asarray()).astype(float)
    if page.dtype.kind != "f":
        values = (values + (page.dtype.kind == "i") * 2 ** (page.bitspersample - 1)) / (
            2**page.bitspersample - 1
        )
    if page.photometric == tifffile.PHOTOMETRIC.MINISWHITE:
        values[..., 0] = 1 - values[..., 0]
    return values


@pytest.mark.parametrize(
    ("photometric", "channels", "dtype"),
    [
        *(("rgb", 3, dtype) for dtype in ("u1", "u2", "i2", "u4", "f2", "f4")),
        *(("miniswhite", 1, dtype) for dtype in ("u1", "u2", "f4")),
        ("minisblack", 1, "i1"),
        ("minisblack", 5, "u2"),
        ("separated", 4, "u1"),
        ("cielab", 3, "u2"),
        ("icclab", 3, "u1"),
    ],
)
def test_the_premultiplied_layer_over_the_scan_is_the_result(noise, tmp_path, photometric, channels, dtype):
    before = noise((70, 90, channels), dtype)
    after = before.copy()
    after[40:50] = before[50:60]
    for name, samples in (("scan.tif", before), ("result.tif", after)):
        options = {"planarconfig": "contig"} if channels > 1 else {}
        tifffile.imwrite(tmp_path / name, samples.squeeze(), photometric=photometric, **options)
    path = write_layer(tmp_path, open_scan(tmp_path / "scan.tif"), after)
    with tifffile.TiffFile(path) as tiff:
        assert tiff.pages.first.extrasamples[-1] == tifffile.EXTRASAMPLE.ASSOCALPHA
    layer = shown(path)
    composite = layer[..., :-1] + (1 - layer[..., -1:]) * shown(tmp_path / "scan.tif")
    np.testing.assert_allclose(composite, shown(tmp_path / "result.tif"), atol=1e-6)


@pytest.mark.parametrize("name", ["scan.tif", "scan.jp2", "scan.jpg"])
def test_over_twelve_bits_it_is_as_bright_and_fully_opaque(noise, tmp_path, name):
    before, path = noise(dtype=np.uint16) >> 4, tmp_path / name
    if name == "scan.tif":
        tifffile.imwrite(path, before, photometric="rgb", bitspersample=12)
    else:
        encode = imagecodecs.jpeg2k_encode if name == "scan.jp2" else imagecodecs.jpeg8_encode
        path.write_bytes(encode(before, bitspersample=12))
    scan = open_scan(path)
    after = scan.read(Window.whole(scan.shape))
    after[15] = (4095, 0, 819)
    layer = pyvips.Image.new_from_file(write_layer(tmp_path, scan, after)).numpy()
    assert (layer[15] == (65535, 0, 13107, 65535)).all() and not layer[16:].any()


def test_it_keeps_the_file_s_resolution_and_undoes_the_scan_s_own_alpha(tmp_path):
    before = np.full((20, 20, 4), (10, 20, 30, 204), np.uint8)
    after = before.copy()
    after[3, 4, :3] = 40
    tifffile.imwrite(tmp_path / "scan.tif", before, extrasamples=["assocalpha"], resolution=(72, 72))
    with tifffile.TiffFile(
        write_layer(tmp_path, open_scan(tmp_path / "scan.tif").at_scale(50), after)
    ) as tiff:
        assert tiff.pages.first.resolution == (72, 72) and tiff.asarray()[3, 4].tolist() == [50, 50, 50, 255]
