"""SIGKILL at seeded moments of every stage. A moment is one of the run's changes to its folder."""

import json
import os
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr

import restoration
from restoration.pipeline.workers.worker import ENVIRONMENT

KILLS = {  # the stages in which runs are killed, by the result's format
    "tiff": ["survey", "survey of the paint", *["detect", "fill"] * 2, *["export", "report"] * 5],
    "zarr": ["export"] * 4,
}

# Each run is forked from a process that has loaded all libraries and kernels, which takes most of the time.
_KILLER = """
import json, os, random, signal, sys
from pathlib import Path
import restoration
from restoration.scans.writers import assembly

scan, folder, kills = sys.argv[1], Path(sys.argv[2]), json.loads(sys.argv[3])
assembly._UNSECURED_BLOCKS = 2
stage, moments, last, tasks = "", [], None, None

def watch(event, arguments):
    writes = event in ("os.rename", "os.remove") or (event == "open" and arguments[2] & os.O_CREAT)
    path = str(arguments[0]) if writes else ""
    if not (tasks and path.startswith(str(folder))) or "progress" in path:  # that follows the clock
        return
    if len(moments) == last:
        os.kill(os.getpid(), signal.SIGKILL)
    moments.append(stage)
    if event == "os.rename":
        path = Path(arguments[1])
        if path.suffix in (".tile", ".piece") or path.parent.name.startswith("receipts"):
            print(path.parent.name.partition("-")[0], path.name, file=tasks, flush=True)

def note(step):
    global stage
    stage = step.stage

def run(name, format):
    global tasks
    moments.clear()
    tasks = None
    with open(folder / f"{name}.tasks", "a") as tasks:
        restoration.restore(scan, folder / name, format=format, tile_size=1100, workers=0, progress=note)
    tasks = None

def forked(name, format, moment):
    global last
    if not (child := os.fork()):
        last = moment
        run(name, format)
        os._exit(0)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])

sys.addaudithook(watch)
draw = random.Random(0)
for format, stages in kills.items():
    run(format, format)
    for number, chosen in enumerate(stages):
        moment = draw.choice([moment for moment, its in enumerate(moments) if its == chosen])
        name = f"{format}-{number}"
        statuses = forked(name, format, moment), forked(name, format, None)
        print(json.dumps([name, format, *statuses]), flush=True)
"""


def outcome(folder):
    """All that must not show a stop. Blosc may give other bytes for the same pixels."""
    found = {}
    for path in folder.rglob("*"):
        name = path.relative_to(folder).as_posix()
        if path.is_file() and not name.startswith(".restoration"):
            varies = name.endswith(("run.json", "index.html")) or name.startswith("restored.ome.zarr")
            found[name] = None if varies else path.read_bytes()
    for result in folder.glob("*.zarr"):
        found |= {name: level[:].tobytes() for name, level in zarr.open_group(result, mode="r").arrays()}
    return found | {"statistics": json.loads((folder / "run.json").read_text())["statistics"]}


def test_twenty_kills_change_no_pixel_and_lose_no_finished_task(panel, start, tmp_path):
    scan, runs = tmp_path / "scan.tif", tmp_path / "runs"
    tifffile.imwrite(scan, np.tile(panel.scan[100:124], (1, 13, 1)))  # three blocks, and rounds above them
    runs.mkdir()
    killer = start("-c", _KILLER, scan, runs, json.dumps(KILLS), env=os.environ | ENVIRONMENT)
    out, errors = killer.communicate()
    endings = [json.loads(line) for line in out.splitlines()]
    assert [ending[2:] for ending in endings] == [[-9, 0]] * 20, errors

    def tasks(name):
        return Counter((runs / f"{name}.tasks").read_text().splitlines())

    assert {task.split()[0] for task in tasks("tiff")} == {"marks", "fill", "pieces", "receipts"}
    assert outcome(runs / "tiff")["statistics"]["changed"] > 1000
    for name, unbroken, *_ in endings:
        ours, theirs = outcome(runs / name), outcome(runs / unbroken)
        assert [key for key in ours | theirs if ours.get(key, 0) != theirs.get(key, 0)] == [], name
        assert tasks(name) == tasks(unbroken), name


class Stop(BaseException):
    pass


def stop_in(stage):
    """A watcher that stops the run once the stage has finished a task."""

    def watch(step):
        if step.stage == stage and step.done:
            raise Stop

    return watch


@pytest.fixture
def quick(files):
    return {"mask": files.mask, "method": "median", "workers": 0}


@pytest.mark.parametrize("stage", ["export", "report"])
def test_the_half_made_files_of_other_settings_are_not_taken_up(files, quick, tmp_path, stage):
    with pytest.raises(Stop):
        restoration.restore(files.scan, tmp_path / "out", progress=stop_in(stage), **quick)
    for name in ("out", "fresh"):
        restoration.restore(files.scan, tmp_path / name, region=(0, 0, 90, 90), overwrite=True, **quick)
    assert outcome(tmp_path / "out") == outcome(tmp_path / "fresh")


def test_a_stopped_report_is_not_taken_up_once_the_result_is_retouched(files, quick, tmp_path):
    with pytest.raises(Stop):
        restoration.restore(files.scan, tmp_path, progress=stop_in("report"), **quick)
    tifffile.imwrite(tmp_path / "restored.tif", tifffile.imread(files.scan))
    restoration.restore(files.scan, tmp_path, **quick)
    assert (tmp_path / "report/tiles/before").exists() and not (tmp_path / "report/tiles/after").exists()


def test_a_stop_between_two_files_getting_their_names_costs_nothing(files, quick, tmp_path, monkeypatch):
    replace, steps = Path.replace, []

    def stop_at_the_kinds(path, target):
        if target == tmp_path / "cracks.tif":
            raise Stop
        return replace(path, target)

    with monkeypatch.context() as patch, pytest.raises(Stop):
        patch.setattr(Path, "replace", stop_at_the_kinds)
        restoration.restore(files.scan, tmp_path, report=False, **quick)
    assert (tmp_path / "mask.tif").exists()
    result = restoration.restore(files.scan, tmp_path, report=False, progress=steps.append, **quick)
    assert steps == [] and result.image.exists() and result.record["statistics"]["changed"] > 0
