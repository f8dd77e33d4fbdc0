"""The training loop."""

from collections.abc import Callable
from contextlib import closing
from copy import deepcopy

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from restoration.detection.network import unet
from restoration.detection.network.planes import PLANES
from training.batches import Replay, stacks
from training.examples.supply import Supply
from training.model import TorchOperations, fold, low_precision
from training.optimiser import Optimiser

_IMPORTANCE = torch.tensor([1.0, 0.5, 0.25])  # of unet.OUTPUTS
_LENIENCE = 0.5  # with a core that strays into its fringe
_WARMING, _COOLING = 60, 0.9  # steps, and share of the steps
_HEAD_START = 200  # examples
_BOLD = 2.5  # the cost above which a mistake brings its example back sooner
_MISSED = 0.1  # a crack that is left, beside a line that is erased
_AVERAGED = 300  # the weights of about so many last steps
_REPORT_EVERY = 500


def learn(
    model: TorchOperations, supply: Supply, steps: int, seed: int, keep: Callable[[TorchOperations], None]
) -> TorchOperations:
    """Train `model`, and return the mean of its last states. `keep` gets that mean now and then."""
    replay, optimiser, mean = Replay(np.random.default_rng(seed)), Optimiser(model), deepcopy(model)
    losses = []
    with closing(stacks(supply, seed)) as fresh:
        for step in range(1, steps + 1):
            for _ in range(min(_HEAD_START, steps) if step == 1 else 1):
                replay.add(next(fresh))
            slots, batch = replay.draw()
            loss, mistakes = _loss(model, torch.from_numpy(batch))
            optimiser.step(loss, min(step / _WARMING, 1, (steps + 1 - step) / (_COOLING * steps)))
            replay.note(slots, mistakes)
            for average, latest in zip(mean.parameters(), model.parameters(), strict=True):
                average.data.lerp_(latest.data, 1 / min(step, _AVERAGED))
            losses.append(loss.item())
            if step % _REPORT_EVERY == 0 or step == steps:
                print(f"step {step}  loss {np.mean(losses[-_REPORT_EVERY:]):.4f}", flush=True)
                keep(mean)
    return mean


def _loss(model: TorchOperations, batch: Tensor) -> tuple[Tensor, np.ndarray]:
    """The loss, and for each crop the cost of its bold mistakes."""
    truth, cost = batch[..., PLANES:-1].float(), batch[..., -1].float()
    with low_precision():
        logits = unet.forward(model, fold(batch[..., :PLANES]).float()).float()
    errors = binary_cross_entropy_with_logits(logits, truth, reduction="none")
    fringe = truth[..., unet.DAMAGE] - truth[..., unet.CORE]
    loss = ((errors @ _IMPORTANCE - _LENIENCE * fringe * errors[..., unet.CORE]) * cost).mean()
    marked = logits.detach()[..., unet.CORE] > 0
    wrong = torch.where(marked, 1 - truth[..., unet.DAMAGE], _MISSED * truth[..., unet.CORE])
    return loss, (wrong * (cost - _BOLD).relu()).mean((1, 2)).sqrt().numpy()
