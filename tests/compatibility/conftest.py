"""The released commit, from the repository's history, and the folders that it leaves."""

import io
import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path
from types import SimpleNamespace

import pytest

RELEASED = "937d36f"  # 0.1.0


@pytest.fixture(scope="session")
def released(require, tmp_path_factory):
    """`source` is its tree; `lab` holds what `make_folders.py` made with it."""
    here, root = Path(__file__).parent, tmp_path_factory.mktemp("released")
    require(shutil.which("git"), "needs git")
    archive = subprocess.run(
        ["git", "archive", RELEASED], cwd=here.parents[1], capture_output=True, check=False
    )
    require(archive.returncode == 0, f"needs the commit {RELEASED} in the repository's history")
    source, lab = root / "source", root / "lab"
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(source, filter="data")
    lab.mkdir()
    command, environment = (
        [sys.executable, here / "make_folders.py"],
        os.environ | {"PYTHONPATH": str(source)},
    )
    made = subprocess.run(command, cwd=lab, env=environment, capture_output=True, text=True, check=False)
    assert made.returncode == 0, made.stderr
    return SimpleNamespace(source=source, lab=lab)


@pytest.fixture
def lab(released, tmp_path, monkeypatch):
    """A copy of the released folders and their inputs, as the working folder."""
    monkeypatch.chdir(shutil.copytree(released.lab, tmp_path / "lab"))
