"""Greedy block-based context-aware inpainting (thesis 4.5.2), with either priority of thesis 6.4."""

import numpy as np

from restoration.context.gabor import gabor_magnitudes
from restoration.context.gist import GistContext
from restoration.inpainting.patches.canvas import Canvas
from restoration.inpainting.patches.greedy import fill_greedily
from restoration.inpainting.patches.priorities import Confidence, Orientation
from restoration.inpainting.patches.sources import Sources


def fill(canvas: Canvas, *, oriented: bool) -> None:
    image, known = canvas.picture(canvas.paint), canvas.picture(canvas.known)
    magnitudes = gabor_magnitudes(image, known)
    sources, context = Sources(canvas), GistContext(magnitudes, image, known)

    def match(target: int) -> int:
        nearby = sources.nearby(target)
        chosen = context.matches(int(canvas.cell(target)), nearby.cells)
        return sources.narrowed(nearby, chosen).best_for(target, 1)[0]

    def describe(_: int, filled: np.ndarray, origins: np.ndarray) -> None:
        rows, columns = divmod(origins, canvas.width)
        context.add(canvas.cell(filled), context.features[rows - canvas.margin, columns - canvas.margin])

    priority = Orientation(canvas, magnitudes) if oriented else Confidence(canvas)
    fill_greedily(canvas, priority, match, describe)
