"""The tree stays easy to find one's way in."""

from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_no_folder_is_crowded():
    trees = ("restoration", "benchmarks", "training", "tests")
    files = (path for tree in trees for path in (ROOT / tree).rglob("*"))
    counts = Counter(path.parent for path in files if path.suffix in (".py", ".html", ".css", ".js"))
    assert {folder: count for folder, count in counts.items() if count > 16} == {}
