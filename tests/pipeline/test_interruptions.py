"""Real signals, real worker processes and a really full disk."""

import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import psutil
import pytest
import tifffile

import restoration
from restoration.pipeline.tiles.marking import MarkTile
from restoration.pipeline.workers.pool import open_pool
from restoration.pipeline.workers.tasks import Failure
from restoration.settings.options import build_settings

FLAGS = ("--tile-size", "64", "--no-report", "--keep-work")
PRIVATE_MOUNTS = ("unshare", "--map-root-user", "--mount")


@pytest.fixture(scope="module")
def mounts(require):
    probe = subprocess.run(["sh", "-c", f"{' '.join(PRIVATE_MOUNTS)} true"], capture_output=True, check=False)
    require(probe.returncode == 0, "needs a private mount namespace")


def _is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize(
    ("number", "send", "workers", "stage"),
    [
        (signal.SIGKILL, os.kill, 2, "marks"),
        (signal.SIGINT, os.killpg, 1, "marks"),
        (signal.SIGTERM, os.killpg, 0, "fill"),
    ],
)
def test_the_same_command_goes_on_after_a_signal(
    number, send, workers, stage, cli, refused, files, unbroken, start, wait_for, tiles, tmp_path
):
    arguments = ("run", files.scan, "-o", tmp_path, *FLAGS)
    driver = start("-m", "restoration", *arguments, "--workers", workers)
    wait_for(lambda: len(tiles(tmp_path, stage)) >= 2, driver)
    os.killpg(driver.pid, signal.SIGSTOP)
    children = psutil.Process(driver.pid).children()
    assert len(children) == workers
    assert cli("status", tmp_path).out.startswith("Running")
    assert "Another run" in refused(*arguments, "--workers", "0")
    send(driver.pid, number)
    os.killpg(driver.pid, signal.SIGCONT)
    errors = driver.communicate()[1]
    assert driver.returncode == (-number if number == signal.SIGKILL else 128 + number)
    assert "Traceback" not in errors
    wait_for(lambda: all(map(_is_gone, children)))
    assert not (tmp_path / "restored.tif").exists()
    assert cli("status", tmp_path).out.startswith("Stopped")
    finished = tiles(tmp_path)
    assert cli(*arguments, "--workers", "0").status == 0
    assert finished.items() <= tiles(tmp_path).items()
    assert np.array_equal(tifffile.imread(tmp_path / "restored.tif"), unbroken.image)


def test_a_killed_worker_is_replaced_and_all_listen_on_loopback(
    files, unbroken, start, wait_for, tiles, tmp_path
):
    driver = start("-m", "restoration", "run", files.scan, "-o", tmp_path, "--tile-size", 64, "--workers", 1)
    wait_for(lambda: tiles(tmp_path), driver)
    processes = [psutil.Process(driver.pid), *psutil.Process(driver.pid).children()]
    listening = [c.laddr.ip for p in processes for c in p.net_connections() if c.status == psutil.CONN_LISTEN]
    processes[1].kill()
    errors = driver.communicate()[1]
    assert driver.returncode == 0, errors
    assert "is replaced" in errors
    assert listening == ["127.0.0.1"] * 2
    assert np.array_equal(tifffile.imread(tmp_path / "restored.tif"), unbroken.image)
    assert (tmp_path / "report/index.html").exists()


def test_a_task_that_kills_its_worker_fails_alone():
    with open_pool(build_settings({"workers": 2})) as pool:
        pool.prepare(6)
        values = dict(pool.run(lambda number: os._exit(1) if number == 2 else -number, range(6)))
    assert isinstance(values.pop(2), Failure)
    assert values == {number: -number for number in (0, 1, 3, 4, 5)}


def test_a_tile_that_keeps_failing_is_named_while_the_others_finish(cli, tiles, tmp_path, monkeypatch):
    random = np.random.default_rng(0)
    tifffile.imwrite(tmp_path / "scan.tif", random.integers(90, 99, (64, 4096), np.uint8))
    tifffile.imwrite(tmp_path / "damage.tif", (random.random((64, 4096)) < 0.01) * np.uint8(255))
    mark, out = MarkTile.__call__, tmp_path / "out"
    arguments = ("run", tmp_path / "scan.tif", "-o", out, "--mask", tmp_path / "damage.tif", *FLAGS)
    with monkeypatch.context() as patch:
        patch.setattr(MarkTile, "__call__", lambda self, tile: 1 / 0 if tile.left == 0 else mark(self, tile))
        answer = cli(*arguments, "--workers", "0")
    assert answer.status == 1
    assert "tile at 0,0,64,64 (X,Y,W,H) kept failing (ZeroDivisionError" in answer.err.splitlines()[-1]
    assert "Traceback" not in answer.err
    assert len(tiles(out, "marks")) == 63
    assert len(tiles(out, "fill")) >= 60
    assert not (out / "restored.tif").exists()
    assert cli(*arguments, "--workers", "0").status == 0


_FILLING_DISK = """
import os, pathlib, shutil, subprocess, sys
from restoration.cli import main

disk, kept = map(pathlib.Path, sys.argv[1:3])
for kilobytes in (0, 40, 150, 300, 450, 600, 8000):
    if kilobytes == 0:
        subprocess.run(["mount", "-t", "tmpfs", "-o", "size=4k", "tmpfs", disk], check=True)
    else:
        subprocess.run(["mount", "-o", f"remount,size={kilobytes}k", disk], check=True)
    try:
        main([*sys.argv[3:], "-o", str(disk / "out")])
    except SystemExit as ending:
        print("status", ending.code, (disk / "out/restored.tif").exists())
shutil.copy(disk / "out/restored.tif", kept)
"""


def test_a_full_disk_at_any_stage_loses_nothing(mounts, files, unbroken, start, tmp_path):
    (tmp_path / "disk").mkdir()
    arguments = ("run", files.scan, *FLAGS, "--workers", 0, "--no-check-disk")
    kept = tmp_path / "restored.tif"
    out, err = start(
        "-c", _FILLING_DISK, tmp_path / "disk", kept, *arguments, wrapper=PRIVATE_MOUNTS
    ).communicate()
    endings = [line for line in out.splitlines() if line.startswith("status")]
    assert set(endings) == {"status 1 False", "status 0 True"}, err
    assert err.count("is full; free some space") == endings.count("status 1 False") >= 4
    assert "Traceback" not in err
    assert np.array_equal(tifffile.imread(kept), unbroken.image)


def test_a_read_only_install_and_home(mounts, files, start, tmp_path):
    home, package = tmp_path / "home", Path(restoration.__file__).parent
    home.mkdir()
    script = (
        'for d in "$1" "$2"; do mount --bind "$d" "$d" && mount -o remount,ro,bind "$d" || exit 9; done; '
    )
    wrapper = (*PRIVATE_MOUNTS, "sh", "-c", script + 'shift 2; exec "$@"', "sh", package, home)
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA_", "XDG_"))}
    arguments = ("run", files.scan, "-o", tmp_path / "out", "--mask", files.mask, "--method", "median")
    environment |= {"HOME": str(home), "TMPDIR": str(tmp_path)}
    flags = ("--tile-size", 160, "--workers", 1, "--no-report")
    process = start("-m", "restoration", *arguments, *flags, wrapper=wrapper, env=environment)
    errors = process.communicate()[1]
    assert process.returncode == 0, errors
    assert (tmp_path / "out/restored.tif").exists()


def test_a_signal_that_arrives_in_a_finalizer_still_stops_the_run(cli, files, tmp_path, monkeypatch):
    class Litter:
        def __del__(self):
            signal.raise_signal(signal.SIGTERM)

    mark = MarkTile.__call__

    def littering(self, tile):
        if tile.left == tile.top == 0:
            Litter()
        return mark(self, tile)

    monkeypatch.setattr(MarkTile, "__call__", littering)
    assert cli("run", files.scan, "-o", tmp_path, *FLAGS, "--workers", "0").status == 128 + signal.SIGTERM
