import json
import os
import pty
import re
import shutil
import subprocess
from collections import namedtuple

import numpy as np
import pytest
from PIL import Image

from restoration import jit
from restoration.pipeline.folder.lock import locked
from restoration.tools import demo


def test_help_imports_nothing_heavy(start):
    out, err = start("-X", "importtime", "-m", "restoration", "--help").communicate()
    assert all(
        f"  {name} " in out for name in ("demo", "run", "detect", "inspect", "batch", "status", "report")
    )
    assert not re.search(r"\| +(numpy|pydantic|dask|numba|rich)$", err, re.MULTILINE)


def test_the_demo_keeps_its_scan_and_names_its_report(cli, panel, tmp_path, monkeypatch):
    monkeypatch.setattr(demo, "cracked_panel", lambda: panel)
    answer = cli("demo", "-o", tmp_path)
    assert answer.status == 0
    assert f"Report: {tmp_path}/report/index.html" in answer.out
    assert np.array_equal(np.array(Image.open(tmp_path / "demo_panel.png")), panel.scan)
    assert all(re.match(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d \w", line) for line in answer.err.splitlines())
    assert "already holds this job" in cli("demo", "-o", tmp_path).err
    assert cli("status", tmp_path).out.startswith("Finished")


def test_a_first_demo_without_workers_says_once_that_it_compiles(cli, panel, tmp_path, monkeypatch):
    monkeypatch.setattr(demo, "cracked_panel", lambda: panel)
    monkeypatch.setattr(jit, "is_cached", lambda package: False)
    assert cli("demo", "-o", tmp_path, "--workers", 0, "--no-report").err.count("Compiling") == 1


def test_a_terminal_gets_bars_and_a_small_job_starts_no_cluster(files, start, tmp_path):
    screen, terminal = pty.openpty()
    code = "import sys, restoration.cli as c\ntry: c.main()\nfinally: print('distributed' in sys.modules)"
    arguments = ("run", files.scan, "-o", tmp_path, "--mask", files.mask, "--method", "median", "--no-report")
    process = start("-c", code, *arguments, stderr=terminal, env=os.environ | {"TERM": "xterm"})
    os.close(terminal)
    shown = subprocess.run(["cat"], stdin=screen, capture_output=True, check=False).stdout.decode()
    os.close(screen)
    assert process.communicate()[0].endswith("False\n")
    assert "━" in shown and "100%" in shown


def test_unusable_files_get_one_sentence_and_no_folder(refused, files, tmp_path):
    out = tmp_path / "out"
    (tmp_path / "cut.tif").write_bytes(files.scan.read_bytes()[:100_000])
    (tmp_path / "notes.tif").write_text("not a picture")
    for name in ("missing.tif", "cut.tif", "notes.tif"):
        assert name in refused("run", tmp_path / name, "-o", out)
    Image.new("L", (32, 25)).save(tmp_path / "small.png")
    Image.new("L", (320, 256), 255).save(tmp_path / "white.png")
    assert "small.png" in refused("run", files.scan, "-o", out, "--mask", tmp_path / "small.png")
    assert "whole scan" in refused("run", files.scan, "-o", out, "--mask", tmp_path / "white.png")
    assert "gone.png" in refused("run", files.scan, "-o", out, "--protect", tmp_path / "gone.png")
    assert "not a folder" in refused("run", files.scan, "-o", tmp_path / "notes.tif")
    assert "holds no run" in refused("status", out)
    assert "holds no finished run" in refused("report", out)
    assert not out.exists()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--region 300,0,40,40", "320 x 256"),
        ("--region 1,2,3", "X,Y,W,H"),
        ("--sensitivty 1", "--sensitivity"),
        ("--workers many", "integer"),
        ("--crack-width 80um", "resolution"),
        ("--details Eye=900,0,5,5", "Eye"),
        ("--recipe nowhere.toml", "nowhere.toml"),
    ],
)
def test_unusable_options_get_one_sentence(refused, files, tmp_path, flags, words):
    assert words in refused("run", files.scan, "-o", tmp_path / "out", *flags.split())


def test_a_disk_that_is_too_small_is_refused_before_any_work(cli, refused, files, tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: namedtuple("Usage", "free")(100_000))
    arguments = ("run", files.scan, "-o", tmp_path / "out", "--mask", files.mask, "--no-report")
    assert "0.1 MB is free" in refused(*arguments)
    assert not (tmp_path / "out").exists()
    assert cli(*arguments, "--no-check-disk").status == 0


def test_two_runs_cannot_write_one_folder(refused, files, tmp_path):
    with locked(tmp_path):
        assert "Another run" in refused("run", files.scan, "-o", tmp_path, "--overwrite")


def test_a_newer_folder_is_refused(refused, files, unbroken, tmp_path):
    out = shutil.copytree(unbroken.folder, tmp_path / "out")
    (out / "run.json").write_text(
        json.dumps(json.loads((out / "run.json").read_text()) | {"format_version": 2})
    )
    for arguments in (("run", files.scan, "--overwrite", "-o"), ("status",), ("report",)):
        assert "upgrade" in refused(*arguments, out)


def test_the_report_is_rebuilt_without_restoring(cli, refused, files, tmp_path):
    scan, out = shutil.copy(files.scan, tmp_path / "scan.tif"), tmp_path / "out"
    assert (
        cli("run", scan, "-o", out, "--mask", files.mask, "--no-report", "--artist", "Anonymous").status == 0
    )
    written = (out / "restored.tif").stat().st_mtime_ns
    moved = scan.rename(tmp_path / "moved.tif")
    assert "--scan" in refused("report", out)
    assert "not the scan" in refused("report", out, "--scan", files.mask)
    assert cli("report", out, "--scan", moved, "--title", "Second thoughts").status == 0
    page = (out / "report/index.html").read_text()
    assert "Second thoughts" in page and "Anonymous" in page
    assert (out / "restored.tif").stat().st_mtime_ns == written


def test_help_groups_the_options_with_the_everyday_ones_first(cli):
    groups = re.split(r"^\S.*:$", cli("run", "--help").out, flags=re.MULTILINE)[2:]
    assert all(flag in groups[0] for flag in ("--out", "--recipe", "--sensitivity", "--protect"))
    assert "--cluster-queue" in groups[-1]
    assert max(len(re.findall(r"^  -", group, re.MULTILINE)) for group in groups) <= 14
