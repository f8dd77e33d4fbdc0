"""Greedy block-based context-aware inpainting (thesis 4.5.2), with either priority of thesis 6.4.

Departures from the published method:
- Blocks have a size in px, not a number to the picture, so that they do not depend on the scan's size.
- A block's descriptor is renewed when a quarter of it has been filled. One patch hardly changes a mean.
"""

from collections import Counter

import numpy as np

from restoration.context.gabor import gabor_magnitudes
from restoration.context.gist import GistContext, thesis_features
from restoration.inpainting.patches.canvas import Canvas
from restoration.inpainting.patches.greedy import fill_greedily
from restoration.inpainting.patches.priorities import Confidence, Orientation
from restoration.inpainting.patches.selection import Selection
from restoration.inpainting.patches.sources import Sources
from restoration.settings.fill import FillSettings

_RENEWAL_SHARE = (
    0.25  # the descriptors are renewed when this share of some block has been filled since the last time
)


def fill(canvas: Canvas, settings: FillSettings, *, oriented: bool) -> None:
    image, known = canvas.picture(canvas.paint), canvas.picture(canvas.known)
    context = GistContext(thesis_features(image, known), known, settings.block_size, settings.block_ratio)
    selection = Selection(Sources(canvas), context, spanning=True)
    copies: list[tuple[np.ndarray, np.ndarray]] = []
    news: Counter[int] = Counter()

    def describe(target: int, filled: np.ndarray, origins: np.ndarray) -> None:
        block = context.labels.item(canvas.cell_at(target))
        copies.append((filled, origins))
        news[block] += len(filled)
        if news[block] > _RENEWAL_SHARE * settings.block_size**2:
            context.copy(*(canvas.coordinates(np.concatenate(ends)) for ends in zip(*copies, strict=True)))
            selection.forget()
            copies.clear()
            news.clear()

    priority = Orientation(canvas, gabor_magnitudes(image, known)) if oriented else Confidence(canvas)
    fill_greedily(canvas, priority, lambda target: selection.region(target).best_for(target, 1)[0], describe)
