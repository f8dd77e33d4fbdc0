"""Cases whose truth is known: a folder each, of PNG files.

scan.png is the input. clean.png is the truth, damage.png marks every altered pixel, centre.png the cracks'
centre lines, and losses.png areas to be filled as flaked-off paint. With scan.png alone, a case is intact.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

from restoration.synthetic import simulated_case

_FIRST_SEED = 900_000_000  # far from the seeds that the detector is trained on


@dataclass(frozen=True)
class Case:
    scan: np.ndarray  # uint8 RGB
    clean: np.ndarray | None
    damage: np.ndarray | None  # bool
    centre: np.ndarray | None
    losses: np.ndarray | None

    @classmethod
    def load(cls, folder: Path) -> "Case":
        def read(name: str, mode: str) -> np.ndarray | None:
            path = folder / f"{name}.png"
            image = np.array(Image.open(path).convert(mode)) if path.exists() else None
            return image > 127 if image is not None and mode == "L" else image

        masks = (read(name, "L") for name in ("damage", "centre", "losses"))
        return cls(np.array(Image.open(folder / "scan.png").convert("RGB")), read("clean", "RGB"), *masks)


def find_cases(folder: Path, pattern: str = "*") -> list[Path]:
    return sorted(path for path in folder.glob(pattern) if (path / "scan.png").is_file())


def generate_cases(folder: Path, count: int, side: int) -> None:
    """`count` cracked cases, and an intact one for every third."""
    for number in range(count):
        panel = simulated_case((side, side), seed=_FIRST_SEED + number)
        images = {name: getattr(panel, name) for name in ("scan", "clean", "damage", "centre")}
        _save(folder / f"cracked-{number}", images | {"losses": _losses(side, number)})
        if number % 3 == 0:
            _save(folder / f"intact-{number}", {"scan": panel.clean})


def _losses(side: int, seed: int) -> np.ndarray:
    """Ragged patches some 10 to 30 px across, on 4 % of the area."""
    noise = np.random.default_rng(seed).normal(size=(side, side))
    field = ndimage.gaussian_filter(noise, 9) + 0.04 * ndimage.gaussian_filter(noise, 1.5)
    return field > np.quantile(field, 0.96)


def _save(folder: Path, images: dict[str, np.ndarray]) -> None:
    folder.mkdir(parents=True)
    for name, image in images.items():
        Image.fromarray(image).save(folder / f"{name}.png", compress_level=1)
