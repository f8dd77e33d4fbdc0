import json
from dataclasses import replace

import numpy as np
import pytest
import tifffile
from scipy import ndimage

import restoration
from restoration.inpainting.losses import finding, group_losses
from restoration.kinds import GIVEN
from restoration.pipeline.arrays import ArrayPicture
from restoration.pipeline.tiles import filling
from restoration.pipeline.tiles.blend import Blend
from restoration.pipeline.tiles.grid import Grid
from restoration.pipeline.tiles.losses import RecentPlans, cells_of, losses_near
from restoration.pipeline.tiles.steps import fill_task
from restoration.pipeline.tiles.store import MemoryStore
from restoration.pipeline.tiles.subject import Subject
from restoration.settings.fill import FillSettings
from restoration.windows import Window

ROWS, COLUMNS = np.indices((300, 330))
HOLE = np.hypot(ROWS - 150, COLUMNS - 160) < 60
MIDDLE = ndimage.binary_erosion(HOLE, iterations=15)
AREA = Window.whole(HOLE.shape)


def brushed():
    """Strokes on a ramp of tone."""
    noise = np.random.default_rng(0).normal(size=HOLE.shape)
    return (0.3 + COLUMNS / 1000 + 0.3 * ndimage.gaussian_filter(noise, (1.5, 6)) + 0.01 * noise).astype("f4")


def band(image, fine, coarse):
    return (ndimage.gaussian_filter(image, fine) - ndimage.gaussian_filter(image, coarse))[MIDDLE].std()


def inpainted(image, mask=HOLE, **options):
    return restoration.inpaint(np.where(mask, 0, image).astype("f4"), mask, rims=False, **options)


@pytest.fixture(params=[0, 1], ids=["planned as it is", "planned at half size"])
def halvings(request, monkeypatch):
    monkeypatch.setattr(finding, "_MOST_HOLE", 8000 if request.param else finding._MOST_HOLE)


def test_a_loss_gets_the_tone_the_grain_and_the_brushwork(halvings):
    clean = brushed()
    filled = inpainted(clean)
    assert np.abs(ndimage.gaussian_filter(filled - clean, 12)).max() < 0.035  # the ramp rises by 0.12
    for blurs in ((0, 1), (2, 6)):
        assert 0.7 < band(filled, *blurs) / band(clean, *blurs) < 1.3


def test_a_contour_and_the_weave_run_on():
    clean = np.where(ROWS > 110 + COLUMNS / 4, 0.7, 0.3) + 0.04 * np.sin(ROWS * 0.9) * np.sin(COLUMNS * 0.7)
    errors = np.abs(inpainted(clean) - clean)[MIDDLE]
    assert np.mean(errors > 0.1) < 0.03 and np.median(errors) < 0.01


def test_tiles_far_smaller_than_the_loss_give_the_same_pixels(halvings):
    assert np.array_equal(inpainted(brushed(), tile_size=64)[MIDDLE], inpainted(brushed())[MIDDLE])


def test_cracks_run_through_a_loss_only_if_they_are_kept(halvings, craquelure):
    cracks = craquelure(HOLE.shape, spacing=30, width=2)
    scan = np.where(cracks, 0.02, brushed())
    kept = inpainted(scan)
    filled = restoration.inpaint(scan.astype("f4"), HOLE | cracks, rims=False)
    assert np.mean(kept[MIDDLE] < 0.2) > cracks.mean() / 2 and filled[MIDDLE].min() > 0.3


def test_protected_paint_is_not_copied(halvings):
    scan, protect = brushed(), (COLUMNS > 230) | (ROWS % 40 == 0) & ~HOLE
    other = np.where(protect, 1 - scan, scan)
    assert np.array_equal(*(inpainted(x, protect=protect)[HOLE] for x in (scan, other)))


def test_no_texture_gives_a_smooth_tone():
    assert band(inpainted(brushed(), texture=0), 0, 3) < 0.1 * band(brushed(), 0, 3)


def test_a_loss_with_no_room_for_patches_or_at_the_edge_is_filled():
    for mask in ((ROWS > 1) & (COLUMNS < 200))[:60, 150:205], (ROWS + COLUMNS < 90)[:99, :101]:
        with np.errstate(all="raise"), pytest.MonkeyPatch.context() as patch:
            patch.setattr("restoration.api.filling._LOOKS_INVERTED", 1)
            assert np.allclose(inpainted(np.full(mask.shape, 0.4), mask), 0.4, atol=1e-3)


def task_of(image):
    subject = Subject(ArrayPicture.of(image), Grid.covering(AREA, 128))

    def kinds(window):
        return HOLE[window.slices] * np.uint8(GIVEN)

    return fill_task(subject, kinds, kinds, FillSettings())


def result_of(task, window=AREA):
    task = replace(task, store=MemoryStore(), plans=RecentPlans())
    task(window)
    return Blend(replace(task.subject, grid=Grid(window, *window.shape)), task.store)(window)[0]


def test_a_view_that_looks_for_its_own_losses_shows_what_the_run_gives(halvings):
    task, view = task_of(brushed()[..., None]), Window(140, 150, 160, 170)
    assert np.array_equal(result_of(replace(task, losses=None), view), result_of(task)[view.slices])


def test_a_wide_loss_can_get_one_neutral_tone():
    task = task_of(brushed()[..., None] * np.float32([1.4, 1, 0.6]))
    tones = np.unique(result_of(replace(task, neutral_width=64))[HOLE], axis=0)
    assert len(tones) == 1 and abs(tones.mean() - 0.46) < 0.02 and 0.1 < np.ptp(tones) < 0.3
    assert result_of(replace(task, neutral_width=200))[HOLE].std(0).min() > 0.01


def test_losses_are_listed_alike_from_any_tiles_and_a_long_one_in_pieces():
    kinds, area = np.zeros((900, 2100), np.uint8), Window(0, 0, 900, 2100)
    kinds[20:70], kinds[300:850, 500:1400], kinds[:, 1800:1820] = GIVEN, GIVEN, GIVEN

    def read(window):
        return kinds[window.slices]

    lists = [group_losses(cells_of(read, area, area.tiles(size)), area) for size in (250, 4096)]
    assert [loss.box for loss in lists[0]] == [loss.box for loss in lists[1]]
    assert [loss.halvings for loss in lists[0]] == [0, 0, 0, 2]
    assert [loss.window for loss in losses_near(read, area, Window(500, 600, 510, 610))] == [
        lists[0][3].window
    ]


def test_a_run_plans_a_large_loss_once_and_a_correction_renews_all_of_it(tmp_path, monkeypatch):
    monkeypatch.setattr(finding, "_MOST_HOLE", 8000)
    plans, plan_loss = [], filling.plan_loss
    monkeypatch.setattr(filling, "plan_loss", lambda *given: plans.append(given) or plan_loss(*given))
    scan, mask = np.tile(brushed()[90:210], 3), np.zeros((120, 990), bool)
    mask[35:85, 40:740] = True
    tifffile.imwrite(tmp_path / "scan.tif", scan)
    tifffile.imwrite(tmp_path / "mask.tif", mask * np.uint8(255))
    options = {
        "mask": tmp_path / "mask.tif",
        "tile_size": 128,
        "workers": 0,
        "report": False,
        "curve": "srgb",
    }

    def restored(out, **more):
        return tifffile.imread(
            restoration.restore(tmp_path / "scan.tif", tmp_path / out, **options | more).image
        )

    first = restored("out")
    assert len(plans) == 1 and np.array_equal(first, restoration.inpaint(scan, mask, tile_size=128))
    ring = [[10, 0], [90, 0], [90, 120], [10, 120], [10, 0]]
    shape = {"type": "Polygon", "coordinates": [ring]}
    feature = {"type": "Feature", "geometry": shape, "properties": {"classification": "keep"}}
    (path := tmp_path / "keep.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": [feature]})
    )
    revised = restored("out", corrections=path, overwrite=True)
    assert not np.array_equal(revised[:, 600:], first[:, 600:])
    assert np.array_equal(revised, restored("anew", corrections=path))
