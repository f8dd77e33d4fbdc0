"""The limits of a user's drive and memory, and what Windows needs of a worker."""

import errno
import os
from contextlib import nullcontext
from types import SimpleNamespace

import psutil
import pytest
import zarr

from restoration import InputError
from restoration.pipeline.checks import check_job
from restoration.pipeline.disk import check_file_sizes
from restoration.pipeline.workers import pool
from restoration.scans.writers import pieces
from restoration.settings.options import build_settings


@pytest.fixture
def fat32(tmp_path, monkeypatch):
    drives = [("/", "ext4"), (str(tmp_path.resolve() / "stick"), "FAT32")]
    listed = [SimpleNamespace(mountpoint=place, fstype=kind) for place, kind in drives]
    monkeypatch.setattr(psutil, "disk_partitions", lambda all: listed)
    (tmp_path / "stick").mkdir()
    return tmp_path / "stick/out"


def test_a_result_too_large_for_fat32_is_refused_before_the_work(refused, fat32, tmp_path):
    scan = tmp_path / "a.zarr"
    zarr.create_array(scan, shape=(40_000, 40_000, 3), chunks=(256, 256, 3), dtype="u1", fill_value=200)
    said = refused("run", scan, "-o", fat32, "--workers", 0)
    assert "no file over 4.3 GB" in said and "--format zarr" in said and not fat32.exists()


@pytest.mark.parametrize(("side", "fits"), [(100_000, True), (140_000, False)])
def test_a_zarr_result_fits_fat32_until_a_map_does_not(fat32, tmp_path, side, fits):
    zarr.create_array(
        tmp_path / "a.zarr", shape=(side, side, 3), chunks=(256, 256, 3), dtype="u1", fill_value=200
    )
    job = check_job(tmp_path / "a.zarr", fat32, build_settings({"format": "zarr"}))
    with nullcontext() if fits else pytest.raises(InputError, match="choose another drive"):
        check_file_sizes(job)


@pytest.mark.parametrize("number", [errno.EFBIG, errno.ENOSPC], ids=["posix", "windows"])
def test_that_limit_is_not_called_a_full_disk(cli, fat32, files, monkeypatch, number):
    def fail(*arguments, **options):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(pieces, "replacing", fail)
    answer = cli("run", files.scan, "-o", fat32, "--mask", files.mask, "--method", "median")
    assert answer.status == 1 and "A file grew larger than" in answer.err


@pytest.mark.parametrize(("workers", "tile_size"), [(10_000, 64), (4, 1536)])
def test_more_workers_than_memory_holds(refused, tmp_path, monkeypatch, workers, tile_size):
    monkeypatch.setattr("distributed.system.MEMORY_LIMIT", 3.5e9)
    monkeypatch.setattr(pool.Pool, "prepare", lambda *_: None)
    scan = tmp_path / "a.zarr"
    zarr.create_array(scan, shape=(3000, 3000), chunks=(512, 512), dtype="u1", fill_value=200)
    said = refused("run", scan, "-o", tmp_path / "out", "--workers", workers, "--tile-size", tile_size)
    assert f"{workers:,} workers need at least" in said and not (tmp_path / "out").exists()


_AS_ON_WINDOWS = """
import asyncio, os
from restoration.pipeline.workers import worker

class Policy(asyncio.DefaultEventLoopPolicy):
    def new_event_loop(self):
        raise RuntimeError("the proactor loop")

async def serve(address):
    print(address, flush=True)

asyncio.set_event_loop_policy(Policy())
worker._load_libraries = lambda: print(os.path.samestat(os.fstat(0), os.stat(os.devnull)), flush=True)
worker._serve = serve
worker.main()
"""


def test_a_worker_frees_its_standard_input_and_chooses_its_own_loop(start):
    process = start("-c", _AS_ON_WINDOWS, stdin=-1)
    print("tcp://somewhere", file=process.stdin, flush=True)
    assert process.stdout.read().split() == ["True", "tcp://somewhere"], process.stderr.read()
