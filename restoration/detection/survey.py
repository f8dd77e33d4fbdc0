"""The survey: measures a sample of the painting, to fix all that tiles must agree on."""

from functools import partial

import numpy as np

from restoration.detection import clusters, sample, scales
from restoration.detection.lines import ksvd
from restoration.detection.lines.contrast import luminance
from restoration.detection.model import DetectionModel
from restoration.detection.sampling import Reader, scatter
from restoration.detection.sharpness import oversampling
from restoration.settings.detection import ANY_SCALE, Limits
from restoration.tasks import MapTasks
from restoration.windows import Window

_WINDOWS = (4, 48)  # fewest and most
_AREA_A_WINDOW = 5e5  # px
_SEGMENTS = 3000  # for the clusters
_ANCHORS = 320  # segments that hold the correction by examples in place
_UNDEREXPOSED, _EXPOSED = 0.1, 0.7  # highlights, as a share of white
# A work is screened if less than this share is cracked, and it has more working px than can be done at once.
_FEW_CRACKS, _LARGE = 0.08, 25e6


def survey(
    read: Reader,
    area: Window,
    *,
    crack_width: float | None = None,
    limits: Limits = ANY_SCALE,
    network: bool = True,
    encoder: bool = False,
    screen: bool = False,
    map_tasks: MapTasks = map,
) -> DetectionModel:
    """Fit the model to `area` of a scan. The crack width, in px, is measured within `limits` unless given.

    `read` gives a window's view. `encoder` says whether `detect` is to ask the pretrained encoder, and
    `screen` whether it may screen a large work with few cracks. The samples, which are nearly all the work,
    and the dictionary go through `map_tasks`.
    """
    count = int(np.clip(area.area / _AREA_A_WINDOW, *_WINDOWS))
    planes = [luminance(read(window)[0]) for window in scatter(area, sample.SIDE, count)]
    gain = _exposure(planes)

    def measure(factor: int, count: int = count) -> sample.Sample:
        return sample.measure(read, area, gain, factor, count, network=network, map_tasks=map_tasks)

    if crack_width is None:
        sharp_at = oversampling([gain * plane for plane in planes])
        quick = partial(measure, count=max(count // 6, 2))
        chosen = scales.choose(measure, quick, min(area.shape), sharp_at, limits)
    else:
        chosen = [measure(scales.factor_for(crack_width))]
    finest = chosen[0]
    (atoms,) = map_tasks(ksvd.learn, [finest.patches])  # where the kernels are loaded already
    features = np.concatenate([_by_area(one, _SEGMENTS // len(chosen)) for one in chosen])
    features = np.random.default_rng(0).permutation(features)
    mean, scale = clusters.units(features)
    points = (features - mean) * scale
    return DetectionModel(
        factors=tuple(one.factor for one in chosen),
        shares=(finest.share, *(one.wide_share for one in chosen[1:])),
        censuses=np.zeros(0),
        gain=gain,
        crack_width=crack_width or round(finest.width * finest.factor, 2),
        spacing=round(finest.spacing * finest.factor, 1),
        atoms=atoms,
        feature_mean=mean,
        feature_scale=scale,
        centres=clusters.fit(points),
        witnesses=points[:_ANCHORS],
        witness_confidence=features[:_ANCHORS, 0],
        network=network,
        encoder=network and encoder,
        screened=network and screen and finest.share < _FEW_CRACKS and area.area > _LARGE * finest.factor**2,
    )


def _by_area(measured: sample.Sample, count: int) -> np.ndarray:
    """The features of segments drawn in proportion to their area, as the eye weighs them."""
    if not len(measured.sizes):
        return np.zeros((1, measured.features.shape[1]), np.float32)
    return np.random.default_rng(0).choice(measured.features, count, p=measured.sizes / measured.sizes.sum())


def _exposure(planes: list[np.ndarray]) -> float:
    """A gain for scans that use a small part of their range, such as 12-bit data in 16-bit samples."""
    highlight = float(np.quantile(np.concatenate([plane[::2, ::2].ravel() for plane in planes]), 0.999))
    return _EXPOSED / highlight if 0 < highlight < _UNDEREXPOSED else 1.0
