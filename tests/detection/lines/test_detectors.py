import numpy as np
import pytest
from scipy import ndimage
from sklearn.linear_model import orthogonal_mp

from restoration.detection import segments
from restoration.detection.lines import ksvd, oriented, tophat
from restoration.detection.lines.contrast import enhance
from restoration.detection.lines.responses import respond
from restoration.detection.lines.voting import vote


def ruled(level, depth, width=1):
    plane = np.full((64, 64), level, np.float32)
    plane[:, 30 : 30 + width] += depth
    return plane


@pytest.mark.parametrize("detector", [oriented, tophat])
@pytest.mark.parametrize("width", [1, 5])
def test_lines_answer_with_their_polarity(detector, width):
    for polarity, depth in enumerate((-0.2, 0.2)):
        response = detector.respond(enhance(ruled(0.5, depth, width)))[:, 32, 30 + width // 2]
        assert response[polarity] > 1
        assert response[1 - polarity] < response[polarity] / 4


@pytest.mark.parametrize("detector", [oriented, tophat])
def test_a_step_edge_is_no_line(detector):
    assert detector.respond(enhance(ruled(0.3, 0.4, 34))).max() < 0.01


@pytest.mark.parametrize("shape", [(3, 5), (50, 32), (25, 41)])
def test_the_oriented_filters_equal_plain_shifts(shape):
    enhanced = enhance(np.random.default_rng(0).random(shape, np.float32))
    padded, depths = np.pad(enhanced.luminance, 8, mode="symmetric"), [np.zeros((2, *shape))]
    for along, across in zip(oriented._ALONG, oriented._ACROSS, strict=True):
        line = np.mean([np.roll(padded, step, (0, 1)) for step in along], 0)
        for step in across:
            sides = np.stack([np.roll(line, way * step, (0, 1)) - line for way in (1, -1)])[:, 8:-8, 8:-8]
            depths.append(np.stack([sides.min(0), -sides.max(0)]))
    np.testing.assert_allclose(oriented.respond(enhanced), np.max(depths, 0) / enhanced.contrast, atol=1e-4)


@pytest.mark.parametrize("shape", [(3, 5), (150, 270)])
def test_the_top_hat_equals_that_of_scipy(shape):
    enhanced = enhance(np.random.default_rng(0).random(shape, np.float32))
    depths = [
        [weight * hat(enhanced.luminance, side) for hat in (ndimage.black_tophat, ndimage.white_tophat)]
        for side, weight in ((3, 1), (5, 0.75), (11, 0.45))
    ]
    np.testing.assert_allclose(tophat.respond(enhanced), np.max(depths, 0) / enhanced.contrast, atol=1e-4)


def test_contrast_enhancement_evens_out_dark_and_light_passages():
    robe, face = (tophat.respond(enhance(ruled(level, -level / 2)))[0, 32, 30] for level in (0.2, 0.8))
    assert 1 < face / robe < 1.8


def test_omp_equals_that_of_scikit_learn():
    rng = np.random.default_rng(0)
    atoms = rng.normal(size=(30, 16)).astype("f4")
    atoms /= np.linalg.norm(atoms, axis=1, keepdims=True)
    signals = rng.normal(size=(20, 16)).astype("f4")
    codes = np.zeros((20, 30))
    np.put_along_axis(codes, *ksvd.code(signals, atoms, 3), axis=1)
    np.testing.assert_allclose(codes, orthogonal_mp(atoms.T, signals.T, n_nonzero_coefs=3).T, atol=1e-4)


def test_ksvd_recovers_a_planted_dictionary():
    rng = np.random.default_rng(1)
    planted = rng.normal(size=(24, 36))
    planted /= np.linalg.norm(planted, axis=1, keepdims=True)
    mixes = np.array([rng.normal(size=2) @ planted[rng.permutation(24)[:2]] for _ in range(1500)])
    signals = (mixes + rng.normal(0, 0.01, mixes.shape)).astype("f4")
    matches = [np.abs(planted @ ksvd.learn(signals, count=24, rounds=n).T).max(1) for n in (0, 30)]
    assert (matches[0] > 0.99).mean() < 0.4
    assert (matches[1] > 0.99).mean() > 0.9


@pytest.mark.parametrize(
    ("silenced", "atoms_fit", "elected"),
    [
        ((), False, True),
        (("tophat",), True, True),
        (("tophat",), False, False),
        (("tophat", "oriented"), True, False),
    ],
)
def test_two_of_the_three_detectors_elect_a_line(silenced, atoms_fit, elected):
    plane = ruled(0.5, -0.2)
    pieces, responses = segments.cut((plane < 0.4).astype("u1")), respond(plane[..., None])
    for name in silenced:
        getattr(responses, name)[:] = 0
    detail = responses.enhanced.detail
    atoms = ksvd.learn(ksvd.patches(detail, pieces.places), count=4)
    if not atoms_fit:
        atoms = np.ascontiguousarray(np.eye(81, dtype="f4")[:4])
    every = np.ones(len(pieces.sizes), bool)
    assert (vote(pieces, responses, ~every, atoms, every) == elected).all()
