import itertools

import numpy as np
import pytest

from restoration.errors import InputError
from restoration.mrf import INFERENCES, PairwiseGraph, PottsGrid, infer
from restoration.mrf.scheduled import propagate_in_order

CHAIN = [(0, 1), (1, 2), (1, 3), (3, 4), (4, 5)]
LADDER = [(0, 1), (1, 2), (3, 4), (4, 5), (0, 3), (1, 4), (2, 5)]


def random_graph(seed, edges, coupling):
    random = np.random.default_rng(seed)
    potentials = coupling * random.random((len(edges), 3, 3), np.float32)
    return PairwiseGraph(6 * random.random((3, 6), np.float32), np.array(edges), potentials)


def random_grid(seed):
    return PottsGrid(5 * np.random.default_rng(seed).random((2, 2, 3), np.float32), 0.5)


def least_energy(field):
    count, *shape = field.costs.shape
    every = itertools.product(range(count), repeat=int(np.prod(shape)))
    return min(field.energy(np.reshape(labels, shape)) for labels in every)


@pytest.fixture(scope="module")
def solved():
    fields = [random_graph(seed, LADDER, 3) for seed in range(20)] + [random_grid(seed) for seed in range(20)]
    return [(field, least_energy(field)) for field in fields]


@pytest.mark.parametrize("seed", range(8))
def test_belief_propagation_is_exact_on_a_tree(seed):
    field = random_graph(seed, CHAIN, 10)
    assert field.energy(infer(field, "lbp")) == pytest.approx(least_energy(field))


@pytest.mark.parametrize("method", INFERENCES)
def test_every_method_comes_close_to_exhaustive_search(method, solved):
    excess = np.array([field.energy(infer(field, method)) - least for field, least in solved])
    evidence_alone = np.array([field.energy(field.costs.argmin(axis=0)) - least for field, least in solved])
    assert excess.min() > -1e-5
    assert np.mean(excess < 1e-5) >= 0.6
    assert excess.mean() < 0.4 * evidence_alone.mean()


@pytest.mark.parametrize("method", ["ncmp", "wicm", "lbp"])
def test_a_grid_is_the_graph_of_its_eight_neighbours(method):
    grid = PottsGrid(3 * np.random.default_rng(1).random((3, 5, 6), np.float32), 0.4)
    pixels = list(np.ndindex(5, 6))
    pairs = itertools.combinations(range(30), 2)
    edges = np.array([(a, b) for a, b in pairs if np.abs(np.subtract(pixels[a], pixels[b])).max() == 1])
    potts = np.tile(0.4 * (1 - np.eye(3, dtype=np.float32)), (len(edges), 1, 1))
    graph = PairwiseGraph(grid.costs.reshape(3, -1), edges, potts)
    labels = infer(grid, method, iterations=4)
    assert np.array_equal(labels.ravel(), infer(graph, method, iterations=4))
    assert grid.energy(labels) == pytest.approx(graph.energy(labels.ravel()))


def test_icm_ends_where_no_single_change_helps():
    field = random_graph(3, LADDER, 10)
    labels = infer(field, "icm")
    for node, label in np.ndindex(6, 3):
        other = labels.copy()
        other[node] = label
        assert field.energy(other) >= field.energy(labels) - 1e-5


@pytest.mark.parametrize("method", INFERENCES)
def test_without_edges_the_evidence_decides(method):
    field = PairwiseGraph(
        np.float32([[1, 0], [0, 1]]), np.empty((0, 2), int), np.empty((0, 2, 2), np.float32)
    )
    assert infer(field, method).tolist() == [1, 0]


def test_an_unknown_method_is_refused():
    with pytest.raises(InputError, match="ncmp"):
        infer(random_grid(0), "graph-cut")


@pytest.mark.parametrize("seed", range(4))
def test_propagation_in_any_order_is_exact_on_a_tree(seed):
    field = random_graph(seed, CHAIN, 10)
    labels = propagate_in_order(field, np.random.default_rng(seed).permutation(6))
    assert field.energy(labels) == pytest.approx(least_energy(field))


def test_ncmp_hears_all_of_a_neighbours_labels_and_wicm_only_the_best():
    """The neighbour's best label, at a belief of 0.4, wants label 0; its two others want label 1."""
    costs = np.float32([[0, -np.log(0.4)], [0, -np.log(0.3)], [9, -np.log(0.3)]])
    potentials = np.float32([[[0, 1, 1], [1, 0, 0], [1, 1, 1]]])
    field = PairwiseGraph(costs, np.array([[0, 1]]), potentials)
    assert [infer(field, method, iterations=1)[0] for method in ("ncmp", "wicm")] == [1, 0]


def test_wicm_lets_one_sure_neighbour_outvote_two_doubtful_ones_and_icm_does_not():
    costs = np.float32([[0, 9, 0, 0], [0, 0, 0.1, 0.1], [9, 9, 0.1, 0.1]])
    potts = np.tile(0.01 * (1 - np.eye(3, dtype=np.float32)), (3, 1, 1))
    field = PairwiseGraph(costs, np.array([[0, 1], [0, 2], [0, 3]]), potts)
    assert [infer(field, method)[0] for method in ("wicm", "icm")] == [1, 0]
