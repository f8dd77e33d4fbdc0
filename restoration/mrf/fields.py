"""The two kinds of pairwise field: a Potts prior over pixels, and any potentials over any graph.

All is in costs, the negative logarithms of the thesis's evidence and compatibility. An array over labels
and nodes is float32 and has the labels on its first axis.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from restoration.jit import kernel

# Opposite steps are at mirrored positions.
_STEPS = [(-1, -1), (-1, 0), (-1, 1), (0, -1), (0, 1), (1, -1), (1, 0), (1, 1)]


class Field(Protocol):
    """What inference needs to know of a field."""

    @property
    def costs(self) -> np.ndarray:
        """The local evidence, (labels, *nodes)."""

    def consensus(self, weights: np.ndarray) -> np.ndarray:
        """Sum over neighbours j and their labels of weights_j(x_j) V(x_i, x_j), up to a constant a node."""

    def independent_sets(self) -> Iterator[np.ndarray]:
        """Boolean masks that share out the nodes so that no mask holds two neighbours."""

    def pass_messages(self, beliefs: np.ndarray, messages: np.ndarray | None) -> np.ndarray:
        """One parallel min-sum update of every edge's messages (thesis eq. 2.25)."""

    def received(self, messages: np.ndarray) -> np.ndarray:
        """The sum of the messages into each node."""

    def energy(self, labels: np.ndarray) -> float:
        """The total cost of a labelling."""


@dataclass(frozen=True)
class PottsGrid:
    """Pixels with eight neighbours; a pair with unlike labels costs `smoothness`."""

    costs: np.ndarray  # (labels, rows, columns)
    smoothness: float

    def consensus(self, weights: np.ndarray) -> np.ndarray:
        return _ring_sums(np.ascontiguousarray(weights, np.float32), np.float32(-self.smoothness))

    def independent_sets(self) -> Iterator[np.ndarray]:
        for row, column in np.ndindex(2, 2):
            chosen = np.zeros(self.costs.shape[1:], bool)
            chosen[row::2, column::2] = True
            yield chosen

    def pass_messages(self, beliefs: np.ndarray, messages: np.ndarray | None) -> np.ndarray:
        """messages[s] is each pixel's message from the neighbour that lies at step s."""
        heard = np.zeros((len(_STEPS), *beliefs.shape), np.float32)
        for index, step in enumerate(_STEPS):
            here, there = _neighbours(step)
            said = beliefs[there] if messages is None else beliefs[there] - messages[-1 - index][there]
            np.minimum(said - said.min(axis=0), self.smoothness, out=heard[index][here])
        return heard

    def received(self, messages: np.ndarray) -> np.ndarray:
        return messages.sum(axis=0)

    def energy(self, labels: np.ndarray) -> float:
        unlike = sum(np.count_nonzero(labels[a] != labels[b]) for a, b in map(_neighbours, _STEPS[:4]))
        return _evidence(self.costs, labels) + self.smoothness * int(unlike)


@dataclass(frozen=True)
class PairwiseGraph:
    """Any graph. A label that a node does not have gets a large finite cost."""

    costs: np.ndarray  # (labels, nodes)
    edges: np.ndarray  # int (edges, 2)
    potentials: np.ndarray  # (edges, label of the first node, label of the second)

    def consensus(self, weights: np.ndarray) -> np.ndarray:
        first, second = self.edges.T
        to_first = np.einsum("eab,eb->ae", self.potentials, weights.T[second])
        to_second = np.einsum("eab,ea->be", self.potentials, weights.T[first])
        return self.received(np.stack([to_first, to_second], axis=-1))

    def independent_sets(self) -> Iterator[np.ndarray]:
        first, second = self.edges.T
        rank = np.random.default_rng(0).permutation(self.costs.shape[1])
        later = self.edges[np.arange(len(self.edges)), rank[self.edges].argmax(axis=1)]
        waiting = np.ones(len(rank), bool)
        while waiting.any():
            chosen = waiting.copy()
            chosen[later[waiting[first] & waiting[second]]] = False
            waiting &= ~chosen
            yield chosen

    def pass_messages(self, beliefs: np.ndarray, messages: np.ndarray | None) -> np.ndarray:
        """messages[:, e, s] is the message into the node edges[e, s] along edge e."""
        said = beliefs[:, self.edges] - (0 if messages is None else messages)
        to_first = (self.potentials + said[..., 1].T[:, None, :]).min(axis=2)
        to_second = (self.potentials + said[..., 0].T[:, :, None]).min(axis=1)
        heard = np.stack([to_first.T, to_second.T], axis=-1)
        return heard - heard.min(axis=0)

    def received(self, messages: np.ndarray) -> np.ndarray:
        nodes, count = self.edges.ravel(), self.costs.shape[1]
        return np.array([np.bincount(nodes, label.ravel(), count) for label in messages], np.float32)

    def energy(self, labels: np.ndarray) -> float:
        pairs = self.potentials[np.arange(len(self.edges)), *labels[self.edges].T]
        return _evidence(self.costs, labels) + float(pairs.sum(dtype=np.float64))


@kernel
def _ring_sums(planes: np.ndarray, factor: np.float32) -> np.ndarray:
    """`factor` times the sum of each pixel's eight neighbours."""
    count, rows, columns = planes.shape
    sums, upright = np.empty_like(planes), np.zeros(columns + 2, np.float32)
    outside = np.zeros(columns, np.float32)
    for plane in range(count):
        for row in range(rows):
            above = planes[plane, row - 1] if row > 0 else outside
            below = planes[plane, row + 1] if row + 1 < rows else outside
            here, out = planes[plane, row], sums[plane, row]
            for column in range(columns):
                upright[column + 1] = above[column] + here[column] + below[column]
            for column in range(columns):
                out[column] = factor * (upright[column] + above[column] + below[column] + upright[column + 2])
    return sums


def _evidence(costs: np.ndarray, labels: np.ndarray) -> float:
    return float(np.take_along_axis(costs, labels[None], axis=0).sum(dtype=np.float64))


def _neighbours(step: tuple[int, int]) -> tuple[tuple, tuple]:
    """Indices of the pixels that have a neighbour at `step`, and of those neighbours."""
    part = {-1: slice(1, None), 0: slice(None), 1: slice(None, -1)}
    return (..., part[step[0]], part[step[1]]), (..., part[-step[0]], part[-step[1]])
