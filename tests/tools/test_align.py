"""`restoration align`, and companions in runs."""

import json
import shutil

import numpy as np
import pytest
import tifffile
from PIL import Image

import restoration
from restoration.alignment import coarse
from restoration.pipeline.companions import levels
from restoration.pipeline.tiles import steps
from restoration.scans import open_scan
from restoration.settings.options import build_settings
from restoration.settings.recipe import gather
from restoration.tools import align
from restoration.windows import Window

POINTS = ("--point", "10,10=12,10", "--point", "200,20=202,20", "--point", "30,180=32,180")


@pytest.fixture
def lab(panel, files, tmp_path, monkeypatch):
    """The working folder, with a scan, its inverted and turned part, and a picture of something else."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(coarse, "_SIZE_ROUNDS", ())  # refusals come sooner
    shutil.copy(files.scan, "scan.tif")
    shutil.copy(files.mask, "mask.tif")
    Image.fromarray(np.rot90(255 - panel.scan[:, 40:, 1]) * np.uint16(257)).save("ir.png")
    tifffile.imwrite("noise.tif", np.random.default_rng(0).integers(0, 255, (200, 250), np.uint8))
    return tmp_path


def run(**options):
    steps = []
    options = {"mask": "mask.tif", "method": "median", "workers": 0} | options
    result = restoration.restore("scan.tif", "out", progress=steps.append, **options)
    return result.record, {step.stage.partition(":")[0] for step in steps}


def test_the_image_lands_on_the_scan_in_its_own_samples(cli, refused, lab, panel):
    tifffile.imwrite("scan.tif", panel.scan, resolution=(1000, 1000), extratags=[(274, "H", 1, 6)])
    answer = cli("align", "scan.tif", "ir.png", "-o", "ir.tif")
    assert "turned by 90° anticlockwise" in answer.out and "held-out matches" in answer.out, answer
    result, scan = open_scan("ir.tif"), open_scan("scan.tif")
    assert (result.shape, result.orientation, result.pixel_size_um) == (scan.shape, 6, scan.pixel_size_um)
    samples = tifffile.imread("ir.tif")
    assert samples.dtype == np.uint16 and not samples[:, :39].any()
    assert np.abs(255 - samples / 257 - panel.scan[..., 1])[2:-2, 42:-2].mean() < 0.5
    assert restoration.Alignment.load("ir.tif.alignment.json").to_other([0, 319]) == pytest.approx(
        [0, 0], abs=0.3
    )
    assert "already holds" in cli("align", "scan.tif", "ir.png", "-o", "ir.tif").err
    assert "add --overwrite" in refused("align", "scan.tif", "noise.tif", "-o", "ir.tif")
    assert "never replaces" in refused("align", "scan.tif", "ir.png", "-o", "noise.tif", "--overwrite")
    assert "would change the input" in refused("align", "scan.tif", "ir.tif", "-o", "ir.tif", "--overwrite")
    assert "cannot be read" in refused("align", "scan.tif", "ir.png", "--point", "1,2,3,4")


def test_a_refusal_leaves_nothing_and_points_reach_a_run(cli, lab):
    before = set(lab.iterdir())
    answer = cli("align", "scan.tif", "noise.tif")
    assert answer.status == 2 and "--point" in answer.err and set(lab.iterdir()) == before
    with pytest.raises(restoration.InputError, match="does not match"):
        run(companions={"X-ray": "noise.tif"})
    assert not list(lab.glob("out/restoration-work/*/*"))
    assert "rests on the given points" in cli("align", "scan.tif", "noise.tif", *POINTS).out
    record, _ = run(companions={"X-ray": "noise-aligned.tif"}, report=False)
    assert record["companions"]["X-ray"]["alignment"]["basis"] == "points"


def test_a_stopped_alignment_goes_on_and_workers_give_the_same(lab, monkeypatch):
    def go(name, workers, watcher=None):
        settings = build_settings({"workers": workers})
        return align.align_image(lab / "scan.tif", lab / "ir.png", lab / name, (), settings, watcher)

    def stop(step):
        if step.stage.startswith("align: halving") and step.done == 4:
            raise KeyboardInterrupt

    monkeypatch.setattr(align, "workers_for_whole", lambda scan: 2)
    whole, steps = go("whole.tif", 1), []
    monkeypatch.setattr(levels, "_BLOCK", 128)
    with pytest.raises(KeyboardInterrupt):
        go("resumed.tif", 0, stop)
    assert not (lab / "resumed.tif").exists()
    resumed = go("resumed.tif", 0, steps.append)
    assert next(step.total for step in steps if "halving the scan" in step.stage) == 6 - 4
    assert resumed.image.read_bytes() == whole.image.read_bytes() and not list(lab.glob(".*"))


def test_a_companion_costs_a_finished_run_only_its_alignment_and_the_report(cli, lab):
    record, _ = run()
    del record["companions"], record["settings"]["input"]["companions"]  # as an earlier release wrote it
    (lab / "out/run.json").write_text(json.dumps(record))
    assert run()[1] == set() and "companions" not in (lab / "out/.restoration/ledger.json").read_text()
    written = (lab / "out/restored.tif").stat().st_mtime_ns
    record, stages = run(companion="infrared=ir.png")
    assert stages - {"copy of the scan"} == {"align", "report"}
    assert (lab / "out/restored.tif").stat().st_mtime_ns == written
    entry, page = record["companions"]["infrared"], lab / "out/report/index.html"
    assert "--companion infrared=ir.png" in record["command"] and entry["path"] == "../ir.png"
    assert (
        entry["sha256"] in page.read_text()
        and f"{entry['alignment']['error_px']['median']:.2f} px" in page.read_text()
    )
    assert run(companions={"infrared": "ir.png"})[1] == set()
    assert run(companions={"IRR": "ir.png"})[1] == {"report"}  # a new name needs no new fit
    assert cli("report", "out").status == 0 and (lab / "out/report/tiles/false-colour-1").is_dir()
    assert run(companions={"IRR": "ir.png"})[1] == set()
    assert cli("figure", "out", "--images", "irr", "--width", "40mm", "-o", "a.tif").status == 0
    figure = tifffile.imread(lab / "a.tif")
    assert np.ptp(figure, axis=2).max() <= 1 and figure[60:200, 60:300].std() > 5  # grey, and not blank
    (lab / "ir.png").unlink()
    assert (
        "put " in cli("figure", "out", "--images", "irr", "-o", "b.tif").err and not (lab / "b.tif").exists()
    )
    assert "cannot show IRR" in cli("report", "out").err
    assert 'value="companion-1"' not in page.read_text() and entry["sha256"] in page.read_text()
    assert run()[0]["companions"] == {} and entry["sha256"] not in page.read_text()


def test_tasks_read_a_companion_on_the_scan_and_a_run_inherits_it(cli, lab, panel, monkeypatch):
    seen, mark = [], steps.mark
    monkeypatch.setattr(steps, "mark", lambda subject, *rest: seen.append(subject) or mark(subject, *rest))
    assert (
        cli(
            "detect", "scan.tif", "-o", "out", "--companion", "ir=ir.png", "--no-network", "--workers", 0
        ).status
        == 0
    )
    window = Window(20, 30, 90, 100)
    view, shown = seen[0].companions["ir"].view(window)
    assert not shown[:, :9].any() and shown[:, 11:].all()
    assert np.abs(255 - 255 * view[..., 0] - panel.scan[window.slices][..., 1])[:, 12:].mean() < 1
    record, stages = run(mask=None, report=False)
    assert list(record["companions"]) == ["ir"] and not stages & {"align", "detect"}


def test_recipes_and_manifests_find_companions_from_their_own_folder(cli, lab, monkeypatch):
    (lab / "elsewhere").mkdir()
    monkeypatch.chdir(lab / "elsewhere")
    (lab / "table.toml").write_text('[input.companions]\n"X-ray 1" = "ir.png"')
    (lab / "list.toml").write_text('[input]\ncompanion = ["X-ray 1=ir.png"]')
    for name in ("table.toml", "list.toml"):
        assert gather(lab / name, {}).input.companions == (f"X-ray 1={lab / 'ir.png'}",)
    (lab / "a.csv").write_text("scan,mask,companions\nscan.tif,mask.tif,ir=ir.png; X-ray=noise.tif")
    (lab / "a.toml").write_text(
        '[[panel]]\nscan = "scan.tif"\ncompanions = {ir = "ir.png", X-ray = "noise.tif"}'
    )
    for name in ("a.csv", "a.toml"):
        assert (
            "companion ir=ir.png; companion X-ray=noise.tif"
            in cli("batch", lab / name, "-o", "b", "--check").out
        )


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (["ir.png"], "NAME=FILE"),
        (["<b>=ir.png"], "a name has"),
        (["ir=ir.png", "IR=noise.tif"], "given twice"),
        (["ir=gone.png"], "does not exist"),
    ],
)
def test_an_unusable_companion_is_refused_before_any_work(refused, lab, given, words):
    assert words in refused("run", "scan.tif", "-o", "out", *(f"--companion={each}" for each in given))
    assert not (lab / "out").exists()


def test_the_names_of_bands_are_read_and_carried_into_a_zarr(lab):
    names = ("450 nm", "550 nm", "650 nm", "940 nm", "")
    metadata = {"axes": "CYX", "Channel": {"Name": list(names)}}
    tifffile.imwrite("scan.tif", np.full((5, 256, 320), 99, np.uint8), ome=True, metadata=metadata)
    run(format="zarr", report=False)
    assert open_scan("scan.tif").bands == open_scan("out/restored.ome.zarr").bands == names
    assert json.loads((lab / "out/run.json").read_text())["companions"] == {}
