"""The Muon optimiser (Jordan and others, 2024) for hidden weights, and Adam for the rest."""

import torch
from torch import Tensor

from training.model import TorchOperations

_RATE, _ADAM_RATE, _DECAY, _MOMENTUM = 0.0025, 0.0006, 0.02, 0.96


class Optimiser:
    def __init__(self, model: TorchOperations) -> None:
        self._model = model
        hidden = (layer.weight for name, layer in model.layers.items() if name != "logits")
        self._momenta = {weight: torch.zeros_like(weight) for weight in hidden}
        self._adam = torch.optim.Adam([p for p in model.parameters() if p not in self._momenta], foreach=True)

    def step(self, loss: Tensor, pace: float) -> None:
        """`pace` scales the learning rates."""
        self._model.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(self._model.parameters(), 1.0)
        self._adam.param_groups[0]["lr"] = _ADAM_RATE * pace
        self._adam.step()
        with torch.no_grad():
            for weight, momentum in self._momenta.items():
                momentum.lerp_(weight.grad, 1 - _MOMENTUM)
                weight.mul_(1 - _DECAY * _RATE * pace)
                weight.sub_(_orthogonalised(weight.grad.lerp(momentum, _MOMENTUM)), alpha=_RATE * pace)


def _orthogonalised(step: Tensor) -> Tensor:
    """The nearest orthogonal matrix, roughly, by the Newton-Schulz iteration on the small Gram matrix."""
    x = step.flatten(1)
    tall = x.shape[0] > x.shape[1]
    x = (x.T if tall else x) / (x.norm() + 1e-7)
    gram, product = x @ x.T, torch.eye(len(x))
    for _ in range(5):
        factor = torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315)
        factor.diagonal().add_(3.4445)
        gram, product = factor @ gram @ factor, factor @ product
    x = product @ x
    return (x.T if tall else x).reshape(step.shape)
