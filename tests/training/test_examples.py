import numpy as np
import pytest
from scipy import ndimage

from training import works
from training.examples import real_cracks
from training.examples.supply import Supply


@pytest.fixture
def supply(folder):
    return Supply.of(works.load(folder, folder, "train"))


def test_the_cracks_of_a_plain_passage_are_labelled(supply, plain_net):
    core, cover = supply.passages[0].labels[..., 0] > 0, plain_net[1]
    assert core[cover > 0.7].mean() > 0.9
    assert ndimage.binary_dilation(cover > 0.2)[core].mean() > 0.95


@pytest.mark.parametrize("seed", range(4))
def test_a_transplant_changes_the_paint_where_its_label_says(supply, seed):
    picture = np.full((256, 256, 3), 0.5, "f4")
    core = (
        real_cracks.transplant(np.random.default_rng(seed), picture, 0.01, supply.passages, supply.mix).crack
        > 0
    )
    change = np.abs(picture - 0.5).mean(2)
    assert change[core].mean() > 0.02
    assert change[~ndimage.binary_dilation(core, iterations=3)].mean() < 0.001


def test_only_cracked_examples_have_labels_and_bold_lines_cost_most(supply):
    rng = np.random.default_rng(0)
    assert all(supply.composed(rng, rng).truth.any() for _ in range(4))
    intact = [supply.composed(rng, None) for _ in range(6)]
    assert not any(example.truth.any() for example in intact)
    costs = np.ravel([example.cost for example in intact])
    detail = np.ravel([np.abs(e.view[..., 1] - ndimage.median_filter(e.view[..., 1], 7)) for e in intact])
    assert costs[detail > 0.2].mean() > 3 * np.quantile(costs, 0.2)
