"""What sets each published method apart from plain patch copying, on a scene where that decides."""

import numpy as np
import pytest
from scipy import ndimage

from restoration.inpainting.papers import group, mbca, pbp
from restoration.inpainting.patches.sections import fill_sections

CONTEXT_METHODS = [
    {"method": "gbca-c"},
    {"method": "gbca-o"},
    {"method": "mbca"},
    {"method": "mbca", "blocks": "fixed"},
]
HOLE = 64, 48  # row and column
_DECOY = 10  # px around the hole that a decoy repeats


def named(options):
    return " ".join(map(str, options.values()))


def around(place, half):
    return tuple(slice(at - half, at + half + 1) for at in place)


def hole_in(image, half=1, place=HOLE):
    mask = np.zeros(image.shape[:2], bool)
    mask[around(place, half)] = True
    return mask


def plant_decoy(image, place, error=0.0):
    """Repeat the hole and its surroundings at `place`, but for `error`."""
    image[around(place, _DECOY)] = image[around(HOLE, _DECOY)] + error


def two_weaves():
    """The hole lies in an upright, reddish weave, 128 px wide; the rest is level and bluish."""
    y, x = np.indices((256, 384))[..., None]
    upright, level = 0.1 * np.sin(x) + [0.6, 0.4, 0.3], 0.1 * np.sin(y) + [0.2, 0.3, 0.5]
    return np.where(x < 128, upright, level) + np.random.default_rng(0).normal(0, 0.01, (256, 384, 3))


def copies_a_distant_decoy(filled, image=None, **options):
    """The grain never repeats, so only the decoy can give the hole its very own samples back."""
    image = two_weaves() if image is None else image
    plant_decoy(image, (32, 224))
    mask = hole_in(image)
    return np.isclose(filled(image, mask, **options), image, atol=1e-6)[mask].all()


@pytest.mark.parametrize("method", ["criminisi", "pbp"])
def test_an_exhaustive_search_takes_a_perfect_match_from_anywhere_within_its_radius(method, filled):
    assert copies_a_distant_decoy(filled, method=method)
    assert not copies_a_distant_decoy(filled, method=method, search_radius=128)


@pytest.mark.parametrize("options", CONTEXT_METHODS, ids=named)
def test_context_keeps_out_a_perfect_match_from_another_passage(options, filled):
    assert not copies_a_distant_decoy(filled, **options)


@pytest.mark.parametrize("options", CONTEXT_METHODS, ids=named)
@pytest.mark.parametrize("wider", [{"block_ratio": 1, "block_threshold": 1}, {"block_size": 256}], ids=named)
def test_a_wider_context_lets_that_match_in(options, wider, filled):
    assert copies_a_distant_decoy(filled, **options, **wider)


@pytest.mark.parametrize("options", CONTEXT_METHODS, ids=named)
def test_context_finds_a_distant_passage_of_the_same_weave(options, filled):
    image = two_weaves()
    image[:, 64:128], image[:, 192:256] = image[:, 192:256].copy(), image[:, 64:128].copy()
    assert copies_a_distant_decoy(filled, image, **options, block_ratio=2)


def test_pamse_prefers_an_error_that_the_eye_averages_away(filled):
    image = np.random.default_rng(0).uniform(0.3, 0.7, (96, 96, 1))
    chequer = (-1) ** np.indices((2 * _DECOY + 1,) * 2).sum(axis=0)[..., None]
    plant_decoy(image, (20, 20), 0.010)
    plant_decoy(image, (20, 70), 0.012 * chequer)
    mask = hole_in(image, half=0)
    image[20, 20], image[20, 70] = 0, 1
    assert [filled(image, mask, method=name, patch_size=9)[mask] for name in ("criminisi", "pamse")] == [0, 1]


def test_hosvd_turns_down_the_best_match_if_it_hides_a_blemish(filled):
    random = np.random.default_rng(0)
    image = random.normal(0.525, 0.002, (96, 96, 1))
    plant_decoy(image, (20, 20), random.normal(0, 0.0015, (2 * _DECOY + 1,) * 2 + (1,)))
    image[around((20, 20), 1)] = 0.56
    mask = hole_in(image)
    assert filled(image, mask, method="pbp", patch_size=9)[mask].min() > 0.55
    assert filled(image, mask, method="group", patch_size=9)[mask].max() < 0.54


def test_groups_keep_each_hole_to_the_passage_that_is_like_its_rim(filled, monkeypatch):
    image, searched = two_weaves(), {}
    mask = hole_in(image, 2, (64, 100)) | hole_in(image, 2, (64, 156))

    def prune(canvas, lattice, rule, prune=group.prune):
        for node, column in zip(
            lattice.positions.tolist(), canvas.coordinates(lattice.positions)[1], strict=True
        ):
            sources = canvas.coordinates(rule.region(node).sample)[1]
            searched.setdefault(bool(column < 128), set()).update((sources < 128).tolist())
        return prune(canvas, lattice, rule)

    monkeypatch.setattr(group, "prune", prune)
    filled(image, mask, method="group", patch_size=9)
    assert searched == {True: {True}, False: {False}}


def test_the_coarser_level_carries_a_pattern_that_is_larger_than_a_patch(filled):
    y, x = np.indices((128, 128, 1))[:2]
    image = np.where((y % 16 < 4) | (x % 16 < 4), 0.7, 0.3)
    mask = hole_in(image, 11, (56, 54))
    np.testing.assert_allclose(filled(image, mask, method="group", patch_size=7), image, atol=1e-6)


@pytest.mark.parametrize("module", [mbca, pbp, group], ids=lambda module: module.__name__.split(".")[-1])
def test_inference_finds_patches_that_agree_better_than_those_chosen_in_turn(module, filled, monkeypatch):
    image = ndimage.gaussian_filter(np.random.default_rng(0).normal(0.5, 1, (96, 96, 3)), (2, 2, 0))
    seen = {}

    def prune(*arguments, prune=module.prune):
        seen["pruned"] = prune(*arguments)
        return seen["pruned"]

    monkeypatch.setattr(module, "prune", prune)
    monkeypatch.setattr(module, "stitch", lambda canvas, lattice, chosen: seen.update(chosen=chosen))
    mask = np.zeros((96, 96), bool)
    mask[20:28, 10:86] = mask[60:68, 10:86] = True
    filled(image, mask, method=module.__name__.split(".")[-1], patch_size=9)
    labels, graph, _ = seen["pruned"]
    inferred = (labels == seen["chosen"][:, None]).argmax(axis=1)
    in_turn, by_evidence = np.zeros_like(inferred), graph.costs.argmin(axis=0)
    assert graph.energy(inferred) < 0.97 * min(graph.energy(in_turn), graph.energy(by_evidence))


def test_cracks_get_small_patches_and_a_loss_patches_as_wide_as_it_is_deep():
    mask, sizes = np.zeros((200, 200), bool), []
    mask[10:13], mask[100:134, 100:134] = True, True

    def note(canvas):
        sizes.append((canvas.size, canvas.missing.sum()))

    fill_sections(note, np.zeros((200, 200, 1), np.float32), mask, np.ones_like(mask), None, 64, 5)
    assert sizes == [(5, 3 * 200), (17, 34**2)]
