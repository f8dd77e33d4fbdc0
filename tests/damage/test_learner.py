from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

import restoration
from restoration import damage
from restoration.encoder import files
from restoration.errors import InputError, InputWarning
from restoration.pipeline.folder.models import load_model, remembered
from restoration.windows import Window

pytestmark = pytest.mark.filterwarnings("ignore:The image (looks underexposed|is partly hidden)")

SHAPE = (301, 523)
FIRSTS, SECONDS = ((60, 70), (220, 470), (160, 250)), ((240, 90), (70, 400))


def discs(places, radius=18):
    rows, columns = np.indices(SHAPE)
    return np.any([np.hypot(rows - y, columns - x) < radius for y, x in places], axis=0)


def paint(seed=0):
    noise = np.random.default_rng(seed).normal(size=(*SHAPE, 3))
    return (0.4 + 0.02 * noise + 0.5 * ndimage.gaussian_filter(noise, (9, 9, 0))).astype(np.float32)


def dabs(*classes):
    examples = discs([(20, 200), (150, 120), (280, 330), (130, 500), (60, 100)], 6).astype(np.uint8)
    for label, place in classes:
        examples[discs([place], 6)] = label
    return examples


def f1(found, truth):
    return 2 * (found & truth).sum() / (found.sum() + truth.sum())


def mock_encoder(view, rows, columns):
    """Like the real one, it gives tokens that depend on the whole window."""
    means = view.reshape(rows, len(view) // rows, columns, -1).mean((1, 3))
    return np.dstack([means, means - view.mean()])


def fitted(image, examples, encode=mock_encoder, reads=None):
    def read(window):
        if reads is not None:
            reads.append(window)
        return [image[window.slices]]

    features = damage.Features(read, Window.whole(image.shape), encode)
    reference = damage.survey(features, 1)
    return (
        features,
        reference,
        damage.learn(features, reference, np.argwhere(examples), examples[examples > 0]),
    )


@pytest.fixture(scope="module")
def scan():
    image = paint()
    image[discs(FIRSTS)], image[discs(SECONDS)] = (0.65, 0.62, 0.55), (0.3, 0.3, 0.55)
    return image


def test_two_classes_are_learned_from_a_dab_each_and_keep_their_numbers(scan):
    labels = restoration.find_damage(scan, dabs((2, FIRSTS[0]), (7, SECONDS[0])), encoder=False)
    assert labels.dtype == np.uint8 and set(np.unique(labels)) == {1, 2, 7}
    assert f1(labels == 2, discs(FIRSTS)) > 0.8 and f1(labels == 7, discs(SECONDS)) > 0.8


def test_the_encoder_tells_textures_of_one_colour_and_roughness_apart(encoder):
    rows, columns = np.indices(SHAPE)
    truth = discs(FIRSTS, 45)
    image = (0.5 + 0.1 * np.sin(np.where(truth, rows, columns) * 0.9)).astype(np.float32)[:, :320]
    examples = dabs((2, FIRSTS[0]))[:, :320]
    examples[54:67, 94:107] = 0
    with_it, without = (restoration.find_damage(image, examples, encoder=on) == 2 for on in (True, False))
    assert f1(with_it[:, 180:], truth[:, 180:320]) > 0.7 > f1(without[:, 180:], truth[:, 180:320])


@pytest.mark.parametrize("bands", [1, 5])
def test_retouching_that_shows_only_in_a_companion_is_found(bands):
    companion = paint(1)[..., :1].repeat(bands, 2)
    companion[discs(FIRSTS), -1] -= 0.2
    labels = restoration.find_damage(paint(), dabs((2, FIRSTS[0])), companions=[companion], encoder=False)
    assert f1(labels == 2, discs(FIRSTS)) > 0.7


def test_any_window_gets_the_labels_of_the_whole_from_a_stored_model(scan, tmp_path):
    features, _, model = fitted(scan, dabs((2, FIRSTS[0])))
    whole, tiled = damage.classify(features, model, features.area), np.zeros(SHAPE, np.uint8)
    remembered(tmp_path / "model", "key", damage.DamageModel, lambda: model)
    stored = load_model(tmp_path / "model", "key", damage.DamageModel)
    fresh = damage.Features(lambda window: [scan[window.slices]], features.area, mock_encoder)
    for tile in features.area.tiles(75):
        tiled[tile.slices] = damage.classify(fresh, stored, tile)
    assert (whole == 2).any() and np.array_equal(tiled, whole)


def test_new_dabs_in_a_known_view_read_nothing(scan):
    reads, more = [], dabs((2, FIRSTS[0]), (2, SECONDS[0]))
    features, reference, model = fitted(scan, dabs((2, FIRSTS[0])), reads=reads)
    damage.classify(features, model, features.area)
    reads.clear()
    model = damage.learn(features, reference, np.argwhere(more), more[more > 0])
    assert damage.classify(features, model, features.area)[SECONDS[1]] == 2 and not reads


def test_a_window_of_a_gigapixel_scan_is_read_only_within_the_reach(scan):
    reads = []

    def read(window):
        reads.append(window)
        return [np.full((*window.shape, 3), 0.4, np.float32)]

    features = damage.Features(read, Window(0, 0, 40_000, 30_000), None)
    tile, model = Window(20_000, 9000, 20_100, 9100), fitted(scan, dabs((2, FIRSTS[0])), None)[2]
    damage.classify(features, model, tile)
    assert Window.around(reads).clipped(tile.grown(damage.reach(features))) == Window.around(reads)


def test_nothing_is_marked_in_a_passage_unlike_all_examples(scan):
    model, other = fitted(scan, dabs((2, FIRSTS[0])), None)[2], paint() * np.float32([0.2, 0.3, 0.1])
    other[discs(FIRSTS)] = 0.9  # a face in the dark
    features = damage.Features(lambda window: [other[window.slices]], Window.whole(SHAPE), None)
    assert (damage.classify(features, model, features.area) == damage.SOUND).all()


def test_a_model_of_other_features_is_refused(scan):
    features, _, model = fitted(scan, dabs((2, FIRSTS[0])))
    with pytest.raises(InputError, match="another release"):
        damage.classify(features, replace(model, format_version=0), features.area)
    with pytest.raises(InputError, match="with the encoder"):
        damage.classify(damage.Features(None, features.area, None), model, features.area)


def test_without_the_download_it_warns_and_goes_on(scan, monkeypatch):
    monkeypatch.setattr(files, "obtain", lambda folder: None)
    with pytest.warns(InputWarning, match="encoder"):
        assert restoration.find_damage(scan, dabs((2, FIRSTS[0])))[FIRSTS[1]] == 2


@pytest.mark.parametrize("shape", [(1, 2), (5, 3), (33, 17)])
def test_tiny_and_transparent_images_are_labelled(shape):
    image, examples = np.full((*shape, 2), 60_000, np.uint16), np.zeros(shape, int)
    image[0, 0], examples[0, 0], examples[-1, -1] = 0, 2, 1
    labels = restoration.find_damage(image, examples, encoder=False)
    assert labels.shape == shape and labels.min() == labels[0, 0] == 1


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"examples": np.ones((8, 8), int)}, "no label of damage"),
        ({"examples": np.full((8, 8), 2)}, "no label of sound paint"),
        ({"examples": np.eye(8, dtype=bool)}, "dtype bool"),
        ({"examples": np.eye(8, dtype=int) * 300 + 1}, "0 to 255"),
        ({"examples": np.ones((8, 9), int)}, "shape"),
        ({"companions": np.zeros((8, 8))}, "list of images"),
        ({"companions": [np.zeros((9, 8))]}, "Companion 1 has"),
        ({"companions": ["infrared.tif"]}, "Companion 1 is unusable"),
        ({"encodr": False}, "encoder"),
    ],
)
def test_unusable_arguments_are_refused_by_name(change, cause):
    with pytest.raises(InputError, match=cause):
        restoration.find_damage(np.zeros((8, 8)), **{"examples": np.eye(8, dtype=int) + 1} | change)
