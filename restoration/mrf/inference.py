"""Approximate MAP labelling of a pairwise field (Ružić's thesis, 2.3 and 2.4).

Departures from the published method:
- In ICM neighbours take turns, since it oscillates if all pixels are updated at once.
- The first beliefs of NCMP and WICM are the normalised evidence. The thesis asks only that they favour the
  likeliest label.
- Graph cut is only in the benchmark: a cut depends on the whole picture, so tiles would not agree.
"""

from collections.abc import Callable

import numpy as np

from restoration.errors import InputError
from restoration.jit import kernel
from restoration.mrf.fields import Field

# Beliefs stop at exp(-40): smaller ones would soon be denormal numbers, which are slow.
_HOPELESS = 40.0


def infer(
    field: Field, method: str = "ncmp", *, iterations: int = 20, start: np.ndarray | None = None
) -> np.ndarray:
    """Find an approximate maximum a posteriori labelling.

    Parameters
    ----------
    field : PottsGrid or PairwiseGraph
    method : {"ncmp", "wicm", "icm", "lbp"}
    iterations : int
        No method stops early unless it is at a fixed point. So a node's label depends only on nodes within
        this many edges (four times that for ICM on a grid).
    start : ndarray, (labels, *nodes), optional
        Costs that set the first beliefs; by default the local evidence. Belief propagation ignores them.

    Returns
    -------
    ndarray of int, (*nodes)
        The label of each node.
    """
    if method not in _METHODS:
        raise InputError(f"There is no inference method {method!r}; choose one of {', '.join(INFERENCES)}.")
    return _METHODS[method](field, field.costs if start is None else start, iterations)


def _ncmp(field: Field, costs: np.ndarray, iterations: int) -> np.ndarray:
    """Neighbourhood-consensus message passing, eq. 2.31 and 2.32, updated in parallel."""
    for _ in range(iterations):
        costs = field.consensus(_beliefs(costs))
        costs += field.costs
    return _cheapest(costs)


def _wicm(field: Field, costs: np.ndarray, iterations: int) -> np.ndarray:
    """Weighted ICM, eq. 2.38 and 2.39: only a neighbour's best label counts, weighted by its belief."""
    for _ in range(iterations):
        costs = field.consensus(_beliefs(costs) * _one_hot(_cheapest(costs), len(costs)))
        costs += field.costs
    return _cheapest(costs)


def _icm(field: Field, costs: np.ndarray, iterations: int) -> np.ndarray:
    """Iterated conditional modes, eq. 2.18. Neighbours never move together, so the energy never rises."""
    labels, turns = _cheapest(costs), list(field.independent_sets())
    for _ in range(iterations):
        before = labels.copy()
        for turn in turns:
            best = _cheapest(field.costs + field.consensus(_one_hot(labels, len(costs))))
            np.copyto(labels, best, where=turn)
        if np.array_equal(before, labels):
            break
    return labels


def _lbp(field: Field, _: np.ndarray, iterations: int) -> np.ndarray:
    """Loopy max-product belief propagation, eq. 2.25 to 2.27."""
    beliefs, messages = field.costs, None
    for _round in range(iterations):
        messages = field.pass_messages(beliefs, messages)
        beliefs = field.costs + field.received(messages)
    return _cheapest(beliefs)


def _beliefs(costs: np.ndarray) -> np.ndarray:
    """exp(-costs), scaled to sum to one at each node."""
    excess = _excess(np.ascontiguousarray(costs, np.float32).reshape(len(costs), -1))
    return _normalised(np.exp(excess, out=excess)).reshape(costs.shape)


@kernel
def _excess(costs: np.ndarray) -> np.ndarray:
    least, excess = costs[0].copy(), np.empty_like(costs)
    for label in range(1, len(costs)):
        for node in range(len(least)):
            least[node] = min(least[node], costs[label, node])
    for label in range(len(costs)):
        for node in range(len(least)):
            excess[label, node] = max(least[node] - costs[label, node], np.float32(-_HOPELESS))
    return excess


@kernel
def _normalised(weights: np.ndarray) -> np.ndarray:
    total = weights[0].copy()
    for label in range(1, len(weights)):
        for node in range(len(total)):
            total[node] += weights[label, node]
    for label in range(len(weights)):
        for node in range(len(total)):
            weights[label, node] /= total[node]
    return weights


def _cheapest(costs: np.ndarray) -> np.ndarray:
    """`argmin` over the labels; NumPy's is several times slower along a first axis."""
    labels, least = np.zeros(costs.shape[1:], np.min_scalar_type(len(costs))), costs[0].copy()
    for label in range(1, len(costs)):
        np.maximum(labels, (costs[label] < least) * labels.dtype.type(label), out=labels)
        np.minimum(least, costs[label], out=least)
    return labels


def _one_hot(labels: np.ndarray, count: int) -> np.ndarray:
    return np.array([labels == label for label in range(count)], np.float32)


_METHODS: dict[str, Callable[[Field, np.ndarray, int], np.ndarray]] = {
    "ncmp": _ncmp,
    "wicm": _wicm,
    "icm": _icm,
    "lbp": _lbp,
}
INFERENCES = tuple(_METHODS)
