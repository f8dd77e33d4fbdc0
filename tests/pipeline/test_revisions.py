"""A correction costs what it touches, and gives what a fresh run gives."""

import json
import os
import shutil
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import tifffile

import restoration
from restoration.pipeline import export, pages, runner
from restoration.pipeline.folder import cache, revising
from restoration.pipeline.folder.run_folder import RunFolder
from restoration.pipeline.tiles.filling import FillTile
from restoration.pipeline.workers import pool
from restoration.report import damage_map
from restoration.report.pages import report
from restoration.report.viewer.pyramid import Pyramid
from restoration.settings.options import build_settings

SHAPE = (40, 8400)  # five blocks, so that both pyramids take two rounds; and nine tiles
BLOCKS, TILES = 5, 9
KEEP, LOSS = ("keep", (2900, 5, 60, 20)), ("loss", (6130, 4, 30, 12))  # the loss lies in two blocks
FILL = ("fill", (925, 10, 40, 9))  # across a seam


class Stop(BaseException):
    pass


def stop(*arguments, **options):
    raise Stop


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("long"), np.random.default_rng(0)
    mask = np.zeros(SHAPE, np.uint8)
    mask[12:15], mask[:, 50::300] = 255, 255
    tifffile.imwrite(folder / "scan.tif", random.integers(60, 200, (*SHAPE, 3), np.uint8))
    tifffile.imwrite(folder / "mask.tif", mask)
    return folder


@pytest.fixture(scope="module")
def restore(inputs):
    def call(out, **options):
        quick = {
            "mask": inputs / "mask.tif",
            "method": "median",
            "rims": False,
            "workers": 0,
            "tile_size": 1024,
        }
        return restoration.restore(inputs / "scan.tif", out, **quick | {"title": "Long"} | options)

    return call


def draw(out, *shapes):
    def feature(name, place):
        x, y, width, height = place
        ring = [[x, y], [x + width, y], [x + width, y + height], [x, y + height], [x, y]]
        geometry = {"type": "Polygon", "coordinates": [ring]}
        return {"type": "Feature", "properties": {"classification": {"name": name}}, "geometry": geometry}

    out.mkdir(exist_ok=True)
    features = [feature(*shape) for shape in shapes]
    (out / "corrections.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return out


def contents(out):
    """Every file that the user sees. The page and run.json are cut down to what does not tell the time."""
    files = {p.relative_to(out).as_posix(): p.read_bytes() for p in out.rglob("*") if p.is_file()}
    record = json.loads(files["run.json"])
    files["run.json"] = record["statistics"], record["damage"]
    if page := files.get("report/index.html"):
        body, heading, _ = page.partition(b'id="provenance"')
        assert heading
        files["report/index.html"] = body
    return {name: x for name, x in files.items() if not name.startswith((".restoration", "corrections"))}


@pytest.fixture(scope="module")
def runs(restore, tmp_path_factory):
    """Fresh runs, without a correction and with one."""
    folder = tmp_path_factory.mktemp("fresh")
    plain, kept = (restore(draw(folder / n, *x)).folder for n, x in (("plain", []), ("kept", [KEEP])))
    return SimpleNamespace(plain=plain, kept=kept)


@pytest.fixture
def out(runs, tmp_path):
    return shutil.copytree(runs.plain, tmp_path / "out")


@pytest.fixture
def work(monkeypatch):
    """Counts the tasks that compute something."""
    done = Counter()

    def count(owner, name, label):
        function = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *x, **y: done.update([label]) or function(*x, **y))

    count(FillTile, "__call__", "filled")
    count(export.Outputs, "__call__", "exported")
    count(damage_map, "trace_block", "traced")
    count(report, "find_candidates", "studied")
    count(Pyramid, "draw", "drawn")
    return done


@pytest.mark.parametrize("options", [{"layer": True, "crack_lines": True}, {"format": "zarr"}])
def test_each_change_costs_its_own_blocks_and_equals_a_fresh_run(restore, work, tmp_path, options):
    out = restore(draw(tmp_path / "out"), **options).folder
    first = contents(out)
    assert (work["filled"], work["exported"], work["traced"], work["studied"]) == (TILES, *[BLOCKS] * 3)
    for shapes, tiles, blocks in (([KEEP], 2, 2), ([KEEP, FILL, LOSS], 3, 4), ([], 5, 4)):
        work.clear()
        restore(draw(out, *shapes), **options)
        assert 0 < work["filled"] <= tiles and work["drawn"] <= blocks + 2
        assert all(0 < work[name] <= blocks for name in ("exported", "traced", "studied")), work
        fresh = shapes and restore(draw(tmp_path / str(len(shapes)), *shapes), **options).folder
        assert contents(out) == (contents(fresh) if shapes else first)


@pytest.mark.filterwarnings("ignore:The scan has the Orientation")
def test_a_turned_scan_is_revised_alike(inputs, work, tmp_path):
    scan, tags = tmp_path / "scan.tif", [(274, "H", 1, 7, False)]
    tifffile.imwrite(scan, tifffile.imread(inputs / "scan.tif"), extratags=tags)
    tifffile.imwrite(tmp_path / "mask.tif", tifffile.imread(inputs / "mask.tif"), extratags=tags)
    options = {"mask": tmp_path / "mask.tif", "method": "median", "rims": False, "workers": 0}
    shape = ("keep", (5, 2900, 30, 60))
    fresh = restoration.restore(scan, draw(tmp_path / "fresh", shape), **options).folder
    out = restoration.restore(scan, tmp_path / "out", **options).folder
    work.clear()
    restoration.restore(scan, draw(out, shape), **options)
    assert work["studied"] == 1 and contents(out) == contents(fresh)


def test_a_new_title_draws_no_block(restore, inputs, out, work):
    assert "Second" in restore(out, title="Second").report.read_text("utf-8")
    assert "Third" in pages.rebuild_page(
        out, inputs / "scan.tif", build_settings({"title": "Third"})
    ).read_text("utf-8")
    assert not work


def test_only_the_losses_nearby_are_searched_again(restore, tmp_path, monkeypatch):
    searched, search, options = [], runner.cells_of, {"method": "segment", "report": False}
    monkeypatch.setattr(runner, "_SEARCHED", 2)
    monkeypatch.setattr(runner, "cells_of", lambda *given: searched.append(1) or search(*given))
    near, far = ("fill", (500, 0, 70, 40)), ("fill", (6900, 0, 70, 40))
    out = restore(draw(tmp_path / "out", near), **options).folder
    restore(draw(out, near, far), **options)
    assert len(searched) == 5 + 1
    assert contents(out) == contents(restore(draw(tmp_path / "fresh", near, far), **options).folder)


def flip(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize(
    ("pattern", "harm", "task", "count"),
    [
        (".restoration/cache", shutil.rmtree, "studied", BLOCKS),
        (".restoration/cache/*/*.*", flip, "filled", 4),
        (".restoration/cache/map/*/*", flip, "traced", BLOCKS),
        ("report/tiles/before/0/0/8.jpg.js", flip, "studied", 2),
        ("report", shutil.rmtree, "studied", BLOCKS),
        ("mask.tif", Path.unlink, "exported", BLOCKS),
        ("restored.tif", Path.unlink, "filled", TILES),
    ],
)
def test_what_is_damaged_or_gone_is_made_again(restore, runs, out, work, pattern, harm, task, count):
    for path in list(out.glob(pattern)):
        harm(path)
    restore(draw(out, KEEP))
    assert work[task] == count and contents(out) == contents(runs.kept)


def test_the_work_of_another_release_is_not_reused(restore, runs, out, work, monkeypatch):
    for module in (cache, revising, pages):
        monkeypatch.setattr(module, "__version__", "99")
    restore(draw(out, KEEP))
    assert {work[name] for name in ("exported", "traced", "studied")} == {BLOCKS}
    assert contents(out) == contents(runs.kept)


def test_no_hard_links_are_needed(restore, runs, out, work, monkeypatch):
    def refuse(*given):
        raise PermissionError

    monkeypatch.setattr(os, "link", refuse)
    restore(draw(out, KEEP))
    assert work["studied"] == 1 and contents(out) == contents(runs.kept)


@pytest.mark.parametrize("taken_back", [False, True])
@pytest.mark.parametrize(
    ("owner", "name"), [(damage_map, "write_damage_map"), (RunFolder, "remove_outputs"), (report, "render")]
)
def test_a_stop_loses_nothing(restore, runs, out, work, monkeypatch, owner, name, taken_back):
    def stop_in_publishing(folder, names, aside=None):
        """The old files have then been moved aside, and the ledger does not yet have the new ones."""
        return stop() if aside else original(folder, names)

    original = getattr(owner, name)
    with monkeypatch.context() as patch, pytest.raises(Stop):
        patch.setattr(owner, name, stop_in_publishing if owner is RunFolder else stop)
        restore(draw(out, KEEP))
    work.clear()
    restore(draw(out) if taken_back else out)
    assert work["filled"] + work["exported"] <= 4 * taken_back
    assert work["traced"] <= 1 and work["studied"] <= 1
    assert contents(out) == contents(runs.plain if taken_back else runs.kept)


def test_a_map_that_is_edited_while_it_is_copied_is_noticed(restore, out):
    def edit(step):
        if step.stage == "export":
            with (out / "mask.tif").open("ab") as file:
                file.write(b"edited")

    earlier = (out / "restored.tif").read_bytes()
    with pytest.raises(restoration.RunError, match=r"mask\.tif changed during the run"):
        restore(draw(out, KEEP), progress=edit)
    assert (out / "restored.tif").read_bytes() == earlier and not list(out.glob("*/export-*"))


def test_workers_start_only_once_a_revision_proves_long(restore, out, monkeypatch):
    monkeypatch.setattr(pool, "_start", stop)
    monkeypatch.setattr(pool, "_WORTH_WORKERS", 1000)
    restore(draw(out, KEEP), workers=2)
    monkeypatch.setattr(pool, "_WORTH_WORKERS", 0)
    with pytest.raises(Stop):
        restore(draw(out), workers=2)
