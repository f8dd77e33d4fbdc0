"""From a run's folder to a figure's file. It reads the folder, and needs no right to write there."""

import shutil
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from restoration.errors import InputError, RunError
from restoration.paths import replacing
from restoration.pipeline.checks import area_of
from restoration.pipeline.companions.in_runs import recorded_companions
from restoration.pipeline.folder.layout import STATE, WORK, located
from restoration.pipeline.folder.run_folder import RunFolder
from restoration.pipeline.pages import recorded_scan, shown_masks
from restoration.report.figures.caption import PRINT_WIDTH, caption, legend_keys, placed, scale_bar
from restoration.report.run_files import RunFiles
from restoration.report.viewer.images import images_of
from restoration.report.viewer.setup import heading, xywh
from restoration.samples import to_unit
from restoration.scans import Scan, stage
from restoration.settings.options import build_settings, given_options
from restoration.settings.report import ReportSettings
from restoration.settings.run import Settings
from restoration.stages import LAYERS
from restoration.tools.figure import formats
from restoration.tools.figure.canvas import gathered
from restoration.tools.figure.colour import Space
from restoration.tools.figure.contents import Contents, choose_contents
from restoration.tools.figure.panels import Panels
from restoration.tools.figure.request import Request
from restoration.tools.figure.sheet import Sheet, print_grid
from restoration.tools.single_file import check_file
from restoration.windows import Window

_SOFTWARE = "painting-restoration figure"
_LETTERING_BLOCK = 1024  # px a side


class Figure(NamedTuple):
    path: Path
    width: float  # mm
    dpi: float
    scan_dpi: float  # the scan's own pixels in an inch of the print


def make_figure(
    folder: Path, scan: Path | None, out: Path | None, request: Request, settings: Settings
) -> Figure:
    """`scan` is its path if it has moved. Of the `settings`, those that are not given are the run's."""
    run = RunFolder(folder)
    if not run.record or "source" not in run.record:
        raise InputError(
            f"{run.path} holds no finished run; give the folder that followed -o, once it has ended."
        )
    record, given = deepcopy(run.record), given_options(settings)
    settings = build_settings(record["settings"].get("report", {}) | given)
    record["settings"].setdefault("input", {}).update(
        {name: given[name] for name in given.keys() & {"exposure"}}
    )
    source = recorded_scan(run.path, scan, record).at_scale(settings.input.scale)
    area = area_of(source, settings)
    out = (out or Path(f"{source.path.stem}-figure-{'-'.join(map(str, xywh(area)))}.png")).expanduser()
    _check_output(out, run, record, source, settings.output.overwrite)
    out.parent.mkdir(parents=True, exist_ok=True)
    # Beside the figure, since the system's folder for such files may be in memory.
    with TemporaryDirectory(prefix=".figure-", dir=out.parent) as name:
        scratch = Path(name)
        files, contents = _open(run, record, source, area, request, scratch)
        region = files.upright.window(area)
        sheet = _sheet(files, region, contents, record, settings.report, request)
        others = [each.image for each in files.companions.values()]
        panels = Panels(files, region, Space.of(files.source, others))
        _check_disk(sheet, panels.space, out)
        with replacing(out, aside=scratch) as file:
            _write(file, out.suffix.lower(), sheet, panels, contents, scratch / "canvas")
            if RunFolder(run.path).record != run.record:
                raise RunError(f"Another run changed {run.path} meanwhile; give the command again after it.")
    dpi = sheet.grid.dpi
    return Figure(out, request.width or PRINT_WIDTH, dpi, dpi * region.shape[1] / sheet.grid.panel[1])


def _check_output(out: Path, run: RunFolder, record: dict[str, Any], source: Scan, overwrite: bool) -> None:
    for name in (*LAYERS, STATE, WORK):
        if out.resolve().is_relative_to(run.path.resolve() / name):
            raise InputError(f"{out} is where the run keeps its {name}; choose another name with -o.")
    if out.suffix.lower() not in formats.SUFFIXES:
        raise InputError(f"{out} does not end in .png, .tif or .pdf; give a file name that does with -o.")
    others = [
        located(x["path"], run.path)
        for x in (*record["inputs"].values(), *record.get("companions", {}).values())
    ]
    inputs = [source.path, *(path for path in others if path.exists())]
    check_file(out, formats.SUFFIXES, inputs, overwrite, lambda path: formats.was_written_by(_SOFTWARE, path))


def _open(
    run: RunFolder, record: dict[str, Any], source: Scan, area: Window, request: Request, scratch: Path
) -> tuple[RunFiles, Contents]:
    """The run's files, quick to read, with only the companions and masks that the figure shows."""
    masks = shown_masks(run.path, source, record["inputs"]) if request.layers else {}
    files = RunFiles.open(run.path, source, record, with_result=True, masks=masks)
    contents = choose_contents(files, files.upright.window(area), request)
    wanted = {
        x.companion for x in images_of(source, files.companion_names) if x.tile_set in contents.pictures
    }
    entries = {name: entry for name, entry in record.get("companions", {}).items() if name in wanted}
    companions = recorded_companions(run, {"companions": entries}, scratch)
    if gone := sorted(entries.keys() - companions.keys()):
        path = located(entries[gone[0]]["path"], run.path)
        raise InputError(f"The figure cannot show {gone[0]}; put {path} back as it was, or repeat the run.")
    masks = {what: stage(mask, scratch / f"{what}.copy") for what, mask in masks.items()}
    if source.needs_staging:
        source = source.staged(scratch.absolute() / "scan.copy", area.bottom)
    return replace(files, source=source, masks=masks, companions=companions), contents


def _sheet(
    files: RunFiles,
    region: Window,
    contents: Contents,
    record: dict[str, Any],
    settings: ReportSettings,
    request: Request,
) -> Sheet:
    um, stored = files.source.pixel_size_um, xywh(files.upright.inverse.window(region))
    paragraphs = [
        placed(each, stored, region.shape, um)
        for each in caption(heading(record, settings), files, settings)
        if not each.pictures or contents.pictures.keys() & each.pictures
    ]
    sheet = Sheet(
        print_grid(
            region.shape, len(contents.pictures), request.width or PRINT_WIDTH, request.dpi, request.columns
        ),
        list(contents.pictures.values()),
        paragraphs,
        scale_bar(region.shape[1], um),
        tuple(key for layer in contents.layers for key in legend_keys(layer)),
        font_files=request.fonts,
    )
    if sheet.fonts.missing:
        raise InputError(
            f"No font on this machine has {sheet.fonts.missing_names}; give one that does with --font, or "
            "other words with --title, --artist, --inventory or --credit."
        )
    return sheet


def _check_disk(sheet: Sheet, space: Space, out: Path) -> None:
    """For the uncompressed picture, and a file that is no larger."""
    needed = 2 * sheet.grid.width * sheet.places[-1].bottom * 3 * np.dtype(space.dtype).itemsize
    if needed > (free := shutil.disk_usage(out.parent).free):
        raise InputError(
            f"Writing {out} takes up to {needed / 1e9:.1f} GB, but {free / 1e9:.1f} GB are free there; "
            "give a smaller --region, or a lower --dpi such as 600."
        )


def _write(
    file: BinaryIO, suffix: str, sheet: Sheet, panels: Panels, contents: Contents, canvas: Path
) -> None:
    space, shape = panels.space, sheet.grid.panel
    pictures = (panels.blocks(name, contents.layers_on(name), shape) for name in contents.pictures)
    if suffix == ".pdf":
        formats.write_pdf(file, (gathered(each, shape, space, canvas) for each in pictures), sheet, _SOFTWARE)
        return

    def blocks() -> Iterator[tuple[Window, np.ndarray]]:
        for window in Window.whole(sheet.shape).tiles(_LETTERING_BLOCK):
            if all(window.clipped(place) != window for place in sheet.places):
                yield window, space.samples(space.from_srgb(to_unit(sheet.lettering(window), 0, 255)))
        for place, picture in zip(sheet.places, pictures, strict=True):
            yield from ((window.moved(place.top, place.left), samples) for window, samples in picture)

    write = formats.write_png if suffix == ".png" else formats.write_tiff
    write(file, gathered(blocks(), sheet.shape, space, canvas), sheet, _SOFTWARE)
