"""The Gabor bank and the contours that it finds (Ružić's thesis, A.2 and A.4)."""

import cv2
import numpy as np
from scipy import fft

ORIENTATIONS = np.arange(6) * np.pi / 6  # of the wave, from the column axis towards the row axis
_FREQUENCIES = 0.3 / 1.85 ** np.arange(3)  # cycles per px, fine to coarse
FILTERS = len(_FREQUENCIES) * len(ORIENTATIONS)
_ENVELOPE = 0.56  # standard deviation in wavelengths, which makes a band one octave wide
_REACH = 20  # px


def gabor_magnitudes(image: np.ndarray, known: np.ndarray, step: int = 1) -> np.ndarray:
    """Magnitudes of the 18 complex responses (eq. A.1) of the mean of the channels, at every `step` px.

    float32 (rows, columns, 18), by orientation within scale. A filter passes its own wave with a gain of one,
    and nothing of a constant. `step` is 1 or 2: the finest band is half the spectrum wide.
    """
    grey = np.einsum("...c->...", image).astype(np.float32) / image.shape[2]
    grey = np.pad(_bridged(grey, known), _REACH, mode="symmetric")
    grey -= grey.mean()
    spectrum = fft.fft2(grey, [step * fft.next_fast_len(-(-side // step)) for side in grey.shape]) / step**2
    inner = tuple(slice(_REACH // step, -(-(_REACH + side) // step)) for side in known.shape)
    planes = [
        np.abs(fft.ifft2(_band(spectrum, frequency, angle, step), overwrite_x=True)[inner])
        for frequency in _FREQUENCIES
        for angle in ORIENTATIONS
    ]
    return np.ascontiguousarray(np.moveaxis(np.array(planes), 0, 2))


def contours(magnitudes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Oriented energy after non-maximal suppression (eq. A.5), and its index into ORIENTATIONS (eq. A.4).

    `magnitudes` is (rows, columns, 18), from `gabor_magnitudes`. Both results are (rows, columns). A contour
    runs at right angles to its orientation.
    """
    strongest = magnitudes.argmax(axis=2)
    energy = np.take_along_axis(magnitudes, strongest[..., None], axis=2)[..., 0] ** 2
    orientation = strongest % len(ORIENTATIONS)
    steps = np.rint(1.01 * np.array([np.sin(ORIENTATIONS), np.cos(ORIENTATIONS)])).astype(int)
    (dy, dx), (y, x), padded = steps[:, orientation], np.indices(energy.shape) + 1, np.pad(energy, 1)
    crest = (energy >= padded[y + dy, x + dx]) & (energy >= padded[y - dy, x - dx])
    return energy * crest, orientation.astype(np.int8)


def _band(spectrum: np.ndarray, frequency: float, angle: float, step: int) -> np.ndarray:
    """The filtered spectrum around the filter's frequency; moving a band leaves its magnitude as it is."""
    centres, rate = (
        frequency * np.array([np.sin(angle), np.cos(angle)]),
        -2 * (np.pi * _ENVELOPE / frequency) ** 2,
    )
    bins = [
        np.arange(side // step) - side // step // 2 + round(centre * side)
        for side, centre in zip(spectrum.shape, centres, strict=True)
    ]

    def bell(middle: np.ndarray) -> np.ndarray:
        offsets = (index / side - at for index, side, at in zip(bins, spectrum.shape, middle, strict=True))
        # The floor keeps the product clear of denormal numbers, which are slow.
        return np.outer(*(np.exp(np.maximum(rate * f**2, -20), dtype=np.float32) for f in offsets))

    transfer = bell(centres) - np.float32(np.exp(rate * frequency**2)) * bell(0 * centres)
    return spectrum.take(bins[0], axis=0, mode="wrap").take(bins[1], axis=1, mode="wrap") * transfer


def _bridged(grey: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The image with its holes closed by the mean of the paint nearby, so that cracks give no response."""
    if known.all():
        return grey
    weight, grey = known.astype(np.float32), np.where(known, grey, np.float32(0))
    guess = grey.sum() / max(weight.sum(), 1)
    for sigma in (6, 1.5):
        near, share = (cv2.GaussianBlur(plane, (0, 0), sigma) for plane in (grey, weight))
        guess = (near + 1e-3 * guess) / (share + 1e-3)
    return np.where(known, grey, guess).astype(np.float32)
