"""The command that lays another image of the painting on its scan."""

from pathlib import Path
from typing import Annotated, Any

import typer

from restoration.cli.commands import Scan
from restoration.cli.display import say, watching
from restoration.cli.flags import Recipe, with_settings


@with_settings("check_disk", "workers", "scheduler", "patience", "cluster")
def align(
    scan: Scan,
    other: Annotated[
        Path,
        typer.Argument(
            metavar="OTHER", help="An infrared image, an X-ray or another photograph.", show_default=False
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            "-o", "--out", "--output", metavar="FILE", help="The TIFF to write. [default: named after OTHER]"
        ),
    ] = None,
    point: Annotated[
        list[str] | None,
        typer.Option(
            metavar="X,Y=X,Y",
            help="A place on SCAN and the same on OTHER, in px. Give three or more after a refusal.",
        ),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier aligned image.")] = False,
    recipe: Recipe = None,
    **options: Any,
) -> None:
    """Resample another image of the painting onto the scan's pixels.

    It may be turned, mirrored or inverted, at a fifth to five times the scale, and show a part of the
    painting or more than it. After an interruption the same command goes on.
    """
    from restoration.settings.recipe import gather

    settings = gather(recipe, options | {"overwrite": overwrite})
    from restoration.alignment.description import describe_alignment
    from restoration.tools.align import align_image

    with watching() as watcher:
        result = align_image(scan, other, out, point or (), settings, watcher)
    say(describe_alignment(result.summary))
    if result.summary["basis"] != "points" and (areas := result.summary["unsure_areas"]):
        say(f"The largest unsure areas, as X,Y,W,H: {'; '.join(','.join(map(str, area)) for area in areas)}")
    say(f"Result: {result.image.absolute()}\nAlignment: {result.alignment.absolute()}")
