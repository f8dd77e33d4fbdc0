"""The `restoration` program: its commands, and how each ending becomes a sentence and an exit status."""

import atexit
import gc
import os
import signal
import sys
import threading
from collections.abc import Callable
from functools import partial
from types import FrameType
from typing import Annotated, Any, NoReturn

import typer

from restoration.cli.align import align
from restoration.cli.batch import batch
from restoration.cli.changes import changes
from restoration.cli.commands import demo, detect, report, run, status
from restoration.cli.compare import compare
from restoration.cli.display import complain, messages
from restoration.cli.download import download
from restoration.cli.figure import figure
from restoration.cli.flags import Command, with_flags
from restoration.cli.grouping import GroupedCommand
from restoration.cli.inspect import inspect
from restoration.cli.review import review
from restoration.cli.upscale import upscale
from restoration.errors import InputError, RunError, Stopped
from restoration.version import __version__

_COMMANDS: list[Command] = [
    demo,
    run,
    detect,
    review,
    inspect,
    compare,
    align,
    changes,
    batch,
    status,
    report,
    figure,
    upscale,
    download,
]
_PAST_FINALIZER = 0.01  # s


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"restoration {__version__}")
        raise typer.Exit


def _program(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Virtual restoration of digitized paintings: finds cracks and fills them with the picture's own paint.

    Start with `restoration demo`. The scan itself is never changed.
    """


def _app(chosen: str) -> typer.Typer:
    """Only the chosen command gets its flags: declaring the settings would take most of `--help`'s time."""
    app = typer.Typer(
        callback=_program,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    for command in _COMMANDS:
        name = command.__name__
        declare = app.command(name, cls=GroupedCommand, help=command.__doc__)
        declare(with_flags(command) if name == chosen else lambda: None)
    return app


def main(arguments: list[str] | None = None) -> NoReturn:
    """Exit with 0 when done, 2 for unusable input, 1 after a failure on the way, or 128 plus a signal."""
    if arguments is None:
        arguments = sys.argv[1:]
        _own_the_process()
    caught = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    before: dict[int, Any] = {number: signal.getsignal(number) for number in caught}
    for number, handler in before.items():
        if handler != signal.SIG_IGN:  # as under nohup
            signal.signal(number, _stop)
    usual_hook = sys.unraisablehook
    sys.unraisablehook = partial(_stop_again, usual_hook)
    try:
        with messages():
            sys.exit(_status(arguments or ["--help"]))
    finally:
        sys.unraisablehook = usual_hook
        for number, handler in before.items():
            signal.signal(number, handler)


def _own_the_process() -> None:
    """Idle BLAS threads spin, and the collector would walk all the libraries' objects again at exit."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def _stop(number: int, frame: FrameType | None) -> None:
    signal.signal(number, signal.SIG_DFL)  # a second one ends the process at once, which is safe too
    raise Stopped(number)


def _stop_again(usual_hook: Callable[[Any], object], lost: Any) -> None:
    """Python drops what is raised in a finalizer, so a signal that arrived in one is sent anew."""
    if not isinstance(lost.exc_value, Stopped):
        usual_hook(lost)
        return
    number = lost.exc_value.args[0]
    signal.signal(number, _stop)
    threading.Timer(_PAST_FINALIZER, signal.raise_signal, [number]).start()


def _status(arguments: list[str]) -> int:
    try:
        app = _app(next((word for word in arguments if not word.startswith("-")), ""))
        return app(arguments, prog_name="restoration", standalone_mode=False) or 0
    except Stopped as stop:
        complain("Stopped. Finished tiles are kept, and the same command goes on from them.")
        return 128 + int(stop.args[0])
    except Exception as error:
        if os.environ.get("RESTORATION_DEBUG"):
            raise
        text, code = _explain(error)
        complain(f"Error: {text}")
        return code


def _explain(error: Exception) -> tuple[str, int]:
    if isinstance(error, InputError | RunError):
        return str(error), 2 if isinstance(error, InputError) else 1
    if hasattr(error, "format_message"):  # typer's usage errors; their classes move between its releases
        path = getattr(getattr(error, "ctx", None), "command_path", "restoration")
        return f"{error.format_message().rstrip('.')}; see `{path} --help`.".replace("?;", "?"), 2
    if isinstance(error, MemoryError):
        return "Memory ran out; give fewer --workers or a smaller --tile-size.", 1
    cause = " ".join(f"{type(error).__name__}: {error}".split()).rstrip(".")
    return f"Something failed on the way ({cause}); set RESTORATION_DEBUG=1 to see where.", 1
