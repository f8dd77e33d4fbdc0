"""Train the detector's network: python -m training restoration/detection/weights.npz"""

import argparse
import time
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from restoration.detection import features, network
from training.examples import batches
from training.model import TorchOperations, fold

_RATE = 0.004
_IMPORTANCE = torch.tensor([1.0, 0.7, 0.3])  # of network.OUTPUTS


def orthogonalised(step: Tensor) -> Tensor:
    """The nearest orthogonal matrix, roughly: the Newton-Schulz iteration of the Muon optimiser."""
    x = step.flatten(1)
    x = x / (x.norm() + 1e-7)
    for _ in range(5):
        gram = x @ x.T
        x = 3.4445 * x + (2.0315 * gram @ gram - 4.775 * gram) @ x
    return x.reshape(step.shape)


def loss_of(model: TorchOperations, batch: Tensor) -> Tensor:
    logits = network.forward(model, fold(batch[..., : features.PLANES]))
    loss = binary_cross_entropy_with_logits(logits, batch[..., features.PLANES : -1], reduction="none")
    return (loss * _IMPORTANCE * batch[..., -1:]).mean()


def train(output: Path, steps: int, seed: int, start: Path | None) -> None:
    torch.manual_seed(seed)
    model = TorchOperations()
    if start:
        model.load(np.load(start))
    hidden = {
        layer.weight: torch.zeros_like(layer.weight)
        for name, layer in model.layers.items()
        if name != "logits"
    }
    adam = torch.optim.Adam([parameter for parameter in model.parameters() if parameter not in hidden])
    losses = []
    for step, batch in zip(range(1, steps + 1), batches(seed), strict=False):
        pace = min(step / 50, 1, (steps + 1 - step) / (0.9 * steps))
        loss = loss_of(model, torch.from_numpy(batch))
        model.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), 1.0)
        adam.param_groups[0]["lr"] = 0.001 * pace
        adam.step()
        with torch.no_grad():
            for weight, momentum in hidden.items():
                momentum.lerp_(weight.grad, 0.08)
                weight.mul_(1 - 0.03 * _RATE * pace)
                weight.sub_(orthogonalised(weight.grad.lerp(momentum, 0.92)), alpha=_RATE * pace)
        losses.append(loss.item())
        if step % 250 == 0 or step == steps:
            print(f"step {step}  loss {np.mean(losses[-250:]):.4f}  {time.process_time():.0f} s", flush=True)
            np.savez_compressed(output, **model.arrays())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path)
    parser.add_argument("--steps", type=int, default=12000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--start", type=Path, help="weights to go on from")
    train(**vars(parser.parse_args()))
