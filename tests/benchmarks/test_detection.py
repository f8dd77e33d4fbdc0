from benchmarks.quality import detection
from benchmarks.tables import read_tables


def test_the_detection_benchmark_runs_in_miniature(tmp_path):
    detection.main(["--quick", "-o", str(tmp_path)])
    tables = read_tables(tmp_path / "detection.md")
    assert [len(rows) for rows in tables.values()] == [5, 3, 1]
