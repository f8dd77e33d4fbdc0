"""Operations on bool (rows, columns) maps that the tools and the queue share."""

import cv2
import numpy as np
import shapely
from scipy import ndimage

from restoration.kinds import replaced
from restoration.windows import Window

USUAL_WIDTH = 3.0  # px of a crack, for which the review's lengths are given; wider cracks scale them up
KEEP_MARGIN = 3  # px of sound paint around a kept line, so that its outline does not hide it
RIM_REACH = 12  # px from a line, within which its rims lie


def disc(radius: int) -> np.ndarray:
    return cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * radius + 1,) * 2)


def dilated(pixels: np.ndarray, radius: int) -> np.ndarray:
    return cv2.dilate(pixels.view(np.uint8), disc(radius)) > 0


def bounds_of(pixels: np.ndarray, margin: int = 0) -> Window:
    """The window around the set pixels and a margin, within the array."""
    left, top, width, height = cv2.boundingRect(pixels.view(np.uint8))
    return Window(top, left, top + height, left + width).grown(margin).clipped(Window.whole(pixels.shape))


def with_surroundings(line: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """What keeping a `line` has to cover: itself, its rims, and a margin, but no other marked line.

    `kinds` is the uint8 map of damage. A rim belongs to the nearest pixel that is replaced.
    """
    others = replaced(kinds) & ~line
    distance, nearest = ndimage.distance_transform_edt(~(line | others), return_indices=True)
    return line[tuple(nearest)] & ((distance <= KEEP_MARGIN) | (kinds > 0))


def outline(pixels: np.ndarray, window: Window) -> shapely.Geometry:
    """A polygon that holds the centres of exactly these pixels of the window."""
    rows, columns = np.nonzero(np.diff(pixels, axis=1, prepend=False, append=False))
    tops, columns = rows[::2] + window.top, columns + window.left
    stairs = shapely.union_all(shapely.box(columns[::2], tops, columns[1::2], tops + 1))

    def chamfered(ring: shapely.LinearRing) -> np.ndarray:
        corners = shapely.get_coordinates(ring.segmentize(1)).round()
        return (corners[:-1] + corners[1:]) / 2

    parts = [
        shapely.Polygon(chamfered(part.exterior), [chamfered(hole) for hole in part.interiors])
        for part in shapely.get_parts(stairs)
    ]
    return shapely.MultiPolygon(parts).simplify(0)
