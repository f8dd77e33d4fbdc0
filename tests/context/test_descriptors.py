import numpy as np
import pytest

from restoration.context.blocks import CELL, adaptive_blocks, cell_sums
from restoration.context.gabor import ORIENTATIONS, contours, gabor_magnitudes
from restoration.context.gist import GistContext, hsv_features, thesis_features
from restoration.context.textons import TextonContext, chi_square, learn_textons


def wave(shape, angle, frequency=0.3 / 1.85):
    y, x = np.indices(shape)
    phase = 2 * np.pi * frequency * (x * np.cos(angle) + y * np.sin(angle))
    return (0.5 + 0.2 * np.sin(phase))[..., None].astype(np.float32)


def two_weaves():
    """4 x 6 cells: the last two columns are woven at right angles to the rest."""
    image = wave((4 * CELL, 6 * CELL), 0)
    image[:, 4 * CELL :] = wave((4 * CELL, 2 * CELL), np.pi / 2)
    return image, np.ones(image.shape[:2], bool), np.arange(24) % 6 >= 4


def context_of(kind, image, known):
    if kind != "textons":
        features = {"gist": thesis_features, "hsv": hsv_features}[kind]
        return GistContext(features(image, known), known, CELL, ratio=6)
    # Few textons: sixteen would divide these two pure weaves by their distance from the seam.
    return TextonContext(image, known, np.float32(1.4 * np.eye(18)[[6, 9]]), CELL, threshold=0.15, ratio=6)


@pytest.mark.parametrize("scale", range(3))
@pytest.mark.parametrize("orientation", range(6))
def test_each_filter_answers_to_its_own_wave(scale, orientation):
    image = wave((64, 64), ORIENTATIONS[orientation], 0.3 / 1.85**scale)
    response = gabor_magnitudes(image, np.ones((64, 64), bool))[32, 32]
    assert response.argmax() == 6 * scale + orientation
    assert response.max() == pytest.approx(0.1, rel=0.03)


def test_the_filters_do_not_see_cracks():
    image, known = np.full((40, 40, 3), 0.7, np.float32), np.ones((40, 40), bool)
    image[18:21], known[18:21] = 0, False
    assert gabor_magnitudes(image, known).max() < 1e-4


def test_a_contour_is_thin_and_has_its_direction():
    image = np.zeros((48, 48, 1), np.float32)
    image[24:] = 1
    energy, orientation = contours(gabor_magnitudes(image, np.ones((48, 48), bool)))
    rows = np.flatnonzero(energy[:, 24] > 0.1 * energy.max())
    assert set(rows) <= {23, 24}
    assert ORIENTATIONS[orientation[rows[0], 24]] == pytest.approx(np.pi / 2)


@pytest.mark.parametrize("kind", ["gist", "hsv", "textons"])
def test_descriptors_pick_blocks_of_the_same_weave(kind):
    image, known, turned = two_weaves()
    context = context_of(kind, image, known)
    for cell in (7, 17):
        chosen = context.matches(context.labels.item(cell), np.arange(24))
        assert chosen[cell]
        assert chosen.sum() >= 4
        assert (turned[chosen] == turned[cell]).all()


def test_gist_tells_colours_of_one_weave_apart():
    image = wave((2 * CELL, 6 * CELL), 0, 0.25) * np.float32([1, 1, 1])
    image[:, : 3 * CELL] += np.float32([0.2, 0, -0.2])
    unlike = context_of("gist", image, np.ones(image.shape[:2], bool)).dissimilarity(1, np.array([7, 4]))
    assert unlike[1] > 100 * unlike[0]


def test_the_2012_descriptor_holds_squared_responses_and_hsv():
    image, known = wave((64, 64), 0) * np.float32([0.5, 1, 0.5]), np.ones((64, 64), bool)
    features = hsv_features(image, known)[16, 16]
    assert features[:18].max() == pytest.approx((0.1 * 2 / 3) ** 2, rel=0.06)
    assert features[18:] == pytest.approx([1 / 3, 0.5, image[32, 32, 1]], rel=1e-4)


def test_responses_at_every_other_pixel_are_those_of_all_pixels():
    image, known = np.random.default_rng(0).random((61, 70, 1), np.float32), np.ones((61, 70), bool)
    every = gabor_magnitudes(image, known)
    np.testing.assert_allclose(gabor_magnitudes(image, known, 2), every[::2, ::2], atol=0.02 * every.max())


def test_a_lost_block_borrows_from_its_neighbours_until_it_is_filled():
    image, known, turned = two_weaves()
    known[CELL : 2 * CELL, 5 * CELL :] = False
    context = context_of("gist", image, known)
    chosen = context.matches(11, np.arange(24))
    assert chosen.sum() > 4
    assert turned[chosen].all()
    lost = np.array(np.nonzero(~known))
    context.copy(lost, lost - [[0], [4 * CELL]])
    assert np.flatnonzero(context.matches(11, np.arange(24)) & turned).tolist() == [11]


def test_learnt_textons_separate_two_weaves():
    image, known, _ = two_weaves()
    textons = learn_textons([(image, ~known)])
    context = TextonContext(image, known, textons, 2 * CELL, threshold=0.15, ratio=6)
    unlike = context.dissimilarity(context.labels.item(7), context.labels.take([13, 17]))
    assert textons.shape[1] == 18
    assert unlike[0] < 0.15 < 0.7 < unlike[1]


def test_blocks_split_only_where_they_are_mixed_and_reliable():
    texture, area = np.zeros((4, 8)), np.ones((4, 8))
    texture[:2, 6:] = 1
    texture[0, 7] = 2  # a block of the least size stays whole

    def differ(first, second):
        return texture[first.slices].mean() != texture[second.slices].mean()

    assert adaptive_blocks(area, area, 2 * CELL, differ).tolist() == 2 * [[0, 0, 0, 0, 1, 1, 2, 2]] + 2 * [
        [0, 0, 0, 0, 1, 1, 3, 3]
    ]
    assert adaptive_blocks(0.4 * area, area, 2 * CELL, differ).max() == 1


def test_known_values():
    assert chi_square(np.array([1, 0, 0]), np.array([[0, 1, 0], [0.5, 0.5, 0]])) == pytest.approx([1, 1 / 3])
    assert cell_sums(np.ones((CELL + 1, CELL + 2), bool)).tolist() == [[CELL**2, 2 * CELL], [CELL, 2]]
