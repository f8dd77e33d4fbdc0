"""An endless, seeded supply of simulated training examples."""

from collections import deque
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from restoration.detection import features, network
from restoration.detection.contrast import luminance
from restoration.synthetic.cases import random_cracks, random_painting

SIDE, CROP, BATCH = 256, 112, 8


def example(rng: Generator, painting: np.ndarray) -> np.ndarray:
    """The input planes, followed by the true maps and each pixel's weight."""
    panel = random_cracks(rng, painting, networks=int(rng.choice(3, p=[0.17, 0.7, 0.13])))
    view = panel.scan / np.float32(255)
    if rng.random() < 0.2:
        view = luminance(view)[..., None]
    truth = [getattr(panel, name) for name in network.OUTPUTS]
    responses = features.respond(view)
    # A mistake costs more where the line is stronger, be it a crack left or a letter erased.
    depth = np.maximum(*responses.tophat) * responses.enhanced.contrast
    folded = features.planes(responses)  # unfolded here, so that it can be cropped and turned
    planes = folded.reshape(*folded.shape[:2], 2, -1).swapaxes(1, 2).reshape(*depth.shape, -1)
    return np.dstack([planes, *truth, 0.5 + np.minimum(depth / 0.05, 3)]).astype(np.float16)


def batches(seed: int) -> Iterator[np.ndarray]:
    """Simulating costs as much as learning, so each example is cropped and turned several times."""
    rng = np.random.default_rng(seed)
    recent: deque[np.ndarray] = deque(maxlen=1500)
    while True:
        recent.append(example(rng, random_painting(rng, (SIDE, SIDE))))
        for _ in range(2 if len(recent) > 200 else int(len(recent) > 60)):
            yield np.stack(
                [_crop(rng, recent[index]) for index in rng.integers(len(recent), size=BATCH)],
                dtype=np.float32,
            )


def _crop(rng: Generator, stack: np.ndarray) -> np.ndarray:
    top, left = rng.integers(SIDE - CROP + 1, size=2)
    crop = np.rot90(stack[top : top + CROP, left : left + CROP], rng.integers(4))
    return crop[::-1] if rng.random() < 0.5 else crop
