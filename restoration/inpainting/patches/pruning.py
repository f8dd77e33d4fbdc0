"""Cuts each node's thousands of labels to a few, visiting nodes by priority (thesis algorithms 3 and 4)."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from restoration.inpainting.patches.canvas import Canvas
from restoration.inpainting.patches.lattice import Lattice
from restoration.inpainting.patches.sources import Region
from restoration.mrf import PairwiseGraph

ABSENT = 1e6  # the cost of a label that a node does not have


@dataclass(frozen=True)
class Rule:
    """How one method prunes."""

    region: Callable[[int], Region]  # the labels of the node at a position
    keep: int
    shortlist: int  # labels that are scored in full
    # p-BP: a node passes on its own costs with its labels (eq. 5.5; MBCA's eq. 5.19 does not), its priority
    # is the number of its confident labels (eq. 5.7) and not their share (eq. 5.17), and hopeless labels go.
    beliefs: bool
    confident: float = 1.0  # how much worse than the best a confident label may be, in typical SSDs
    handicap: Callable[[int, np.ndarray], np.ndarray] | None = None  # (position, labels) to factors on costs


class Pruned(NamedTuple):
    labels: np.ndarray  # (nodes, keep) positions of sources
    graph: PairwiseGraph
    rank: np.ndarray  # each node's place in the order of visits


def prune(canvas: Canvas, lattice: Lattice, rule: Rule) -> Pruned:
    return _Pruning(canvas, lattice, rule).run()


class _Pruning:
    """Costs over all labels of all nodes would not fit in memory, so they are never stored.

    A node's priority comes from a sample of its labels. When its turn comes, all its labels are compared with
    a sketch, which holds its known pixels and its visited neighbours' best labels; the closest are then
    scored by the papers' equations.
    """

    def __init__(self, canvas: Canvas, lattice: Lattice, rule: Rule) -> None:
        self.canvas, self.lattice, self.rule = canvas, lattice, rule
        self.positions = lattice.positions.tolist()
        self.regions = [rule.region(position) for position in self.positions]
        self.sampled = [
            canvas.data_costs(position, region.sample)
            for position, region in zip(self.positions, self.regions, strict=True)
        ]
        self.informed = [float(canvas.patch_weights(position).sum()) for position in self.positions]
        self.sketch, self.weight = canvas.paint.copy(), canvas.weight.copy()
        self.labels = np.zeros((len(self.positions), rule.keep), np.int64)
        self.costs = np.full(self.labels.shape, ABSENT, np.float32)
        self.said = self.costs.copy()
        self.potentials = np.zeros((len(lattice.edges), rule.keep, rule.keep), np.float32)
        self.rank = np.full(len(self.positions), -1)

    def run(self) -> Pruned:
        latest = [self._turn(node) for node in range(len(self.positions))]
        queue, visits = sorted(latest), 0
        while queue:
            turn = heapq.heappop(queue)
            node = turn[-1]
            if turn is not latest[node]:
                continue
            self._visit(node)
            self.rank[node], visits = visits, visits + 1
            for other, direction, _ in self.lattice.neighbours(node):
                if self.rank[other] < 0:
                    self._tell(other, 3 - direction, node)
                    latest[other] = self._turn(other)
                    heapq.heappush(queue, latest[other])
        graph = PairwiseGraph(np.ascontiguousarray(self.costs.T), self.lattice.edges, self.potentials)
        return Pruned(self.labels, graph, self.rank)

    def _turn(self, node: int) -> tuple[float, float, int]:
        """Least for the node with the fewest confident labels; of equals, for the one that knows most."""
        costs, region = self.sampled[node], self.regions[node]
        confident = int(np.count_nonzero(costs <= costs.min() + self.rule.confident * region.typical_ssd))
        return confident * (region.count if self.rule.beliefs else 1), -self.informed[node], node

    def _tell(self, node: int, direction: int, sender: int) -> None:
        table = self.lattice.potentials(self.regions[node].sample, self.labels[sender], direction)
        self.sampled[node] += (table + self.said[sender, :, None]).min(axis=0)
        self.informed[node] += self.canvas.size * self.lattice.overlap

    def _visit(self, node: int) -> None:
        canvas, position = self.canvas, self.positions[node]
        pixels = position + canvas.offsets
        labels = self.regions[node].best(self.sketch[pixels], self.weight[pixels], self.rule.shortlist)
        total = data = canvas.data_costs(position, labels)
        tables = []
        for other, direction, edge in self.lattice.neighbours(node):
            if self.rank[other] >= 0:
                table = self.lattice.potentials(labels, self.labels[other], direction)
                total = total + (table + self.said[other, :, None]).min(axis=0)
                tables.append((other, edge, table))
        kept = self._survivors(node, labels, total)
        self.costs[node, : len(kept)] = data[kept]
        self.said[node, : len(kept)] = total[kept] - total[kept].min() if self.rule.beliefs else 0
        kept = kept.take(range(self.rule.keep), mode="wrap") if len(kept) < self.rule.keep else kept
        self.labels[node] = labels[kept]
        for other, edge, table in tables:
            self.potentials[edge] = table[:, kept] if other < node else table[:, kept].T
        blank = canvas.offsets[canvas.missing[pixels] & (self.weight[pixels] < 1)]
        self.sketch[position + blank], self.weight[position + blank] = (
            canvas.paint[labels[kept[0]] + blank],
            1,
        )

    def _survivors(self, node: int, labels: np.ndarray, total: np.ndarray) -> np.ndarray:
        rule, region = self.rule, self.regions[node]
        scores = total * region.factors_at(labels)
        if rule.handicap:
            scores *= rule.handicap(self.positions[node], labels)
        kept = scores.argsort(kind="stable")[: rule.keep]
        if rule.beliefs:
            hopeful = total[kept] <= total.min() + 2 * rule.confident * region.typical_ssd
            hopeful[:3] = True  # L_min
            return kept[hopeful]
        return kept
