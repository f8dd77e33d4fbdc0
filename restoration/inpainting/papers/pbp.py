"""Priority belief propagation (Komodakis; thesis 5.1.2): labels a lattice of patches, pruning as it goes.

Departures from the published method:
- Later passes keep the first pass's order, here and in `group`: with few labels left, priorities say little.
- The thesis gives no b_prune. It is two median SSDs.
"""

import numpy as np

from restoration.inpainting.patches.canvas import Canvas
from restoration.inpainting.patches.lattice import Lattice
from restoration.inpainting.patches.pruning import Rule, prune
from restoration.inpainting.patches.seams import stitch
from restoration.inpainting.patches.sources import Sources
from restoration.mrf.scheduled import propagate_in_order


def fill(canvas: Canvas) -> None:
    lattice = Lattice(canvas)
    rule = Rule(Sources(canvas).nearby, keep=10, shortlist=24, beliefs=True, max_excess=2.0)
    labels, graph, rank = prune(canvas, lattice, rule)
    stitch(canvas, lattice, labels[np.arange(len(labels)), propagate_in_order(graph, rank)])
