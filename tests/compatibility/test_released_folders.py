"""Run folders of the released commits open whole. Nothing here depends on what any detector finds."""

import json
import shlex
import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import tifffile

import restoration
from restoration import detection
from restoration.pipeline.arrays import ArrayPicture
from restoration.pipeline.tiles.blend import Blend
from restoration.pipeline.tiles.grid import Grid
from restoration.pipeline.tiles.steps import fill_task
from restoration.pipeline.tiles.subject import Subject
from restoration.settings.fill import FillSettings
from restoration.version import DETECTOR_VERSION
from restoration.windows import Window

pytestmark = pytest.mark.usefixtures("lab")
FLAGS = ("--tile-size", 128, "--workers", 0)
FILL = ("--method", "median")
TILES = 6
DETECTORS = {"0.1.0": 1, "0.2.0": 3}


def only(version):
    return pytest.mark.parametrize("released", [version], indirect=True)


@pytest.fixture
def detector(monkeypatch):
    """How often the present detector has surveyed and detected."""
    calls = Counter()

    def spy(name, label):
        function = getattr(detection, name)
        monkeypatch.setattr(detection, name, lambda *a, **k: (calls.update([label]), function(*a, **k))[1])

    spy("survey", "survey")
    spy("weigh", "detect")
    return calls


@pytest.fixture
def done(cli):
    """Run a command that must succeed on a folder, and return what it said on the way."""

    def call(verb, folder, *flags):
        answer = cli(verb, "scan.tif", "-o", folder, *FLAGS, *(FILL if verb == "run" else ()), *flags)
        assert answer.status == 0, answer.err
        return answer.err

    return call


def contents(folder):
    paths = (path for path in Path(folder).rglob("*") if path.is_file() and path.name != "progress.json")
    return {path: path.read_bytes() for path in paths}


def record(folder):
    return json.loads(Path(folder, "run.json").read_text())


def assert_fills(folder, original, **options):
    """The folder has the map of the `original`, and what the present release alone fills it with."""
    kinds, scan = tifffile.imread(f"{original}/cracks.tif"), tifffile.imread("scan.tif")
    assert kinds.any() and np.array_equal(tifffile.imread(f"{folder}/cracks.tif"), kinds)
    assert np.array_equal(tifffile.imread(f"{folder}/mask.tif") > 0, kinds > 0)
    picture, masks = (
        ArrayPicture.of(scan),
        {name: (lambda w, m=m: m[w.slices]) for name, m in options.items()},
    )
    subject = Subject(picture, Grid.covering(Window.whole(kinds.shape), 128), masks)

    def read(window):
        return kinds[window.slices]

    fill = fill_task(subject, read, read, FillSettings(method="median"))
    for tile in subject.grid:
        fill(tile)
    assert np.array_equal(
        tifffile.imread(f"{folder}/restored.tif"), Blend(subject, fill.store)(subject.whole)[0]
    )


@pytest.mark.parametrize(
    ("folder", "flags"),
    [("finished", ("--title", "An old run")), ("masked", ("--mask", "damage.png", "--format", "zarr"))],
)
def test_a_finished_folder_opens_and_its_command_changes_nothing(cli, done, detector, folder, flags):
    before, old = contents(folder), record(folder)
    assert cli("status", folder).out.startswith("Finished")
    assert "already holds this job" in done("run", folder, *flags)
    assert contents(folder) == before
    assert cli("report", folder, "--artist", "A new name").status == 0
    page = Path(folder, "report/index.html").read_text(encoding="utf-8")
    assert "A new name" in page and "no craquelure" not in page
    done("run", folder, *flags, "--inventory", "17")
    assert record(folder)["versions"] == old["versions"]
    assert record(folder)["statistics"] == old["statistics"]
    assert all(data == path.read_bytes() for path, data in before.items() if path.suffix == ".tif")
    assert not detector


def test_a_finished_batch_is_not_done_again(cli, detector):
    before = contents("batch/scan")
    assert cli("batch", "panels.csv", "-o", "batch", *FLAGS, *FILL).status == 0
    assert before and contents("batch/scan") == before and not detector


@only("0.2.0")
def test_a_setting_that_an_earlier_release_lacked_counts_as_its_default(refused, done):
    path = Path("masked/.restoration/ledger.json")
    ledger = json.loads(path.read_text())
    del ledger["facts"]["texture"]
    path.write_text(json.dumps(ledger))
    flags = ("--mask", "damage.png", "--format", "zarr")
    arguments = ("run", "scan.tif", "-o", "masked", *FLAGS, *FILL, *flags)
    assert "differs in --texture" in refused(*arguments, "--texture", 0)
    assert "already holds this job" in done("run", "masked", *flags, "--no-report")


def test_the_reviewed_map_is_the_one_that_is_filled(cli, done, detector, released):
    reviewed, survey = tifffile.imread("reviewed/mask.tif"), record("reviewed")["survey"]
    assert cli("status", "reviewed").out.startswith("Detection finished")
    assert cli("report", "reviewed").status == 0
    assert "another release's, and is kept" in done("run", "reviewed")
    assert_fills("reviewed", released.lab / "reviewed", protect=np.indices(reviewed.shape)[1] < 40)
    assert record("reviewed")["survey"] == survey | {"detector": DETECTORS[released.version]}
    done("run", "reviewed", "--segments", 2, "--overwrite", "--no-report")
    assert np.array_equal(tifffile.imread("reviewed/mask.tif"), reviewed)
    assert not detector


def test_an_edit_of_an_old_map_is_filled(done, refused, detector):
    edit = tifffile.imread("reviewed/mask.tif")
    edit[100:104, 50:300] = 255
    tifffile.imwrite("reviewed/mask.tif", edit)
    assert "has been edited" in refused("run", "scan.tif", "-o", "reviewed")
    done("run", "reviewed", "--mask", "reviewed/mask.tif", "--no-report")
    assert np.array_equal(tifffile.imread("reviewed/mask.tif"), edit) and not detector


def test_a_run_that_would_lose_a_reviewed_map_is_refused(done, refused):
    before = contents("detected")
    assert "another --region" in refused("run", "scan.tif", "-o", "detected", "--region", "0,0,99,99")
    assert contents("detected") == before
    Path("detected/clusters.tif").unlink()
    assert "clusters.tif is lost" in refused("run", "scan.tif", "-o", "detected")
    done("run", "detected", "--mask", "detected/mask.tif", "--overwrite", "--no-report")
    mask = tifffile.imread("detected/mask.edited.tif")
    expected = restoration.inpaint(tifffile.imread("scan.tif"), mask, method="median", tile_size=128)
    assert mask.any() and np.array_equal(tifffile.imread("detected/restored.tif"), expected)


@pytest.mark.parametrize(
    "words",
    [
        ("run", "--sensitivity", 0.9, "--overwrite"),  # would take the choice over
        ("detect", "--reject-clusters", 3),  # read from the old page
        ("detect", "--accept-clusters", 3, "--overwrite"),
    ],
)
def test_old_cluster_numbers_are_not_applied_to_new_clusters(refused, words):
    before = contents("reviewed")
    assert "numbered by another release" in refused(words[0], "scan.tif", "-o", "reviewed", *words[1:])
    assert contents("reviewed") == before


def test_nor_when_a_run_on_a_mask_came_between(done, refused):
    done("run", "reviewed", "--mask", "damage.png", "--no-report")
    assert "numbered by another release" in refused("run", "scan.tif", "-o", "reviewed", "--overwrite")


def test_an_old_command_with_cluster_numbers_warns_in_a_new_folder(cli):
    words = shlex.split(record("reviewed")["command"])[1:]
    shutil.rmtree("reviewed")
    assert "read under an earlier release" in cli(*words, "--workers", 0, "--no-report").err
    assert "read under an earlier release" in record("reviewed")["warnings"][-1]


@pytest.mark.parametrize("flags", [("--overwrite",), ("--sensitivity", 0.6)])
def test_a_new_detection_takes_nothing_from_the_old_survey(done, detector, flags):
    assert "found anew" in done("detect", "reviewed", *flags, "--no-report")
    assert detector == {"survey": 1, "detect": TILES}
    assert record("reviewed")["survey"]["detector"] == DETECTOR_VERSION
    assert "release" not in done("detect", "reviewed", "--reject-clusters", 3, "--no-report")
    assert "release" not in done("run", "reviewed", "--no-report")
    assert detector == {"survey": 1, "detect": 2 * TILES}


def test_a_run_killed_while_marking_goes_on_with_one_detector(cli, done, detector):
    assert cli("status", "killed-marking").out.startswith("Stopped")
    assert "found anew" in done("run", "killed-marking", "--no-report")
    assert detector == {"survey": 1, "detect": TILES}
    found = restoration.detect_cracks(tifffile.imread("scan.tif"), tile_size=128).mask
    assert np.array_equal(tifffile.imread("killed-marking/mask.tif") > 0, found)


def test_a_run_killed_while_filling_keeps_its_map_and_has_one_fill(done, detector, tiles, released):
    old = set(tiles(Path("killed-filling"), "fill"))
    said = done("run", "killed-filling", "--keep-work")
    assert "is kept" in said and "fill in killed-filling was begun by another release" in said
    assert old and not old & set(tiles(Path("killed-filling"), "fill")) and not detector
    assert_fills("killed-filling", "finished")
    assert record("killed-filling")["survey"] == record("finished")["survey"] | {
        "detector": DETECTORS[released.version]
    }


@only("0.2.0")
def test_a_run_killed_in_the_export_keeps_its_map(cli, done, detector):
    assert "export" in cli("status", "killed-exporting").out
    assert "is kept" in done("run", "killed-exporting")
    assert_fills("killed-exporting", "finished")
    assert not detector and not Path("killed-exporting/restoration-work").exists()


@only("0.2.0")
def test_a_corrected_folder_keeps_its_corrections_and_choices(done, detector):
    before, old = contents("corrected"), record("corrected")
    assert old["settings"]["detection"]["reject_clusters"] and old["statistics"]["given"]
    said = done("run", "corrected")
    assert "already holds this job" in said and "left out" not in said and contents("corrected") == before

    path = Path("corrected/corrections.geojson")
    drawn = json.loads(path.read_text())
    path.write_text(json.dumps(drawn | {"features": drawn["features"][2:]}))  # the example alone stays
    found = tifffile.imread("corrected/uncorrected.tif")
    done("run", "corrected", "--no-report")
    assert np.array_equal(tifffile.imread("corrected/cracks.tif"), found) and not detector


@only("0.1.0")
def test_a_map_that_passed_over_a_faint_protect_mask_is_not_filled(refused):
    assert "another reading of --protect" in refused("run", "scan.tif", "-o", "unprotected", *FLAGS, *FILL)
