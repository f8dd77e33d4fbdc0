"""Group-based inpainting with HOSVD refinement (Ghorai et al. 2018, algorithm 1)."""

import numpy as np

from restoration.inpainting.membrane import doubled, halved
from restoration.inpainting.patches.canvas import Canvas
from restoration.inpainting.patches.groups import Groups
from restoration.inpainting.patches.hosvd import refined
from restoration.inpainting.patches.lattice import Lattice
from restoration.inpainting.patches.pruning import ABSENT, Rule, prune
from restoration.inpainting.patches.seams import stitch
from restoration.inpainting.patches.sources import Sources, whole_patches
from restoration.mrf.scheduled import propagate_in_order

_GUIDE = 0.1  # the weight of a pixel from the coarser level, beside a known one
_BATCH = 1 << 19  # samples refined at once
_ALL_KNOWN = 0.999  # 1 but for rounding: no unknown pixel went into an interpolated one


def fill(canvas: Canvas) -> None:
    _guide_from_coarser_level(canvas)
    lattice = Lattice(canvas)
    groups = Groups(Sources(canvas), lattice.positions)
    rule = Rule(groups.region, keep=30, shortlist=40, beliefs=True, handicap=groups.histogram_distances)
    labels, graph, rank = prune(canvas, lattice, rule)
    np.multiply(
        graph.costs, _oddness(canvas, labels).T, out=graph.costs, where=graph.costs < ABSENT
    )  # eq. 12
    stitch(canvas, lattice, labels[np.arange(len(labels)), propagate_in_order(graph, rank)])


def _oddness(canvas: Canvas, labels: np.ndarray) -> np.ndarray:
    """λ of eq. 13 for each label, scaled to a mean of one at each node so that it has no unit."""
    distances, channels = [], canvas.paint.shape[1]
    for batch in np.array_split(labels, min(labels.size * canvas.size**2 // _BATCH + 1, len(labels))):
        grey = np.einsum("...c->...", canvas.patches(batch)) / channels
        distances.append(np.square(grey - refined(grey)).sum(axis=(2, 3)) + 1e-6)
    oddness = np.concatenate(distances)
    return oddness / oddness.mean(axis=1, keepdims=True)


def _guide_from_coarser_level(canvas: Canvas) -> None:
    """Fill holes that are wider than a patch at half size first, and let that result weigh on the matches."""
    image, missing = canvas.picture(canvas.paint), canvas.picture(canvas.missing)
    if not whole_patches(missing, canvas.size).any():
        return
    planes, unknown = halved(np.moveaxis(image, 2, 0), ~canvas.picture(canvas.known))
    holes, intact = unknown & missing[::2, ::2], ~unknown & canvas.picture(canvas.intact)[::2, ::2]
    if not whole_patches(intact, canvas.size).any():
        return
    coarse = Canvas(np.moveaxis(planes, 0, 2), holes, ~unknown, intact, canvas.size)
    fill(coarse)
    guide = np.stack(
        [doubled(plane, missing.shape) for plane in np.moveaxis(coarse.picture(coarse.paint), 2, 0)], 2
    )
    guided = missing & (doubled(coarse.picture(coarse.known).astype(np.float32), missing.shape) > _ALL_KNOWN)
    image[guided], canvas.picture(canvas.weight)[guided] = guide[guided], _GUIDE
