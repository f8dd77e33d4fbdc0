"""The command that tries several fill methods on one detail."""

from typing import Annotated, Any

import typer

from restoration.cli.commands import OutFile, Scan
from restoration.cli.display import say
from restoration.cli.flags import Recipe, with_settings


@with_settings("input", "detection", "damage", "fill", without=("companions",))
def compare(
    scan: Scan,
    out: OutFile = None,
    method: Annotated[
        list[str] | None,
        typer.Option(
            "--methods", "--method", metavar="NAME,NAME", help="The methods to try, in order. [default: all]"
        ),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier comparison.")] = False,
    recipe: Recipe = None,
    **options: Any,
) -> None:
    """Try the fill methods side by side on one detail.

    The PNG gives each one's time. Choose the detail with --region; 400 x 300 px is quick and shows enough.
    """
    from restoration.settings.recipe import gather

    settings = gather(recipe, options | {"overwrite": overwrite})
    from restoration.tools.compare.trials import compare_methods

    names = [name for text in method or [] for name in text.replace(",", " ").lower().split()]
    path, trials = compare_methods(scan, out, names, settings)
    for trial in trials:
        say(f"{trial.method:<10}{trial.timing}")
    say(f"Comparison: {path.absolute()}")
