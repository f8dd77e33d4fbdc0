"""A file of corrections, in runs."""

import json
import pickle
import shutil

import numpy as np
import pytest
import tifffile
from PIL import Image

import restoration
import restoration.detection
from restoration.kinds import GIVEN, RIM
from restoration.pipeline.workers.pool import Pool
from restoration.scans import read_corrections
from restoration.windows import Window

QUICK = {"tile_size": 64, "workers": 0, "report": False}
KEPT, FILLED = (10, 20, 90, 70), (80, 60, 40, 12)  # they overlap


def rectangle(shape, x, y, width, height):
    inside = np.zeros(shape, bool)
    inside[y : y + height, x : x + width] = True
    return inside


def same_files(one, other, names=("restored.tif", "mask.tif", "cracks.tif")):
    statistics = [json.loads((each / "run.json").read_text())["statistics"] for each in (one, other)]
    assert statistics[0] == statistics[1]
    for name in names:
        assert np.array_equal(tifffile.imread(one / name), tifffile.imread(other / name)), name
    return True


def test_keep_wins_over_fill_and_taking_both_back_gives_the_first_result(
    files, panel, unbroken, write_shapes, tmp_path
):
    out, steps = shutil.copytree(unbroken.folder, tmp_path / "out"), []
    drawn = write_shapes(out / "corrections.geojson", ("keep", KEPT), ("Fill", FILLED))
    result = restoration.restore(files.scan, out, progress=steps.append, **QUICK)
    kept, filled = (rectangle(unbroken.mask.shape, *place) for place in (KEPT, FILLED))
    assert unbroken.mask[kept].any()
    assert np.array_equal(tifffile.imread(result.mask) > 0, ((unbroken.mask > 0) | filled) & ~kept)
    assert np.array_equal(tifffile.imread(result.image)[kept], panel.scan[kept])
    assert result.record["statistics"]["masked"] == np.count_nonzero(tifffile.imread(result.mask))
    cracks = restoration.detect_cracks(panel.scan, corrections=drawn, tile_size=64)
    assert np.array_equal(cracks.mask, tifffile.imread(result.mask) > 0)

    write_shapes(drawn)
    restoration.restore(files.scan, out, progress=steps.append, **QUICK)
    assert same_files(out, unbroken.folder) and not (out / "uncorrected.tif").exists()
    assert "detect" not in {step.stage for step in steps}


def test_a_local_correction_fills_few_tiles_and_equals_a_fresh_run(panel, write_shapes, tmp_path):
    scan, mask, out = tmp_path / "long.tif", tmp_path / "mask.tif", tmp_path / "out"
    tifffile.imwrite(scan, np.tile(panel.scan[:128], (1, 4, 1)))
    tifffile.imwrite(mask, np.tile(panel.damage[:128], (1, 4)) * np.uint8(255))
    options = QUICK | {"mask": mask, "tile_size": 128}
    restoration.restore(scan, out, **options)
    first, second = [("keep", (100, 20, 60, 90)), ("fill", (30, 40, 30, 30))], [("fill", (1240, 9, 20, 50))]
    for number, shapes in enumerate([first, first + second, second]):
        drawn, steps = write_shapes(out / "corrections.geojson", *shapes), []
        restoration.restore(scan, out, progress=steps.append, **options)
        assert 0 < max(step.total for step in steps if step.stage == "fill") <= 4  # of 10
        fresh = restoration.restore(scan, tmp_path / str(number), corrections=drawn, **options)
        assert same_files(out, fresh.folder)


def test_a_stopped_revision_keeps_the_earlier_result_and_goes_on(cat, out, write_shapes):
    def stop(step):
        if step.stage == "export":
            raise KeyboardInterrupt

    scan, options = out.parent / "cat.tif", {"mask": out.parent / "marks.tif", "workers": 0, "report": False}
    earlier = (out / "restored.tif").read_bytes()
    write_shapes(out / "corrections.geojson", ("keep", (0, 0, 600, 200)))
    with pytest.raises(KeyboardInterrupt):
        restoration.restore(scan, out, progress=stop, **options)
    assert (out / "restored.tif").read_bytes() == earlier
    restored = tifffile.imread(restoration.restore(scan, out, **options).image)
    assert np.array_equal(restored[:200], cat.scan[:200]) and (restored[200:] != cat.scan[200:]).any()


@pytest.mark.parametrize("orientation", [1, 3, 6, 7])
def test_shapes_are_in_pixels_of_the_upright_scan(orientation, write_shapes, tmp_path):
    upright = {
        1: lambda x: x,
        3: lambda x: x[::-1, ::-1],
        6: lambda x: np.rot90(x, -1),
        7: lambda x: x[::-1, ::-1].T,
    }
    path = write_shapes(tmp_path / "c.geojson", ("fill", (3, 5, 7, 2)), ("crack", (3, 5, 7, 2)))
    overlay = read_corrections(path, (40, 300), orientation).overlay
    stored = overlay.covered("fill", Window(0, 0, 40, 300))
    assert np.array_equal(
        upright[orientation](stored), rectangle(upright[orientation](stored).shape, 3, 5, 7, 2)
    )
    assert np.array_equal(overlay.examples(None)[0], np.argwhere(stored))


def test_holes_lines_and_bare_lists_as_qupath_exports_them(write_shapes, tmp_path):
    ring = [
        [[0, 0], [400, 0], [400, 400], [0, 400], [0, 0]],
        [[10, 10], [20, 10], [20, 20], [10, 20], [10, 10]],
    ]
    line = {"type": "LineString", "coordinates": [[50, 50.5], [90, 50.5]]}
    path = write_shapes(
        tmp_path / "c.geojson", ("keep", {"type": "Polygon", "coordinates": ring}), ("fill", line)
    )
    path.write_text(json.dumps(json.loads(path.read_text())["features"]), encoding="utf-8-sig")
    overlay, whole = read_corrections(path, (300, 300)).overlay, Window(0, 0, 300, 300)
    assert np.array_equal(overlay.covered("keep", whole), ~rectangle((300, 300), 10, 10, 10, 10))
    assert list(np.flatnonzero(overlay.covered("fill", whole)[:, 70])) == [48, 49, 50, 51, 52]


BOW = {"type": "Polygon", "coordinates": [[[0, 0], [9, 9], [9, 0], [0, 9], [0, 0]]]}


@pytest.mark.parametrize(
    ("shape", "members", "words"),
    [
        (("keep", BOW), {}, "Feature 2 of .* invalid geometry .Self-intersection"),
        (
            ("keep", {"type": "Polygon", "coordinates": [[[0, 0], [9, 9]]]}),
            {},
            "Feature 2 .* no usable geometry",
        ),
        (("keep", {"type": "Point", "coordinates": [1e30, 4]}), {}, "cannot be pixels"),
        (("keep", (5000, 0, 9, 9)), {}, "outside the scan, which is 320 x 256"),
        (("Tumor", KEPT), {}, "classification 'Tumor', where one of keep, fill, crack, paint"),
        (("keep", KEPT), {"format_version": 3}, "format version 3"),
        (("keep", KEPT), {"size": [100, 100]}, "drawn on a scan of"),
        (("keep", KEPT), {"features": 3}, "not a GeoJSON FeatureCollection"),
        (("keep", KEPT), {"choices": {"sensitivity": 7}}, "sensitivity setting cannot be"),
    ],
)
def test_a_bad_file_is_refused_before_any_work(files, write_shapes, tmp_path, shape, members, words):
    drawn = write_shapes(tmp_path / "c.geojson", ("fill", FILLED), shape, **members)
    with pytest.raises(restoration.InputError, match=words):
        restoration.restore(files.scan, tmp_path / "out", corrections=drawn, **QUICK)
    assert not (tmp_path / "out").exists()


def test_no_run_discards_the_corrections_or_a_retouched_result(files, out, write_shapes, cli, refused):
    drawn = write_shapes(out / "corrections.geojson", ("keep", KEPT))
    text, again = (
        drawn.read_text(),
        ["run", out.parent / "cat.tif", "-o", out, "--mask", out.parent / "marks.tif"],
    )
    assert "drawn on another scan" in refused("run", files.scan, "-o", out, "--overwrite")
    with (out / "restored.tif").open("ab") as result:
        result.write(b"retouched")
    assert "restored.tif has been changed" in refused(*again)
    assert cli(*again, "--overwrite", "--texture", "0").status == 0
    assert drawn.read_text() == text and not tifffile.imread(out / "mask.tif")[20:90, 10:100].any()
    assert "1 kept, 0 filled" in (out / "report" / "index.html").read_text("utf-8")


def test_a_batch_row_takes_corrections_and_protection_wins(files, write_shapes, cli, tmp_path):
    write_shapes(tmp_path / "c.geojson", ("fill", FILLED))
    protected = rectangle((256, 320), *KEPT)
    tifffile.imwrite(tmp_path / "p.tif", protected * np.uint8(255))
    (tmp_path / "m.csv").write_text(
        f"scan,mask,protect,corrections,folder\n{files.scan},{files.mask},p.tif,c.geojson,a"
    )
    assert cli("batch", tmp_path / "m.csv", "-o", tmp_path / "out", "--no-report", "--workers", 0).status == 0
    mask = tifffile.imread(tmp_path / "out" / "a" / "mask.tif")
    assert mask[rectangle(mask.shape, *FILLED) & ~protected].all() and not mask[protected].any()


def test_a_correction_that_fills_replaces_a_rim_too(files, unbroken, write_shapes, tmp_path):
    y, x = np.argwhere(tifffile.imread(unbroken.folder / "cracks.tif") == RIM)[200].tolist()
    drawn = write_shapes(tmp_path / "drawn.geojson", ("fill", (x, y, 4, 4)))
    options = {"mask": unbroken.folder / "mask.tif", "corrections": drawn, "region": (x, y, 4, 4)}
    restoration.restore(files.scan, tmp_path / "out", **options, **QUICK)
    assert tifffile.imread(tmp_path / "out/cracks.tif")[y, x] == GIVEN


@pytest.mark.parametrize("suffix", ["tif", "png"])
def test_fills_that_cannot_act_are_named_and_not_counted(files, write_shapes, tmp_path, suffix):
    Image.fromarray(rectangle((256, 320), 0, 0, 40, 40)).convert("L").save(
        protect := tmp_path / f"p.{suffix}"
    )
    places = (5, 5, 20, 20), (200, 5, 20, 20), (30, 30, 20, 20)  # protected, outside, and partly free
    drawn = write_shapes(tmp_path / "c.geojson", *(("fill", place) for place in places))
    options = {"mask": files.mask, "protect": protect, "region": (0, 0, 64, 64), "corrections": drawn}
    with pytest.warns(restoration.InputWarning, match="2 fills lie outside --region or inside --protect"):
        result = restoration.restore(files.scan, tmp_path / "out", **options, **QUICK)
    assert result.record["inputs"]["corrections"]["shapes"]["fill"] == 1


def test_a_run_warns_of_foreign_shapes_on_a_turned_scan(panel, files, write_shapes, tmp_path):
    tifffile.imwrite(tmp_path / "turned.tif", panel.scan, extratags=[(274, "H", 1, 3, False)])
    drawn = write_shapes(tmp_path / "c.geojson", ("keep", KEPT))
    with pytest.warns(restoration.InputWarning, match="Orientation tag 3, and the shapes of c.geojson"):
        restoration.restore(
            tmp_path / "turned.tif", tmp_path / "out", corrections=drawn, region=(0, 0, 9, 9), **QUICK
        )


def test_an_example_on_no_line_is_named_and_stops_no_run(files, unbroken, write_shapes, tmp_path):
    out = shutil.copytree(unbroken.folder, tmp_path / "out")
    write_shapes(out / "corrections.geojson", ("paint", (3, 3, 1, 1)))
    with pytest.warns(restoration.InputWarning, match="No example lies on a line"):
        restoration.restore(files.scan, out, **QUICK)
    assert same_files(out, unbroken.folder)


def test_a_task_is_sent_only_the_shapes_near_it(write_shapes, tmp_path, monkeypatch):
    sizes, run = [], Pool.run

    def measured(pool, function, items, **options):
        items = list(items)
        sizes.extend(len(pickle.dumps((function, item))) for item in items)
        return run(pool, function, items, **options)

    monkeypatch.setattr(Pool, "run", measured)
    tifffile.imwrite(tmp_path / "scan.tif", np.random.default_rng(0).integers(90, 110, (64, 6400), np.uint8))
    tifffile.imwrite(tmp_path / "mask.tif", rectangle((64, 6400), 9, 9, 3, 30) * np.uint8(255))
    drawn = write_shapes(tmp_path / "c.geojson", *(("keep", (n % 50, n // 50, 1, 1)) for n in range(1000)))
    options = QUICK | {"mask": tmp_path / "mask.tif", "corrections": drawn, "tile_size": 640}
    restoration.restore(tmp_path / "scan.tif", tmp_path / "out", **options)
    # One search for losses, one tile, and one block each of the export and of the damage map.
    assert len(sizes) > 14 and sum(size > 50_000 for size in sizes) == 4


@pytest.mark.parametrize("file_format", ["tiff", "zarr"])
def test_a_folder_copied_without_its_times_takes_corrections(cat, write_shapes, tmp_path, file_format):
    scan, options = cat.folder / "cat.tif", QUICK | {"mask": cat.folder / "marks.tif", "tile_size": 512}
    options |= {"format": file_format, "layer": True}
    restoration.restore(scan, tmp_path / "out", **options)
    copy = shutil.copytree(tmp_path / "out", tmp_path / "copy", copy_function=shutil.copy)  # as cp -r
    write_shapes(copy / "corrections.geojson", ("keep", (0, 0, 600, 200)))
    result = restoration.restore(scan, copy, **options)
    assert not tifffile.imread(result.mask)[:200].any() and not list(copy.glob("*.edited.*"))

    changed = (
        result.image
        if file_format == "tiff"
        else max(result.image.rglob("*"), key=lambda p: p.stat().st_size)
    )
    changed.write_bytes(changed.read_bytes()[::-1])  # of the same size
    write_shapes(copy / "corrections.geojson")
    with pytest.raises(restoration.InputError, match="has been changed"):
        restoration.restore(scan, copy, **options)
