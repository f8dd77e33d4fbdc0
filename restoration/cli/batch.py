"""The command that restores the panels of a manifest."""

from pathlib import Path
from typing import Annotated, Any

import typer

from restoration.cli.commands import Out
from restoration.cli.display import say, watching
from restoration.cli.flags import Recipe, with_settings
from restoration.errors import RunError


@with_settings("detection", "damage", "fill", "output", "credit", "rights", "iiif", "compute", "cluster")
def batch(
    manifest: Annotated[
        Path, typer.Argument(metavar="MANIFEST", help="A CSV or TOML list of scans.", show_default=False)
    ],
    out: Out,
    recipe: Recipe = None,
    check: Annotated[bool, typer.Option("--check", help="Check and list the rows; restore nothing.")] = False,
    skip_faulty: Annotated[
        bool, typer.Option("--skip-faulty", help="Start even if some rows fail their check.")
    ] = False,
    **options: Any,
) -> None:
    """Restore every panel of a manifest, and write an index page.

    All rows are checked first. A panel that fails does not stop the others, and the same command goes on
    after an interruption.
    """
    from restoration.report.viewer.iiif import COLLECTION
    from restoration.tools.batch.planning import plan_batch, refuse_faults, warn_early
    from restoration.tools.batch.running import run_batch

    out = out.expanduser()
    items = plan_batch(manifest, out, recipe, options)
    if check or not skip_faulty:
        refuse_faults(items)
    warn_early(items, out)
    if check:
        for item in items:
            say(item.summary)
        return
    with watching() as watcher:
        index, rows = run_batch(items, out, watcher)
    failed = [row.folder for row in rows if row.status == "failed"]
    say(f"Restored {len(rows) - len(failed)} of {len(rows)} panels.")
    say(f"Index: {index.absolute()}")
    if url := items[0].collection:
        say(f"IIIF Collection, once the folder is served: {url}/{COLLECTION}")
    if failed:
        raise RunError(
            f"Not restored: {', '.join(failed)}; the index says why, and the same command tries again."
        )
