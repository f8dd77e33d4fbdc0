"""The command that makes a figure for print."""

from pathlib import Path
from typing import Annotated, Any

import typer

from restoration.cli.commands import Folder, OutFile
from restoration.cli.display import say
from restoration.cli.flags import with_settings

Names = list[str] | None


@with_settings("region", "title", "artist", "inventory", "credit", "rights", "scale", "exposure")
def figure(
    folder: Folder,
    out: OutFile = None,
    width: Annotated[
        str | None,
        typer.Option(metavar="LENGTH", help="The print width, in mm, cm, in or pt. [default: 170mm]"),
    ] = None,
    dpi: Annotated[
        int | None,
        typer.Option(
            min=72, max=4800, metavar="N", help="Resample to this resolution. [default: keep every pixel]"
        ),
    ] = None,
    images: Annotated[
        Names,
        typer.Option(
            metavar="NAME,NAME",
            help="The pictures, in order: before, map, after, or a companion's or band's name. "
            "[default: before,after]",
        ),
    ] = None,
    layers: Annotated[
        Names,
        typer.Option(
            metavar="NAME,NAME",
            help="Layers, such as dark,bright,changed. They go on the map, or else on every picture.",
        ),
    ] = None,
    columns: Annotated[
        int | None,
        typer.Option(min=1, max=6, metavar="N", help="Pictures side by side. [default: by their shape]"),
    ] = None,
    font: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A font to use before Noto Sans.")
    ] = None,
    scan: Annotated[Path | None, typer.Option(metavar="FILE", help="The scan, if it has moved.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier figure.")] = False,
    **options: Any,
) -> None:
    """Make a labelled figure of a run for print: a PNG, TIFF or PDF.

    It shows the --region, or else all of the scan, before and after, from the lossless files. The viewer
    gives the region of any view.
    """
    from restoration.settings.recipe import gather
    from restoration.tools.figure.request import Request, print_width

    settings = gather(None, options | {"overwrite": overwrite})
    request = Request(
        images=tuple(images or ()),
        layers=tuple(layers or ()),
        width=None if width is None else print_width(width),
        dpi=dpi,
        columns=columns,
        fonts=tuple(path.expanduser() for path in font or ()),
    )
    from restoration.tools.figure.making import make_figure

    made = make_figure(folder, scan, out, request, settings)
    resampled = round(made.dpi) != round(made.scan_dpi)
    own = f"; at that size the scan itself has {made.scan_dpi:.0f} dpi" * resampled
    say(f"{made.width:.4g} mm wide at {made.dpi:.0f} dpi{own}.")
    say(f"Figure: {made.path.absolute()}")
