import json
from collections import defaultdict
from itertools import islice
from types import SimpleNamespace

import numpy as np
import pytest
import tifffile

from restoration.cli import main
from restoration.pipeline.tiles.grid import Grid
from restoration.report.pages import report
from restoration.scans import open_mask, open_scan, raster
from restoration.settings.options import build_settings
from restoration.tools.estimate import meter, scaling
from restoration.tools.estimate.costs import stage_costs
from restoration.tools.estimate.sample import Patchwork
from restoration.tools.estimate.tiles import spread
from restoration.tools.estimate.trial import run_sample
from restoration.windows import Window


def inspect(capsys, *arguments):
    with pytest.raises(SystemExit) as ending:
        main(["inspect", *map(str, arguments)])
    assert ending.value.code == 0, capsys.readouterr().err
    return capsys.readouterr().out


@pytest.fixture
def scan(tmp_path):
    image = np.random.default_rng(0).integers(30000, 40000, (200, 300, 3), np.uint16)
    tifffile.imwrite(tmp_path / "a.tif", image, resolution=(254, 254), compression="zlib", rowsperstrip=200)
    return tmp_path / "a.tif"


def test_description(scan, capsys):
    text = inspect(capsys, scan, "--no-estimate")
    for part in ("300 x 200 px", "one strip, DEFLATE", "RGB, 3 x uint16", "100 µm", "3.0 x 2.0 cm"):
        assert part in text


def test_estimate_from_the_top_of_a_long_strip_with_a_mask(scan, capsys, monkeypatch):
    monkeypatch.setattr(raster, "BLOCK_BYTES", 20000)
    monkeypatch.setattr(scaling, "_LARGEST_COPY", 180000)
    tifffile.imwrite(scan.with_name("mask.tif"), np.eye(200, 300, dtype=np.uint8) * 255)
    options = "--mask", scan.with_name("mask.tif"), "--method", "median", "--tile-size", 128, "--workers", 2
    cost = json.loads(inspect(capsys, scan, *options, "--no-report", "--json"))["estimate"]
    assert (cost["tiles"], cost["workers"], cost["sampled_rows"]) == (6, 2, 101)
    assert cost["stages"]["fill"] > 0 and cost["stages"]["report"] == 0 and cost["disk_bytes"] > 360000
    assert sorted(path.name for path in scan.parent.iterdir()) == ["a.tif", "mask.tif"]


def test_a_sample_s_masks_are_not_refused_as_a_user_s_would_be(scan, tmp_path):
    source, corner = open_scan(scan), np.zeros((200, 300), bool)
    corner[:100, :100] = True
    tifffile.imwrite(tmp_path / "corner.tif", corner, photometric="minisblack")
    mask = open_mask(tmp_path / "corner.tif", source)
    for what, window in (("mask", Window(0, 0, 64, 64)), ("protect", Window(128, 128, 192, 192))):
        path = Patchwork([[window]]).write(tmp_path / what, source, {what: mask})[what]
        assert open_mask(path, (64, 64), protects=what == "protect").marked


def test_time_follows_pixels_overlaps_and_workers():
    few, many = (
        SimpleNamespace(pixels=pixels, seconds=defaultdict(float, export=0.5 + pixels / 1e6, report=2.0))
        for pixels in (1e5, 2e6)
    )
    scan = SimpleNamespace(shape=(2048, 4096))
    grid = Grid.covering(Window.whole(scan.shape), 2048)
    metered = SimpleNamespace(seconds={"start": 9, "survey": 3, "detect": 2, "fill": 1})
    trial = SimpleNamespace(meter=metered, models={"survey": None}, pixels=2048**2)
    work = scaling._tiled_work(trial, grid) | scaling._work_on_the_whole(few, many, scan)
    assert work.keys() == {"survey", "detect", "fill", "export", "report"}
    assert (work["survey"], work["detect"]) == (3, 4) and 2 < work["fill"] < 2.2
    assert work["export"] == pytest.approx(0.5 + 2048 * 4096 / 1e6)
    costs = stage_costs(grid, scan.shape, {}, work, 0)
    one, two = ({name: cost.seconds(count) for name, cost in costs.items()} for count in (1, 2))
    assert 1.7 < one["detect"] / two["detect"] <= 2 and one["report"] < 3


def test_the_report_s_details_are_not_scaled_with_the_scan(panel, tmp_path, monkeypatch):
    clock, draw = [0.0], report.draw_damage_map

    def slowly(*arguments):
        clock[0] += 100
        return draw(*arguments)

    monkeypatch.setattr(meter, "time", SimpleNamespace(process_time=lambda: clock[0]))
    monkeypatch.setattr(report, "draw_damage_map", slowly)
    tifffile.imwrite(tmp_path / "a.tif", panel.scan)
    settings = build_settings({"encoder": False, "method": "median"})
    sample = run_sample({"scan": tmp_path / "a.tif"}, tmp_path / "out", settings, None)
    work = scaling._work_on_the_whole(sample, sample, SimpleNamespace(shape=(30000, 30000)))
    assert work["report"] == 100


def test_specks_and_companions_are_estimated_too(panel, tmp_path, capsys):
    tifffile.imwrite(tmp_path / "a.tif", panel.scan)
    options = (
        "--specks",
        "--companion",
        f"infrared={tmp_path / 'a.tif'}",
        "--no-encoder",
        "--method",
        "median",
    )
    stages = json.loads(inspect(capsys, tmp_path / "a.tif", *options, "--json"))["estimate"]["stages"]
    assert min(stages[name] for name in ("align", "survey", "detect", "specks", "damage", "report")) > 0


def test_the_first_tiles_of_the_sample_lie_all_over_the_scan():
    grid = Grid.covering(Window(100, 200, 20100, 30200), 1536)
    tiles = list(islice(spread(grid), 8))
    assert len(set(tiles)) == 8 and set(tiles) <= set(grid)
    assert len({(tile.top > 10100, tile.left > 15200) for tile in tiles}) == 4


def test_more_workers_help_until_the_driver_is_the_limit():
    grid = Grid.covering(Window(0, 0, 204800, 204800), 2048)
    costs = stage_costs(grid, grid.area.shape, {"start": 60}, {"fill": 4e4, "export": 1e4}, 3e11)
    ten, hundred, all_tiles = ({n: cost.seconds(w) for n, cost in costs.items()} for w in (10, 100, 10000))
    assert ten["start"] == all_tiles["start"] == 60
    assert ten["fill"] == pytest.approx(10 * hundred["fill"]) and all_tiles["fill"] > 10
    assert ten["export"] > hundred["export"] == all_tiles["export"] > all_tiles["fill"]


def test_the_sample_is_spread_over_the_area():
    area = Window(100, 200, 1100, 30200)
    windows = [window for row in Patchwork.of(area, 1536).windows for window in row]
    assert all(window.clipped(area) == window for window in windows)
    assert windows[-1].left - windows[0].left > 20000 and sum(window.area for window in windows) <= 1536**2
