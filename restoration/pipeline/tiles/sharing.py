"""Arrays that neighbouring tiles both need, and that the first to need them computes for all."""

import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from restoration.paths import replacing

Arrays = dict[str, np.ndarray]


def stored(path: Path, make: Callable[[], Arrays]) -> Arrays:
    """The arrays in that file, which is made if it is missing or damaged. Two workers may both make it."""
    try:
        with path.open("rb") as source, np.load(source, allow_pickle=False) as saved:
            return dict(saved)
    except (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile):
        arrays = make()
    with replacing(path, contested=True) as file:
        np.savez(file, allow_pickle=False, **arrays)
    return arrays


@dataclass(frozen=True)
class StoredTokens:
    """A `detection.Shared` in a folder. Without it, the encoder sees most windows twice or more."""

    folder: Path

    def __call__(self, name: str, make: Callable[[], np.ndarray]) -> np.ndarray:
        self.folder.mkdir(exist_ok=True)
        return stored(self.folder / f"{name}.npz", lambda: {"tokens": make()})["tokens"]
