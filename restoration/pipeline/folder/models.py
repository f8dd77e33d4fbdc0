"""Survey models on disk: scalars as JSON, arrays as .npz, and never a pickle."""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from restoration.errors import InputError
from restoration.paths import crc32, replacing
from restoration.pipeline.folder.atomic import read_json, write_json
from restoration.pipeline.folder.identity import digest

Model = TypeVar("Model")


def remembered(stem: Path, key: str, kind: type[Model], fit: Callable[[], Model]) -> Model:
    """The model saved at `stem` under `key`; if there is none, it is fitted and saved."""
    model = load_model(stem, key, kind)
    if model is None:
        model = fit()
        _save(stem, key, model)
    return model


def stored_header(stem: Path) -> dict[str, Any]:
    """The "key" and the scalar "values" of the model at `stem`; empty if it is missing or damaged."""
    try:
        return read_json(stem.with_suffix(".json")) or {}
    except InputError:  # fitting it again gives the same model
        return {}


def load_model(stem: Path, key: str, kind: type[Model]) -> Model | None:
    """The dataclass of that `kind` that was saved at `stem` under `key`; None if it is missing or damaged."""
    header = stored_header(stem)
    try:
        if header["key"] != key or header["checksum"] != _checksum(stem, header["values"]):
            return None
        scalars = {name: tuple(x) if isinstance(x, list) else x for name, x in header["values"].items()}
        with np.load(stem.with_suffix(".npz"), allow_pickle=False) as arrays:
            return kind(**scalars, **arrays)
    except (KeyError, OSError, TypeError):  # TypeError: the model has other fields by now
        return None


def _checksum(stem: Path, scalars: dict[str, Any]) -> str:
    return digest({"values": scalars, "arrays": crc32(stem.with_suffix(".npz"))})


def _save(stem: Path, key: str, model: Any) -> None:
    values = {field.name: getattr(model, field.name) for field in dataclasses.fields(model)}
    arrays: dict[str, Any] = {name: x for name, x in values.items() if isinstance(x, np.ndarray)}
    scalars = {n: x.item() if isinstance(x, np.generic) else x for n, x in values.items() if n not in arrays}
    with replacing(stem.with_suffix(".npz")) as file:
        np.savez(file, **arrays)
    header = {"key": key, "values": scalars, "checksum": _checksum(stem, scalars)}
    write_json(stem.with_suffix(".json"), header)
