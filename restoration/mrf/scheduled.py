"""Belief propagation that visits the nodes in a given order (thesis 5.1.2, algorithm 3)."""

import numpy as np

from restoration.jit import kernel
from restoration.mrf.fields import PairwiseGraph


def propagate_in_order(graph: PairwiseGraph, rank: np.ndarray, *, iterations: int = 10) -> np.ndarray:
    """Label a graph by min-sum belief propagation, in passes forward and backward through its nodes.

    Parameters
    ----------
    graph : PairwiseGraph
    rank : ndarray of int, (nodes,)
        Each node's place in the forward order.
    iterations : int
        Pairs of passes.

    Returns
    -------
    ndarray of int, (nodes,)
    """
    ranks = rank[graph.edges]
    earlier = ranks.argmin(axis=1)
    forward, backward = np.argsort(ranks.min(axis=1)), np.argsort(-ranks.max(axis=1))
    beliefs = np.array(graph.costs.T, np.float32, order="C")
    messages = np.zeros((len(graph.edges), 2, len(graph.costs)), np.float32)
    for _ in range(iterations):
        _send(graph.edges, graph.potentials, forward, earlier, beliefs, messages)
        _send(graph.edges, graph.potentials, backward, 1 - earlier, beliefs, messages)
    return beliefs.argmin(axis=1)


@kernel
def _send(
    edges: np.ndarray,
    potentials: np.ndarray,
    turns: np.ndarray,
    senders: np.ndarray,
    beliefs: np.ndarray,
    messages: np.ndarray,
) -> None:
    """Eq. 5.5 and 5.6 along each edge in turn. messages[e, s] is the last message into edges[e, s]."""
    labels = beliefs.shape[1]
    message = np.empty(labels, np.float32)
    for edge in turns:
        side = senders[edge]
        sender, receiver = edges[edge, side], edges[edge, 1 - side]
        message[:] = np.inf
        least = np.float32(np.inf)
        for mine in range(labels):
            said = beliefs[sender, mine] - messages[edge, side, mine]
            for theirs in range(labels):
                pair = potentials[edge, theirs, mine] if side else potentials[edge, mine, theirs]
                message[theirs] = min(message[theirs], said + pair)
        for label in range(labels):
            least = min(least, message[label])
        for label in range(labels):
            beliefs[receiver, label] += message[label] - least - messages[edge, 1 - side, label]
            messages[edge, 1 - side, label] = message[label] - least
