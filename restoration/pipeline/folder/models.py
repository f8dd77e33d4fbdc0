"""Survey models on disk: scalars as JSON, arrays as .npz, and never a pickle."""

import dataclasses
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from restoration.errors import InputError
from restoration.paths import replacing
from restoration.pipeline.folder.atomic import read_json, write_json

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
    header = stored_header(stem)
    if header.get("key") != key:
        return None
    scalars = {name: tuple(x) if isinstance(x, list) else x for name, x in header["values"].items()}
    try:
        with np.load(stem.with_suffix(".npz"), allow_pickle=False) as arrays:
            return kind(**scalars, **arrays)
    except (OSError, ValueError, TypeError, EOFError, zipfile.BadZipFile):
        return None


def _save(stem: Path, key: str, model: Any) -> None:
    values = {field.name: getattr(model, field.name) for field in dataclasses.fields(model)}
    arrays: dict[str, Any] = {name: x for name, x in values.items() if isinstance(x, np.ndarray)}
    scalars = {n: x.item() if isinstance(x, np.generic) else x for n, x in values.items() if n not in arrays}
    stem.with_suffix(".json").unlink(missing_ok=True)  # so that the old key never vouches for new arrays
    with replacing(stem.with_suffix(".npz")) as file:
        np.savez(file, **arrays)
    write_json(stem.with_suffix(".json"), {"key": key, "values": scalars})
