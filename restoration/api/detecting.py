"""Finding the cracks of an image in memory."""

import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Never

import numpy as np
from numpy.typing import ArrayLike, NDArray

from restoration.api.arguments import (
    ClusterNumbers,
    StrPath,
    array_settings,
    image_array,
    mask_array,
    samples_of,
    settings_among,
)
from restoration.api.pictures import cracks_html, preview
from restoration.errors import InputError, InputWarning
from restoration.kinds import BORDER, BRIGHT, DARK, GIVEN, RIM, masked, retoned
from restoration.pipeline.arrays import detect_array
from restoration.pipeline.folder.inheritance import CLUSTER_CHOICES, unseen_clusters_warning
from restoration.settings.run import Curve


@dataclass(frozen=True, eq=False)
class Cracks:
    """Maps of the image's (rows, columns).

    Attributes
    ----------
    dark, bright, border : ndarray of bool
        Dark cracks, bright cracks, and the paint beside them that is changed too. They do not overlap.
    mask : ndarray of bool
        All that `inpaint` changes. It can be larger than their union: it also holds specks, and whatever the
        corrections fill.
    confidence : ndarray of float32
        A score from 0 to 1 that ranks lines as cracks, also those that are not marked. It is not a
        probability.
    clusters : ndarray of uint8
        The numbers that `reject_clusters` and `accept_clusters` take; 0 is none.
    rim : ndarray of bool
        The part of `border` that is only retoned. The rest of `mask` is replaced.
    """

    dark: NDArray[np.bool_]
    bright: NDArray[np.bool_]
    border: NDArray[np.bool_]
    mask: NDArray[np.bool_]
    confidence: NDArray[np.float32]
    clusters: NDArray[np.uint8]
    rim: NDArray[np.bool_] = field(default_factory=lambda: np.zeros((), bool))  # callers may leave it out
    # What detection knew besides the maps. A caller's own Cracks has none of it.
    _preview: np.ndarray | None = field(default=None, repr=False, kw_only=True)  # the image, small and grey
    _damage: np.ndarray | None = field(default=None, repr=False, kw_only=True)  # uint8 kinds; LOSS: no paint
    _crack_width: float | None = field(default=None, repr=False, kw_only=True)  # px

    def _repr_html_(self) -> str:
        """The map over the image, in a notebook."""
        maps = {GIVEN: self.mask, BORDER: self.border, RIM: self.rim, DARK: self.dark, BRIGHT: self.bright}
        return cracks_html(maps, self._preview)


def detect_cracks(
    image: ArrayLike,
    *,
    protect: ArrayLike | None = None,
    examples: tuple[ArrayLike, ArrayLike] | None = None,
    corrections: StrPath | None = None,
    channel_axis: int | None = -1,
    alpha: bool = True,
    specks: bool | None = None,
    sensitivity: float | None = None,
    crack_width: float | str | None = None,
    dark: bool | None = None,
    bright: bool | None = None,
    borders: bool | None = None,
    rims: bool | None = None,
    network: bool | None = None,
    encoder: bool | None = None,
    encoder_folder: Path | StrPath | None = None,
    screen: bool | None = None,
    reject_clusters: ClusterNumbers | None = None,
    accept_clusters: ClusterNumbers | None = None,
    scale: float | str | None = None,
    curve: Curve | None = None,
    exposure: float | None = None,
    tile_size: int | None = None,
    recipe: StrPath | None = None,
    **unknown: Never,
) -> Cracks:
    """Find the cracks in an image.

    Parameters
    ----------
    image : array_like
        (rows, columns) or (rows, columns, channels); uint8, uint16 or float.
    protect : array_like of bool, optional
        (rows, columns). Nothing is marked where it is True.
    examples : pair of array_like of bool, optional
        Masks of strokes on cracks and of strokes on paint, which correct the detection.
    corrections : path, optional
        A GeoJSON file, as `restoration review` writes it. What it fills is in `Cracks.mask` alone.
    channel_axis : int or None, default -1
        The axis of the channels of an image with three axes.
    alpha : bool, default True
        Whether the last of 2 or of 4 channels is alpha. False makes it data, such as an infrared band.
    specks : bool, default False
        Also find dust, fibres and glints. They are in `Cracks.mask` alone.
    sensitivity : float, default 0.5
        0 marks only sure cracks; 1 marks doubtful ones too.
    crack_width : float or str, optional
        Typical width, in px or with a unit, such as "80um". Measured when not given.
    dark, bright : bool, default True
        Find cracks that are darker, and that are brighter, than the paint.
    borders : bool, default True
        Include the bright borders that line some cracks. False leaves out the rims too.
    rims : bool, default True
        Include the tinted paint beside the cracks, which `inpaint` retones.
    network : bool, default True
        Tell cracks from painted lines. Without it every fine line is marked.
    encoder : bool, default True
        Also ask a pretrained encoder what a passage depicts. It is downloaded once; if that fails,
        detection warns and goes on without it.
    encoder_folder : path, optional
        The folder with the encoder's file. The Hugging Face cache when not given.
    screen : bool, default True
        In a large work with few cracks, examine only where a quick first pass sees some.
    reject_clusters, accept_clusters : sequence of int, optional
        Clusters that are paint, and that are cracks however doubtful, as `Cracks.clusters` numbers them.
        The numbers hold for one image and one release.
    scale : float or str, optional
        Size of a pixel, in µm or with a unit, such as "600dpi".
    curve : str, default "auto"
        "linear" for samples of linear light. Otherwise an array is sRGB, and a file what it says or seems.
    exposure : float, optional
        Stops by which the image is brightened for detection. Judged when not given; 0 takes it as it is.
    tile_size : int, default 1536
        Largest side of a tile in px. The memory beside the arrays follows its area.
    recipe : path, optional
        A TOML file of settings. It stands in for the defaults of those that are left at None.

    Returns
    -------
    Cracks
        Maps of the image's (rows, columns).

    Raises
    ------
    InputError
        If an argument is unusable, or an option is misspelt.

    Examples
    --------
    >>> import numpy as np, restoration
    >>> sound_paint = np.full((3, 64, 96), 180, np.uint8)
    >>> cracks = restoration.detect_cracks(sound_paint, channel_axis=0, sensitivity=0.4)
    >>> cracks.mask.shape, int(cracks.mask.sum())
    ((64, 96), 0)
    """
    options = settings_among(locals(), "protect", "examples", "corrections")
    array, axis = image_array(image, channel_axis)
    samples, settings = samples_of(array, axis), array_settings(recipe, options, unknown)
    if numbers := [
        n for name in CLUSTER_CHOICES if options[name] is None for n in getattr(settings.detection, name)
    ]:
        warnings.warn(unseen_clusters_warning(numbers), InputWarning, stacklevel=2)  # they are the recipe's
    points = None
    if examples is not None:
        if not isinstance(examples, tuple | list) or len(examples) != 2:
            raise InputError("The examples must be a pair of masks; give (on_cracks, on_paint).")
        on_cracks, on_paint = (np.argwhere(mask_array(x, samples.shape, axis, "examples")) for x in examples)
        points = on_cracks, on_paint
    protected = None if protect is None else mask_array(protect, samples.shape, axis, "protect mask")
    path = None if corrections is None else Path(corrections).expanduser()
    planes, width = detect_array(
        samples, settings, protect=protected, examples=points, corrections=path, alpha=alpha
    )
    kinds, confidence = planes["kinds"], planes["confidence"] / np.float32(255)
    rim = retoned(kinds)
    border = rim | (kinds == BORDER)
    maps = kinds == DARK, kinds == BRIGHT, border, masked(kinds), confidence, planes["clusters"], rim
    return Cracks(
        *maps,
        _preview=preview(samples, alpha=alpha),
        _damage=planes["damage"],
        _crack_width=width,
    )
