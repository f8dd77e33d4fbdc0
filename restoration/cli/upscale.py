"""The command that enlarges a detail."""

from typing import Annotated, Any

import typer

from restoration.cli.commands import OutFile, Scan
from restoration.cli.display import say
from restoration.cli.flags import with_settings


@with_settings("region")
def upscale(
    scan: Scan,
    out: OutFile = None,
    factor: Annotated[int, typer.Option(min=2, max=4, metavar="N", help="Enlarge 2, 3 or 4 times.")] = 2,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier enlargement.")] = False,
    **options: Any,
) -> None:
    """Enlarge a detail by super-resolution, into a TIFF.

    The new detail is inferred from the picture's own coarser detail: it is an interpretation, not evidence.
    """
    from restoration.settings.recipe import gather

    settings = gather(None, options | {"overwrite": overwrite})
    from restoration.tools.upscale import NOTICE, upscale_region

    path = upscale_region(scan, out, factor, settings)
    say(f"Interpretation: {path.absolute()}\n{NOTICE}")
