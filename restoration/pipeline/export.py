"""Writes the result and the maps aside, then moves them into the folder together."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from restoration.paths import remove
from restoration.pipeline.folder import review
from restoration.pipeline.folder.layout import MASK, PLANES, RESULTS, WORK
from restoration.pipeline.folder.ledger import Ledger, fingerprint
from restoration.pipeline.folder.progress import Progress
from restoration.pipeline.job import Job
from restoration.pipeline.tiles.blend import Blend
from restoration.pipeline.tiles.subject import Read
from restoration.scans import write_image, write_map
from restoration.windows import Window

_DESCRIPTIONS = {
    MASK: "Pixels that the virtual restoration fills: 255",
    "cracks.tif": "Kind of damage: 1 dark crack, 2 bright crack, 3 bright border, 4 marked by the user",
    "confidence.tif": "Confidence that the pixel is a crack: 0 to 255",
    "clusters.tif": "Cluster of the candidate segment, as the review page numbers it; 0 is none",
}


class CountedBlend:
    """Adds up the changed pixels while the writer reads each of them once."""

    def __init__(self, blend: Blend) -> None:
        self._blend = blend
        self.changed: list[int] = []

    def __call__(self, window: Window) -> np.ndarray:
        samples, changed = self._blend(window)
        self.changed.append(changed)
        return samples


def map_reader(name: str, planes: Callable[[str], Read]) -> Read:
    if name != MASK:
        return planes(PLANES[name])
    kinds = planes("kinds")
    return lambda window: (kinds(window) > 0) * np.uint8(255)


def write_drafts(job: Job, readers: dict[str, Read], progress: Progress, threads: int) -> list[Path]:
    scan, folder = job.scan, job.folder / WORK / "export"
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


def publish(job: Job, ledger: Ledger, drafts: list[Path]) -> None:
    """A file enters the ledger before the folder, so that no kill can make it look like the user's."""
    if any(draft.name == MASK for draft in drafts) and review.is_edited(ledger, job.folder):
        review.keep_mask(job.folder)
    for draft in drafts:
        remove(job.folder / draft.name)
        entry = {"key": job.outputs[draft.name], "scale": job.scan.pixel_size_um}
        ledger.files[draft.name] = entry | {"fingerprint": fingerprint(draft)}
    ledger.save(job.folder)
    for draft in drafts:
        draft.replace(job.folder / draft.name)
