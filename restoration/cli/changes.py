"""The command that compares two dates."""

from pathlib import Path
from typing import Annotated, Any

import typer

from restoration.cli.commands import Out
from restoration.cli.display import say, watching
from restoration.cli.flags import Recipe, with_settings


@with_settings(
    *("region", "scale", "overwrite", "keep_work", "check_disk", "title", "artist", "inventory"),
    *("compute", "cluster"),
)
def changes(
    earlier: Annotated[
        Path, typer.Argument(metavar="EARLIER", help="The older photograph.", show_default=False)
    ],
    later: Annotated[
        Path,
        typer.Argument(
            metavar="LATER",
            help="The newer one. Findings, --region and --scale are in its pixels.",
            show_default=False,
        ),
    ],
    out: Out,
    point: Annotated[
        list[str] | None,
        typer.Option(
            metavar="X,Y=X,Y",
            help="A place on EARLIER and the same on LATER, in px. Give three or more after a refusal.",
        ),
    ] = None,
    recipe: Recipe = None,
    **options: Any,
) -> None:
    """List the cracks and losses that are new since an earlier photograph.

    Aligns the two, matches their colour and sharpness, and writes OUT/changes.geojson and a report.
    After an interruption the same command goes on.
    """
    from restoration.settings.recipe import gather

    settings = gather(recipe, options)
    from restoration.tools.changes.running import find_changes
    from restoration.tools.changes.sentences import describe_coverage, describe_findings

    with watching() as watcher:
        result = find_changes(earlier, later, out, point or (), settings, watcher)
    say(f"{describe_findings(result.record)} {describe_coverage(result.record)}")
    say(f"Findings: {result.findings}\nReport: {result.report}")
