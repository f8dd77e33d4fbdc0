"""The static page of `restoration detect`, in OUT/review: the crack map, before anything is filled."""

import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from restoration.kinds import replaced
from restoration.report.figures.clusters import (
    COLOURS,
    EXAMPLES,
    SegmentCluster,
    count_clusters,
    draw_examples,
)
from restoration.report.figures.details import Candidates, boldest_details, draw_detail, find_candidates
from restoration.report.figures.spots import pick_apart, spot_size
from restoration.report.pages import provenance
from restoration.report.pages.checkpoints import Advance, Checkpoints
from restoration.report.pages.publishing import INDEX, published
from restoration.report.pages.rendering import copy_scripts, render
from restoration.report.run_files import RunFiles
from restoration.report.viewer.images import draw_images
from restoration.report.viewer.layers import CRACK_LAYERS, full_size
from restoration.report.viewer.pyramid import Drawn, Pyramid
from restoration.report.viewer.setup import heading, viewer_values
from restoration.scans import Companion, Mask, Scan
from restoration.settings.report import ReportSettings
from restoration.shell import command_line
from restoration.tasks import MapTasks
from restoration.windows import Window

_CHOICES = ("--reject-clusters", "--accept-clusters")
_EXAMPLE_SIDE = 128  # px, for the usual cracks


class _Findings(NamedTuple):
    """Of one block, or of all."""

    drawn: Drawn
    marked: int  # pixels
    clusters: list[SegmentCluster]
    candidates: Candidates


def write_map_page(
    folder: Path,
    source: Scan,
    record: dict[str, Any],
    settings: ReportSettings,
    *,
    masks: dict[str, Mask] | None = None,
    companions: dict[str, Companion] | None = None,
    map_tasks: MapTasks = map,
    key: str | None = None,
    advance: Advance | None = None,
    on_whole: Callable[[], None] | None = None,
) -> Path:
    """Write `folder`/review from the maps of a detection, and return the page. See `write_report`."""
    folder = folder.absolute()  # workers may have another working folder
    files = RunFiles.open(folder, source, record, with_result=False, masks=masks, companions=companions)
    with published(folder / "review", key, on_whole) as (draft, checkpoints):
        map_tasks = Checkpoints(checkpoints, map_tasks, advance)
        pyramid = Pyramid(draft / "tiles", files.whole.shape, scratch=checkpoints)
        drawn, marked, clusters, candidates = _study_all(files, pyramid, map_tasks)
        details = boldest_details(files, candidates)
        list(map_tasks(draw_detail, [(pyramid, draft, detail, False) for detail in details]))
        examples = {cluster.number: pick_apart(cluster.spots, EXAMPLES, files.region) for cluster in clusters}
        list(map_tasks(draw_examples, [(files, draft, *example) for example in examples.items()]))
        copy_scripts(draft, "tiles.js", "viewer.js", "map_page.js")
        render(
            "map_page.html",
            draft / INDEX,
            heading=heading(record, settings),
            viewer=viewer_values(files, pyramid, drawn, shown=[*CRACK_LAYERS, "protected"]),
            files=files,
            marked=marked,
            details=details,
            clusters=clusters,
            examples=examples,
            colours=COLOURS,
            arguments=_arguments(record["command"]),
            no_value=command_line(["--flag", ""]).removeprefix("--flag"),
            run=provenance.describe_run(record, settings),
        )
    return folder / "review" / INDEX


def _study_all(files: RunFiles, pyramid: Pyramid, map_tasks: MapTasks) -> _Findings:
    drawn: Drawn = {}
    marked, clusters, candidates = 0, list[SegmentCluster](), Candidates()
    for found in map_tasks(_study, [(files, pyramid, block) for block in pyramid.blocks()]):
        drawn.update(found.drawn)
        marked += found.marked
        clusters = list(map(SegmentCluster.joined, clusters, found.clusters)) or found.clusters
        candidates = candidates.joined(found.candidates)
    pyramid.finish(drawn, map_tasks)
    return _Findings(drawn, marked, [cluster for cluster in clusters if cluster.pixels], candidates)


def _study(task: tuple[RunFiles, Pyramid, Window]) -> _Findings:
    files, pyramid, block = task
    pictures, kinds = files.pictures(block), files.treated(block)
    planes = full_size(pictures, files.damage(block), files.overlays(block))
    planes |= draw_images(files, block, pictures.before)
    drawn = pyramid.draw(0, block, planes)
    side = spot_size(files.crack_width, _EXAMPLE_SIDE)
    clusters = (
        count_clusters(files.map("clusters", block), files.map("cracks", block), block, side)
        if "clusters" in files.maps
        else []
    )
    candidates = find_candidates(pictures, kinds, None, block, files.crack_width)
    return _Findings(drawn, int(np.count_nonzero(replaced(kinds))), clusters, candidates)


def _arguments(command: str) -> str:
    """What follows `restoration detect`, less the choices that the page's boxes put back."""
    words = iter(shlex.split(command)[2:])
    kept = []
    for word in words:
        if word in _CHOICES:
            next(words, None)
        elif word != "--overwrite" and word.partition("=")[0] not in _CHOICES:
            kept.append(word)
    return command_line(kept)
