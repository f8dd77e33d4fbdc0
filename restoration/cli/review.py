"""`restoration review`."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from restoration.cli.commands import Folder
from restoration.cli.display import say, watching
from restoration.cli.flags import with_settings
from restoration.errors import InputError, Stopped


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
        with _deferred_signals() as (stop, received):
            asyncio.run(serve(session, sockets, lambda link: _announce(link, port, browser), stop))
        if session.is_applying:
            raise Stopped(received[0])
        with suppress(InputError):  # the file is being edited by hand
            session.history.refresh()
        due = "puts the notes into the report" if session.is_result_applied else "writes the result"
        say("The result is up to date." if session.is_applied else f"All is saved; Apply or `run` {due}.")
    finally:
        sockets[0].close()


@contextmanager
def _deferred_signals() -> Iterator[tuple[threading.Event, list[int]]]:
    """Make the signals that stop the program set an event, and list their numbers, instead of raising.

    asyncio would take an exception for the failure of whichever request it interrupts, and go on serving.
    """
    stop, received = threading.Event(), list[int]()

    def note(number: int, frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)  # a second one ends the process at once
        received.append(number)
        stop.set()

    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    before = {n: signal.signal(n, note) for n in numbers if signal.getsignal(n) != signal.SIG_IGN}
    try:
        yield stop, received
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _announce(link: str, port: int, browser: bool) -> None:
    import platform
    import webbrowser

    say(f"Review: {link}")
    # Without a display, webbrowser would start a text browser in this terminal.
    if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        say(f"From another machine, first: ssh -N -L {port}:127.0.0.1:{port} {platform.node()}")
    elif browser:
        threading.Thread(target=webbrowser.open, args=(link,), daemon=True).start()
    say("Corrections are saved as you make them. Ctrl-C ends the review.")
