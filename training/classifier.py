"""Fits the classifier's perceptrons to labelled segments."""

from itertools import pairwise

import numpy as np
import torch
from torch import nn
from torch.nn.functional import binary_cross_entropy_with_logits

from training.segments import Rows

_WIDTHS = (128, 64)  # of the hidden layers
_BATCH, _RATE, _DECAY = 1024, 2e-3, 0.1
# What erasing paint costs beside leaving a crack, times the examples' own costs: faint, and bold lines.
_ERASING = (1.0, 1.5)
_LARGEST_WEIGHT = 0.995  # quantile at which the rows' weights are cut off, so that no few decide a step


def fit(rows: Rows, columns: int, epochs: int, seed: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each layer's weight, (in, out), and bias, for a perceptron on the first `columns` of the inputs."""
    torch.manual_seed(seed)
    inputs, truth = torch.from_numpy(rows.inputs)[:, :columns], torch.from_numpy(rows.is_crack).float()
    spread, mean = torch.std_mean(inputs[:: len(inputs) // 50_000 + 1].float(), 0)
    scale, weights = 1 / (spread + 0.02), torch.from_numpy(row_weights(rows))
    sizes = (columns, *_WIDTHS, 1)
    layers = [nn.Linear(*pair) for pair in pairwise(sizes)]
    model = nn.Sequential(layers[0], nn.ReLU(), layers[1], nn.ReLU(), layers[2])
    optimiser = torch.optim.AdamW(model.parameters(), _RATE, weight_decay=_DECAY)
    steps = epochs * -(-len(inputs) // _BATCH)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, _RATE, total_steps=steps + 20, pct_start=0.15)
    for _ in range(epochs):
        for batch in torch.randperm(len(inputs)).split(_BATCH):
            logits = model(inputs[batch].float().sub_(mean).mul_(scale))[:, 0]
            loss = binary_cross_entropy_with_logits(logits, truth[batch], weights[batch])
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
            schedule.step()
    with torch.no_grad():  # the standardisation becomes a part of the first layer
        layers[0].weight *= scale
        layers[0].bias -= layers[0].weight @ mean
    return [(layer.weight.detach().numpy().T, layer.bias.detach().numpy()) for layer in layers]


def row_weights(rows: Rows) -> np.ndarray:
    """What a mistake on each row costs, counting the segments like it that were not drawn; 1 on average.

    The square root keeps the many easy segments from outweighing the few that the network gets wrong.
    """
    weights = np.sqrt(rows.cost / rows.drawn) * np.where(
        rows.is_crack, 1, np.interp(rows.boldness, (0, 1), _ERASING)
    )
    weights = np.minimum(weights, np.quantile(weights, _LARGEST_WEIGHT))
    return (weights / weights.mean()).astype(np.float32)
