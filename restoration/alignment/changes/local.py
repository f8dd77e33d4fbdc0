"""Local medians. A new mark covers little of their window, and so does not hide itself."""

import cv2
import numpy as np

STEP = 4  # px between samples; windows must start on multiples of it, or tiles would show
NARROW, WIDE = 17, 31  # samples a side of a window, for lines and for areas
_CODES_AN_OCTAVE, _SMALLEST = 16, 2.0**-7  # OpenCV's wide median takes only uint8, so sizes go in as logs
_SIZES = (_SMALLEST * 2 ** (np.arange(256) / _CODES_AN_OCTAVE)).astype(np.float32)
_MEDIAN_TO_DEVIATION = 1.4826


def spread(values: np.ndarray, window: int = NARROW) -> np.ndarray:
    """The robust standard deviation about 0 of float32 (rows, columns[, 3]), at every STEPth pixel."""
    sizes = np.abs(values[STEP // 2 :: STEP, STEP // 2 :: STEP]) / _SMALLEST
    codes = cv2.convertScaleAbs(np.log2(np.maximum(sizes, 1)), alpha=_CODES_AN_OCTAVE)
    return _MEDIAN_TO_DEVIATION * _SIZES[cv2.medianBlur(codes, window)]


def background(values: np.ndarray) -> np.ndarray:
    """The median over WIDE samples of float32 (rows, columns, 3) from -255 to 255, at full size."""
    means = cv2.resize(values, None, fx=1 / STEP, fy=1 / STEP, interpolation=cv2.INTER_AREA)
    medians = cv2.medianBlur(cv2.convertScaleAbs(means + 255, alpha=0.5), WIDE)
    return enlarged(cv2.blur(medians.astype(np.float32) * 2 - 255, (3, 3)))


def enlarged(samples: np.ndarray) -> np.ndarray:
    """From every STEPth pixel to all."""
    return cv2.resize(samples, None, fx=STEP, fy=STEP, interpolation=cv2.INTER_LINEAR)
