"""Solves one whole loss, on a picture that is reduced until the loss is small."""

from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np

from restoration.inpainting.losses.finding import REACH, Loss, wide_parts
from restoration.inpainting.losses.synthesis import any_of, synthesise
from restoration.inpainting.segment.estimate import distance_to
from restoration.kinds import masked, replaced
from restoration.windows import Window

# A window's unit paint (rows, columns, C), its uint8 kinds, and bool: where it may be read and changed.
ReadPaint = Callable[[Window], tuple[np.ndarray, np.ndarray, np.ndarray]]

_BLOCK = 1024  # px read at a time
_SURROUND = 0.25  # of a loss's width: how far around it the neutral tone is sampled
_NEUTRAL_CHROMA = 0.6  # the share of the surroundings' chroma that a neutral tone keeps


@dataclass(frozen=True)
class Plan:
    """The fill of a loss. Its arrays cover `Loss.window`, halved `Loss.halvings` times."""

    paint: np.ndarray  # float32 (rows, columns, C): the picture, with the hole filled
    hole: np.ndarray  # bool (rows, columns)
    offsets: np.ndarray  # int16 (rows, columns, 2), to each pixel's source; 0 where nothing is copied
    contrast: float = 1.0  # the factor on copied detail


def plan_loss(loss: Loss, read: ReadPaint, contrast: float = 1.0) -> Plan:
    """Fill a loss with the paint around it. `contrast` scales that paint's detail; 0 leaves a smooth tone."""
    planes, blank, hole, barred = _reduced(loss, read)
    if blank.all() or not hole.any():
        return _without_copies(planes, np.zeros_like(hole))
    lowest, highest = min(planes.min(), 0), max(planes.max(), 1)  # a float scan may lie out of range
    planes, offsets = synthesise(planes, blank, hole, barred, contrast)
    np.clip(planes, lowest, highest, out=planes)
    return Plan(np.ascontiguousarray(np.moveaxis(planes, 0, 2)), hole, offsets, contrast)


def neutral_plan(loss: Loss, read: ReadPaint, *, is_rgb: bool = True) -> Plan:
    """Fill a loss with one flat tone: the median of the paint around it, made greyer if it `is_rgb`."""
    planes, blank, hole, _ = _reduced(loss, read)
    if blank.all() or not hole.any():
        return _without_copies(planes, np.zeros_like(hole))
    distance = distance_to(hole)[~blank]
    around = distance <= distance.min() + _SURROUND * loss.width / 2**loss.halvings
    tone = np.median(planes[:, ~blank][:, around], axis=1)
    if is_rgb:
        tone = tone.mean() + _NEUTRAL_CHROMA * (tone - tone.mean())
    planes[:] = tone[:, None, None]
    return _without_copies(planes, hole)


def _without_copies(planes: np.ndarray, hole: np.ndarray) -> Plan:
    return Plan(np.ascontiguousarray(np.moveaxis(planes, 0, 2)), hole, np.zeros((*hole.shape, 2), np.int16))


def _reduced(loss: Loss, read: ReadPaint) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The first arguments of `synthesise`, read block by block. Colours are means of the sound pixels."""
    factor = 1 << loss.halvings
    rows: dict[int, list[np.ndarray]] = {}
    for block in loss.window.tiles(max(_BLOCK, factor)):
        around = block.grown(REACH).clipped(loss.window)
        (paint, kinds, usable), inner = read(around), block.within(around)
        blank = masked(kinds) | ~usable
        hole = wide_parts(replaced(kinds) & usable)[inner] & loss.covers(block)
        share = _block_means((~blank[inner]).astype(np.float32), factor)
        sums = [_block_means(np.where(blank[inner], 0, x), factor) for x in np.moveaxis(paint[inner], 2, 0)]
        maps = [share == 0, any_of(hole, factor), any_of(wide_parts(blank)[inner], factor)]
        reduced = np.stack([*(x / np.maximum(share, np.float32(1e-9)) for x in sums), *maps])
        rows.setdefault(block.top, []).append(reduced)
    layers = np.block(list(rows.values()))
    blank, hole, barred = layers[-3:] > 0
    return layers[:-3].copy(), blank, hole, barred


def _block_means(plane: np.ndarray, factor: int) -> np.ndarray:
    padded = np.pad(plane, [(0, -side % factor) for side in plane.shape])
    size = padded.shape[1] // factor, padded.shape[0] // factor
    return cv2.resize(padded, size, interpolation=cv2.INTER_AREA)
