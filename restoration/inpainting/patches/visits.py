"""Compiled steps of label pruning (thesis algorithms 3 and 4): scoring, keeping, and passing messages."""

from typing import NamedTuple

import numpy as np

from restoration.inpainting.patches.distances import ssd_table
from restoration.inpainting.patches.lattice import DIRECTIONS, Links
from restoration.jit import kernel

Priority = tuple[int, float, int]  # a sort key, least first; its last item is the node


class Nodes(NamedTuple):
    """What the visits so far have decided."""

    labels: np.ndarray  # (nodes, keep) positions of sources
    costs: np.ndarray  # (nodes, keep) their data costs
    sent_costs: np.ndarray  # (nodes, keep) what a node adds to the potentials in its messages
    potentials: np.ndarray  # (edges, keep, keep)
    rank: np.ndarray  # (nodes,) place in the order of visits, or -1
    estimate: np.ndarray  # the canvas's paint, with the best label of each visited node in the holes
    estimate_weight: np.ndarray


class Samples(NamedTuple):
    """The labels from which priorities are estimated, on the mean of the channels."""

    grey: np.ndarray  # (positions, 1)
    region: np.ndarray  # (nodes,) index into the next three
    labels: np.ndarray  # (regions, n)
    margin: np.ndarray  # (regions,) how much worse than the best a confident label may be
    count_factor: np.ndarray  # (regions,) factor on the count of confident labels
    costs: np.ndarray  # (nodes, n)
    compared_pixels: np.ndarray  # (nodes,) pixels that went into those costs


@kernel
def start_samples(samples: Samples, links: Links, weight: np.ndarray) -> list[Priority]:
    """Compute the data costs of the sampled labels, and return the priority of every node."""
    priorities = []
    for node in range(len(links.positions)):
        costs = _data_costs(samples.grey, weight, links, node, samples.labels[samples.region[node]])
        for label in range(len(costs)):
            samples.costs[node, label] = costs[label]
        priorities.append(_priority(samples, node))
    return priorities


@kernel
def score_labels(
    paint: np.ndarray, weight: np.ndarray, links: Links, nodes: Nodes, node: int, labels: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Score n candidate `labels` of a node.

    Returns their data costs (n,), those plus the messages of visited neighbours (n,), and the pairwise
    potentials with those neighbours' labels (directions, keep, n).
    """
    data = _data_costs(paint, weight, links, node, labels)
    total, tables = data.copy(), np.empty((DIRECTIONS, nodes.labels.shape[1], len(labels)), np.float32)
    for direction in range(DIRECTIONS):
        other = links.beside[node, direction]
        if other >= 0 and nodes.rank[other] >= 0:
            table = _add_message(paint, links, nodes, other, direction, labels, total)
            for theirs in range(len(table)):
                for mine in range(len(labels)):
                    tables[direction, theirs, mine] = table[theirs, mine]
    return data, total, tables


@kernel
def keep_labels(
    paint: np.ndarray,
    missing: np.ndarray,
    links: Links,
    nodes: Nodes,
    node: int,
    labels: np.ndarray,
    kept: np.ndarray,
    data: np.ndarray,
    sent_costs: np.ndarray,
    tables: np.ndarray,
) -> None:
    """Store the `labels` at the indices `kept`, best first. Unused slots repeat them, at a huge cost."""
    for place in range(nodes.labels.shape[1]):
        mine = kept[place % len(kept)]
        nodes.labels[node, place] = labels[mine]
        if place < len(kept):
            nodes.costs[node, place], nodes.sent_costs[node, place] = (
                data[mine],
                sent_costs[mine] - sent_costs[kept[0]],
            )
        for direction in range(DIRECTIONS):
            other, edge = links.beside[node, direction], links.edges[node, direction]
            if other >= 0 and nodes.rank[other] >= 0:
                for theirs in range(tables.shape[1]):
                    first, second = (theirs, place) if other < node else (place, theirs)
                    nodes.potentials[edge, first, second] = tables[direction, theirs, mine]
    for offset in links.offsets:
        pixel = links.positions[node] + offset
        if missing[pixel] and nodes.estimate_weight[pixel] < 1:
            nodes.estimate_weight[pixel] = 1
            for channel in range(paint.shape[1]):
                nodes.estimate[pixel, channel] = paint[labels[kept[0]] + offset, channel]


@kernel
def send_messages(samples: Samples, links: Links, nodes: Nodes, node: int) -> list[Priority]:
    """Send the node's messages to the samples of its unvisited neighbours, and return their priorities."""
    priorities = []
    for direction in range(DIRECTIONS):
        other = links.beside[node, direction]
        if other >= 0 and nodes.rank[other] < 0:
            labels, back = samples.labels[samples.region[other]], DIRECTIONS - 1 - direction
            _add_message(samples.grey, links, nodes, node, back, labels, samples.costs[other])
            samples.compared_pixels[other] += links.overlap_area
            priorities.append(_priority(samples, other))
    return priorities


@kernel
def _data_costs(
    paint: np.ndarray, weight: np.ndarray, links: Links, node: int, labels: np.ndarray
) -> np.ndarray:
    weights = np.empty(len(links.offsets), np.float32)
    for pixel in range(len(weights)):
        weights[pixel] = weight[links.positions[node] + links.offsets[pixel]]
    return ssd_table(paint, links.positions[node : node + 1], labels, links.offsets, weights)[0].copy()


@kernel
def _add_message(
    paint: np.ndarray,
    links: Links,
    nodes: Nodes,
    sender: int,
    direction: int,
    labels: np.ndarray,
    total: np.ndarray,
) -> np.ndarray:
    """Add the min-sum message of the `sender`, which lies in `direction`, to the `total` costs of `labels`.

    Returns the SSD in the overlap (eq. 5.3) of the sender's labels (rows) and these (columns).
    """
    theirs = nodes.labels[sender] - links.shifts[direction]
    table = ssd_table(paint, theirs, labels, links.offsets, links.shared[direction])
    least = np.full(len(labels), np.inf, np.float32)
    share = np.float32(paint.shape[1] / nodes.estimate.shape[1])  # costs grow with the number of channels
    for row in range(len(table)):
        sent_costs = share * nodes.sent_costs[sender, row]
        for column in range(len(labels)):
            least[column] = min(least[column], table[row, column] + sent_costs)
    for column in range(len(labels)):
        total[column] += least[column]
    return table


@kernel
def _priority(samples: Samples, node: int) -> Priority:
    """The sort key of a node: fewest confident labels first, and then most compared pixels."""
    costs, region = samples.costs[node], samples.region[node]
    least, confident = costs[0], 0
    for cost in costs:
        least = min(least, cost)
    for cost in costs:
        confident += cost <= least + samples.margin[region]
    return confident * samples.count_factor[region], -float(samples.compared_pixels[node]), node
