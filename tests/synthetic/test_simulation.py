import numpy as np
import pytest
from scipy import ndimage

from restoration.synthetic import cracked_panel, fracture, simulated_case, strokes


def test_a_seed_gives_one_case():
    one, same, other = (simulated_case((96, 128), seed=seed) for seed in (4, 4, 5))
    assert one.scan.shape == (96, 128, 3)
    assert np.array_equal(one.scan, same.scan)
    assert not np.array_equal(one.scan, other.scan)


def test_the_damage_map_holds_what_changed():
    panel = cracked_panel((200, 260))
    change = np.abs(panel.scan.astype(int) - panel.clean).mean(2)
    assert change[panel.damage].mean() > 10 * change[~panel.damage].mean()
    assert panel.damage[panel.centre | panel.core | panel.border].all()


@pytest.mark.parametrize("width", [0.6, 2, 7])
def test_a_stroke_covers_its_width(width):
    line = strokes.stroke(strokes.curve(np.array([(15.3, 0), (15.3, 60)])), width)
    assert strokes.draw((32, 60), [line])[:, 10:50].sum(0).mean() == pytest.approx(width, rel=0.12)


def test_cracks_enclose_islands_of_about_their_spacing():
    dabs = fracture.network(np.random.default_rng(0), (400, 400), fracture.Pattern(25, 2, reach=40, taper=1))
    _, islands = ndimage.label(strokes.draw((400, 400), [dabs]) < 0.4)
    assert 400 / np.sqrt(islands) == pytest.approx(25, rel=0.35)
