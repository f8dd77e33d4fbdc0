"""Whole examples: a picture, its truth, and what a mistake at each pixel costs."""

from dataclasses import dataclass, replace
from typing import Literal

import cv2
import numpy as np
from numpy.random import Generator

from restoration.detection.lines.contrast import luminance
from restoration.detection.network import unet
from restoration.synthetic.ageing import Wear
from restoration.synthetic.camera import Camera, random_camera
from restoration.synthetic.cases import texture_of
from restoration.synthetic.fields import between, blur
from training.examples import paint, real_cracks, simulated_cracks
from training.examples.cutting import Cut, recoloured
from training.examples.mix import NETWORK, Mix
from training.examples.real_cracks import Passage
from training.works import Work

_LEVEL = 1 / 255
_SEEN_AT_ONCE = 15 * _LEVEL
# The cost of marking plain paint, and on top of that a bold line; of missing a crack, and a clear one.
_PLAIN, _BOLD = 1.1, 5.0
_CLEAR, _BOLD_CRACK = 2.0, 0.5  # the latter as a share of what a line as bold costs
_CLEAR_DEPTH = 6 * _LEVEL  # on smooth paint
_OUTLINE = 0.5  # whether there is a crack matters more than exactly where it ends
_DENSE = 0.2  # share of cracks above which an example counts no more for having more


@dataclass(frozen=True, eq=False)
class Example:
    view: np.ndarray  # float32 (rows, columns, 1 or 3), from 0 to 1
    truth: np.ndarray  # bool (rows, columns, unet.OUTPUTS)
    cost: np.ndarray  # float32 (rows, columns); 0 where the truth is not known
    labels: Literal["all", "clear", "none"] = "all"  # the cracks that `truth` has


@dataclass
class Supply:
    works: list[Work]
    passages: list[Passage]
    mix: Mix = NETWORK

    @classmethod
    def of(cls, works: list[Work]) -> "Supply":
        return cls(works, real_cracks.label(works))

    def example(self, rng: Generator) -> Example:
        if self.passages and rng.random() < self.mix.in_place:
            example = self._real(rng)
        else:
            example = self.composed(rng, rng if rng.random() < self.mix.cracked else None)
        return replace(example, view=luminance(example.view)[..., None]) if rng.random() < 0.12 else example

    def composed(self, rng: Generator, cracks: Generator | None) -> Example:
        """An intact picture, under simulated or transplanted cracks if there is a generator to draw them."""
        clean = paint.intact(rng, self.works, self.mix)
        picture, wear = clean.copy(), []
        texture, camera = texture_of(clean), _camera(rng)
        typical = float(np.quantile(texture[::8, ::8], 0.6))
        if cracks:
            for fine in (False, True) if cracks.random() < 0.2 else (False,):
                if self.passages and cracks.random() < self.mix.transplanted:
                    wear.append(real_cracks.transplant(cracks, picture, typical, self.passages, self.mix))
                else:
                    wear.append(simulated_cracks.crack(cracks, picture, typical, camera.blur, fine=fine))
        picture = camera.focus(picture)
        view = camera.record(rng, [picture])[0] / np.float32(255)
        if not wear:
            return Example(view, np.zeros(picture.shape, bool), _cost_of_marking(view))
        truth, depth = _truth(picture - camera.focus(clean), wear, camera)
        return Example(view, truth, _cost(view, truth, depth, texture + 0.7 * camera.noise))

    def unlabelled(self, rng: Generator) -> Example:
        """A view of any part of a work that has cracked passages, with its detail made stronger."""
        pictures = [work.picture for work in self.works if work.passages]
        picture, reduction = pictures[rng.integers(len(pictures))], between(rng, 0.7, 1.15)
        view = Cut.random(rng, picture.shape, reduction, self.mix.side, turned=False)(picture) / np.float32(
            255
        )
        view = recoloured(rng, view + (between(rng, 1, 2.2) - 1) * (view - blur(view, 3)))
        return Example(view, np.zeros(view.shape, bool), np.full(view.shape[:2], _PLAIN, np.float32), "none")

    def _real(self, rng: Generator) -> Example:
        picture, labels = real_cracks.in_place(rng, self.passages, self.mix)
        picture = recoloured(rng, picture)
        before = picture.copy()
        if rng.random() < 0.4:
            paint.add_lines(rng, picture, self.works, self.mix)
        drawn = np.abs(picture - before).max(2) > 6 * _LEVEL
        view = np.rint(255 * np.clip(picture, 0, 1)) / np.float32(255)
        core, damage, unknown = np.moveaxis(labels, 2, 0)
        truth = np.dstack([core, damage, np.zeros_like(core)])
        cost = _cost(view, truth, _line_depth(view, 0), texture_of(view))
        np.minimum(cost, _PLAIN, out=cost, where=~damage & ~drawn)  # the filter misses cracks too
        return Example(view, truth, cost * np.where(drawn, ~damage, ~unknown), "clear")


def _camera(rng: Generator) -> Camera:
    """Real paint has been through a camera already."""
    camera = random_camera(rng)
    sharp = replace(camera, blur=0.2) if rng.random() < 0.35 else camera
    return replace(sharp, noise=camera.noise * rng.choice([0.2, 0.5, 1]))


def _truth(change: np.ndarray, wear: list[Wear], camera: Camera) -> tuple[np.ndarray, np.ndarray]:
    """The maps of unet.OUTPUTS, and the depth of the nearest crack. A faint stretch is a crack too."""
    size = np.sqrt(cv2.transform(change**2, np.full((1, 3), 1 / 3)))
    depth = cv2.dilate(size, np.ones((5, 5), np.uint8))
    core, border = np.zeros(size.shape, bool), np.zeros(size.shape, bool)
    for part in wear:
        cover = blur(part.crack, camera.blur)
        core |= (cover > 0.45 * cv2.dilate(cover, np.ones((3, 3), np.uint8))) & (cover > 0.05)
        border |= part.border > 0.15
    core &= (depth > 2 * _LEVEL) & (size > 0.15 * np.minimum(depth, 20 * _LEVEL))
    damage = core | (size > np.clip(0.22 * depth, 1.5 * _LEVEL, 8 * _LEVEL))
    return np.dstack([core, damage, border & damage & ~core & (change[..., 2] > 0)]), depth


def _line_depth(view: np.ndarray, softening: float) -> np.ndarray:
    grey, square = blur(luminance(view), softening), np.ones((9, 9), np.uint8)
    return np.maximum(
        *(cv2.morphologyEx(grey, way, square) for way in (cv2.MORPH_BLACKHAT, cv2.MORPH_TOPHAT))
    )


def _cost_of_marking(view: np.ndarray) -> np.ndarray:
    """To erase a line costs as much as the eye would miss it, which is more in dark paint."""
    seen_at_once = _SEEN_AT_ONCE * (0.55 + cv2.blur(luminance(view), (15, 15)))
    return _PLAIN + _BOLD * np.clip(_line_depth(view, 0.9) / seen_at_once - 0.35, 0, 1.5) / 1.5


def _cost(view: np.ndarray, truth: np.ndarray, depth: np.ndarray, texture: np.ndarray) -> np.ndarray:
    """A crack counts as much as it shows. Were invisible ones to count, the network would make some up."""
    clearness = np.clip(depth / (3 * texture + _CLEAR_DEPTH) - 0.25, 0.02, 1)
    core, damage = truth[..., unet.CORE], truth[..., unet.DAMAGE]
    near = cv2.dilate(damage.astype(np.uint8), np.ones((3, 3), np.uint8)).view(bool)
    marking = _cost_of_marking(view)
    missing = clearness * (_CLEAR + _BOLD_CRACK * (marking - _PLAIN))
    # Both sides of a crack's outline cost the same, so that it is drawn neither thin nor fat.
    cost = np.select([core, near], [missing, _OUTLINE * np.maximum(missing, _PLAIN)], marking)
    return (cost * _DENSE / max(damage.mean(), _DENSE)).astype(np.float32)
