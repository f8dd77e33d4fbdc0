"""The damage map is the same in blocks of any size, and exact."""

import json

import numpy as np
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from restoration.kinds import DARK, LOSS, Legend
from restoration.report.damage_map import Sheet, trace_block, write_damage_map
from restoration.scans.overlays.orientation import Turn
from restoration.windows import Window


@given(seed=st.integers(0, 99), block=st.integers(5, 40), orientation=st.integers(1, 8))
def test_outlines_and_counts_are_joined_across_blocks(tmp_path_factory, seed, block, orientation):
    kinds = np.random.default_rng(seed).choice(np.uint8([0, DARK, LOSS]), (23, 31), p=[0.15, 0.3, 0.55])
    upright, folder = Turn.between(kinds.shape, orientation, 1), tmp_path_factory.mktemp("map")
    shown = upright.array(kinds)
    sheet = Sheet(upright, Window.whole(shown.shape), Legend(), None, None, crack_lines=False, block=block)
    blocks = (trace_block(sheet, lambda window: kinds[window.slices], each) for each in sheet.blocks)
    cracks, losses = write_damage_map(folder, sheet, blocks)

    assert (cracks["count"], cracks["area_px"]) == (
        ndimage.label(kinds == DARK, np.ones((3, 3)))[1],
        (kinds == DARK).sum(),
    )
    features = json.loads((folder / "damage.geojson").read_text())["features"]
    polygons = [shapely.geometry.shape(feature["geometry"]) for feature in features]
    assert losses["count"] == len(polygons) == ndimage.label(kinds == LOSS)[1]
    assert shapely.is_valid(polygons).all() and shapely.area(polygons).sum() == losses["area_px"]
    rows, columns = np.indices(shown.shape) + 0.5
    assert np.array_equal(shapely.contains_xy(shapely.union_all(polygons), columns, rows), shown == LOSS)
