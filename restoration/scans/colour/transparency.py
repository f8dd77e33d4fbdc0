"""Whether a channel that may be alpha is alpha: an infrared band in its place would hide the cracks."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from restoration.scans.colour.encoding import OPAQUE, UNSPECIFIED, Encoding

_NEARLY = 1 / 256  # of full opacity, or of none
_CLEAR_CUT = 0.9  # the least share of a true alpha channel that is fully opaque or fully transparent


def judge_alpha(
    sample: Iterable[np.ndarray], encoding: Encoding, *, declared: bool
) -> tuple[Encoding, list[str]]:
    """Decide from (rows, columns, channels) windows whether the encoding's alpha channel is transparency.

    One that the file has `declared` always is. Returns the encoding to use, and warnings that each complete
    a sentence which starts with the scan's name.
    """
    opacity = np.concatenate([encoding.alpha(piece).ravel() for piece in sample])
    solid, clear, hidden = (
        np.mean(part) for part in (opacity > 1 - _NEARLY, opacity < _NEARLY, opacity < OPAQUE)
    )
    looks_like_alpha = solid > 0 and solid + clear >= _CLEAR_CUT
    if not declared and not looks_like_alpha:
        return replace(encoding, extras=(UNSPECIFIED,) * len(encoding.extras)), [
            "has an extra channel that it does not declare and that does not look like transparency; "
            "it is carried into the result unchanged"
        ]
    if not hidden or (declared and looks_like_alpha):
        return encoding, []
    cause = "an alpha channel that looks like data" if declared else "an undeclared channel, taken for alpha"
    return encoding, [
        f"has {cause}, which hides about {hidden:.1%} of it from restoration; if it is infrared or "
        "other data, save it as an unspecified extra channel, or leave it out"
    ]
