"""The released commits, from the repository's history, and the folders that they leave."""

import io
import os
import shutil
import subprocess
import sys
import tarfile
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import pytest

RELEASES = {"0.1.0": "937d36f", "0.2.0": "629d2cf"}


@pytest.fixture(scope="session")
def release(require, tmp_path_factory):
    """Gives a release by its version: `source` is its tree, and `lab` what `make_folders.py` made with it."""

    @cache
    def check_out(version):
        here, root, commit = Path(__file__).parent, tmp_path_factory.mktemp("released"), RELEASES[version]
        require(shutil.which("git"), "needs git")
        archive = subprocess.run(
            ["git", "archive", commit], cwd=here.parents[1], capture_output=True, check=False
        )
        require(archive.returncode == 0, f"needs the commit {commit} in the repository's history")
        source, lab = root / "source", root / "lab"
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(source, filter="data")
        lab.mkdir()
        command = [sys.executable, here / "make_folders.py", version]
        environment = os.environ | {"PYTHONPATH": str(source)}
        made = subprocess.run(command, cwd=lab, env=environment, capture_output=True, text=True, check=False)
        assert made.returncode == 0, made.stderr
        return SimpleNamespace(version=version, source=source, lab=lab)

    return check_out


@pytest.fixture(scope="session", params=RELEASES)
def released(release, request):
    """Each release in turn. A test of one alone names it by indirect parametrization."""
    return release(request.param)


@pytest.fixture
def lab(released, tmp_path, monkeypatch):
    """A copy of the release's folders and their inputs, as the working folder."""
    monkeypatch.chdir(shutil.copytree(released.lab, tmp_path / "lab"))
