import json
import shlex
import shutil
import tracemalloc

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms

import restoration
from restoration.pipeline import export
from restoration.scans import open_scan
from restoration.windows import Window


def test_the_source_and_all_unmasked_pixels_stay_and_metadata_carries_through(panel, tmp_path):
    noise = np.random.default_rng(0).integers(0, 256, panel.scan.shape, np.uint16)
    source, path = panel.scan * np.uint16(256) + noise, tmp_path / "Tafel ä.TIF"
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    tags = {"resolution": (600, 600), "resolutionunit": "inch", "extratags": [(274, "H", 1, 6)]}
    tifffile.imwrite(path, source, iccprofile=profile, compression="lzw", **tags)
    before = path.read_bytes()
    result = restoration.restore(path, tmp_path / "out", tile_size=160, workers=0, report=False)
    assert path.read_bytes() == before
    restored, mask = tifffile.imread(result.image), tifffile.imread(result.mask)
    assert set(np.unique(mask)) == {0, 255}
    assert restored.dtype == np.uint16
    assert np.array_equal(restored[mask == 0], source[mask == 0])
    assert result.record["statistics"]["changed"] == (restored != source).any(-1).sum() > 0
    assert result.record["statistics"]["masked"] == (mask > 0).sum()
    assert np.array_equal(tifffile.imread(result.folder / "cracks.tif") > 0, mask > 0)
    with tifffile.TiffFile(result.image) as tiff:
        page = tiff.pages.first
        assert (page.iccprofile, page.resolution, page.tags["Orientation"].value) == (profile, (600, 600), 6)
    visible = {entry.name for entry in result.folder.iterdir() if not entry.name.startswith(".")}
    images = {"restored.tif", "mask.tif", "cracks.tif", "confidence.tif", "clusters.tif"}
    assert visible == {*images, "damage.csv", "damage.geojson", "damage.svg", "run.json"}


def peak_memory(function, *arguments, **options):
    tracemalloc.start()
    try:
        function(*arguments, **options)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_memory_of_detection_the_default_fill_and_the_report_follows_the_tile(cli, panel, tmp_path):
    def succeed(*arguments):
        assert cli(*arguments).status == 0

    def peaks(repeats):
        """Step by step, or the hungriest would hide the growth of the others."""
        scan, out = tmp_path / f"scan{repeats}.tif", tmp_path / str(repeats)
        tifffile.imwrite(scan, np.tile(panel.scan * np.uint16(257), (2, repeats, 1)), tile=(256, 256))
        job = scan, "-o", out, "--workers", 0, "--tile-size", 512, "--no-report"
        steps = ("detect", *job), ("run", *job), ("report", out)
        if repeats == 1:  # imports and compiles, which is slow while memory is traced
            return [succeed(*step) for step in steps]
        return np.array([peak_memory(succeed, *step) for step in steps])

    _, small, large = peaks(1), peaks(8), peaks(24)  # both in tiles of the full size
    more_pixels = 2 * (24 - 8) * panel.damage.size
    assert (large - small < 2 * more_pixels).all(), (small, large)  # the scan itself has 6 bytes a pixel


def test_memory_of_the_export_follows_the_tile_and_not_the_scan(tmp_path):
    def peak(side):
        mask = np.zeros((side, side), np.uint8)
        mask[100::1500, 100::1500] = 255
        tifffile.imwrite(
            tmp_path / f"scan{side}.tif", np.full((side, side, 3), 999, np.uint16), tile=(256, 256)
        )
        tifffile.imwrite(tmp_path / f"mask{side}.tif", mask, tile=(256, 256))
        options = {"mask": tmp_path / f"mask{side}.tif", "method": "median", "report": False}
        scan, out = tmp_path / f"scan{side}.tif", tmp_path / str(side)
        return peak_memory(restoration.restore, scan, out, tile_size=512, workers=0, **options)

    small, large = peak(4096), peak(6144)  # both large enough to fill the export's queue of blocks
    assert large - small < 0.2 * (6144**2 - 4096**2) * 6


def test_a_result_has_its_name_only_when_it_is_whole(files, tmp_path, monkeypatch):
    def fail(self, window):
        raise OSError("the drive was pulled")

    with monkeypatch.context() as patch, pytest.raises(restoration.RunError, match="the drive was pulled"):
        patch.setattr(export.Outputs, "__call__", fail)
        restoration.restore(files.scan, tmp_path, mask=files.mask, report=False)
    assert {entry.name for entry in tmp_path.iterdir()} == {".restoration", "restoration-work"}
    assert restoration.restore(files.scan, tmp_path, mask=files.mask, report=False).image.exists()


@pytest.mark.parametrize("shape", [(70, 90, 3), (1, 1, 3), (1, 1), (3, 200)])
def test_blank_and_tiny_scans_come_back_as_they_are(cli, tmp_path, shape):
    image = np.full(shape, 140, np.uint8)
    Image.fromarray(image).save(tmp_path / "scan.png")
    assert cli("run", tmp_path / "scan.png", "-o", tmp_path / "out").status == 0
    assert np.array_equal(tifffile.imread(tmp_path / "out/restored.tif"), image)
    assert (tmp_path / "out/report/index.html").exists()


def test_an_empty_mask_changes_nothing(panel, files, tmp_path):
    Image.new("1", (320, 256)).save(tmp_path / "empty.png")
    with pytest.warns(restoration.InputWarning, match="marks nothing"):
        result = restoration.restore(files.scan, tmp_path / "out", mask=tmp_path / "empty.png", format="zarr")
    assert np.array_equal(open_scan(result.image).read(Window(0, 0, 256, 320)), panel.scan)


@pytest.mark.parametrize("given", [False, True])
def test_nothing_changes_outside_the_region_or_in_a_protected_area(panel, files, tmp_path, given):
    protect, allowed = np.zeros((256, 320), bool), np.zeros((256, 320), bool)
    protect[60:130, 100:200] = allowed[33:203, 51:251] = True
    allowed &= ~protect
    Image.fromarray(protect).save(tmp_path / "protect.png")
    options = {"protect": tmp_path / "protect.png", "region": (51, 33, 200, 170), "tile_size": 100}
    mask = files.mask if given else None
    result = restoration.restore(files.scan, tmp_path / "out", mask=mask, workers=0, report=False, **options)
    changed, marked = (tifffile.imread(result.image) != panel.scan).any(-1), tifffile.imread(result.mask) > 0
    assert changed.any()
    assert not (changed | marked)[~allowed].any()
    whole = panel.damage if given else restoration.detect_cracks(panel.scan).mask
    assert (marked == whole)[allowed].mean() > 0.998


def test_the_recorded_command_repeats_the_run_and_no_absolute_path_is_kept(cli, files, tmp_path, monkeypatch):
    first, second = tmp_path / "first", tmp_path / "second"
    flags = [
        "--no-bright",
        "--reject-clusters",
        "2,3",
        "--texture",
        "0.3",
        "--scale",
        "600dpi",
        "--no-report",
    ]
    assert cli("run", files.scan, "-o", first / "out", "--title", "-it's $HOME", *flags).status == 0
    text = (first / "out/run.json").read_text()
    assert str(tmp_path) not in text and str(files.scan) not in text
    record = json.loads(text)
    assert open_scan(first / "out/restored.tif").pixel_size_um == pytest.approx(25400 / 600, rel=1e-4)
    second.mkdir()
    shutil.copy(files.scan, second)
    monkeypatch.chdir(second)
    assert cli(*shlex.split(record["command"])[1:]).status == 0
    assert json.loads((second / "out/run.json").read_text())["settings"] == record["settings"]
    assert np.array_equal(*(tifffile.imread(folder / "out/restored.tif") for folder in (first, second)))
