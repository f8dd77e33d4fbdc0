"""Writes the result and the maps as drafts, which the folder then takes in together."""

from functools import partial
from pathlib import Path

import numpy as np

from restoration.paths import remove
from restoration.pipeline.folder.layout import MASK, PLANES, RESULTS, WORK
from restoration.pipeline.folder.progress import Progress
from restoration.pipeline.job import Job
from restoration.pipeline.plan import Plan
from restoration.pipeline.tiles.blend import Blend
from restoration.pipeline.tiles.subject import Planes, Read
from restoration.scans import Scan, open_image, write_image, write_map
from restoration.windows import Window

_DESCRIPTIONS = {
    MASK: "Pixels that the virtual restoration fills: 255",
    "cracks.tif": "Kind of damage: 1 dark crack, 2 bright crack, 3 bright border, 4 marked by the user",
    "confidence.tif": "Confidence that the pixel is a crack: 0 to 255",
    "clusters.tif": "Cluster of the candidate segment, as the review page numbers it; 0 is none",
}


def export(
    job: Job, plan: Plan, planes: Planes, blend: Blend | None, progress: Progress, threads: int
) -> list[Path]:
    """Drafts of the plan's files. Without a `blend`, the result's pixels are those of the earlier result."""
    readers = {name: _map_reader(name, planes) for name in plan.files if name != job.result_name}
    counted = CountedBlend(blend) if blend else None
    if job.result_name in plan.files:
        readers[job.result_name] = counted or open_image(job.folder.path / str(plan.earlier_result)).read
    drafts = _write_drafts(job, readers, progress, threads)
    if counted:
        job.folder.ledger.statistics["changed"] = sum(counted.changed)
    return drafts


def stored_planes(folder: Path) -> Planes:
    """The planes as an earlier export wrote them."""
    files = {plane: folder / name for name, plane in PLANES.items()}
    return lambda plane: partial(_first_channel, open_image(files[plane]))


def _first_channel(scan: Scan, window: Window) -> np.ndarray:
    return scan.read(window)[..., 0]


class CountedBlend:
    """Adds up the changed pixels while the writer reads each of them once."""

    def __init__(self, blend: Blend) -> None:
        self._blend = blend
        self.changed: list[int] = []

    def __call__(self, window: Window) -> np.ndarray:
        samples, changed = self._blend(window)
        self.changed.append(changed)
        return samples


def _map_reader(name: str, planes: Planes) -> Read:
    if name != MASK:
        return planes(PLANES[name])
    kinds = planes("kinds")
    return lambda window: (kinds(window) > 0) * np.uint8(255)


def _write_drafts(job: Job, readers: dict[str, Read], progress: Progress, threads: int) -> list[Path]:
    scan, folder = job.scan, job.folder.path / WORK / "export"
    remove(folder)
    folder.mkdir(parents=True)
    depths = {
        name: scan.channels * scan.dtype.itemsize if name in RESULTS.values() else 1 for name in readers
    }
    with progress.stage("export", scan.shape[0] * scan.shape[1] * sum(depths.values())):
        for name, read in readers.items():

            def advance(pixels: int, depth: int = depths[name]) -> None:
                progress.advance(pixels * depth)

            if name in RESULTS.values():
                write_image(folder / name, read, scan, threads=threads, on_block=advance)
            else:
                text = _DESCRIPTIONS[name]
                write_map(folder / name, read, scan, description=text, threads=threads, on_block=advance)
    return [folder / name for name in readers]
