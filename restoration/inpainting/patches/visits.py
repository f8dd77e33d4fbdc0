"""The compiled steps of a visit to one node while labels are pruned."""

from typing import NamedTuple

import numpy as np

from restoration.inpainting.patches.distances import ssd_table
from restoration.inpainting.patches.lattice import DIRECTIONS, Links
from restoration.jit import kernel

Turn = tuple[int, float, int]  # sorts first for the node that is to be visited first, whose number ends it


class Nodes(NamedTuple):
    """What the visits so far have decided."""

    labels: np.ndarray  # (nodes, keep) positions of sources
    costs: np.ndarray  # (nodes, keep) their data costs
    said: np.ndarray  # (nodes, keep) what a node adds to the potentials in its messages
    potentials: np.ndarray  # (edges, keep, keep)
    rank: np.ndarray  # (nodes,) place in the order of visits, or -1
    sketch: np.ndarray  # the canvas's paint, with the best label of each visited node in the holes
    sketch_weight: np.ndarray


class Samples(NamedTuple):
    """The labels from which priorities are estimated, on the mean of the channels."""

    grey: np.ndarray  # (positions, 1)
    region: np.ndarray  # (nodes,) index into the next three
    labels: np.ndarray  # (regions, n)
    margin: np.ndarray  # (regions,) how much worse than the best a confident label may be
    stands_for: np.ndarray  # (regions,) factor on the count of confident labels
    costs: np.ndarray  # (nodes, n)
    informed: np.ndarray  # (nodes,) pixels that went into those costs


@kernel
def open_samples(samples: Samples, links: Links, weight: np.ndarray) -> list[Turn]:
    """Give the samples their data costs, and return the turn of every node."""
    turns = []
    for node in range(len(links.positions)):
        costs = _data_costs(samples.grey, weight, links, node, samples.labels[samples.region[node]])
        for label in range(len(costs)):
            samples.costs[node, label] = costs[label]
        turns.append(_turn(samples, node))
    return turns


@kernel
def hear(
    paint: np.ndarray, weight: np.ndarray, links: Links, nodes: Nodes, node: int, labels: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Of `labels`: data costs, those plus the visited neighbours' messages, and potentials by direction."""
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
def settle(
    paint: np.ndarray,
    missing: np.ndarray,
    links: Links,
    nodes: Nodes,
    node: int,
    labels: np.ndarray,
    kept: np.ndarray,
    data: np.ndarray,
    said: np.ndarray,
    tables: np.ndarray,
) -> None:
    """Give the node the `labels` at the indices `kept`, best first. Spare places repeat them, at no hope."""
    for place in range(nodes.labels.shape[1]):
        mine = kept[place % len(kept)]
        nodes.labels[node, place] = labels[mine]
        if place < len(kept):
            nodes.costs[node, place], nodes.said[node, place] = data[mine], said[mine] - said[kept[0]]
        for direction in range(DIRECTIONS):
            other, edge = links.beside[node, direction], links.edges[node, direction]
            if other >= 0 and nodes.rank[other] >= 0:
                for theirs in range(tables.shape[1]):
                    first, second = (theirs, place) if other < node else (place, theirs)
                    nodes.potentials[edge, first, second] = tables[direction, theirs, mine]
    for offset in links.offsets:
        pixel = links.positions[node] + offset
        if missing[pixel] and nodes.sketch_weight[pixel] < 1:
            nodes.sketch_weight[pixel] = 1
            for channel in range(paint.shape[1]):
                nodes.sketch[pixel, channel] = paint[labels[kept[0]] + offset, channel]


@kernel
def tell(samples: Samples, links: Links, nodes: Nodes, node: int) -> list[Turn]:
    """Send the node's messages to the samples of its unvisited neighbours, and return their new turns."""
    turns = []
    for direction in range(DIRECTIONS):
        other = links.beside[node, direction]
        if other >= 0 and nodes.rank[other] < 0:
            labels, back = samples.labels[samples.region[other]], DIRECTIONS - 1 - direction
            _add_message(samples.grey, links, nodes, node, back, labels, samples.costs[other])
            samples.informed[other] += links.overlap_area
            turns.append(_turn(samples, other))
    return turns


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
    """Add to the `total` of `labels` what the `sender`, which lies in `direction`, thinks of them.

    Returns the SSD in the overlap (eq. 5.3) of the sender's labels (rows) and these (columns).
    """
    theirs = nodes.labels[sender] - links.shifts[direction]
    table = ssd_table(paint, theirs, labels, links.offsets, links.shared[direction])
    least = np.full(len(labels), np.inf, np.float32)
    share = np.float32(paint.shape[1] / nodes.sketch.shape[1])  # costs grow with the number of channels
    for row in range(len(table)):
        said = share * nodes.said[sender, row]
        for column in range(len(labels)):
            least[column] = min(least[column], table[row, column] + said)
    for column in range(len(labels)):
        total[column] += least[column]
    return table


@kernel
def _turn(samples: Samples, node: int) -> Turn:
    """Least for the node with the fewest confident labels; of equals, for the one that knows most."""
    costs, region = samples.costs[node], samples.region[node]
    least, confident = costs[0], 0
    for cost in costs:
        least = min(least, cost)
    for cost in costs:
        confident += cost <= least + samples.margin[region]
    return confident * samples.stands_for[region], -float(samples.informed[node]), node
