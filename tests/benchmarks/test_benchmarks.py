import sys

import numpy as np
import pytest
from PIL import Image

from benchmarks import __main__ as program
from benchmarks.performance import forecast, real_scan, scale, scale_scan
from benchmarks.quality import compare_peers
from benchmarks.scoring import detection_scores, fill_scores
from benchmarks.tables import read_tables
from restoration.scans import open_scan
from restoration.windows import Window


def test_detection_scores_allow_two_pixels():
    truth, found = np.zeros((2, 40, 40), bool)
    truth[10] = truth[20] = found[12] = found[23] = found[35] = True
    assert detection_scores(found, truth, truth) == pytest.approx(
        {"precision": 1 / 3, "recall": 0.5, "F1": 0.4}
    )
    assert detection_scores(~np.ones_like(truth), truth, truth)["F1"] == 0


def test_fill_scores_tell_error_from_smear():
    clean = np.random.default_rng(0).integers(50, 200, (40, 40, 3), np.uint8)
    mask = np.zeros((40, 40), bool)
    mask[10:30, 10:30] = True
    assert fill_scores(clean + 5, clean, mask) == pytest.approx({"PSNR": 20 * np.log10(51), "texture": 1})
    assert fill_scores(np.where(mask[..., None], 125, clean), clean, mask)["texture"] == 0


def test_a_missing_peer_is_reported_beside_the_others(tmp_path, monkeypatch):
    monkeypatch.setattr(program, "measure", compare_peers._measure_here)
    monkeypatch.setitem(sys.modules, "patchmatch", None)
    assert program.main(["--quick", "--tools", "telea", "patchmatch", "tophat", "-o", str(tmp_path)]) == 0
    tables = read_tables(tmp_path / "peers.md")
    telea, patchmatch = tables["Filling cracks"]
    assert float(telea["PSNR"]) > 15 and patchmatch["Remark"] == "not installed: pypatchmatch"
    assert "false alarm %" in tables["Detection"][0]


def test_every_layout_holds_the_same_generated_scan(tmp_path, monkeypatch):
    source = np.random.default_rng(0).integers(0, 65536, (100, 100, 3), np.uint16)
    monkeypatch.setattr(scale_scan, "_source", lambda side: (source, 0.1))
    expected = np.pad(source, ((0, 500), (0, 700), (0, 0)), mode="symmetric")
    for layout in scale_scan.LAYOUTS:
        scale_scan.write_scan(tmp_path / layout, 0.48, layout)
        np.testing.assert_array_equal(open_scan(tmp_path / layout).read(Window(0, 0, 600, 800)), expected)


def test_scale_rows_are_merged_by_size(tmp_path):
    for label, seconds in (("100 MP", 1), ("10 MP", 2), ("100 MP", 3)):
        scale.merge(tmp_path / "scale.md", label, {"Time": {"wall s": seconds}})
    rows = read_tables(tmp_path / "scale.md")["Time"]
    assert rows == [{"Run": "10 MP", "wall s": "2"}, {"Run": "100 MP", "wall s": "3"}]


def test_the_middle_of_a_folder_of_zoomify_tiles_becomes_a_scan(tmp_path):
    picture = np.add.outer(np.arange(300) // 3, np.arange(700) // 5).astype(np.uint8)
    (tmp_path / "TileGroup0").mkdir()
    (tmp_path / "ImageProperties.xml").write_text(
        '<IMAGE_PROPERTIES WIDTH="700" HEIGHT="300" TILESIZE="256"/>'
    )
    Image.fromarray(picture[::4, ::4]).save(tmp_path / "TileGroup0/0-0-0.jpg")
    for tile in Window.whole(picture.shape).tiles(256):
        name = f"TileGroup0/2-{tile.left // 256}-{tile.top // 256}.jpg"
        Image.fromarray(picture[tile.slices]).save(tmp_path / name, quality=100)
    real_scan.write_real_scan(tmp_path, tmp_path / "scan.tif", 0.0784)
    scan = open_scan(tmp_path / "scan.tif")
    np.testing.assert_allclose(scan.read(Window.whole(scan.shape))[..., 1], picture[10:290, 210:490], atol=2)


def test_the_forecast_replaces_its_table_and_names_the_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(forecast, "_GIGAPIXELS", (10,))
    monkeypatch.setattr(forecast, "_CORES", (1, 10000))
    workers = {"survey": 0, "survey of the paint": 0, "detect": 1, "fill": 1, "export": 0.2, "report": 0.2}
    costs = {"Workers": workers, "Driver": {"start": 12}, "Bare cost": {"checksum CPU s/MP": 0.12}}
    scale.merge(tmp_path / "scale.md", "100 MP", costs)
    page, before = tmp_path / "clusters.md", forecast.PAGE.read_text("utf-8")
    page.write_text(before, "utf-8")
    forecast.main([str(tmp_path / "scale.md"), "--page", str(page)])
    one, many = read_tables(page)["What to expect"]
    assert (one["Time"], one["Spent waiting for"]) == ("7 h 00 min", "the workers 95 %")
    assert many["Spent waiting for"].startswith("the checksum")
    assert page.read_text("utf-8").split("Disk and files")[1] == before.split("Disk and files")[1]
