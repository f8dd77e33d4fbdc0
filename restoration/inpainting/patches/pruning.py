"""Label pruning (thesis algorithms 3 and 4): cuts each node's thousands of candidate patches to a few.

Nodes are visited by priority. Costs over all labels of all nodes would not fit in memory, so a node's
priority is estimated from a sample of its labels. At its visit, all its labels are compared with the current
estimate of the image: the known pixels, and the best labels of visited neighbours. The closest are then
scored by the papers' equations.

Departures from the published method:
- The sample has 256 labels, compared on the channels' mean, and the closest 24 are scored (`group`: 40). That
  also removes most of the expense that Ružić and Pižurica find in p-BP.
- A label is confident within a quarter of the median SSD from the best, not a whole one. A node knows only
  part of its patch, so one on a contour would find every label confident, and be visited last.
"""

import heapq
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from restoration.inpainting.patches.canvas import Canvas
from restoration.inpainting.patches.distances import patch_sums
from restoration.inpainting.patches.lattice import Lattice
from restoration.inpainting.patches.sources import Region
from restoration.inpainting.patches.visits import (
    Nodes,
    Samples,
    keep_labels,
    score_labels,
    send_messages,
    start_samples,
)
from restoration.mrf import PairwiseGraph

ABSENT = 1e6  # the cost of a label that a node does not have
_FEWEST = 3  # L_min of p-BP
# A label is confident within this share of the typical SSD from the best. The papers take all of it, but a
# node knows only part of its patch: on a contour every label is then confident, and it is visited last.
_CONFIDENT = 0.25


@dataclass(frozen=True)
class Rule:
    """How one method prunes."""

    region: Callable[[int], Region]  # the labels of the node at a position
    keep: int
    shortlist: int  # labels that are scored in full
    # p-BP: a node passes on its own costs with its labels (eq. 5.5; MBCA's eq. 5.19 does not), and its
    # priority is the number of its confident labels (eq. 5.7) and not their share (eq. 5.17).
    beliefs: bool
    max_excess: float | None = None  # typical SSDs from the best at which a label goes although there is room
    handicap: Callable[[int, np.ndarray], np.ndarray] | None = None  # (position, labels) to factors on costs
    reweigh: Callable[[np.ndarray], np.ndarray] | None = None  # kept labels to factors on their data costs


class Pruned(NamedTuple):
    labels: np.ndarray  # (nodes, keep) positions of sources
    graph: PairwiseGraph
    rank: np.ndarray  # each node's place in the order of visits


def prune(canvas: Canvas, lattice: Lattice, rule: Rule) -> Pruned:
    """Visit every node of the `lattice` once, and return the kept labels with their pairwise field."""
    return _Pruning(canvas, lattice, rule).run()


class _Pruning:
    def __init__(self, canvas: Canvas, lattice: Lattice, rule: Rule) -> None:
        self.canvas, self.lattice, self.rule = canvas, lattice, rule
        self.positions = lattice.positions.tolist()
        self.regions = [rule.region(position) for position in self.positions]
        shape = len(self.positions), rule.keep
        self.nodes = Nodes(
            labels=np.zeros(shape, np.int64),
            costs=np.full(shape, ABSENT, np.float32),
            sent_costs=np.full(shape, ABSENT, np.float32),
            potentials=np.zeros((len(lattice.edges), rule.keep, rule.keep), np.float32),
            rank=np.full(len(self.positions), -1),
            estimate=canvas.paint.copy(),
            estimate_weight=canvas.weight.copy(),
        )
        self.samples = self._samples()

    def run(self) -> Pruned:
        canvas, nodes, samples, links = self.canvas, self.nodes, self.samples, self.lattice.links
        latest = start_samples(samples, links, canvas.weight)
        queue, visits = sorted(latest), 0
        while queue:
            priority = heapq.heappop(queue)
            node = priority[-1]
            if priority is latest[node]:
                self._visit(node)
                nodes.rank[node], visits = visits, visits + 1
                for priority in send_messages(samples, links, nodes, node):
                    latest[priority[-1]] = priority
                    heapq.heappush(queue, priority)
        graph = PairwiseGraph(np.ascontiguousarray(nodes.costs.T), self.lattice.edges, nodes.potentials)
        return Pruned(nodes.labels, graph, nodes.rank)

    def _samples(self) -> Samples:
        canvas, rule = self.canvas, self.rule
        numbers = {region: number for number, region in enumerate(dict.fromkeys(self.regions))}
        labels = np.array([region.sample for region in numbers])
        return Samples(
            grey=canvas.grey()[:, None],
            region=np.array([numbers[region] for region in self.regions]),
            labels=labels,
            margin=np.array([_CONFIDENT * region.typical_ssd for region in numbers]) / canvas.channels,
            count_factor=np.array([region.count if rule.beliefs else 1 for region in numbers]),
            costs=np.empty((len(self.regions), labels.shape[1]), np.float32),
            compared_pixels=patch_sums(canvas.weight, self.lattice.positions, canvas.offsets),
        )

    def _visit(self, node: int) -> None:
        canvas, nodes, links, rule = self.canvas, self.nodes, self.lattice.links, self.rule
        position, region = self.positions[node], self.regions[node]
        labels = region.best(nodes.estimate, nodes.estimate_weight, position, rule.shortlist)
        data, total, tables = score_labels(canvas.paint, canvas.weight, links, nodes, node, labels)
        scores = total if region.even else total * region.factors_at(labels)
        if rule.handicap:
            scores = scores * rule.handicap(position, labels)
        kept = scores.argsort(kind="stable")[: rule.keep]
        if rule.max_excess is not None:
            close_enough = total[kept] <= total[kept[0]] + rule.max_excess * region.typical_ssd
            close_enough[:_FEWEST] = True
            kept = kept[close_enough]
        if rule.reweigh and data.any():
            change = data[kept] * (rule.reweigh(labels[kept]) - 1)
            data[kept] += change
            total[kept] += change
            kept = kept[total[kept].argsort(kind="stable")]
        sent_costs = total if rule.beliefs else np.zeros(len(total), np.float32)
        keep_labels(canvas.paint, canvas.missing, links, nodes, node, labels, kept, data, sent_costs, tables)
