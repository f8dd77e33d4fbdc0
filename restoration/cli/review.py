"""`restoration review`."""

import os
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from restoration.cli.commands import Folder
from restoration.cli.display import say, watching
from restoration.cli.flags import with_settings
from restoration.errors import Stopped


@with_settings("workers", "scheduler")
def review(
    folder: Folder,
    scan: Annotated[Path | None, typer.Option(metavar="FILE", help="The scan, if it has moved.")] = None,
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="0 takes any free port.")] = 0,
    browser: Annotated[bool, typer.Option(help="Open the page in the browser.")] = True,
    **options: Any,
) -> None:
    """Correct a detection or a restoration in the browser.

    The corrections are saved at once to OUT/corrections.geojson, and `run` takes them up.
    """
    import asyncio

    from restoration.review.session import Session
    from restoration.review.web.server import listen, serve
    from restoration.settings.recipe import gather

    compute, sockets = gather(None, options), listen(port)
    port = sockets[0].getsockname()[1]
    try:
        with watching() as watcher:
            session = Session(folder.expanduser(), scan, compute, watcher)
        try:
            asyncio.run(serve(session, sockets, lambda link: _announce(link, port, browser)))
        except Stopped:
            if session.is_applying:
                raise
            applied = session.preview.is_applied(session.history.present)
            say("The result is up to date." if applied else "All is saved; Apply or `run` writes the result.")
    finally:
        sockets[0].close()


def _announce(link: str, port: int, browser: bool) -> None:
    import platform
    import threading
    import webbrowser

    say(f"Review: {link}")
    # Without a display, webbrowser would start a text browser in this terminal.
    if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        say(f"From another machine, first: ssh -N -L {port}:127.0.0.1:{port} {platform.node()}")
    elif browser:
        threading.Thread(target=webbrowser.open, args=(link,), daemon=True).start()
    say("Corrections are saved as you make them. Ctrl-C ends the review.")
