import subprocess
import sys
from pathlib import Path

from benchmarks.tables import read_tables


def test_the_detection_benchmark_runs_in_miniature(tmp_path):
    command = [sys.executable, "-m", "benchmarks.detection", "--quick", "-o", str(tmp_path)]
    subprocess.run(command, cwd=Path(__file__).parents[2], check=True)
    tables = read_tables(tmp_path / "detection.md")
    assert [len(rows) for rows in tables.values()] == [6, 3, 1]
