"""Writes the result and the maps as drafts, which the folder then takes in together."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from restoration.pipeline.folder.identity import digest
from restoration.pipeline.folder.layout import KINDS, LAYER, MASK, PLANES, RESULTS, UNCORRECTED
from restoration.pipeline.folder.ledger import fingerprint
from restoration.pipeline.folder.progress import Progress
from restoration.pipeline.folder.run_folder import RunFolder
from restoration.pipeline.job import Job
from restoration.pipeline.plan import Plan
from restoration.pipeline.tiles.marking import count_kinds
from restoration.pipeline.tiles.store import Counts
from restoration.pipeline.tiles.subject import Planes, Read
from restoration.pipeline.workers.pool import Pool
from restoration.scans import Scan, open_image
from restoration.scans.writers.assembly import Assembly
from restoration.scans.writers.draft import Draft
from restoration.scans.writers.layer import layer_draft, layer_samples
from restoration.scans.writers.pieces import Encoder
from restoration.scans.writers.writing import image_draft, map_draft
from restoration.version import __version__
from restoration.windows import Window

Blended = Callable[[Window], tuple[np.ndarray, int]]  # restored samples, and how many pixels differ
_DESCRIPTIONS = {
    MASK: "Pixels that the virtual restoration replaces or retones: 255",
    "cracks.tif": "Kind of damage: 1 dark crack, 2 bright crack, 3 border, 4 marked by the user, 5 rim",
    UNCORRECTED: "Kind of damage as it was found, before the corrections that keep and fill",
    "confidence.tif": "Confidence that the pixel is a crack: 0 to 255",
    "clusters.tif": "Cluster of the candidate segment, as the review page numbers it; 0 is none",
}


@dataclass(frozen=True)
class Outputs:
    """On a worker: a window of each file that is due, with its pixels counted."""

    names: list[str]
    scan: Scan
    restored: Blended | None  # None if no picture is due
    kinds: Read | None  # with the local corrections; None if neither the mask nor the kinds are due
    planes: dict[str, Read]  # the other maps

    def __call__(self, window: Window) -> tuple[dict[str, np.ndarray], Counts]:
        images = {name: read(window) for name, read in self.planes.items()}
        counts: Counts = {}
        if self.kinds:
            kinds = self.kinds(window)
            images |= {KINDS: kinds, MASK: (kinds > 0) * np.uint8(255)}
            counts |= count_kinds(kinds) if KINDS in self.names else {}
        if self.restored:
            samples, counts["changed"] = self.restored(window)
            images |= dict.fromkeys(RESULTS.values(), samples)
            if LAYER in self.names:
                images[LAYER] = layer_samples(self.scan, self.scan.read(window), samples)
        return images, counts


def export(
    job: Job,
    plan: Plan,
    scan: Scan,
    planes: Planes,
    kinds: Read | None,
    blend: Blended | None,
    pool: Pool,
    progress: Progress,
) -> dict[Path, Any]:
    """Drafts of the plan's files, with their fingerprints. An export that was cut short is taken up.

    `scan` is the job's, quick to read. `planes` are as they were found, and `kinds` has the local
    corrections. Without a `blend`, the pictures' pixels are those of the earlier result.
    """
    restored = blend
    if not blend and set(plan.files) & set(job.pictures):
        restored = partial(_copied, open_image(job.folder.path / str(plan.earlier_result)))
    others = [name for name in plan.files if name not in (*job.pictures, MASK, KINDS)]
    readers = {name: planes(PLANES[KINDS if name == UNCORRECTED else name]) for name in others}
    folder = job.folder.export_folder(_key(job, plan))
    drafts = [_draft(folder / name, scan) for name in plan.files]
    assembly = Assembly(Encoder.of(folder, drafts, Outputs(plan.files, scan, restored, kinds, readers)))
    with progress.stage("export", assembly.total, assembly.done):
        counts = assembly.finish(pool.map, progress.advance)
        job.folder.ledger.statistics |= {name: n for name, n in counts.items() if blend or name != "changed"}
        paths = [draft.path for draft in drafts]
        return dict(zip(paths, pool.map(fingerprint, paths), strict=True))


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


def _copied(earlier: Scan, window: Window) -> tuple[np.ndarray, int]:
    """The count of changed pixels is in the ledger already."""
    return earlier.read(window), 0


def _draft(path: Path, scan: Scan) -> Draft:
    if path.name in RESULTS.values():
        return image_draft(path, scan)
    return layer_draft(path, scan) if path.name == LAYER else map_draft(path, scan, _DESCRIPTIONS[path.name])


def _key(job: Job, plan: Plan) -> str:
    """Of all that the drafts depend on."""
    files = {name: job.outputs[name] for name in plan.files}
    pixels = job.tiles("fill").name if "fill" in plan.stages else plan.earlier_result
    return digest({"files": files, "pixels": pixels, "scale": job.scan.pixel_size_um, "by": __version__})
