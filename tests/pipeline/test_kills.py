"""Runs that are killed or stopped in every stage, and go on."""

from pathlib import Path

import pytest
import tifffile

import restoration
from benchmarks.performance.kills import PLACES, kill_and_resume, outcome, tasks


def test_twenty_kills_change_no_pixel_and_lose_no_finished_task(panel, tmp_path):
    kills = kill_and_resume(panel.scan, tmp_path, 20)
    assert len(kills) == 20 and {kill.stage for kill in kills} == {stage for _, stage in PLACES}
    assert [kill for kill in kills if kill.statuses != (-9, 0) or kill.differing or kill.other_tasks] == []
    unbroken = tmp_path / "runs/tiff"
    assert {task.split()[0] for task in tasks(unbroken)} == {"marks", "fill", "pieces", "checkpoints"}
    assert outcome(unbroken)["statistics"]["changed"] > 1000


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


def test_a_kill_in_the_last_update_of_the_record_leaves_nothing_behind(files, quick, tmp_path):
    restoration.restore(files.scan, tmp_path, **quick)
    whole = outcome(tmp_path)
    (tmp_path / ".run.json.partial").write_text("{")
    restoration.restore(files.scan, tmp_path, **quick)
    assert outcome(tmp_path) == whole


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
