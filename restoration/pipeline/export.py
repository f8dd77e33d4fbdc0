"""Writes the result and the maps as drafts, which the folder then takes in together."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from restoration.paths import remove
from restoration.pipeline.folder.layout import KINDS, LAYER, MASK, PLANES, RESULTS, UNCORRECTED, WORK
from restoration.pipeline.folder.progress import Progress
from restoration.pipeline.folder.run_folder import RunFolder
from restoration.pipeline.job import Job
from restoration.pipeline.plan import Plan
from restoration.pipeline.tiles.marking import count_kinds
from restoration.pipeline.tiles.store import Counts
from restoration.pipeline.tiles.subject import Planes, Read
from restoration.scans import Scan, open_image, write_image, write_layer, write_map
from restoration.windows import Window

Blended = Callable[[Window], tuple[np.ndarray, int]]  # restored samples, and how many pixels differ
_DESCRIPTIONS = {
    MASK: "Pixels that the virtual restoration fills: 255",
    "cracks.tif": "Kind of damage: 1 dark crack, 2 bright crack, 3 bright border, 4 marked by the user",
    UNCORRECTED: "Kind of damage as it was found, before the corrections that keep and fill",
    "confidence.tif": "Confidence that the pixel is a crack: 0 to 255",
    "clusters.tif": "Cluster of the candidate segment, as the review page numbers it; 0 is none",
}


def export(
    job: Job,
    plan: Plan,
    planes: Planes,
    kinds: Read | None,
    blend: Blended | None,
    progress: Progress,
    threads: int,
) -> list[Path]:
    """Drafts of the plan's files. Without a `blend`, the pictures' pixels are those of the earlier result.

    `planes` are as they were found. `kinds` has the local corrections, and is None if no map is due.
    """
    counted, tally = CountedBlend(blend) if blend else None, CountedKinds(kinds) if kinds else None
    readers: dict[str, Read] = {}
    for name in plan.files:
        if name in job.pictures:
            readers[name] = counted or open_image(job.folder.path / str(plan.earlier_result)).read
        elif name in (MASK, KINDS):
            assert kinds and tally
            readers[name] = tally if name == KINDS else partial(_as_mask, kinds)
        else:
            readers[name] = planes(PLANES[KINDS if name == UNCORRECTED else name])
    drafts = _write_drafts(job, readers, progress, threads)
    if counted:
        job.folder.ledger.statistics["changed"] = sum(counted.changed)
    if tally and KINDS in readers:
        job.folder.ledger.statistics |= {n: sum(each[n] for each in tally.counts) for n in tally.counts[0]}
    return drafts


def origins(job: Job, plan: Plan) -> dict[str, Any]:
    """What the result's pixels are made from, by its name. A copy in another format has its original's."""
    if "fill" in plan.stages:
        return {job.result_name: {"basis": job.identity.basis, "corrections": job.identity["corrections"]}}
    return {job.result_name: job.folder.ledger.files.get(str(plan.earlier_result), {}).get("origin", {})}


def stored_planes(folder: RunFolder) -> Planes:
    """The planes as an earlier export wrote them, before any local correction."""
    names = {plane: name for name, plane in PLANES.items()} | {"kinds": folder.found_kinds}
    return lambda plane: partial(_first_channel, open_image(folder.path / names[plane]))


def _first_channel(scan: Scan, window: Window) -> np.ndarray:
    return scan.read(window)[..., 0]


class CountedBlend:
    """Adds up the changed pixels while the writer reads each of them once."""

    def __init__(self, blend: Blended) -> None:
        self._blend = blend
        self.changed: list[int] = []

    def __call__(self, window: Window) -> np.ndarray:
        samples, changed = self._blend(window)
        self.changed.append(changed)
        return samples


class CountedKinds:
    """Likewise the pixels of each kind."""

    def __init__(self, kinds: Read) -> None:
        self._kinds = kinds
        self.counts: list[Counts] = []

    def __call__(self, window: Window) -> np.ndarray:
        kinds = self._kinds(window)
        self.counts.append(count_kinds(kinds))
        return kinds


def _as_mask(kinds: Read, window: Window) -> np.ndarray:
    return (kinds(window) > 0) * np.uint8(255)


def _write_drafts(job: Job, readers: dict[str, Read], progress: Progress, threads: int) -> list[Path]:
    scan, folder = job.scan, job.folder.path / WORK / "export"
    remove(folder)
    folder.mkdir(parents=True)
    depths = {name: scan.channels * scan.dtype.itemsize if name in job.pictures else 1 for name in readers}
    with progress.stage("export", scan.shape[0] * scan.shape[1] * sum(depths.values())):
        for name, read in readers.items():

            def advance(pixels: int, depth: int = depths[name]) -> None:
                progress.advance(pixels * depth)

            if name in RESULTS.values():
                write_image(folder / name, read, scan, threads=threads, on_block=advance)
            elif name == LAYER:
                result = folder / job.result_name  # if that is being written, it is not blended twice
                restored = open_image(result).read if job.result_name in readers else read
                write_layer(folder / name, restored, scan, threads=threads, on_block=advance)
            else:
                text = _DESCRIPTIONS[name]
                write_map(folder / name, read, scan, description=text, threads=threads, on_block=advance)
    return [folder / name for name in readers]
