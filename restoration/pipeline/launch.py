"""One job from its paths to its result, with workers of its own."""

from pathlib import Path
from typing import Any

from restoration.pipeline.folder.layout import RECORD
from restoration.pipeline.folder.progress import Watcher
from restoration.pipeline.result import Result
from restoration.pipeline.tiles.grid import Grid
from restoration.pipeline.workers.pool import open_pool
from restoration.scans import open_image
from restoration.settings.run import Settings
from restoration.windows import Window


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
            pool.prepare(len(Grid.covering(Window.whole(open_image(scan).shape), settings.compute.tile_size)))
        from restoration.pipeline.checks import check_job
        from restoration.pipeline.run import run_job

        return run_job(check_job(scan, folder, settings, detect_only=detect_only), pool, watcher)
