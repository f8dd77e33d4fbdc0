import logging
import re
from pathlib import Path

import numpy as np
import pytest
import tifffile
from scipy import ndimage

import restoration
from restoration import InputError, inpainting
from restoration.pipeline.tiles.blend import OVERLAP
from restoration.synthetic import cracked_panel
from restoration.windows import Window


def test_arrays_and_files_give_the_same_mask_and_pixels(panel, unbroken):
    cracks = restoration.detect_cracks(panel.scan, tile_size=64)
    assert cracks.mask.mean() > 0.01
    assert np.array_equal(cracks.mask * 255, unbroken.mask)
    assert np.array_equal(cracks.dark.astype(int) + cracks.bright + cracks.border, cracks.mask)
    assert np.array_equal(restoration.inpaint(panel.scan, cracks, tile_size=64), unbroken.image)


def test_the_crack_map_does_not_depend_on_the_tile_size():
    scan = cracked_panel((520, 600), seed=1).scan
    whole = restoration.detect_cracks(scan).mask
    assert whole.mean() > 0.01
    for size in (200, 320):
        assert (restoration.detect_cracks(scan, tile_size=size).mask == whole).mean() >= 0.999


def test_fills_in_overlap_bands_are_as_accurate_and_as_textured_as_elsewhere():
    """The paint is alike everywhere, so any difference between the bands and the rest is the tiling's."""
    random, size = np.random.default_rng(0), 96
    noise = random.normal(size=(480, 480, 1))
    clean = 128 + 150 * ndimage.gaussian_filter(noise, (3, 3, 0)) + 6 * random.normal(size=noise.shape)
    clean = np.repeat(clean, 3, 2).astype(np.uint8)
    rows, columns = np.mgrid[:480, :480]
    mask = ((rows + columns) % 29 < 5) | ((rows - columns) % 37 < 5)
    filled = restoration.inpaint(clean, mask, tile_size=size).astype(float)
    near = np.abs((np.arange(480) + size / 2) % size - size / 2 + 0.5) < OVERLAP
    near[:OVERLAP] = near[-OVERLAP:] = False
    band, inside = near[:, None] | near, ndimage.binary_erosion(mask)
    error, grain = ((filled - clean) ** 2).mean(-1), np.abs(ndimage.laplace(filled.mean(-1)))
    assert error[mask & band].mean() ** 0.5 <= 1.1 * error[mask & ~band].mean() ** 0.5
    assert grain[inside & band].mean() == pytest.approx(grain[inside & ~band].mean(), rel=0.1)


@pytest.mark.parametrize(
    "convert",
    [
        lambda scan: scan[..., 1],
        lambda scan: scan[..., :1],
        lambda scan: (scan * np.uint16(257)).astype(">u2"),
        lambda scan: scan / 255,
        lambda scan: scan.astype(np.float32)[:, ::-1],
        lambda scan: np.dstack([scan, np.full(scan.shape[:2], 200, np.uint8)]),
    ],
)
def test_inpaint_keeps_shape_dtype_and_all_unmasked_pixels(panel, convert):
    clean, mask = convert(panel.clean[:96, :96]), panel.damage[:96, :96]
    image = clean.copy()
    np.atleast_3d(image)[mask, :3] = np.nan if image.dtype.kind == "f" else 0
    image.flags.writeable = False
    filled = restoration.inpaint(image, mask)
    assert (filled.shape, filled.dtype) == (clean.shape, clean.dtype)
    assert np.array_equal(filled[~mask], clean[~mask])
    assert np.abs(filled[mask].astype(float) - clean[mask]).mean() < 0.25 * clean[mask].mean()


def test_protected_pixels_are_neither_marked_nor_filled(panel):
    protect = np.zeros(panel.damage.shape, bool)
    protect[:, :160] = True
    found = restoration.detect_cracks(panel.scan, protect=protect).mask
    changed = (restoration.inpaint(panel.scan, panel.damage, protect=protect) != panel.scan).any(-1)
    for pixels in (found, changed):
        assert pixels[~protect].any()
        assert not pixels[protect].any()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda image: restoration.detect_cracks(image, sensitivty=1), "did you mean sensitivity"),
        (lambda image: restoration.detect_cracks(image.astype(int)), "dtype int64"),
        (lambda image: restoration.detect_cracks(image[:0]), "shape"),
        (lambda image: restoration.detect_cracks(image, crack_width="80um"), "resolution"),
        (lambda image: restoration.detect_cracks("scan.tif"), "restore"),
        (lambda image: restoration.inpaint(image, np.ones((8, 8), bool)), "whole image"),
        (lambda image: restoration.inpaint(image, np.ones((8, 9), bool)), r"\(8, 9\)"),
        (lambda image: restoration.inpaint(image, np.eye(8), method="telea"), "criminisi"),
    ],
)
def test_bad_arguments_are_named(call, words):
    with pytest.raises(InputError, match=words):
        call(np.zeros((8, 8, 3), np.uint8))


def test_restore_runs_on_workers_from_an_unguarded_script_inside_an_event_loop(
    files, unbroken, start, tmp_path
):
    """A notebook's cells run inside an event loop."""
    script = tmp_path / "plain.py"
    script.write_text(
        "import asyncio, sys, restoration\n"
        "assert 'numpy' not in sys.modules\n"
        "print('once')\n"
        "async def cell():\n"
        "    return restoration.restore(*sys.argv[1:], tile_size=64, workers=2, report=False)\n"
        "print(asyncio.run(cell()).image.name)\n"
    )
    out, err = start(script, files.scan, tmp_path / "out").communicate()
    assert (out, err) == ("once\nrestored.tif\n", "")
    assert np.array_equal(tifffile.imread(tmp_path / "out/restored.tif"), unbroken.image)


def test_the_examples_of_the_manual_run(tmp_path, monkeypatch):
    (tmp_path / "data_manifests").symlink_to(Path(__file__).parents[2] / "data_manifests")
    text = (Path(__file__).parents[2] / "docs/api.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(logging, "basicConfig", lambda **options: None)
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), names)
    assert names["result"].report.exists()
    assert all(name in text for name in restoration.__all__)


def test_a_large_loss_across_a_tile_edge_is_filled_from_both_sides(monkeypatch):
    """The survey is kept from seeing the loss, as it mostly would be on a large scan."""
    monkeypatch.setattr(inpainting, "sample_windows", lambda area: [Window(0, 0, 30, 512)])
    ramp = np.tile(np.linspace(0.1, 0.9, 512, dtype=np.float32), (256, 1))
    mask = np.zeros(ramp.shape, bool)
    mask[40:, 180:332] = True
    tiled, whole = (restoration.inpaint(ramp, mask, tile_size=size, texture=0) for size in (256, 512))
    assert np.abs(tiled - whole).max() < 0.02
