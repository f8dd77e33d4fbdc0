import time

import pytest

from benchmarks.performance import planning
from restoration.pipeline.folder.lock import locked
from restoration.pipeline.folder.progress import Progress
from restoration.pipeline.folder.status import read_status


def test_status_tells_the_time_left_without_the_wait_in_the_queue(tmp_path, monkeypatch):
    clock, steps = [0.0], []
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    with locked(tmp_path / "panel"):
        progress = Progress(tmp_path / "panel", steps.append, ["fill"], {})
        with progress.stage("fill", 120, 20):
            clock[0] += 7200
            for _ in range(40):
                clock[0] += 10
                progress.advance()
        assert steps[-1].seconds_left == pytest.approx(600)
        assert "Running, at fill: 50 % (60 of 120 tiles), about 10 min left" in read_status(
            tmp_path / "panel"
        )
    assert read_status(tmp_path).startswith("panel: Stopped")


def test_the_planning_benchmark_runs_in_miniature(tmp_path):
    planning.main(["0.1", "-o", str(tmp_path)])
    assert "| 0.1 | 49 |" in (tmp_path / "planning.md").read_text()
