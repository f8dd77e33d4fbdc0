"""A task's value in JSON's types, and back by its annotation. A pickle would run whatever took its place."""

import base64
import dataclasses
from collections.abc import Callable
from functools import cache
from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from restoration.pyramids import packed, unpacked

_hints = cache(get_type_hints)


def value_type(function: Callable[..., Any]) -> Any:
    return _hints(function)["return"]


def plain(value: Any) -> Any:
    """Of numbers, texts and arrays of numbers, in any dicts, lists, tuples and dataclasses."""
    if isinstance(value, np.ndarray):
        return base64.b64encode(packed(value)).decode()
    if dataclasses.is_dataclass(value):
        return [plain(getattr(value, field.name)) for field in dataclasses.fields(value)]
    if isinstance(value, dict | list | tuple):
        return [plain(part) for part in (value.items() if isinstance(value, dict) else value)]
    return value.item() if isinstance(value, np.generic) else value


def typed(stored: Any, kind: Any) -> Any:
    """The inverse of `plain`, for a value of the type `kind`."""
    if stored is None or kind in (bool, int, float, str):
        return stored
    origin, parts = get_origin(kind), get_args(kind)
    if origin is UnionType:
        (kind,) = set(parts) - {NoneType}
        return typed(stored, kind)
    if kind is np.ndarray:
        return unpacked(base64.b64decode(stored))
    if origin is dict:
        return {typed(key, parts[0]): typed(value, parts[1]) for key, value in stored}
    if origin is list or ... in parts:
        return origin(typed(each, parts[0]) for each in stored)
    values = [typed(*pair) for pair in zip(stored, parts or _hints(kind).values(), strict=True)]
    return tuple(values) if origin is tuple else kind(*values)
