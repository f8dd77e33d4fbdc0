"""Networks of even islands whose cracks meet in threes, as in paint that shrank while it dried."""

import numpy as np
from numpy.random import Generator
from scipy.ndimage import map_coordinates
from scipy.spatial import Voronoi

from restoration.synthetic.fields import Shape, between, noise
from restoration.synthetic.fracture import Pattern
from restoration.synthetic.strokes import STEP


def network(rng: Generator, shape: Shape, pattern: Pattern) -> np.ndarray:
    """The dabs (see `strokes`) of the islands' shores, the widest first."""
    starts, ends = _shores(rng, shape, pattern)
    rank = _sample(noise(rng, shape, 2 * pattern.spacing), starts) + rng.normal(0, 1.5, len(starts))
    kept = np.argsort(rank)[: int(len(rank) * rng.uniform(0.55, 1.15))]  # some islands have not parted yet
    starts, ends = starts[kept], ends[kept]
    counts = (np.hypot(*(ends - starts).T) / (0.7 * STEP)).astype(int) + 1
    along = (np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)) / counts.repeat(counts)
    points = starts.repeat(counts, 0) + along[:, None] * (ends - starts).repeat(counts, 0)
    # The picture is bent as a whole, so that cracks still meet.
    for size, bend in ((pattern.spacing, 0.12), (max(pattern.kink, 3), 0.45 * pattern.jagged)):
        points += bend * size * np.stack([_sample(noise(rng, shape, size), points) for _ in range(2)], 1)
    widths = pattern.width * np.linspace(1, pattern.taper, len(kept)).repeat(counts)
    swell, depth = pattern.rough * (noise(rng, (2, len(points) + 1), 2.9)[:, 1:])
    return np.column_stack([points, widths * np.exp(swell), np.minimum(0.9 + 0.6 * depth, 1)])


def _shores(rng: Generator, shape: Shape, pattern: Pattern) -> tuple[np.ndarray, np.ndarray]:
    """The ends of the edges of a Voronoi diagram that is drawn out along the grain."""
    reach, stretch = np.hypot(*shape) / 2 + 2 * pattern.spacing, between(rng, 1, 2) ** 0.5
    steps = np.arange(-reach * stretch, reach * stretch, pattern.spacing)
    middles = np.stack(np.meshgrid(steps, steps), 2).reshape(-1, 2)
    middles += rng.normal(0, between(rng, 0.15, 0.5) * pattern.spacing, middles.shape)
    cos, sin = np.cos(pattern.grain), np.sin(pattern.grain)
    to_picture = np.diag([1 / stretch, stretch]) @ [[cos, -sin], [sin, cos]]
    half = np.divide(shape, 2)
    diagram = Voronoi(middles[(np.abs(middles @ to_picture) < half + 3 * pattern.spacing).all(1)])
    ridges = np.array(diagram.ridge_vertices)
    edges = diagram.vertices[ridges[(ridges >= 0).all(1)]] @ to_picture
    edges = edges[(np.abs(edges) < half + 1.5 * pattern.spacing).all((1, 2))] + half
    return edges[:, 0], edges[:, 1]


def _sample(field: np.ndarray, points: np.ndarray) -> np.ndarray:
    return map_coordinates(field, points.T, order=1, mode="nearest")
