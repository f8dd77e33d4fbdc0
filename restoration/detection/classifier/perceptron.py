"""The classifier itself: a perceptron with two hidden layers, whose logits are then averaged along lines."""

import numpy as np

from restoration.detection.classifier import adjacency
from restoration.detection.classifier.inputs import Candidates, Lookup
from restoration.detection.evidence import Weights

# The two that are shipped. Layer n of each has the weights "NAME.n", (in, out), and "NAME.n.bias".
WITH_ENCODER, WITHOUT_ENCODER = "with_encoder", "without_encoder"
LAYERS = 3
SMOOTHING = 2  # steps along a line
# The logits that are added for a faint and a bold line: to erase one costs as much as the eye would miss it.
_FAINT_AND_BOLD = (0.28, 0.95)
_PRIORS = {WITH_ENCODER: (0.35, -1.8), WITHOUT_ENCODER: (0.8, -1.1)}
_BATCH = 8192  # segments


def logits(found: Candidates, tokens: Lookup | None, boldness: np.ndarray, weights: Weights) -> np.ndarray:
    """For each candidate. `tokens` are the encoder's, if it is used; `boldness` is from 0 to 1."""
    name, result = WITHOUT_ENCODER, _forward(WITHOUT_ENCODER, found, found.inputs, weights)
    if tokens:
        # Training has few painted lines that pass for cracks in all but what they depict, so the encoder is
        # heeded too little. Where it speaks for paint, that counts twice.
        name, informed = WITH_ENCODER, _forward(WITH_ENCODER, found, [*found.inputs, tokens], weights)
        result = informed + np.minimum(informed - result, 0)
    return result + np.interp(boldness, _FAINT_AND_BOLD, _PRIORS[name])


def _forward(name: str, found: Candidates, inputs: list[Lookup], weights: Weights) -> np.ndarray:
    first = np.split(weights[f"{name}.0"], np.cumsum([part.table.shape[1] for part in inputs]))[:-1]
    x = np.tile(weights[f"{name}.0.bias"], (len(found.chosen), 1))
    for (table, rows), weight in zip(inputs, first, strict=True):
        projected = table @ weight if len(table) < len(rows) else None  # rows that many segments share
        for start in range(0, len(rows), _BATCH):
            batch = rows[start : start + _BATCH]
            x[start : start + _BATCH] += table[batch] @ weight if projected is None else projected[batch]
    for layer in range(1, LAYERS):
        x = np.maximum(x, 0, out=x) @ weights[f"{name}.{layer}"] + weights[f"{name}.{layer}.bias"]
    return adjacency.along(found.links, x, SMOOTHING)[:, 0]
