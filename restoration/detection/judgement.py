"""Runs the detectors, the network, the encoder and the classifier on one view, at one reduction."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from restoration.detection import working
from restoration.detection.classifier import context, perceptron
from restoration.detection.classifier.inputs import Halved, candidates
from restoration.detection.evidence import Evidence, gather
from restoration.detection.lines.voting import vote
from restoration.detection.model import DetectionModel
from restoration.detection.network import unet
from restoration.detection.sampling import Reader
from restoration.encoder import files
from restoration.windows import Window

_CHANCES = (0.002, 0.98)  # no segment is beyond the reach of the user's examples


class Judgement(NamedTuple):
    window: Window  # of the scan: what the evidence shows
    evidence: Evidence
    logits: np.ndarray  # that each segment is a crack, before any choice of the user's
    halved: Halved | None


def judge(
    read: Reader,
    area: Window,
    tile: Window,
    model: DetectionModel,
    level: int,
    encoder_folder: Path | None,
) -> Judgement:
    """The segments of `tile` and around it, at the reduction `model.factors[level]`.

    `read` gives the view and the opacity of any window in `area`. All windows are in px of the scan.
    """
    factor, near = model.factors[level], model.network_window(tile, level).clipped(area)
    seen = model.surroundings(tile, level).clipped(area)
    view, opaque = read(seen)
    picture = working.reduce(view, factor, model.gain, opaque, model.factors[0])

    def in_picture(window: Window) -> Window:
        return Window(*(side // factor for side in window.moved(-seen.top, -seen.left)))

    place = in_picture(near.aligned(working.BLOCK * factor))
    evidence = gather(np.ascontiguousarray(picture[place.slices]), network=model.network)
    if not model.network:  # the vote decides, and the line's strength only ranks those that won it
        elected = vote(evidence.segments, evidence.responses, evidence.bright, model.atoms, evidence.outlined)
        return Judgement(near, evidence, logit(np.clip(evidence.chance * elected, *_CHANCES)), None)

    logits = np.full(len(evidence.chance), logit(_CHANCES[0]), np.float32)
    hopeful, wanted = perceptron.hopeful(evidence)
    if not (prepared := candidates(evidence, model.atoms, wanted=wanted)):
        return Judgement(near, evidence, logits, None)
    (found, halved), tokens = prepared, None
    if model.encoder:
        from restoration.encoder.tokens import load  # ONNX Runtime is slow to import

        windows = [in_picture(window) for window in model.encoder_windows(tile, level)]
        centres = found.centres + np.array(place[:2])[:, None]
        tokens = context.tokens(
            load(files.require(encoder_folder)), picture, windows, centres, context.SMOOTHING
        )
    judged = np.clip(perceptron.logits(evidence, found, tokens, unet.trained_weights()), *logit(_CHANCES))
    logits[found.chosen] = judged
    logits[~hopeful] = logit(_CHANCES[0])
    return Judgement(near, evidence, logits, halved)
