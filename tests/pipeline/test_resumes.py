"""A resume gives what an unbroken run gives, whatever happened to its working files in between."""

import dataclasses
import shutil

import numpy as np
import pytest
import tifffile

import restoration
from restoration.pipeline import pages
from restoration.pipeline.folder.models import load_model, remembered
from restoration.pipeline.folder.run_folder import RunFolder
from restoration.report.pages import report
from restoration.scans.writers import assembly
from restoration.settings.options import build_settings

QUICK = {"method": "median", "workers": 0, "rims": False}
HARMS = {
    "emptied": lambda data: b"",
    "truncated": lambda data: data[: len(data) // 2],
    "flipped": lambda data: (
        data[: len(data) // 2] + bytes([data[len(data) // 2] ^ 1]) + data[len(data) // 2 + 1 :]
    ),
}


class Stop(BaseException):
    pass


def stop(*arguments, **options):
    raise Stop


def contents(folder):
    """Of the results and the report's pictures."""
    paths = (path for path in folder.rglob("*") if path.is_file() and path.suffix not in (".html", ".txt"))
    names = {path.relative_to(folder).as_posix(): path for path in paths}
    return {
        n: path.read_bytes() for n, path in names.items() if n != "run.json" and not n.startswith(".rest")
    }


@pytest.fixture(scope="module")
def wide(tmp_path_factory):
    """Three blocks, so that both pyramids take two rounds."""
    folder, random = tmp_path_factory.mktemp("wide"), np.random.default_rng(0)
    mask = np.zeros((16, 4200), np.uint8)
    mask[7, ::2] = 255
    tifffile.imwrite(folder / "scan.tif", random.integers(60, 200, mask.shape, np.uint8))
    tifffile.imwrite(folder / "mask.tif", mask)
    return folder


def stop_before_joining(patch):
    patch.setattr(assembly.Assembly, "_join", stop)


def stop_in_second_round(patch):
    join = assembly.Assembly._join
    patch.setattr(assembly, "_UNSECURED_BLOCKS", 1)
    patch.setattr(
        assembly.Assembly, "_join", lambda self, block, x: stop() if block.level else join(self, block, x)
    )


def stop_before_publishing(patch):
    patch.setattr(RunFolder, "publish", stop)


def stop_before_the_page(patch):
    patch.setattr(report, "render", stop)


@pytest.mark.parametrize(
    ("stopping", "options", "patterns"),
    [
        (
            stop_before_joining,
            {"format": "zarr"},
            ["*/export-*/*.zarr/0/c/0/0/0", "*/export-*/pieces/*", "*/fill-*/*"],
        ),
        (stop_in_second_round, {}, ["*/export-*/pieces/*.npz", "*/export-*/restored.tif"]),
        (
            stop_before_publishing,
            {"format": "zarr"},
            ["*/export-*/*.zarr/1/c/0/0/1", "*/export-*/*.zarr/0/zarr.json"],
        ),
        (stop_before_publishing, {}, ["*/export-*/mask.tif", "*/export-*/journal.json"]),
        (
            stop_before_the_page,
            {"report": True, "iiif": "https://museum.example/a"},
            [".report*/page-*/tiles/*/*/0/0.*", ".report*/page-*/details/*", ".report*/checkpoints-*/*"],
        ),
    ],
)
def test_a_damaged_working_file_is_made_again(wide, tmp_path, monkeypatch, stopping, options, patterns):
    options = QUICK | {"mask": wide / "mask.tif", "report": False} | options
    expected = contents(restoration.restore(wide / "scan.tif", tmp_path / "unbroken", **options).folder)
    with monkeypatch.context() as patch, pytest.raises(Stop):
        stopping(patch)
        restoration.restore(wide / "scan.tif", tmp_path / "out", **options)
    (tmp_path / "out").rename(tmp_path / "stopped")
    for pattern in patterns:
        for name, harm in HARMS.items():
            out = shutil.copytree(tmp_path / "stopped", tmp_path / "out")
            paths = list(out.glob(pattern))
            assert paths, pattern
            for path in paths:
                path.write_bytes(harm(path.read_bytes()))
            restoration.restore(wide / "scan.tif", out, **options)
            assert contents(out) == expected, (pattern, name)
            shutil.rmtree(out)


def test_a_journal_with_a_changed_digit_is_not_trusted(wide, tmp_path, monkeypatch):
    options = QUICK | {"mask": wide / "mask.tif", "report": False}
    with monkeypatch.context() as patch, pytest.raises(Stop):
        stop_before_publishing(patch)
        restoration.restore(wide / "scan.tif", tmp_path, **options)
    (path,) = tmp_path.glob("*/export-*/journal.json")
    assert b'"masked": 2100' in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(b'"masked": 2100', b'"masked": 3100'))
    assert restoration.restore(wide / "scan.tif", tmp_path, **options).record["statistics"]["masked"] == 2100


@pytest.mark.parametrize("suffix", [".json", ".npz"])
def test_a_model_with_any_byte_changed_is_either_fitted_again_or_still_right(tmp_path, suffix):
    model = dataclasses.make_dataclass("Model", ["width", "means"])(2.5, np.arange(3.0))
    remembered(tmp_path / "model", "key", type(model), lambda: model)
    assert load_model(tmp_path / "model", "key", type(model)).width == 2.5
    path = tmp_path / f"model{suffix}"
    sound = path.read_bytes()
    for place in range(len(sound)):
        path.write_bytes(sound[:place] + bytes([sound[place] ^ 1]) + sound[place + 1 :])
        if loaded := load_model(tmp_path / "model", "key", type(model)):
            assert (loaded.width, loaded.means.tolist()) == (2.5, [0, 1, 2])


@pytest.mark.parametrize("rebuilt", [False, True])
def test_a_stop_just_after_the_page_was_replaced_does_not_vouch_for_the_old_one(
    files, tmp_path, monkeypatch, rebuilt
):
    options = QUICK | {"mask": files.mask}
    restoration.restore(files.scan, tmp_path, title="Old title", **options)
    with monkeypatch.context() as patch, pytest.raises(Stop):
        patch.setattr(pages, "write_report", lambda *given, **more: stop(report.write_report(*given, **more)))
        if rebuilt:
            pages.rebuild_page(tmp_path, None, build_settings({"title": "New title", "workers": 0}))
        else:
            restoration.restore(files.scan, tmp_path, title="New title", **options)
    page = restoration.restore(files.scan, tmp_path, title="Old title", **options).report
    assert "Old title" in page.read_text(encoding="utf-8")


def test_a_report_that_was_stopped_does_not_leave_the_old_page_for_good(files, tmp_path, monkeypatch):
    options = QUICK | {"mask": files.mask}
    restoration.restore(files.scan, tmp_path, title="Old title", **options)
    with monkeypatch.context() as patch, pytest.raises(Stop):
        stop_before_the_page(patch)
        restoration.restore(files.scan, tmp_path, title="New title", layer=True, **options)
    page = restoration.restore(files.scan, tmp_path, title="New title", layer=True, **options).report
    assert "New title" in page.read_text(encoding="utf-8")


def test_a_scan_that_is_overwritten_during_the_report_is_noticed(files, panel, tmp_path):
    scan, out, options = shutil.copy(files.scan, tmp_path), tmp_path / "out", QUICK | {"mask": files.mask}

    def overwrite(step):
        if step.stage == "report" and not step.done:
            tifffile.imwrite(scan, panel.scan[::-1], tile=(64, 64))

    with pytest.raises(restoration.RunError, match="changed while the page was drawn"):
        restoration.restore(scan, out, progress=overwrite, **options)
    assert (out / "restored.tif").exists() and not (out / "report").exists()
    shutil.copy(files.scan, scan)
    restoration.restore(scan, out, **options)
    assert contents(out) == contents(restoration.restore(scan, tmp_path / "unbroken", **options).folder)
