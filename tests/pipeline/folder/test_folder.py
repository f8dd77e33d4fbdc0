"""Second commands in a folder: review, edited masks and --overwrite."""

import html
import json
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

import restoration
from restoration import detection, inpainting


@pytest.fixture
def calls(monkeypatch):
    """The names of the algorithms that have run since this set was last cleared."""
    seen = set()

    def spy(module, name, label):
        function = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, **k: (seen.add(label), function(*a, **k))[1])

    spy(detection, "survey", "survey")
    spy(detection, "weigh", "detect")
    spy(inpainting, "fill", "fill")
    return seen


@pytest.fixture
def step(cli, files, tmp_path, calls):
    """Run a command on the folder, and return which algorithms that took."""

    def call(verb, *flags, scan=files.scan):
        calls.clear()
        answer = cli(
            verb, scan, "-o", tmp_path / "out", *(() if "--report" in flags else ["--no-report"]), *flags
        )
        assert answer.status == 0, answer.err
        return set(calls)

    return call


@pytest.fixture
def read(tmp_path):
    return lambda name: tifffile.imread(tmp_path / "out" / name)


def test_cluster_choices_need_no_new_survey_and_run_goes_on_from_them(step, read, panel, tmp_path):
    assert step("detect", "--report") == {"survey", "detect"}
    assert (tmp_path / "out/review/index.html").exists()
    assert not (tmp_path / "out/restored.tif").exists()
    first, clusters = read("mask.tif") > 0, read("clusters.tif")
    assert read("confidence.tif")[first].mean() > read("confidence.tif")[~first].mean()
    largest = np.bincount(clusters[first & (clusters > 0)]).argmax()
    assert step("detect", "--reject-clusters", largest) == {"detect"}
    reviewed = read("mask.tif") > 0
    assert reviewed[clusters == largest].mean() < 0.2 * first[clusters == largest].mean()
    assert step("run") == {"fill"}
    assert np.array_equal(read("mask.tif") > 0, reviewed)
    assert np.array_equal(read("restored.tif")[~reviewed], panel.scan[~reviewed])
    assert step("run") == set()
    assert step("detect", "--reject-clusters", largest, "--report") == set()
    assert step("run") == set()


def test_the_map_page_s_command_runs_as_it_is(cli, files, panel, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my masks").mkdir()
    Image.fromarray(np.indices((256, 320))[1] < 120).save("my masks/left.png")
    assert cli("detect", files.scan, "-o", "runs/one", "--protect", "my masks/left.png").status == 0
    page = (tmp_path / "runs/one/review/index.html").read_text()
    command = html.unescape(re.search(r'id="command"[^>]*>restoration (.*?)</pre>', page)[1])
    assert cli(*shlex.split(command), "--no-report").status == 0
    restored = tifffile.imread("runs/one/restored.tif")
    assert np.array_equal(restored[:, :120], panel.scan[:, :120]) and (restored != panel.scan).any()


def test_a_protected_area_outlasts_later_choices_and_a_choice_can_be_taken_back(step, read, panel, tmp_path):
    protect = np.zeros((256, 320), bool)
    protect[:, :120] = True
    Image.fromarray(protect).save(tmp_path / "protect.png")
    step("detect", "--protect", tmp_path / "protect.png")
    first = read("mask.tif")
    assert step("detect", "--sensitivity", "0") == {"detect"}
    assert read("mask.tif").sum() < first.sum()
    step("detect")
    step("run")
    assert np.array_equal(read("mask.tif"), first)
    assert np.array_equal(read("restored.tif")[protect], panel.scan[protect])


def test_examples_correct_a_detection_without_a_new_survey(step, read, tmp_path):
    step("detect")
    first, strokes = read("mask.tif") > 0, np.zeros((256, 320, 4), np.uint8)
    strokes[first] = 0, 255, 0, 255
    Image.fromarray(strokes).save(tmp_path / "strokes.png")
    assert "survey" not in step("detect", "--examples", tmp_path / "strokes.png")
    corrected = read("mask.tif")
    assert (corrected > 0).sum() < first.sum()
    assert step("run") <= {"fill"}
    assert np.array_equal(read("mask.tif"), corrected)


def test_an_edited_mask_is_used_and_never_lost(step, refused, read, files, panel, tmp_path):
    step("detect")
    own, edit = tmp_path / "out/mask.tif", np.zeros((256, 320, 3), np.uint8)
    edit[100:104, 20:300] = 255
    Image.fromarray(edit).save(own)
    saved = own.read_bytes()
    assert "has been edited" in refused("run", files.scan, "-o", own.parent)
    assert step("run", "--mask", own) == {"fill"}
    assert np.array_equal(read("mask.tif"), edit[..., 0])
    assert np.array_equal(read("restored.tif")[edit == 0], panel.scan[edit == 0])
    assert step("run", "--mask", own) == set()
    step("run", "--mask", own, "--region", "0,0,100,256", "--overwrite")
    step("run", "--mask", own, "--overwrite")
    assert np.array_equal(read("mask.tif"), edit[..., 0])
    Image.fromarray(edit[::-1]).save(own)
    assert step("run", "--overwrite") == {"detect", "fill"}
    assert (own.parent / "mask.edited.tif").read_bytes() == saved
    assert np.array_equal(read("mask.edited-2.tif"), edit[::-1])


def test_changed_settings_need_overwrite_and_redo_only_what_they_affect(step, refused, read, files, tmp_path):
    out = tmp_path / "out"
    step("run")
    first = read("restored.tif")
    assert "--texture" in refused("run", files.scan, "-o", out, "--texture", "0")
    assert "--sensitivity" in refused("detect", files.scan, "-o", out, "--sensitivity", "0")
    assert step("run", "--title", "A title", "--workers", "0") == set()
    assert step("run", "--overwrite", "--texture", "0") == {"fill"}
    assert not np.array_equal(read("restored.tif"), first)
    assert step("run", "--overwrite", "--sensitivity", "0.6") == {"detect", "fill"}
    assert step("run", "--overwrite", "--crack-width", "4") == {"survey", "detect", "fill"}
    assert step("run", "--overwrite", "--crack-width", "4", "--no-network") == {"survey", "detect", "fill"}
    step("run", "--overwrite")
    assert step("run", "--overwrite", "--format", "zarr") == set()
    assert not (out / "restored.tif").exists()
    assert step("run", "--overwrite", "--scale", "20um") == set()
    assert not (out / "restored.ome.zarr").exists()
    assert np.array_equal(read("restored.tif"), first)


def test_a_changed_source_is_noticed_and_overwrite_spares_the_users_files(
    step, refused, panel, files, tmp_path
):
    scan, out = shutil.copy(files.scan, tmp_path / "scan.tif"), tmp_path / "out"
    step("run", "--mask", files.mask, "--keep-work", "--report", scan=scan)
    notes = [out / "notes.txt", out / "report/notes.txt", out / "restoration-work/notes.txt"]
    for note in notes:
        note.write_text("mine")
    tifffile.imwrite(scan, panel.scan ^ 1, tile=(64, 64))
    assert "has changed" in refused("run", scan, "-o", out, "--mask", files.mask)
    step("run", "--mask", files.mask, "--overwrite", scan=scan)
    assert all(note.read_text() == "mine" for note in notes)
    assert [
        entry.name for name in ("report", "restoration-work") for entry in (out / name).iterdir()
    ] == 2 * ["notes.txt"]


def test_a_source_that_changes_under_a_run_spoils_no_result(cli, panel, files, tmp_path, monkeypatch):
    scan, fill = shutil.copy(files.scan, tmp_path / "scan.tif"), inpainting.fill

    def fill_while_saving(*arguments, **options):
        tifffile.imwrite(scan, panel.scan ^ 1, tile=(64, 64))
        return fill(*arguments, **options)

    monkeypatch.setattr(inpainting, "fill", fill_while_saving)
    answer = cli("run", scan, "-o", tmp_path / "out", "--mask", files.mask)
    assert answer.status == 1 and "changed during the run" in answer.err
    assert [entry.name for entry in (tmp_path / "out").iterdir()] == [".restoration"]


def test_files_that_we_did_not_write_are_never_replaced(refused, files, unbroken, tmp_path):
    (tmp_path / "restored.tif").write_text("a week of retouching")
    assert "not written by" in refused("run", files.scan, "-o", tmp_path, "--overwrite")
    out = shutil.copytree(unbroken.folder, tmp_path / "out")
    assert "its own restored.tif" in refused("run", out / "restored.tif", "-o", out, "--overwrite")
    assert "its own mask.tif" in refused(
        "run", files.scan, "-o", out, "--overwrite", "--protect", out / "mask.tif"
    )


def test_the_manual_names_every_field_of_run_json(files, unbroken, tmp_path):
    manual = (Path(__file__).parents[3] / "docs/runs.md").read_text("utf-8")
    section = manual.partition("## run.json")[2].partition("\n## ")[0]
    record = json.loads((unbroken.folder / "run.json").read_text())
    given = restoration.restore(files.scan, tmp_path, mask=files.mask, method="median", report=False).record
    tables = record, record["source"], record["survey"], record["statistics"], given["inputs"]["mask"]
    assert [name for table in tables for name in table if f"`{name}`" not in section] == []
