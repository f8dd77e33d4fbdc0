"""Cracks against painted lines, a passage against the whole work, and the scale."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from restoration import detect_cracks
from restoration.detection import detect, judgement, survey
from restoration.settings.detection import DetectionSettings, scale_limits
from restoration.synthetic import ageing, fields, fracture, strokes
from restoration.windows import Window


def ground(side):
    return np.dstack([0.6 + 0.012 * fields.fractal(np.random.default_rng(0), (side, side), 1, 60, 0.1)] * 3)


def crack(picture, zoom=1, spacing=36, width=1.5):
    """The same kind of net from `zoom` times closer, with sharp edges. Returns where it lies."""
    rng, side = np.random.default_rng(zoom), len(picture)
    dabs = fracture.network(rng, (side // zoom,) * 2, fracture.Pattern(spacing, width, pull=0.7, taper=0.9))
    dabs[:, :3] *= zoom
    return ageing.crack(rng, picture, dabs, ageing.Look(None, 0.6), np.ones((side, side), "f4")).crack > 0.5


def surveyed(picture, **options):
    return survey(lambda window: (picture[window.slices], None), Window.whole(picture.shape), **options)


def test_strings_stay_among_finer_cracks_as_dark_as_they():
    picture = ground(384)
    ends = [[(60 + 14 * n, 20), (95 + 14 * n, 360)] for n in range(6)]
    ends += [[(300, 40), (240 + 30 * n, 300)] for n in range(5)]
    drawn = strokes.draw((384, 384), [strokes.stroke(strokes.curve(np.array(pair)), 2.5) for pair in ends])
    picture *= 1 - 0.5 * drawn[..., None]
    cracks = crack(picture)
    mask = detect_cracks(picture).mask
    assert mask[cracks & ~ndimage.binary_dilation(drawn > 0.1, iterations=3)].mean() > 0.85
    assert mask[(drawn > 0.5) & ~ndimage.binary_dilation(cracks, iterations=3)].mean() < 0.1


def test_a_cracked_passage_is_judged_alike_in_a_work_that_is_otherwise_sound():
    detail, work = ground(256), ground(1280)
    truth = crack(detail, spacing=70)
    work[:256, :256] = detail
    assert surveyed(detail).has_craquelure and not surveyed(ground(256)).has_craquelure
    own, other = (
        detect(detail, surveyed(x), DetectionSettings()).confidence[truth] for x in (detail, ground(256))
    )
    assert min(np.median(own), np.median(other)) > 230
    alone, within = detect_cracks(detail).mask, detect_cracks(work).mask
    assert within[:256, :256][truth].mean() > 0.9
    assert (alone == within[:256, :256]).mean() > 0.97


@pytest.fixture(scope="module")
def sparse():
    """A sound work with two cracked patches, where their cracks lie, and its model."""
    work, truth = ground(1280), np.zeros((1280, 1280), bool)
    for patch, spacing in ((np.s_[480:736, 70:326], 70), (np.s_[60:316, 950:1206], 50)):
        truth[patch] = crack(work[patch], spacing=spacing)
    return work.astype("f4"), truth, replace(surveyed(ground(256)), screened=True)


def test_the_screen_finds_the_cracks_of_a_sound_work_and_spares_the_rest(sparse, monkeypatch):
    (work, truth, model), shapes, gather = sparse, [], judgement.gather
    full = detect(work, replace(model, screened=False), DetectionSettings()).kinds > 0
    monkeypatch.setattr(judgement, "gather", lambda x, **how: shapes.append(x.shape[:2]) or gather(x, **how))
    marked = detect(work, model, DetectionSettings()).kinds > 0
    assert len(shapes) > 1 and np.prod(shapes, 1).sum() < 0.55 * truth.size
    assert marked[truth].mean() > 0.85
    assert (marked != full).sum() < 0.03 * full.sum()


def test_tiles_do_not_show_in_a_screened_map(sparse):
    work, _, model = sparse
    whole, tile = detect(work, model, DetectionSettings()), Window(592, 208, 1100, 1000)
    window = model.surroundings(tile).clipped(Window.whole(work.shape))
    place = Window.of(tile.within(window))
    part = detect(work[window.slices], model, DetectionSettings(), tile=place, origin=window[:2])
    assert whole.kinds[tile.slices].sum() > 500
    for name in ("kinds", "clusters"):
        assert (getattr(part, name)[place.slices] != getattr(whole, name)[tile.slices]).sum() < 20


def test_an_accepted_cluster_is_marked_where_the_screen_sees_nothing(sparse):
    work, model = sparse[0][900:1156, 500:756], sparse[2]
    work = work * (1 - 0.3 * (np.indices((256, 256, 1))[0] % 64 < 6)).astype("f4")
    assert not detect(work, model, DetectionSettings()).clusters.any()
    assert detect(work, model, DetectionSettings(accept_clusters=range(1, 13))).kinds.any()


def test_only_a_large_work_with_few_cracks_is_screened(monkeypatch):
    sound, cracked = ground(256), ground(256)
    crack(cracked)
    assert not surveyed(sound, screen=True).screened
    monkeypatch.setattr(sys.modules[survey.__module__], "_LARGE", 200**2)
    assert surveyed(sound, screen=True).screened
    assert not surveyed(sound, screen=False).screened
    assert not surveyed(cracked, screen=True).screened


def test_fur_in_a_sound_work_is_left(shared):
    hare = np.array(Image.open(shared / "cases/intact-durer/scan.png"))
    assert detect_cracks(hare).mask.mean() < 0.001


def test_painted_masonry_stays_and_the_cracks_of_the_sky_go(shared, encoder):
    painting = np.array(Image.open(shared / "paintings/bosch_adoration.jpg"))
    wall, sky = (detect_cracks(painting[512:1536, left : left + 512]).mask for left in (2048, 1024))
    assert wall[388:588, 182:332].mean() < 0.05
    assert sky[130:230, 300:500].mean() > 0.08


def test_broad_strokes_do_not_become_cracks_from_further_off():
    picture, rng = ground(1280), np.random.default_rng(2)
    paths = [strokes.curve(rng.uniform(0, 1280, (4, 2))) for _ in range(9)]
    picture *= 1 - 0.7 * strokes.draw((1280, 1280), [strokes.stroke(path, 24) for path in paths])[..., None]
    model = surveyed(picture)
    assert model.factors == (1,)
    assert not model.has_craquelure


def test_wide_cracks_are_found_beside_hairlines():
    picture = ground(768)
    fine, wide = crack(picture), crack(picture, zoom=8, spacing=24, width=2)
    assert len(surveyed(picture).factors) == 2
    mask = detect_cracks(picture).mask
    assert mask[wide].mean() > 0.98
    assert mask[fine].mean() > 0.85
    assert mask[~ndimage.binary_dilation(fine | wide, iterations=5)].mean() < 0.02


def test_a_tile_s_fine_scale_leaves_out_the_coarse_scale_s_halo_and_finds_the_same(monkeypatch):
    picture, tile, shapes = ground(768), Window(336, 272, 464, 400), []
    crack(picture), crack(picture, zoom=8, spacing=24, width=2)
    model, gather = surveyed(picture), judgement.gather
    whole = detect(picture, model, DetectionSettings())
    monkeypatch.setattr(judgement, "gather", lambda x, **how: shapes.append(x.shape[:2]) or gather(x, **how))
    part = detect(picture, model, DetectionSettings(), tile=tile)
    assert shapes == [(640, 640), (192, 192)]
    assert (part.kinds == whole.kinds)[tile.slices].mean() > 0.999


def test_a_scan_enlarged_six_times_shows_the_same_cracks():
    picture = ground(192)
    truth = crack(picture)
    large = Image.fromarray((255 * picture).astype("u1")).resize((1152, 1152), Image.Resampling.BICUBIC)
    mask = detect_cracks(np.array(large)).mask[3::6, 3::6]
    assert mask[truth].mean() > 0.9
    assert ndimage.binary_dilation(truth, iterations=2)[mask].mean() > 0.9


def test_the_physical_scale_bounds_where_the_survey_looks():
    picture = ground(768)
    crack(picture, zoom=8, spacing=24, width=2)
    assert surveyed(picture, limits=scale_limits(5)).factors[0] >= 3
    assert detect_cracks(picture, scale="20um").mask.mean() > 0.08
    assert detect_cracks(picture, scale="1mm").mask.mean() < 0.02  # lines 16 mm wide


@pytest.mark.parametrize("sensitivity", [0.2, 0.5, 0.8])
def test_the_sensitivity_is_a_threshold_on_the_confidence(panel, sensitivity):
    cracks = detect_cracks(panel.scan, sensitivity=sensitivity)
    rounding = 1 / 255
    assert cracks.confidence[cracks.mask].min() > 1 - sensitivity - rounding
    assert cracks.confidence[~cracks.mask].max() < 1 - sensitivity + rounding
