"""The photographs that the claims are tried on."""

from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.claims.damage import LEAST_SIDE

LONGEST_SIDE = 512  # px: the patch methods fill so much in one piece


def load_pictures(folder: Path, pattern: str) -> list[np.ndarray]:
    """uint8 RGB, reduced to the size of the papers' pictures where they are larger."""
    suffixes = Image.registered_extensions()
    paths = sorted(path for path in folder.glob(pattern) if suffixes.get(path.suffix.lower()) in Image.OPEN)
    if len(paths) < 2:
        raise SystemExit(f"A standard error takes two pictures, but {folder / pattern} matches {len(paths)}.")
    return [_load(path) for path in paths]


def _load(path: Path) -> np.ndarray:
    try:
        with Image.open(path) as file:
            picture = file.convert("RGB")
    except OSError as error:
        raise SystemExit(f"{path} cannot be read ({error}); leave it out with --only.") from None
    picture.thumbnail((LONGEST_SIDE, LONGEST_SIDE))
    if min(picture.size) < LEAST_SIDE:
        raise SystemExit(f"{path} is under {LEAST_SIDE} px on one side; leave it out with --only.")
    return np.array(picture)
