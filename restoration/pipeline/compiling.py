"""The first run on a machine compiles the kernels. Workers share that out, or each would compile them all."""

import logging
from collections.abc import Callable
from functools import partial
from operator import call
from types import ModuleType

import numpy as np

from restoration import craquelure, detection, inpainting, jit
from restoration.inpainting import rims, segment
from restoration.inpainting.rims.blocks import steps_to
from restoration.pipeline.workers.pool import Pool
from restoration.settings.detection import DetectionSettings
from restoration.settings.fill import FillSettings
from restoration.windows import Window

log = logging.getLogger("restoration")
Part = Callable[[], object]  # calls kernels with the types that a run will
_AREA = Window(0, 0, 96, 96)


def uncompiled(stages: list[str], fill: FillSettings, *, detects: bool = True) -> list[Part]:
    """The parts of these stages that have never run here, the longest first."""
    parts: list[tuple[bool, ModuleType, Part]] = [
        # Some of the papers' methods have no kernels, and would never look compiled.
        ("fill" in stages and fill.method == "segment", segment, partial(_fill, fill)),
        ("detect" in stages and detects, detection, _detect),
        ("report" in stages, craquelure, _measure),
        ("detect" in stages and detects, rims, _find_rims),
    ]
    return [part for due, package, part in parts if due and not jit.is_cached(package.__name__)]


def compile_ahead(parts: list[Part], pool: Pool) -> None:
    """Without several local workers nothing is gained, and each stage compiles its own as it starts."""
    if not parts or pool.remote:
        return
    log.info("Compiling the program for this machine. That happens once, and takes about a minute.")
    if pool.size > 1:
        # A part that fails will do so again in its stage.
        for number, _ in enumerate(pool.run(call, parts), 1):
            log.info("compiling: %d of %d parts", number, len(parts))


def _example() -> tuple[np.ndarray, np.ndarray]:
    """Grainy paint under a grid of cracks, with a loss, and the mask of both."""
    image = np.random.default_rng(0).uniform(0.5, 0.6, (*_AREA.shape, 3)).astype(np.float32)
    rows, columns = np.indices(_AREA.shape) % 24 < 2
    cracks = rows | columns
    cracks[40:56, 40:56] = True
    image[cracks] = 0.1
    return image, cracks


def _detect() -> None:
    image = _example()[0]
    model = detection.survey(lambda window: (image[window.slices], None), _AREA)
    detection.detect(image, model, DetectionSettings.model_construct())


def _fill(settings: FillSettings) -> None:
    image, cracks = _example()
    inpainting.fill(image, cracks, inpainting.survey([(image, cracks)], settings), settings)


def _find_rims() -> None:
    image, cracks = _example()
    grey = image.mean(2) + np.float32(0.2) * (steps_to(cracks) == 1)
    rims.find_rims(grey, cracks, cracks, np.ones_like(cracks), 2.0)


def _measure() -> None:
    craquelure.tally_tile(_example()[1], _AREA, _AREA)
