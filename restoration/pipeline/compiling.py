"""The first run on a machine compiles the kernels. Workers share that out, or each would compile them all."""

import logging
from collections.abc import Callable
from functools import partial
from operator import call

import numpy as np

from restoration import craquelure, detection, inpainting, jit
from restoration.pipeline.workers.pool import Pool
from restoration.settings.detection import DetectionSettings
from restoration.settings.fill import FillSettings
from restoration.windows import Window

log = logging.getLogger("restoration")
Part = Callable[[], object]  # calls kernels with the types that a run will
_AREA = Window(0, 0, 96, 96)


def uncompiled(stages: list[str], fill: FillSettings, *, detects: bool = True) -> list[Part]:
    """The parts of these stages that have never run here, the longest first."""
    parts: dict[str, tuple[str, Part]] = {
        "fill": (inpainting.__name__, partial(_fill, fill)),
        "detect": (detection.__name__, _detect),
        "report": (craquelure.__name__, _measure),
    }
    # Some of the papers' methods have no kernels, and would never look compiled.
    wanted = {"fill": fill.method == "segment", "detect": detects, "report": True}
    due = [parts[name] for name in parts if name in stages and wanted[name]]
    return [part for package, part in due if not jit.is_cached(package)]


def compile_ahead(parts: list[Part], pool: Pool) -> None:
    """Without several local workers nothing is gained, and each stage compiles its own as it starts."""
    if not parts or pool.remote:
        return
    log.info("Compiling the program for this machine. That happens once, and takes up to a minute.")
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


def _measure() -> None:
    craquelure.tally_tile(_example()[1], _AREA, _AREA)
