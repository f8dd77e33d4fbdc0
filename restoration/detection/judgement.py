"""Runs the detectors, the network, the encoder and the classifier on one view, at one reduction."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from restoration.detection import working
from restoration.detection.classifier import context, perceptron
from restoration.detection.classifier.inputs import Halved, Lookup, candidates
from restoration.detection.evidence import Evidence, gather
from restoration.detection.lines.voting import vote
from restoration.detection.model import DetectionModel
from restoration.detection.network import unet
from restoration.detection.sampling import Reader
from restoration.detection.screening import Passage
from restoration.encoder import files
from restoration.windows import Window

_CHANCES = (0.002, 0.98)  # no segment is beyond the reach of the user's examples

# Gives the tokens of that name, and calls the function only if no other tile has.
Shared = Callable[[str, Callable[[], np.ndarray]], np.ndarray]


class Judgement(NamedTuple):
    window: Window  # of the scan: what the evidence shows
    evidence: Evidence
    logits: np.ndarray  # that each segment is a crack, before any choice of the user's
    halved: Halved | None
    examined: np.ndarray  # for each segment: False outside the passage that was asked for


def judge(
    read: Reader,
    area: Window,
    tile: Window,
    model: DetectionModel,
    level: int,
    encoder_folder: Path | None,
    passage: Passage | None = None,
    shared: Shared | None = None,
) -> Judgement:
    """The segments of `tile` and around it, or of one `passage` there, at the reduction `factors[level]`.

    `read` gives the view and the opacity of any window in `area`. All windows are in px of the scan.
    """
    factor = model.factors[level]
    near = (passage.window if passage else model.network_window(tile, level)).clipped(area)

    def picture(window: Window) -> np.ndarray:
        view, opaque = read(window)
        return working.reduce(view, factor, model.gain, opaque, model.factors[0])

    evidence = gather(picture(near), network=model.network)
    examined = np.ones(len(evidence.chance), bool)
    if not model.network:  # the vote decides, and the line's strength only ranks those that won it
        elected = vote(evidence.segments, evidence.responses, evidence.bright, model.atoms, evidence.outlined)
        return Judgement(near, evidence, logit(np.clip(evidence.chance * elected, *_CHANCES)), None, examined)

    if passage:
        examined = passage.cells.take(evidence.cells % passage.cells.size)
    logits = np.full(len(evidence.chance), logit(_CHANCES[0]), np.float32)
    hopeful, wanted = perceptron.hopeful(evidence)
    if not (prepared := candidates(evidence, model.atoms, wanted=wanted & examined)):
        return Judgement(near, evidence, logits, None, examined)
    found, halved = prepared

    def tokens(needed: np.ndarray) -> tuple[Lookup, np.ndarray]:
        def compute(window: Window) -> np.ndarray:
            from restoration.encoder.tokens import load  # ONNX Runtime is slow to import

            seen = picture(Window(*(side * factor for side in window)).clipped(area))
            return load(files.require(encoder_folder))(seen, *(n // context.STEP for n in seen.shape[:2]))

        def encode(window: Window) -> np.ndarray:
            name = f"{factor}_{window.top}_{window.left}"
            return shared(name, partial(compute, window)) if shared else compute(window)

        windows = (each.clipped(area) for each in model.encoder_windows(tile, level))
        reduced = [
            Window(*(n // factor for n in x.aligned(working.BLOCK * factor))) for x in windows if x.area
        ]
        centres = found.centres + np.array(near[:2])[:, None] // factor
        return context.tokens(encode, reduced, centres, context.SMOOTHING, needed)

    judged = perceptron.logits(evidence, found, tokens if model.encoder else None, unet.trained_weights())
    logits[found.chosen] = np.clip(judged, *logit(_CHANCES))
    logits[~hopeful] = logit(_CHANCES[0])
    return Judgement(near, evidence, logits, halved, examined)
