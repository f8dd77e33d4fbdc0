"""Group-based inpainting with HOSVD refinement (Ghorai et al. 2018, algorithm 1).

Departures from the published method:
- In a section, 64 boundary patches form subgroups of 20 to 40 members, since affinities are quadratic in
  their number. A node searches one group, or all if it knows no pixel, in blocks of 32 px, not 40.
- A subgroup has no affinity to itself, and there are at most half as many groups as subgroups. Otherwise
  those in rough paint would hardly merge.
- The histogram distance has a floor of 0.05. In flat paint it is zero, and would erase the SSD.
- Lambda is computed on the channels' mean, and scaled to a mean of 1 at each node, or it would depend on the
  bit depth.
- A coarser level is solved only where a hole is wider than a patch, since cracks vanish at half size.
- Patches are joined by minimum-error cuts. The paper does not say how.
"""

from functools import partial

import numpy as np

from restoration.inpainting.membrane import doubled, halved
from restoration.inpainting.patches.canvas import Canvas
from restoration.inpainting.patches.grouping.groups import Groups
from restoration.inpainting.patches.grouping.hosvd import refined
from restoration.inpainting.patches.lattice import Lattice
from restoration.inpainting.patches.pruning import Rule, prune
from restoration.inpainting.patches.seams import stitch
from restoration.inpainting.patches.sources import Sources, whole_patches
from restoration.mrf.scheduled import propagate_in_order

_GUIDE = 0.1  # the weight of a pixel from the coarser level, beside a known one
_ALL_KNOWN = 0.999  # 1 but for rounding: no unknown pixel went into an interpolated one


def fill(canvas: Canvas) -> None:
    _guide_from_coarser_level(canvas)
    lattice = Lattice(canvas)
    groups = Groups(Sources(canvas), lattice.positions)
    rule = Rule(
        groups.region,
        keep=30,
        shortlist=40,
        beliefs=True,
        handicap=groups.histogram_distances,
        reweigh=partial(_dissimilarity, canvas),
    )
    labels, graph, rank = prune(canvas, lattice, rule)
    stitch(canvas, lattice, labels[np.arange(len(labels)), propagate_in_order(graph, rank)])


def _dissimilarity(canvas: Canvas, labels: np.ndarray) -> np.ndarray:
    """λ of eq. 13 for each of a node's labels, scaled to a mean of one so that it has no unit."""
    grey = np.einsum("...c->...", canvas.patches(labels)) / canvas.channels
    oddness = np.square(grey - refined(grey)).sum(axis=(1, 2)) + 1e-6
    return oddness / oddness.mean()


def _guide_from_coarser_level(canvas: Canvas) -> None:
    """Fill holes that are wider than a patch at half size first, and let that result weigh on the matches."""
    image, missing = canvas.picture(canvas.paint), canvas.picture(canvas.missing)
    if not whole_patches(missing, canvas.size).any():
        return
    planes, unknown = halved(np.moveaxis(image, 2, 0), ~canvas.picture(canvas.known))
    holes, intact = unknown & missing[::2, ::2], ~unknown & canvas.picture(canvas.intact)[::2, ::2]
    if not whole_patches(intact, canvas.size).any():
        return
    coarse = Canvas(np.moveaxis(planes, 0, 2), holes, ~unknown, intact, canvas.size, canvas.radius // 2)
    fill(coarse)
    guide = np.stack(
        [doubled(plane, missing.shape) for plane in np.moveaxis(coarse.picture(coarse.paint), 2, 0)], 2
    )
    guided = missing & (doubled(coarse.picture(coarse.known).astype(np.float32), missing.shape) > _ALL_KNOWN)
    image[guided], canvas.picture(canvas.weight)[guided] = guide[guided], _GUIDE
