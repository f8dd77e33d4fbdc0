"""Flags, generated from the declarations of the settings."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args, get_origin

import typer

from restoration.cli.grouping import heading

if TYPE_CHECKING:
    from restoration.settings.options import Option

Command = Callable[..., Any]
Recipe = Annotated[
    Path | None,
    typer.Option(
        metavar="RECIPE",
        help="Take settings from a TOML file, or from panel, canvas, lettering, losses, infrared, xray or "
        "thesis. Flags overrule it.",
    ),
]
_METAVARS = {
    "region": "X,Y,W,H",
    "companions": "NAME=FILE",
    "scale": "SIZE",
    "exposure": "STOPS",
    "crack_width": "WIDTH",
    "neutral_width": "WIDTH",
    "fill_classes": "CLASSES",
    "map_classes": "CLASSES",
    "scheduler": "ADDRESS",
    "iiif": "URL",
    "encoder_folder": "FOLDER",
}
_WANTED: dict[Command, tuple[tuple[str, ...], tuple[str, ...]]] = {}


def with_settings(*wanted: str, without: tuple[str, ...] = ()) -> Callable[[Command], Command]:
    """Mark a command that takes `**options` as having a flag for each wanted setting or section.

    `without` names settings of those sections that get no flag.
    """

    def mark(command: Command) -> Command:
        _WANTED[command] = wanted, without
        return command

    return mark


def with_flags(command: Command) -> Command:
    """The command as typer needs it. Only flags that were given are passed on to it, and as text.

    The settings check their own values, so that a flag, a recipe and a keyword argument get the same answer.
    """
    if command not in _WANTED:
        return command
    from restoration.settings.options import OPTIONS

    own = {n: p for n, p in inspect.signature(command).parameters.items() if p.kind is not p.VAR_KEYWORD}
    wanted, without = _WANTED[command]
    added = {n: x for word in wanted for n, x in OPTIONS.items() if word in (n, x.section)}
    added = {name: option for name, option in added.items() if name not in (*own, *without)}
    parameters = [*own.values(), *map(_parameter, added.values())]

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> Any:
        given = {name: _value(option, arguments.pop(name)) for name, option in added.items()}
        return command(**arguments, **{name: x for name, x in given.items() if x is not None})

    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def _parameter(option: "Option") -> inspect.Parameter:
    kind, default, name = option.field.annotation, option.field.default, option.flag
    text = option.field.description or ""
    if kind is bool:
        annotation: Any = bool | None
        info = typer.Option(
            None, f"{name}/--no-{name[2:]}", help=f"{text} [default: {'on' if default else 'off'}]"
        )
    else:
        annotation = (list[str] if get_origin(kind) is tuple else str) | None
        text += "" if default in (None, ()) else f" [default: {default}]"
        info = typer.Option(None, name, metavar=_metavar(option), help=_choices(kind) + text)
    info.rich_help_panel = heading(option.name, option.section)
    return inspect.Parameter(option.name, inspect.Parameter.KEYWORD_ONLY, default=info, annotation=annotation)


def _choices(kind: Any) -> str:
    literals = [part for part in (kind, *get_args(kind)) if get_origin(part) is Literal]
    return f"({', '.join(get_args(literals[0]))}) " if literals else ""


def _metavar(option: "Option") -> str:
    kind = option.field.annotation
    kinds = {kind, *get_args(kind)}
    if option.name in _METAVARS:
        return _METAVARS[option.name]
    if option.name.endswith("_clusters"):
        return "N,N"
    return "FILE" if Path in kinds else "N" if kinds & {int, float} else "NAME" if _choices(kind) else "TEXT"


def _value(option: "Option", value: Any) -> Any:
    """A flag for a list may be repeated; numbers may also be joined by commas."""
    if not isinstance(value, list | tuple):
        return value
    if not value:
        return None
    return list(value) if str in get_args(option.field.annotation) else ",".join(value)
