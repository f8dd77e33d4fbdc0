"""Trains the screening network on the U-Net's own answers, which is called distillation."""

from concurrent.futures import ProcessPoolExecutor

import cv2
import numpy as np
import torch
from torch.nn.functional import binary_cross_entropy_with_logits

from restoration.detection.evidence import Weights, predict
from restoration.detection.lines.responses import respond
from restoration.detection.network import screen, unet
from restoration.synthetic.fields import between
from training.examples.cutting import Cut, recoloured
from training.examples.supply import Supply
from training.model import TorchOperations, fold, low_precision
from training.optimiser import Optimiser

_PLAIN = 0.6  # share of the examples that are mere views of a work, as most of a sound painting is
_REDUCTIONS = (0.7, 2.0)
_BATCH, _EPOCHS, _WARMING = 8, 8, 60
_PACE = 2  # a small network bears larger steps
_source: tuple[Supply, Weights]  # in each worker


def learn(supply: Supply, teacher: Weights, examples: int, seed: int, workers: int) -> dict[str, np.ndarray]:
    """The weights, which are the same whatever the number of `workers`."""
    with ProcessPoolExecutor(workers, initializer=_take, initargs=(supply, teacher)) as pool:
        pairs = list(pool.map(_example, [(seed, number) for number in range(examples)], chunksize=16))
    return fit(pairs, seed)


def fit(pairs: list[tuple[np.ndarray, np.ndarray]], seed: int) -> dict[str, np.ndarray]:
    torch.manual_seed(seed)
    rng, model = np.random.default_rng(seed), TorchOperations(screen.LAYERS)
    optimiser, steps = Optimiser(model), max(_EPOCHS * len(pairs) // _BATCH, 1)
    for step in range(1, steps + 1):
        drawn = zip(*(pairs[n] for n in rng.integers(len(pairs), size=_BATCH)), strict=True)
        planes, truth = (_turned(torch.from_numpy(np.stack(each)), step) for each in drawn)
        with low_precision():
            logits = screen.forward(model, fold(planes, screen.FOLD).float())
        loss = binary_cross_entropy_with_logits(logits.float(), truth)
        optimiser.step(loss, _PACE * min(step / _WARMING, 1 - (step - 1) / steps))
        if step % 500 == 0:
            print(f"the screen: step {step} of {steps}, loss {loss.item():.4f}", flush=True)
    return model.arrays()


def _turned(batch: torch.Tensor, number: int) -> torch.Tensor:
    """One of the eight symmetries of a square."""
    return torch.rot90(batch.flip(1) if number % 8 > 3 else batch, number % 4, (1, 2))


def _take(supply: Supply, teacher: Weights) -> None:
    global _source
    _source = supply, teacher


def _example(seed: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """The planes, unfolded so that they can be turned, and how much of a hairline each cell holds."""
    rng, (supply, teacher) = np.random.default_rng(seed), _source
    if rng.random() < _PLAIN:
        picture = supply.works[rng.integers(len(supply.works))].picture
        cut = Cut.random(rng, picture.shape, between(rng, *_REDUCTIONS), supply.mix.side, turned=False)
        view = recoloured(rng, cut(picture) / np.float32(255))
    else:
        view = np.ascontiguousarray(supply.example(rng).view)
    sure = predict(respond(view), teacher)[0][unet.CORE] ** 3
    cover = cv2.resize(sure, None, fx=1 / screen.CELL, fy=1 / screen.CELL, interpolation=cv2.INTER_AREA)
    folded = screen.planes(view)
    planes = folded.reshape(*folded.shape[:2], screen.FOLD, -1).swapaxes(1, 2).reshape(*sure.shape, -1)
    return planes.astype(np.float16), np.minimum(screen.CELL * cover, 1)[..., None]
