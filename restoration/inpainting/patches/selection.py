"""Context-aware source selection (thesis 4.4.3): a target searches only blocks that resemble its own.

Departures from the published method:
- The nine nearest cells are searched whatever their block. The best sources lie close by, and a target near a
  block's border would lose half of them.
- In GBCA too, an unreliable block also searches its unreliable neighbours, as in eq. 5.13.
- T_b chooses the blocks only within 0.75 to 1.25 times the area that r gives. Otherwise it leaves a rare
  passage no sources, and saves no time in even paint.
"""

from collections.abc import Callable

import numpy as np

from restoration.context.blocks import Context
from restoration.inpainting.patches.sources import Region, Sources

# The nearest cells are searched whatever their block: the best sources lie close by, and a target near a
# block's border would lose half of them.
_BESIDE = 9


class Selection:
    def __init__(
        self,
        sources: Sources,
        context: Context,
        *,
        spanning: bool,
        weigh: Callable[[np.ndarray], np.ndarray] | None = None,
    ) -> None:
        """With `spanning`, a target has the source regions of all the blocks that it touches (thesis 4.4.3).

        `weigh` turns the dissimilarities of blocks into factors on the costs of their sources.
        """
        self._sources, self._context, self._spanning, self._weigh = sources, context, spanning, weigh
        self._blocks = context.labels.ravel().tolist()
        self._regions: dict[tuple[Region, frozenset[int]], Region] = {}
        self._matches: dict[tuple[Region, int], np.ndarray] = {}

    def region(self, target: int) -> Region:
        canvas, nearby = self._sources.canvas, self._sources.nearby(target)
        cells = canvas.cells_under(target) if self._spanning else [canvas.cell_at(target)]
        key = nearby, frozenset(self._blocks[cell] for cell in cells)
        if key not in self._regions:
            chosen = np.logical_or.reduce([self._matching(nearby, block) for block in key[1]])
            chosen[:_BESIDE], factors = True, None
            if self._weigh:
                own, others = self._blocks[canvas.cell_at(target)], self._context.labels.take(nearby.cells)
                factors = self._weigh(self._context.dissimilarity(own, others))
            self._regions[key] = self._sources.narrowed(nearby, chosen, factors)
        return self._regions[key]

    def forget(self) -> None:
        """Drop the cached source regions, after the context's descriptors have changed."""
        self._regions.clear()
        self._matches.clear()

    def _matching(self, nearby: Region, block: int) -> np.ndarray:
        if (nearby, block) not in self._matches:
            self._matches[nearby, block] = self._context.matches(block, nearby.cells)
        return self._matches[nearby, block]
