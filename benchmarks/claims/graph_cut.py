"""The exact minimum of a field of two labels, by graph cut (thesis 2.3.4).

It only serves for comparison: a cut depends on the whole picture, so tiles would not agree.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from restoration.mrf import PottsGrid

_STEPS = 1000  # in a unit of cost, since SciPy's capacities are whole numbers


def graph_cut(field: PottsGrid) -> np.ndarray:
    if len(field.costs) != 2:
        raise ValueError(f"A graph cut separates two labels, not {len(field.costs)}.")
    lean = (field.costs[1] - field.costs[0]).ravel()  # towards label 0, which is the source's side
    source, sink = lean.size, lean.size + 1
    links = [
        [field.smoothness * _neighbours(*field.costs.shape[1:]), None, (-lean).clip(0)[:, None]],
        [lean.clip(0)[None], sparse.csr_array((1, 1)), None],
        [sparse.csr_array((1, lean.size)), None, None],
    ]
    capacities = (sparse.block_array(links, format="csr") * _STEPS).rint().astype(np.int32)
    spare = capacities - maximum_flow(capacities, source, sink).flow
    labels = np.ones(sink + 1, np.uint8)
    labels[breadth_first_order(spare > 0, source, return_predecessors=False)] = 0
    return labels[:source].reshape(field.costs.shape[1:])


def _neighbours(rows: int, columns: int) -> sparse.sparray:
    """The adjacency of each pixel to the eight around it."""
    bands = (sparse.diags_array([1.0] * 3, offsets=(-1, 0, 1), shape=(n, n)) for n in (rows, columns))
    return sparse.kron(*bands, format="csr") - sparse.eye_array(rows * columns)
