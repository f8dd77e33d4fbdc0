import numpy as np
import pytest

import restoration
from restoration import damage

pytestmark = pytest.mark.filterwarnings("ignore:The image looks underexposed")

ROWS, COLUMNS = np.indices((160, 160))


def paint(level=0.25, shape=(160, 160)):
    return (level + np.random.default_rng(0).normal(0, 0.006, (*shape, 3))).astype(np.float32)


def disc(y, x, radius):
    return np.hypot(ROWS - y, COLUMNS - x) <= radius


def specks(image, glints=0):
    return damage.find_specks(image, damage.SpeckModel(glints))


@pytest.mark.parametrize(
    "mark",
    [disc(80, 80, 0), disc(80, 80, 1.5), disc(80, 80, 2.3), (ROWS == COLUMNS // 2 + 40) & disc(80, 80, 14)],
    ids=["glint", "dust", "coarse dust", "fibre"],
)
def test_a_pale_mark_alone_on_plain_paint_is_a_speck(mark):
    image = paint()
    image[mark] = 0.8
    found = specks(image)
    assert found[mark].all() and found.sum() <= 13 * mark.sum()


def eye(image):
    image[:], image[disc(80, 80, 9)] = image + 0.3, 0.1
    return disc(79, 79, 1.5)


def pearl(image):
    image[disc(80, 80, 6)] = 0.5
    return disc(80, 80, 1.5)


def punch_mark(image):
    image[:], image[disc(82, 82, 1.5)] = image + 0.35, 0.2
    return disc(80, 80, 1.5)


def eyes_in_the_dark(image):
    return disc(80, 70, 1.5) | disc(81, 92, 1.5)


def stippling(image):
    return (ROWS % 11 < 2) & (COLUMNS % 11 < 2) & disc(80, 80, 120)


def row_of_dots(image):
    return np.any([disc(70 + 4 * n, 80, 0) for n in range(4)], axis=0)


def dot_beside_a_stroke(image):
    image[40:120, 90:92] = 0.9
    return disc(80, 80, 1.5)


@pytest.mark.parametrize(
    "draw", [eye, pearl, punch_mark, eyes_in_the_dark, stippling, row_of_dots, dot_beside_a_stroke]
)
def test_painted_lights_of_the_same_size_stay(draw):
    image = paint()
    lights = draw(image)
    image[lights] = 0.9
    assert not specks(image)[lights & disc(80, 80, 35)].any()


def test_a_coloured_dot_stays():
    image = paint()
    image[disc(80, 80, 1.5)] = 0.9, 0.5, 0.25
    assert not specks(image).any()


def test_crowded_glints_go_only_if_they_lie_all_over_the_painting():
    glints = np.random.default_rng(1).random((512, 512)) < 0.02
    everywhere, in_a_corner = paint(shape=(512, 512)), paint(shape=(512, 512))
    everywhere[glints] = 0.7
    in_a_corner[:250, :250] = everywhere[:250, :250]
    found = [
        restoration.find_specks(x)[:200, :200][glints[:200, :200]].mean() for x in (everywhere, in_a_corner)
    ]
    assert found[0] > 0.85 and found[1] < 0.25


def test_tiles_find_what_the_whole_does():
    random, image = np.random.default_rng(2), paint(shape=(400, 400))
    for y, x, height, width in random.integers((0, 0, 1, 1), (400, 400, 5, 5), (700, 4)):
        image[y : y + height, x : x + width] = random.uniform(0.35, 0.9)
    whole = restoration.find_specks(image)
    assert whole.any() and np.array_equal(restoration.find_specks(image, tile_size=96), whole)


def test_transparent_and_missing_pixels_make_no_specks():
    image = paint(0.5)
    image[40:120, 40:120] = np.nan
    image[80, 80] = 0.5
    assert not restoration.find_specks(image).any()
