"""The commands that work on one run folder."""

from pathlib import Path
from typing import Annotated, Any

import typer

from restoration.cli.display import say, watching
from restoration.cli.flags import Recipe, with_settings

Scan = Annotated[
    Path, typer.Argument(metavar="SCAN", help="A TIFF, Zarr, JPEG, JPEG 2000 or PNG.", show_default=False)
]
Out = Annotated[Path, typer.Option("-o", "--out", "--output", metavar="OUT", help="The folder to write.")]
OutFile = Annotated[
    Path | None,
    typer.Option(
        "-o", "--out", "--output", metavar="FILE", help="The file to write. [default: named after the scan]"
    ),
]
Folder = Annotated[Path, typer.Argument(metavar="OUT", help="The folder of a run.", show_default=False)]


@with_settings("input", "detection", "damage", "fill", "output", "report", "compute", "cluster")
def run(scan: Scan, out: Out, recipe: Recipe = None, **options: Any) -> None:
    """Restore a scan and write the report.

    After an interruption the same command goes on from the finished tiles. After `detect` in the same folder
    it goes on from that detection and its choices.
    """
    _run(scan, out, recipe, options)


@with_settings(
    *("input", "detection", "damage", "crack_lines", "overwrite", "keep_work", "check_disk"),
    *("report", "compute", "cluster"),
    without=("mask",),
)
def detect(scan: Scan, out: Out, recipe: Recipe = None, **options: Any) -> None:
    """Stop at the crack map, and write a page that shows it.

    Repeat it in the same folder with another sensitivity or other clusters: those keep the survey.
    """
    _run(scan, out, recipe, options, detect_only=True)


@with_settings("fill", "output", "tile_size", "workers")
def demo(out: Out = Path("restoration-demo"), **options: Any) -> None:
    """Paint a cracked panel, restore it and write the report."""
    from restoration.settings.recipe import gather
    from restoration.tools.demo import paint_demo

    scan = paint_demo(out, gather(None, options))
    _run(scan, out, None, {"title": "Demonstration panel", **options})


def status(folder: Folder) -> None:
    """Show how far a run is, and its time left."""
    from restoration.pipeline.folder.status import read_status

    say(read_status(folder))


@with_settings("title", "artist", "inventory", "credit", "rights", "details", "iiif", "workers", "scheduler")
def report(
    folder: Folder,
    scan: Annotated[Path | None, typer.Option(metavar="FILE", help="The scan, if it has moved.")] = None,
    recipe: Recipe = None,
    **options: Any,
) -> None:
    """Write a run's report again, without restoring again."""
    from restoration.pipeline.pages import rebuild_page
    from restoration.settings.recipe import gather

    with watching() as watcher:
        page = rebuild_page(folder, scan, gather(recipe, options), watcher)
    say(f"Report: {page}")


def _run(
    scan: Path, out: Path, recipe: Path | None, options: dict[str, Any], *, detect_only: bool = False
) -> None:
    from restoration.settings.recipe import gather

    settings = gather(recipe, options)  # before the slow imports, so that a slip is answered at once
    from restoration.pipeline.launch import run_scan
    from restoration.wording import outcome_sentence

    with watching() as watcher:
        result = run_scan(scan, out, settings, watcher, detect_only=detect_only)
    say(outcome_sentence(result.record))
    page = "Map page" if detect_only else "Report"
    for label, path in (("Result", result.image), ("Mask", result.mask), (page, result.report)):
        if path:
            say(f"{label}: {path.absolute()}")
