"""One job from its paths to its result, with workers of its own."""

from pathlib import Path
from typing import Any

from restoration.pipeline.folder.layout import RECORD, stamp
from restoration.pipeline.folder.ledger import checksum
from restoration.pipeline.folder.progress import Watcher
from restoration.pipeline.result import Result
from restoration.pipeline.tiles.grid import Grid
from restoration.pipeline.workers.pool import open_pool
from restoration.scans import open_image
from restoration.settings.run import Settings
from restoration.windows import Window

_WORTH_SHARING = 2**30  # bytes of a Zarr, from which on workers compute its checksum


def run_scan(
    scan: Path,
    folder: Path,
    settings: Settings,
    watcher: Watcher | None = None,
    *,
    detect_only: bool = False,
    client: Any = None,
) -> Result:
    """`client` is the caller's Dask client, if that is to do the work.

    Local workers are started first, so that they load their libraries while this process loads its own.
    """
    with open_pool(settings, client) as pool:
        if not pool.remote and not settings.input.region and not (folder / RECORD).exists():
            pool.prepare(_tiles(scan, settings))
        if not settings.cluster.system and scan.is_dir() and stamp(scan)[0] > _WORTH_SHARING:
            pool.prepare(_tiles(scan, settings))  # batch jobs are submitted only once the job is checked
            checksum(scan, pool.map_now)
        from restoration.pipeline.checks import check_job
        from restoration.pipeline.run import run_job

        return run_job(check_job(scan, folder, settings, detect_only=detect_only), pool, watcher)


def _tiles(scan: Path, settings: Settings) -> int:
    return len(Grid.covering(Window.whole(open_image(scan).shape), settings.compute.tile_size))
