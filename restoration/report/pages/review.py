"""The page on which a conservator judges a crack map before anything is filled."""

import shlex
from pathlib import Path
from typing import Any

import numpy as np

from restoration.report.figures.clusters import (
    COLOURS,
    EXAMPLES,
    SegmentCluster,
    count_clusters,
    draw_examples,
)
from restoration.report.figures.spots import pick_apart, spot_size
from restoration.report.pages import provenance
from restoration.report.pages.publishing import INDEX, published
from restoration.report.pages.rendering import copy_scripts, render
from restoration.report.run_files import RunFiles
from restoration.report.tasks import MapTasks, in_batches
from restoration.report.viewer.layers import CRACK_LAYERS, full_size
from restoration.report.viewer.pyramid import Drawn, Pyramid
from restoration.report.viewer.setup import heading, viewer_values
from restoration.scans import Scan
from restoration.settings.report import ReportSettings
from restoration.windows import Window

_CHOICES = ("--reject-clusters", "--accept-clusters")


def write_review(
    folder: Path, source: Scan, record: dict[str, Any], settings: ReportSettings, *, map_tasks: MapTasks = map
) -> Path:
    """Write `folder`/review from the maps of a detection and its run.json (`record`); returns the page."""
    folder = folder.absolute()  # workers may have another working folder
    files = RunFiles.open(folder, source, record, review=True)
    with published(folder / "review") as draft:
        pyramid = Pyramid(draft / "tiles", files.whole.shape)
        drawn, marked, clusters = _study_all(files, pyramid, map_tasks)
        examples = {cluster.number: pick_apart(cluster.spots, EXAMPLES, files.region) for cluster in clusters}
        list(map_tasks(draw_examples, [(files, draft, *example) for example in examples.items()]))
        copy_scripts(draft, "tiles.js", "viewer.js", "review.js")
        render(
            "review.html",
            draft / INDEX,
            heading=heading(record, settings),
            viewer=viewer_values(files, pyramid, drawn, shown=list(CRACK_LAYERS)),
            files=files,
            marked=marked,
            clusters=clusters,
            examples=examples,
            colours=COLOURS,
            arguments=_arguments(record["command"]),
            run=provenance.describe_run(record, settings),
        )
    return folder / "review" / INDEX


def _study_all(
    files: RunFiles, pyramid: Pyramid, map_tasks: MapTasks
) -> tuple[Drawn, int, list[SegmentCluster]]:
    drawn: Drawn = {}
    marked, clusters = 0, list[SegmentCluster]()
    blocks = ((files, pyramid, block) for block in pyramid.blocks())
    for tiles, count, found in in_batches(map_tasks, _study, blocks):
        drawn.update(tiles)
        marked += count
        clusters = list(map(SegmentCluster.joined, clusters, found)) or found
    pyramid.finish(drawn, map_tasks)
    return drawn, marked, [cluster for cluster in clusters if cluster.pixels]


def _study(task: tuple[RunFiles, Pyramid, Window]) -> tuple[Drawn, int, list[SegmentCluster]]:
    files, pyramid, block = task
    maps = {name: files.map(name, block) for name in files.maps}
    drawn = pyramid.draw(0, block, full_size(files.pictures(block), maps["cracks"], maps.get("confidence")))
    side = spot_size(files.crack_width, 128)
    clusters = count_clusters(maps["clusters"], maps["cracks"], block, side) if "clusters" in maps else []
    return drawn, int(np.count_nonzero(maps["cracks"])), clusters


def _arguments(command: str) -> str:
    """What follows `restoration detect`, less the choices that the page's boxes put back."""
    words = iter(shlex.split(command)[2:])
    kept = []
    for word in words:
        if word in _CHOICES:
            next(words, None)
        elif word != "--overwrite" and word.partition("=")[0] not in _CHOICES:
            kept.append(word)
    return shlex.join(kept)
