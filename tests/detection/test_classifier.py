"""The parts of the second stage."""

import cv2
import numpy as np
import pytest

from restoration import detect_cracks
from restoration.detection import growth, segments
from restoration.detection.classifier import adjacency, context, inputs, perceptron
from restoration.detection.evidence import Evidence, gather
from restoration.detection.lines import ksvd
from restoration.detection.network import unet
from restoration.detection.sample import line_patches
from restoration.encoder import CHANNELS
from restoration.synthetic import cracked_panel
from restoration.windows import Window


def judged(classes, bright=False, **traits):
    """Evidence that is sure of every segment, and all of them as candidates. A trait is given by class."""
    pieces = segments.cut(classes)
    count, own = len(pieces.sizes), pieces.mean_of(classes).astype(int)
    features = np.stack([np.take(traits.get(name, [0, 0, 0]), own) for name in segments.FEATURES], 1)
    ones, chosen = np.ones(count, "f4"), np.arange(count)
    evidence = Evidence(classes, None, None, None, [], pieces, ones, ones == bright, features.astype("f4"))
    links = adjacency.links(evidence, chosen, pieces)[0]
    return evidence, inputs.Candidates(ones > 0, chosen, pieces, pieces.centres, links, [])


def test_a_weak_piece_goes_with_its_line_and_not_with_a_line_that_it_meets():
    classes = np.zeros((80, 80), np.uint8)
    classes[40], classes[41:, 40] = 1, 2
    evidence, found = judged(classes, depth=[0, 1, 0], level=[0, 1, -1])
    level = evidence.feature("level") > 0
    logits = np.where(level & (found.centres[1] // 16 != 2), 3.0, -3.0)
    smoothed = adjacency.along(found.links, logits, 3)
    assert smoothed[level].min() > 0.5
    assert smoothed[~level].max() < -2.5


def test_the_vote_proposes_a_bold_line_that_the_network_passes_over():
    picture = np.random.default_rng(0).normal(0.7, 0.003, (128, 128, 3)).astype("f4")
    picture[:, 60:65] = 0.2
    evidence = gather(picture)
    on_line = np.abs(evidence.segments.centres[1] - 62) < 3
    missed = np.flatnonzero(on_line & ~evidence.outlined)
    chosen = inputs.candidates(evidence, ksvd.learn(line_patches(evidence, 300)))[0].chosen
    assert len(missed) > 4 and np.isin(missed, chosen).mean() > 0.9


def penalties(widths, logit, bold):
    """Of level lines 32 px apart, in the middle of their length."""
    classes, rows = np.zeros((256, 256), np.uint8), 100 + 32 * np.arange(len(widths))
    for row, width in zip(rows, widths, strict=True):
        classes[row : row + width] = 1
    evidence, found = judged(classes)
    ones, thickness = evidence.chance, perceptron._thickness(evidence, found)
    values = perceptron._penalty(evidence, found, logit * ones, bold * ones, thickness)
    return values[found.centres[1] // 16 == 8]


def test_thickness_is_that_of_the_distance_transform():
    lines = (cv2.blur(np.random.default_rng(0).random((64, 96)), (7, 7)) > 0.5).astype("u1")
    evidence, found = judged(lines)
    distances = found.pieces.mean_of(cv2.distanceTransform(lines, cv2.DIST_L2, 3))
    expected = adjacency.along(found.links, distances, perceptron.SMOOTHING)
    np.testing.assert_allclose(perceptron._thickness(evidence, found), expected, atol=1e-3)


def test_the_perceptron_equals_the_plain_products(panel):
    evidence, weights = gather(panel.scan[:128, :160] / np.float32(255)), unet.trained_weights()
    found = inputs.candidates(evidence, ksvd.learn(line_patches(evidence, 300)))[0]
    x = np.hstack([table[rows] for table, rows in found.inputs])
    for layer in range(perceptron.LAYERS):
        x = (np.maximum(x, 0) if layer else x) @ weights[f"without_encoder.{layer}"]
        x += weights[f"without_encoder.{layer}.bias"]
    expected = adjacency.along(found.links, x[:, 0], perceptron.SMOOTHING)
    assert len(expected) > perceptron._BATCH
    logits = perceptron._forward("without_encoder", found, found.inputs, weights)
    np.testing.assert_allclose(logits, expected, atol=2e-3)


def test_a_lone_line_must_be_the_surer_the_bolder_it_is():
    assert max(penalties([2], logit=2, bold=0), penalties([2], logit=6, bold=1)) < 0.01
    assert penalties([2], logit=2, bold=1) > 2


def test_a_bold_line_that_is_thicker_than_the_cracks_beside_it_needs_more_proof():
    crack, thick, _ = penalties([2, 5, 2], logit=6, bold=1)
    assert crack < 0.01 and thick > 2
    assert penalties([2, 5, 2], logit=6, bold=0).max() < 0.01


@pytest.mark.parametrize(
    ("bright", "is_net", "loses"), [(1, False, True), (1, True, False), (0, False, False)]
)
def test_bright_lines_need_more_proof_where_they_all_run_one_way(bright, is_net, loses):
    classes = np.zeros((128, 128), np.uint8)
    classes[:, 8::16], classes[8::16] = 2 * is_net, 1
    penalty = perceptron._parallel_penalty(*judged(classes, bright, level=[0, 1, -1]))
    assert penalty.min() > 3 if loses else not penalty.any()


def test_each_segment_gets_the_token_of_its_own_place_and_only_needed_windows_are_encoded():
    def encode(window):
        encoded.append(window)
        middles = (np.indices(window.shape).transpose(1, 2, 0) + window[:2])[16::32, 16::32]
        return np.tile(middles, CHANNELS // 2)

    centres, encoded = np.random.default_rng(0).integers((640, 832), size=(200, 2)), []
    windows = list(Window(0, 0, 640, 832).tiles(context.side(1)))
    (table, rows), valid = context.tokens(encode, windows, centres.T)
    assert valid.all() and np.abs(table[rows, :2] - centres).max() <= context.STEP / 2

    smoothed, needed = context.tokens(encode, windows, centres.T, 1)[0].table, centres[:, 1] < 400
    encoded.clear()
    (table, rows), valid = context.tokens(encode, windows, centres.T, 1, needed)
    assert encoded == windows[::2] and valid[needed].all() and not valid.all()
    np.testing.assert_allclose(table[rows[valid]], smoothed[rows[valid]], rtol=1e-5)


def test_lines_that_are_not_judged_would_not_have_been_marked(encoder, monkeypatch):
    panel, forward, judged = cracked_panel((320, 1100), seed=2), perceptron._forward, []
    scan = np.hstack([panel.scan[:, :250], panel.clean[:, 250:]])
    monkeypatch.setattr(perceptron, "_forward", lambda *x: judged.append(len(x[1].chosen)) or forward(*x))
    quick = detect_cracks(scan).mask
    monkeypatch.setattr(perceptron, "_HOPELESS", -1)
    monkeypatch.setattr(perceptron, "_WORTH_ASKING", -np.inf)
    full = detect_cracks(scan).mask
    assert judged[0] < 0.8 * judged[-1]
    assert full.sum() > 2000 and (quick != full).sum() < 0.01 * full.sum()


@pytest.mark.parametrize("size", [336, 512])
def test_tiles_share_the_encoder_s_windows(encoder, size):
    scan = cracked_panel((400, 1500), seed=2).scan
    whole, tiled = (detect_cracks(scan, tile_size=x, rims=False).confidence for x in (1536, size))
    assert (np.abs(whole - tiled) > 0.03).mean() < 0.001


def test_a_fringe_takes_the_confidence_of_its_crack_as_far_as_it_may():
    dark, none, fringe = np.zeros((3, 1, 12), np.uint8)
    dark[0, 5], fringe[0, 3:], fringe[0, 7] = 200, 255, 90
    expected = [0, 0, 0, 200, 200, 200, 200, 90, 90, 0, 0, 0]
    assert growth.grow(dark, none, fringe, none)[2][0].tolist() == expected
