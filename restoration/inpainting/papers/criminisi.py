"""Criminisi's exemplar-based inpainting (thesis 4.3.1.1): isophote priority, exhaustive search."""

from restoration.inpainting.patches.canvas import Canvas
from restoration.inpainting.patches.greedy import fill_greedily
from restoration.inpainting.patches.priorities import Isophotes
from restoration.inpainting.patches.sources import Sources


def fill(canvas: Canvas) -> None:
    sources = Sources(canvas)
    fill_greedily(canvas, Isophotes(canvas), lambda target: sources.nearby(target).best_for(target, 1)[0])
