"""The report of a finished run."""

from pathlib import Path
from typing import Any

from restoration.report.layers import layer_planes
from restoration.report.publishing import INDEX, published
from restoration.report.pyramid import Drawn, Pyramid
from restoration.report.rendering import copy_scripts, render
from restoration.report.run_files import RunFiles
from restoration.report.tasks import MapTasks, in_batches
from restoration.report.viewer import heading, viewer_values
from restoration.scans import Scan
from restoration.settings.report import ReportSettings
from restoration.windows import Window


def write_report(
    folder: Path, source: Scan, record: dict[str, Any], settings: ReportSettings, *, map_tasks: MapTasks = map
) -> Path:
    """Write `folder`/report from the run's files and its run.json (`record`); returns the page."""
    return _write(
        folder / "report", RunFiles.open(folder, source, record, review=False), record, settings, map_tasks
    )


def write_review(
    folder: Path, source: Scan, record: dict[str, Any], settings: ReportSettings, *, map_tasks: MapTasks = map
) -> Path:
    return _write(
        folder / "review", RunFiles.open(folder, source, record, review=True), record, settings, map_tasks
    )


def _write(
    target: Path, files: RunFiles, record: dict[str, Any], settings: ReportSettings, map_tasks: MapTasks
) -> Path:
    with published(target) as draft:
        pyramid, drawn = Pyramid(draft / "tiles", files.upright.whole.shape), {}
        for tiles in in_batches(map_tasks, _draw, ((files, pyramid, block) for block in pyramid.blocks())):
            drawn.update(tiles)
        pyramid.finish(drawn, map_tasks)
        copy_scripts(draft, "tiles.js", "viewer.js")
        viewer = viewer_values(files, pyramid, drawn, [])
        render("report.html", draft / INDEX, heading=heading(record, settings), viewer=viewer)
    return target / INDEX


def _draw(task: tuple[RunFiles, Pyramid, Window]) -> Drawn:
    files, pyramid, block = task
    before, after, changed, _ = files.pictures(block)
    confidence = files.map("confidence", block) if "confidence" in files.maps else None
    planes = {"before": before} | ({} if after is None else {"after": after})
    return pyramid.draw(0, block, planes | layer_planes(files.map("cracks", block), changed, confidence))
