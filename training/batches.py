"""Batches of crops. Making an example is dear, so each is used again."""

import itertools
from collections import deque
from collections.abc import Generator as Stream
from concurrent.futures import Future, ProcessPoolExecutor

import numpy as np
from numpy.random import Generator

from restoration.detection.lines.responses import respond
from restoration.detection.network.planes import planes
from training.examples.mix import NETWORK
from training.examples.supply import Supply

# Side and count. Many small crops teach sooner what a line is; large ones, what its surroundings say.
_CROPS = ((96, 16), (112, 12), (160, 6))
_KEPT = 2500  # examples
_HARD = 0.2  # share of the crops that are drawn by their last mistakes
_AHEAD = 16  # examples
_supply: Supply  # in the second process


def stacks(supply: Supply, seed: int) -> Stream[np.ndarray, None, None]:
    """Examples without end, made by a second process: the network's planes, the truth and the cost."""
    with ProcessPoolExecutor(1, initializer=_take, initargs=(supply,)) as pool:
        coming: deque[Future[np.ndarray]] = deque()
        for number in itertools.count():
            coming.append(pool.submit(_stack, seed, number))
            if len(coming) > _AHEAD:
                yield coming.popleft().result()


def _take(supply: Supply) -> None:
    global _supply
    _supply = supply


def _stack(seed: int, number: int) -> np.ndarray:
    example = _supply.example(np.random.default_rng([seed, number]))
    folded = planes(respond(example.view))  # unfolded here, so that it can be cropped and turned
    unfolded = folded.reshape(*folded.shape[:2], 2, -1).swapaxes(1, 2).reshape(NETWORK.side, NETWORK.side, -1)
    return np.dstack([unfolded, example.truth, example.cost]).astype(np.float16)


class Replay:
    """The latest of `stacks`."""

    def __init__(self, rng: Generator) -> None:
        self._rng = rng
        self._stacks: list[np.ndarray] = []
        self._losses = np.zeros(_KEPT)
        self._added = 0

    def add(self, stack: np.ndarray) -> None:
        slot = self._added % _KEPT
        self._stacks[slot : slot + 1] = [stack]
        self._losses[slot] = 0
        self._added += 1

    def draw(self) -> tuple[np.ndarray, np.ndarray]:
        """Which examples were drawn, and (crops, side, side, planes) float16 crops of them."""
        count, (side, crops) = len(self._stacks), _CROPS[self._rng.integers(len(_CROPS))]
        hardness = self._losses[:count] + 1e-6
        hard = self._rng.choice(count, round(_HARD * crops), p=hardness / hardness.sum())
        slots = np.concatenate([hard, self._rng.integers(count, size=crops - len(hard))])
        return slots, np.stack([self._crop(self._stacks[slot], side) for slot in slots])

    def note(self, slots: np.ndarray, losses: np.ndarray) -> None:
        self._losses[slots] = losses

    def _crop(self, stack: np.ndarray, side: int) -> np.ndarray:
        top, left = self._rng.integers(NETWORK.side - side + 1, size=2)
        pixels = stack.view(f"V{stack[0, 0].nbytes}")[..., 0]  # whole pixels copy several times faster
        crop = np.rot90(pixels[top : top + side, left : left + side], self._rng.integers(4))
        crop = crop[::-1] if self._rng.random() < 0.5 else crop
        return np.ascontiguousarray(crop)[..., None].view(np.float16)
