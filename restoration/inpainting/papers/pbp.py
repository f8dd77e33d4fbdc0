"""Komodakis's priority belief propagation (thesis 5.1.2)."""

import numpy as np

from restoration.inpainting.papers.canvas import Canvas
from restoration.inpainting.papers.lattice import Lattice
from restoration.inpainting.papers.pruning import Rule, prune
from restoration.inpainting.papers.seams import stitch
from restoration.inpainting.papers.sources import Sources
from restoration.mrf.scheduled import propagate_in_order


def fill(canvas: Canvas) -> None:
    lattice = Lattice(canvas)
    labels, graph, rank = prune(
        canvas, lattice, Rule(Sources(canvas).nearby, keep=10, shortlist=24, beliefs=True)
    )
    stitch(canvas, lattice, labels[np.arange(len(labels)), propagate_in_order(graph, rank)])
