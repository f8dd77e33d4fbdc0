"""Flags, generated from the declarations of the settings."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

import typer

from restoration.settings.options import OPTIONS, Option, flag

Command = Callable[..., Any]
Recipe = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Take settings from this TOML file; flags overrule it.")
]
_METAVARS = {
    "region": "X,Y,W,H",
    "scale": "SIZE",
    "crack_width": "WIDTH",
    "scheduler": "ADDRESS",
    "iiif": "URL",
}


def with_settings(*wanted: str) -> Callable[[Command], Command]:
    """Give a command that takes `**options` a flag for each wanted setting or section of settings.

    Only flags that were given are passed on, as text: the settings check their own values, so that a flag,
    a recipe and a keyword argument get the same answer.
    """
    options = [
        option for word in wanted for name, option in OPTIONS.items() if word in (name, option.section)
    ]
    parameters = {option.name: _parameter(option) for option in options}

    def decorate(command: Command) -> Command:
        own = [p for p in inspect.signature(command).parameters.values() if p.kind is not p.VAR_KEYWORD]
        added = {name: p for name, p in parameters.items() if name not in {p.name for p in own}}

        @functools.wraps(command)
        def wrapper(**arguments: Any) -> Any:
            given = {name: _value(name, arguments.pop(name)) for name in added}
            return command(**arguments, **{name: x for name, x in given.items() if x is not None})

        wrapper.__signature__ = inspect.Signature([*own, *added.values()])  # type: ignore[attr-defined]
        wrapper.__annotations__ = {p.name: p.annotation for p in (*own, *added.values())}
        return wrapper

    return decorate


def _parameter(option: Option) -> inspect.Parameter:
    kind, default, name = option.field.annotation, option.field.default, flag(option.name)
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
    return inspect.Parameter(option.name, inspect.Parameter.KEYWORD_ONLY, default=info, annotation=annotation)


def _choices(kind: Any) -> str:
    literals = [part for part in (kind, *get_args(kind)) if get_origin(part) is Literal]
    return f"({', '.join(get_args(literals[0]))}) " if literals else ""


def _metavar(option: Option) -> str:
    kind = option.field.annotation
    kinds = {kind, *get_args(kind)}
    if option.name in _METAVARS:
        return _METAVARS[option.name]
    if option.name.endswith("_clusters"):
        return "N,N"
    return "FILE" if Path in kinds else "N" if kinds & {int, float} else "NAME" if _choices(kind) else "TEXT"


def _value(name: str, value: Any) -> Any:
    """A flag for a list may be repeated; numbers may also be joined by commas."""
    if not isinstance(value, list | tuple):
        return value
    if not value:
        return None
    return list(value) if str in get_args(OPTIONS[name].field.annotation) else ",".join(value)
