"""Tries fill methods on one detail of a scan, through the same stages as a run."""

import logging
import tempfile
import time
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

import numpy as np

from restoration import stages
from restoration.errors import InputError, InputWarning
from restoration.kinds import masked
from restoration.pipeline.arrays import fill_array
from restoration.pipeline.checks import area_of, as_set, check_combination, input_paths, open_masks
from restoration.pipeline.folder.corrections import legend_of
from restoration.pipeline.folder.progress import duration
from restoration.pipeline.tiles.blend import Blend
from restoration.pipeline.tiles.grid import Grid, position
from restoration.pipeline.tiles.steps import fill_task, map_in_memory, mark
from restoration.pipeline.tiles.subject import Read, Subject, mask_readers
from restoration.scans import Mask, Scan, open_image, read_corrections, read_strokes, stage
from restoration.scans.overlays.orientation import Turn
from restoration.settings.fill import FillSettings, Method
from restoration.settings.options import suggestion
from restoration.settings.run import Settings
from restoration.tools.compare.figure import Frame, is_figure, marked, write_figure
from restoration.tools.single_file import check_file
from restoration.windows import Window

log = logging.getLogger("restoration")

_LARGEST = 1024  # px a side
_CONTEXT = 48  # px around the detail that are filled too, and supply paint


@dataclass(frozen=True, eq=False)
class MethodResult:
    method: str
    samples: np.ndarray  # of the detail
    seconds: float  # CPU, without compilation
    whole_seconds: float  # to fill the whole scan, were it all like the detail

    @property
    def timing(self) -> str:
        return f"{self.seconds:.1f} s; whole scan about {duration(self.whole_seconds)}"


def compare_methods(
    scan: Path, out: Path | None, methods: list[str], settings: Settings
) -> tuple[Path, list[MethodResult]]:
    """Write the picture, and return its path and the results. No `methods` means all."""
    methods, source = _checked(methods), as_set(open_image(scan), settings)
    area, inputs = _detail(source, settings), input_paths(source, settings)
    out = (out or Path(f"{source.path.stem}-compare.png")).expanduser()
    check_file(out, (".png",), inputs.values(), settings.output.overwrite, is_figure)
    check_combination(settings, detect_only=False)
    masks = open_masks(source, inputs)
    examples = read_strokes(inputs["examples"], source) if "examples" in inputs else None
    drawn = read_corrections(settings.input.corrections, source.shape, source.orientation)
    overlay, notices = (
        drawn.overlay,
        (*drawn.warnings, *stages.model_notices(stages.model_checksums(settings))),
    )
    for text in (*source.warnings, *notices, *(text for mask in masks.values() for text in mask.warnings)):
        warnings.warn(text, InputWarning, stacklevel=2)
    for mask in masks.values():
        logging.getLogger("restoration").info("%s.", mask.summary)
    out.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".restoration-compare-", dir=out.parent) as folder:
        subject = _subject(source, masks, area, Path(folder))
        log.info("Marking the damage")
        found = mark(subject, settings, source.pixel_size_um, overlay.examples(examples))("kinds")
        legend = legend_of(settings.damage, overlay, masks.get("mask"))
        kinds = map_in_memory(subject, found, overlay, legend, settings).treated
        if not masked(kinds(subject.grid.area)).any():
            text = "Nothing is marked in this detail, so all methods look alike."
            warnings.warn(text, InputWarning, stacklevel=2)
        fills = [settings.fill.model_copy(update={"method": method}) for method in methods]
        results = [_try_method(subject, kinds, area, fill, source.pixel_size_um) for fill in fills]
        _draw(out, source, area, subject.picture.read(area), masked(kinds(area)), results)
    return out, results


def _checked(methods: list[str]) -> list[str]:
    for name in methods:
        if name not in get_args(Method):
            raise InputError(f"There is no method {name}; {suggestion(name, get_args(Method))}")
    return list(dict.fromkeys(methods or get_args(Method)))


def _detail(scan: Scan, settings: Settings) -> Window:
    area = area_of(scan, settings)
    if max(area.shape) > _LARGEST:
        raise InputError(
            f"{area.shape[1]} x {area.shape[0]} px of {scan.path.name} is too much to show side by side; "
            f"choose a detail of up to {_LARGEST} px a side with --region X,Y,W,H."
        )
    return area


def _subject(scan: Scan, masks: dict[str, Mask], area: Window, folder: Path) -> Subject:
    around = area.grown(_CONTEXT).clipped(Window.whole(scan.shape))
    reads = mask_readers({name: stage(mask, folder / name) for name, mask in masks.items()})
    picture = stage(scan, folder / "scan")
    return Subject(picture, Grid(around, *around.shape), reads)


def _try_method(
    subject: Subject, kinds: Read, area: Window, settings: FillSettings, scale: float | None
) -> MethodResult:
    log.info("Filling with %s", settings.method)
    _compile(settings)
    fill = fill_task(subject, kinds, kinds, settings, pixel_size_um=scale)
    start = time.process_time()
    fill(subject.grid.area)
    seconds = time.process_time() - start
    share = subject.grid.area.area / subject.whole.area
    return MethodResult(settings.method, Blend(subject, fill.store)(area)[0], seconds, seconds / share)


def _compile(settings: FillSettings) -> None:
    """Fill a scrap first, so that loading a method's kernels is not counted as its time."""
    mask = np.zeros((48, 48), bool)
    mask[22:25] = True
    scrap = np.random.default_rng(0).integers(0, 255, (*mask.shape, 3), np.uint8)
    fill_array(
        scrap, mask, Settings.model_construct(fill=settings.model_copy(update={"neutral_width": None}))
    )


def _draw(
    out: Path, scan: Scan, area: Window, before: np.ndarray, mask: np.ndarray, results: list[MethodResult]
) -> None:
    upright = Turn.between(area.shape, scan.orientation, 1).array
    frames = [
        Frame("Scan", "as photographed", upright(scan.srgb(before))),
        Frame("Marked pixels", f"{mask.mean():.0%} of the detail", upright(marked(scan.srgb(before), mask))),
        *(Frame(result.method, result.timing, upright(scan.srgb(result.samples))) for result in results),
    ]
    write_figure(out, f"{scan.path.name}, region {position(area)}", frames)
