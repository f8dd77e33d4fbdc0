"""The shared parts, beside plain references."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from restoration.context.gabor import gabor_magnitudes
from restoration.context.gist import GistContext, thesis_features
from restoration.inpainting.papers import pamse
from restoration.inpainting.patches.canvas import Canvas
from restoration.inpainting.patches.grouping.hosvd import refined
from restoration.inpainting.patches.grouping.subspaces import merge_subgroups
from restoration.inpainting.patches.lattice import Lattice
from restoration.inpainting.patches.priorities import Confidence, Isophotes, Orientation, OuterIsophotes
from restoration.inpainting.patches.pruning import ABSENT, Rule, prune
from restoration.inpainting.patches.seams import cheapest_cut
from restoration.inpainting.patches.selection import Selection
from restoration.inpainting.patches.sources import Sources


def canvas_of(image, mask, size=7):
    return Canvas(np.where(mask[..., None], 0, image), mask, ~mask, ~mask, size, radius=64)


def rough_canvas(channels=3, damage=0.01):
    random = np.random.default_rng(0)
    image = ndimage.gaussian_filter(random.random((60, 70, channels)), 1)
    return canvas_of(image, random.random((60, 70)) < damage)


def plain_ssd(canvas, target, sources):
    return ((canvas.patches(sources) - canvas.patches(target)) ** 2 * canvas.patch_weights(target)).sum(
        (1, 2, 3)
    )


@pytest.mark.parametrize(("channels", "damage"), [(1, 0.01), (3, 0.01), (4, 0.06)])
def test_the_search_is_exact(channels, damage):
    canvas = rough_canvas(channels, damage)
    sources = Sources(canvas)
    every = np.flatnonzero(sources.whole)
    assert canvas.intact[every[:, None] + canvas.offsets].all()
    for target in np.flatnonzero(canvas.missing)[::9]:
        nearby = sources.nearby(target)
        region = sources.narrowed(nearby, nearby.cells >= 0, 1 + nearby.cells % 3)
        costs = plain_ssd(canvas, target, every)
        np.testing.assert_allclose(canvas.data_costs(target, every), costs, rtol=1e-4)
        assert (
            region.best_for(target, 5).tolist()
            == every[np.argsort(costs * region.factors_at(every))[:5]].tolist()
        )


@pytest.mark.parametrize("beliefs", [False, True])
def test_the_pruned_field_has_the_energy_of_its_patches(beliefs):
    canvas = rough_canvas()
    lattice = Lattice(canvas)
    labels, graph, rank = prune(canvas, lattice, Rule(Sources(canvas).nearby, 4, 8, beliefs))
    choice = np.random.default_rng(0).integers(3, size=len(labels))
    chosen = labels[np.arange(len(labels)), choice]
    energy = sum(
        plain_ssd(canvas, node, source[None])[0]
        for node, source in zip(lattice.positions, chosen, strict=True)
    )
    for edge in lattice.edges:
        _, *shared = np.intersect1d(*(lattice.positions[edge, None] + canvas.offsets), return_indices=True)
        first, second = (
            canvas.paint[chosen[node] + canvas.offsets[part]] for node, part in zip(edge, shared, strict=True)
        )
        energy += ((first - second) ** 2).sum()
    assert graph.energy(choice) == pytest.approx(energy, rel=1e-4)
    assert energy < ABSENT
    assert sorted(rank) == list(range(len(labels)))


def test_a_factor_on_a_nodes_labels_steers_its_neighbours_while_they_are_pruned():
    canvas = rough_canvas()
    lattice = Lattice(canvas)
    plain = Rule(Sources(canvas).nearby, 4, 8, beliefs=True)
    weighed = replace(plain, reweigh=lambda labels: np.float32([100, 1, 1, 1]))
    kept = [np.sort(prune(canvas, lattice, rule).labels, axis=1) for rule in (plain, weighed)]
    assert (kept[0] != kept[1]).any(axis=1).mean() > 0.2


def test_a_patch_across_a_border_searches_the_regions_of_both_blocks():
    image = np.zeros((128, 512, 3), np.float32)
    image[:, :256, 0] = image[:, 256:, 2] = 1
    image += np.random.default_rng(0).normal(0, 0.01, image.shape)
    known = np.ones((128, 512), bool)
    canvas = Canvas(image, ~known, known, known, 9, radius=512)
    context = GistContext(thesis_features(image, known), known, 32, ratio=4)
    selection = Selection(Sources(canvas), context, spanning=True)
    row = canvas.picture(np.arange(len(canvas.known)))[48]
    inside, across, beyond = (set(selection.region(int(row[x])).cells) for x in (250, 254, 262))
    assert inside < across <= inside | beyond
    assert len(across - inside) >= 8


def first_target(priority):
    canvas = priority.canvas
    front, scores = priority.scores(np.arange(len(canvas.known)))
    return np.subtract(divmod(front[scores.argmax()], canvas.width), canvas.margin)


def test_confidence_starts_at_a_corner_and_the_other_priorities_at_the_edge():
    image, mask = np.full((64, 64, 1), 0.2, np.float32), np.zeros((64, 64), bool)
    image[32:], mask[16:48, 24:40] = 0.8, True
    canvas = canvas_of(image, mask, 9)
    assert first_target(Confidence(canvas)).tolist() == [16, 24]
    for priority in (Isophotes(canvas), Orientation(canvas, gabor_magnitudes(image, ~mask))):
        row, column = first_target(priority)
        assert abs(row - 31.5) < 3
        assert column in (24, 39)
    row, column = first_target(OuterIsophotes(canvas))
    assert row in (31, 32)
    assert column in (22, 41)


def test_pamse_is_the_error_after_a_gaussian_filter():
    errors = np.random.default_rng(0).normal(size=(4, 9, 9, 3)).astype(np.float32)
    expected = (ndimage.gaussian_filter(errors, (0, 0.4, 0.4, 0), mode="constant") ** 2).sum(axis=(1, 2, 3))
    np.testing.assert_allclose(pamse.smoothed_errors(errors), expected, rtol=1e-5)


def test_the_pamse_shortlist_holds_the_best_of_all_sources():
    canvas = rough_canvas()
    sources = Sources(canvas)
    every = np.flatnonzero(sources.whole)
    for target in np.flatnonzero(canvas.missing):
        errors = (canvas.patches(every) - canvas.patches(target)) * canvas.patch_weights(target)
        assert every[pamse.smoothed_errors(errors).argmin()] in sources.nearby(target).best_for(
            target, pamse._SHORTLIST
        )


def test_a_filled_patch_can_become_a_source():
    mask = np.zeros((20, 20), bool)
    mask[10, 10] = True
    sources = Sources(canvas_of(np.ones((20, 20, 1)), mask))
    hole = np.flatnonzero(sources.canvas.missing)
    assert sources.counts.sum() == 14**2 - 49
    sources.admit(hole, hole[0])
    assert sources.counts.sum() == sources.whole.sum() == 14**2


def test_the_cut_is_the_cheapest_connected_path():
    errors = np.random.default_rng(0).random((5, 6))[:, :4]
    paths = [path for path in itertools.product(range(4), repeat=5) if np.abs(np.diff(path)).max() <= 1]
    assert tuple(cheapest_cut(errors)) == min(paths, key=lambda path: errors[range(5), path].sum())


def test_refinement_singles_out_the_patch_with_an_artefact_and_keeps_the_grain():
    stack = (0.5 + np.random.default_rng(0).normal(0, 0.004, (30, 9, 9))).astype(np.float32)
    stack[7, 2:5, 3:6] = 0.1
    result = refined(stack)
    change = ((result - stack) ** 2).sum(axis=(1, 2))
    assert change[7] > 20 * np.delete(change, 7).max()
    assert np.ptp(result[7]) < 0.1
    assert np.corrcoef(result[:7].ravel(), stack[:7].ravel())[0, 1] > 0.5


def test_subgroups_of_one_subspace_are_merged():
    random = np.random.default_rng(0)
    bases, truth = random.normal(0, 0.05, (3, 4, 50)), np.arange(12) % 3
    labels = merge_subgroups([0.5 + random.normal(size=(20, 4)) @ bases[kind] for kind in truth])
    assert np.array_equal(labels[:, None] == labels, truth[:, None] == truth)


def test_subgroups_of_rough_paint_merge_although_each_is_most_like_itself():
    random = np.random.default_rng(0)
    bases, truth = random.normal(0, 0.1, (3, 4, 50)), np.arange(12) % 3
    rough = [random.normal(size=(20, 4)) @ bases[kind] + random.normal(0, 0.1, (20, 50)) for kind in truth]
    labels = merge_subgroups(rough)
    assert np.array_equal(labels[:, None] == labels, truth[:, None] == truth)


def test_subgroups_of_rough_paint_are_sorted_by_a_tone_that_is_fainter_than_their_grain():
    random, truth = np.random.default_rng(0), np.arange(12) % 2
    labels = merge_subgroups([random.normal(0.4 + 0.05 * kind, 0.1, (20, 75)) for kind in truth])
    assert np.array_equal(labels[:, None] == labels, truth[:, None] == truth)
