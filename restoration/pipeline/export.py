"""Writes the result and the maps as drafts, which the folder then takes in together."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from operator import call
from pathlib import Path
from typing import Any

import numpy as np

from restoration import kinds
from restoration.pipeline.folder.identity import digest
from restoration.pipeline.folder.ledger import fingerprint
from restoration.pipeline.folder.progress import Progress
from restoration.pipeline.folder.run_folder import RunFolder
from restoration.pipeline.job import Job
from restoration.pipeline.plan import Plan
from restoration.pipeline.tiles.correcting import CorrectedKinds, KeptPixels, narrowed
from restoration.pipeline.tiles.store import Counts
from restoration.pipeline.tiles.subject import Planes, Read
from restoration.pipeline.workers.pool import Pool
from restoration.report import damage_map
from restoration.scans import Scan, open_image
from restoration.scans.writers.assembly import Assembly
from restoration.scans.writers.draft import Draft
from restoration.scans.writers.layer import layer_draft, layer_samples
from restoration.scans.writers.pieces import Block, Encoder
from restoration.scans.writers.writing import image_draft, map_draft
from restoration.stages import (
    DAMAGE_FILES,
    FILL,
    KINDS_FILE,
    LAYERS,
    LEARNED_FILE,
    MARKS,
    RESULT_FILES,
    RETOUCHING_FILE,
)
from restoration.version import __version__
from restoration.windows import Window

Blended = Callable[[Window], tuple[np.ndarray, int]]  # restored samples, and how many pixels differ


@dataclass(frozen=True)
class Outputs:
    """On a worker: a window of each file that is due, with its pixels counted."""

    names: list[str]
    scan: Scan
    restored: Blended | None  # None if no picture is due
    planes: dict[str, Read]  # those that the maps among the files are made from
    legend: kinds.Legend

    def __call__(self, window: Window) -> tuple[dict[str, np.ndarray], Counts]:
        planes = {name: read(window) for name, read in self.planes.items()}
        if "corrected" in planes:
            planes["treated"] = self.legend.treated(planes["corrected"])
        images = {
            layer.file: layer.convert(planes[layer.plane]) if layer.convert else planes[layer.plane]
            for layer in map(LAYERS.__getitem__, self.names)
            if layer.plane in planes
        }
        counts = kinds.count(images[KINDS_FILE], self.legend) if KINDS_FILE in images else {}
        if self.restored:
            samples, counts["changed"] = self.restored(window)
            images |= dict.fromkeys(RESULT_FILES.values(), samples)
            if RETOUCHING_FILE in self.names:
                images[RETOUCHING_FILE] = layer_samples(self.scan, self.scan.read(window), samples)
        return images, counts


def export(
    job: Job,
    plan: Plan,
    scan: Scan,
    planes: Planes,
    corrected: CorrectedKinds,
    blend: Blended | None,
    pool: Pool,
    progress: Progress,
) -> dict[Path, Any]:
    """Drafts of the plan's files, with their fingerprints. An export that was cut short is taken up.

    `scan` is the job's, quick to read. `planes` are as they were found, and `corrected` is the whole
    map of kinds. Without a `blend`, the pictures' pixels are those of the earlier result.
    """
    images = [name for name in plan.files if name not in DAMAGE_FILES]
    restored, needed = blend, {LAYERS[name].plane.replace("treated", "corrected") for name in images}
    if not blend and "samples" in needed:
        restored = partial(_copied, open_image(job.folder.path / str(job.earlier_result)))
    derived: dict[str, Read | None] = {
        "corrected": corrected,
        "kept": KeptPixels(corrected.overlay),
        "learned": corrected.learned,
    }
    readers = {name: derived.get(name) or planes(name) for name in needed - {"samples"}}
    folder = job.folder.export_folder(_key(job, plan))
    drafts = [_draft(folder / name, scan, job.legend) for name in images]
    outputs = Outputs(images, scan, restored, readers, job.legend)
    assembly = Assembly(Encoder.of(folder, drafts, outputs)) if images else None
    sheet = _sheet(job) if len(images) < len(plan.files) else None
    total, done = (assembly.total, assembly.done) if assembly else (0, 0)
    with progress.stage("export", total + (len(sheet.blocks) if sheet else 0), done):
        counts = assembly.finish(partial(_map_blocks, pool), progress.advance) if assembly else {}
        job.folder.ledger.statistics |= {name: n for name, n in counts.items() if blend or name != "changed"}
        if sheet:
            tasks = (
                partial(damage_map.trace_block, sheet, narrowed(corrected, sheet.stored(b)), b)
                for b in sheet.blocks
            )
            traced = pool.map(call, tasks)
            job.folder.ledger.damage = damage_map.write_damage_map(folder, sheet, traced, progress.advance)
        paths = [folder / name for name in plan.files]
        return dict(zip(paths, pool.map(fingerprint, paths), strict=True))


def _sheet(job: Job) -> damage_map.Sheet:
    upright, crack_width = job.corrections.overlay.upright, job.folder.ledger.survey.get("crack_width")
    region, lines = upright.window(job.grid.area), job.settings.output.crack_lines
    return damage_map.Sheet(upright, region, job.legend, job.scan.pixel_size_um, crack_width, lines)


def _map_blocks(pool: Pool, encoder: Any, blocks: Iterable[Block]) -> Iterator[None]:
    """As `pool.map`, but each task is sent only the corrections on its own block."""

    def task(block: Block) -> partial[None]:
        window = Window(0, 0, 0, 0) if block.level else block.window  # higher levels read no plane
        planes = {name: narrowed(read, window) for name, read in encoder.source.planes.items()}
        return partial(replace(encoder, source=replace(encoder.source, planes=planes)), block)

    return pool.map(call, map(task, blocks))


def origins(job: Job, plan: Plan) -> dict[str, Any]:
    """By their names, what the result and the damage map were made from. A copy keeps its original's."""
    origin = job.folder.ledger.files.get(str(job.earlier_result), {}).get("origin", {})
    if FILL in plan.due:
        origin = {"basis": job.identity.basis, "corrections": job.identity["corrections"]}
    lines = {name: {"crack_lines": job.settings.output.crack_lines} for name in DAMAGE_FILES}
    return {job.result_name: origin} | lines


def stored_damage(folder: RunFolder, key: str) -> Read | None:
    """The learned damage and the specks, if an earlier export wrote them for that `key`."""
    if not folder.holds(LEARNED_FILE, key):
        return None
    return partial(_first_channel, open_image(folder.path / LEARNED_FILE))


def stored_planes(folder: RunFolder) -> Planes:
    """The planes as an earlier export wrote them, before any local correction."""
    names = {layer.plane: layer.file for layer in MARKS.layers} | {"kinds": folder.found_kinds}
    return lambda plane: partial(_first_channel, open_image(folder.path / names[plane]))


def _first_channel(scan: Scan, window: Window) -> np.ndarray:
    return scan.read(window)[..., 0]


def _copied(earlier: Scan, window: Window) -> tuple[np.ndarray, int]:
    """A window of an earlier result. It counts no changed pixels, since the ledger has that count already."""
    return earlier.read(window), 0


def _draft(path: Path, scan: Scan, legend: kinds.Legend) -> Draft:
    if path.name in RESULT_FILES.values():
        return image_draft(path, scan)
    if path.name == RETOUCHING_FILE:
        return layer_draft(path, scan)
    return map_draft(
        path, scan, legend.description if path.name == KINDS_FILE else LAYERS[path.name].description
    )


def _key(job: Job, plan: Plan) -> str:
    """A hash of all that the drafts depend on."""
    files = {name: job.outputs[name] for name in plan.files}
    pixels = job.tiles(FILL).name if FILL in plan.due else job.earlier_result
    return digest({"files": files, "pixels": pixels, "scale": job.scan.pixel_size_um, "by": __version__})
