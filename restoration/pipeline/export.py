"""Writes the result and the maps as drafts, which the folder then takes in together."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from operator import call
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from restoration import kinds
from restoration.errors import RunError
from restoration.paths import remove
from restoration.pipeline.folder.cache import cached_values, local_key
from restoration.pipeline.folder.identity import digest
from restoration.pipeline.folder.layout import MAP_CACHE
from restoration.pipeline.folder.ledger import fingerprint
from restoration.pipeline.folder.progress import Progress
from restoration.pipeline.folder.revising import CORRECTED_FILES, Origins
from restoration.pipeline.folder.run_folder import RunFolder
from restoration.pipeline.job import Job
from restoration.pipeline.plan import Plan
from restoration.pipeline.tiles.correcting import CorrectedKinds, KeptPixels, Revision, narrowed
from restoration.pipeline.tiles.store import Counts
from restoration.pipeline.tiles.subject import Planes, Read
from restoration.pipeline.workers.pool import Pool
from restoration.report import damage_map
from restoration.scans import Scan, open_image
from restoration.scans.writers.assembly import Assembly
from restoration.scans.writers.draft import Draft
from restoration.scans.writers.layer import layer_draft, layer_samples
from restoration.scans.writers.pieces import Block, Earlier, Encoder
from restoration.scans.writers.writing import image_draft, map_draft
from restoration.stages import (
    DAMAGE,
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


class Export(NamedTuple):
    drafts: dict[Path, Any]  # with their fingerprints
    origins: dict[str, Any]  # by their names, what they were made from
    damage: list[dict[str, Any]] | None  # the rows of damage.csv, if that is among them


@dataclass(frozen=True)
class Outputs:
    """On a worker: a window of each file that is due, with its pixels counted."""

    names: list[str]
    scan: Scan
    restored: Blended | None  # None if no picture is due
    planes: dict[str, Read]  # those that the maps among the files are made from
    legend: kinds.Legend
    counted: Read | None = None  # an earlier map of kinds, whose counts are taken off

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
        if counts and self.counted:
            counts = {
                name: counts[name] - n for name, n in kinds.count(self.counted(window), self.legend).items()
            }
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
) -> Export:
    """Drafts of the plan's files. An export that was cut short is taken up, and an earlier one revised.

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
    origins = Origins(job.folder, job.identity, job.legend)
    earlier = _earlier(origins, plan, blend)
    revised = job.folder.revisable(job.identity) if isinstance(blend, Revision) else None
    counts, counted = Counter(origins.counts(revised) if revised else {}), None
    if KINDS_FILE in earlier:
        counts.update(origins.counts(KINDS_FILE))
        counted = partial(_first_channel, open_image(job.folder.path / KINDS_FILE))
    sources = sorted({file.path.name for file in earlier.values() if file.path} | {*filter(None, [revised])})
    folder = job.folder.export_folder(_key(job, plan, earlier, sources))
    drafts = [_draft(folder / name, scan, job.legend) for name in images]
    outputs = Outputs(images, scan, restored, readers, job.legend, counted)
    assembly = Assembly(Encoder.of(folder, drafts, outputs, earlier=earlier)) if images else None
    sheet = _sheet(job) if len(images) < len(plan.files) else None
    total, done = (assembly.total, assembly.done) if assembly else (0, 0)
    with progress.stage("export", total + (len(sheet.blocks) if sheet else 0), done):
        with _unchanged(job.folder, sources, folder):
            counts.update(assembly.finish(partial(_map_blocks, pool), progress.advance) if assembly else {})
        rows = None
        if sheet:
            traced = _traced(job, sheet, corrected, pool)
            rows = damage_map.write_damage_map(folder, sheet, traced, progress.advance)
        paths = [folder / name for name in plan.files]
        marks = dict(zip(paths, pool.map(fingerprint, paths), strict=True))
    return Export(marks, _origins(job, plan, origins, dict(counts)), rows)


def _earlier(origins: Origins, plan: Plan, blend: Blended | None) -> dict[str, Earlier]:
    """For those of the plan's files that need only some blocks anew: the files that have the others."""
    found = {} if MARKS in plan.due or DAMAGE in plan.due else origins.earlier_maps()
    if isinstance(blend, Revision):
        found |= origins.earlier_pictures((layer.file for layer in FILL.layers), blend.changed)
    return {name: found[name] for name in plan.files if name in found}


@contextmanager
def _unchanged(run: RunFolder, names: list[str], drafts: Path) -> Iterator[None]:
    """Discard the `drafts` and fail if somebody has meanwhile changed a file that they are copied from."""
    try:
        yield
    finally:
        for name in (name for name in names if not run.is_untouched(name)):
            remove(drafts)
            raise RunError(f"{run.path / name} changed during the run; give the same command to go on.")


def _traced(job: Job, sheet: damage_map.Sheet, corrected: Read, pool: Pool) -> Iterator[damage_map.Traced]:
    """The blocks of the damage map. Only those that no earlier export has left in the cache are traced."""
    basis = [job.identity.map_basis, job.legend.as_json(), sheet.pixel_size_um, sheet.crack_lines]
    tasks = {}
    for block in sheet.blocks:
        window = sheet.stored(block)
        key = local_key([*basis, block], job.corrections.overlay, [window])
        tasks[key] = sheet, narrowed(corrected, window), block
    return cached_values(job.folder.path.absolute() / MAP_CACHE / "outlines", _trace, tasks, pool.map)


def _trace(task: tuple[damage_map.Sheet, Read, Window]) -> damage_map.Traced:
    return damage_map.trace_block(*task)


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


def _origins(job: Job, plan: Plan, origins: Origins, counts: Counts) -> dict[str, Any]:
    """By their names, what the files were made from. A copy of a result keeps its original's."""
    changed = counts.pop("changed", 0)
    picture = job.folder.ledger.files.get(str(job.earlier_result), {}).get("origin", {})
    if FILL in plan.due:
        picture = origins.of_picture({"changed": changed})
    return (
        {layer.file: picture for layer in FILL.layers}
        | {name: origins.of_map(counts if name == KINDS_FILE else {}) for name in CORRECTED_FILES}
        | {name: {"crack_lines": job.settings.output.crack_lines} for name in DAMAGE_FILES}
    )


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


def _key(job: Job, plan: Plan, earlier: dict[str, Earlier], sources: list[str]) -> str:
    """A hash of all that the drafts and their counts depend on. `sources` are the files that they revise."""
    files = {name: job.outputs[name] for name in plan.files}
    pixels = job.tiles(FILL).name if FILL in plan.due else job.earlier_result
    revised = {
        "earlier": list(earlier),
        "from": {name: job.folder.ledger.files[name]["key"] for name in sources},
    }
    return digest(
        {"files": files, "pixels": pixels, "scale": job.scan.pixel_size_um, "by": __version__} | revised
    )
