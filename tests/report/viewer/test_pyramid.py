import base64
import io
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageColor
from skimage.color import deltaE_ciede2000, rgb2lab

from restoration.report.run_files import Pictures
from restoration.report.viewer.layers import CERTAINTY, LAYERS, full_size, halved
from restoration.report.viewer.palette_png import palette_png
from restoration.report.viewer.pyramid import TILE_SETS, Pyramid


def build(folder, picture, kinds, confidence=None, tile=16):
    pyramid, drawn = Pyramid(folder, kinds.shape, tile, scratch=folder), {}
    for block in pyramid.blocks():
        pictures = Pictures(picture[block.slices], None, None, None)
        sure = None if confidence is None else {"confidence": confidence[block.slices]}
        drawn |= pyramid.draw(0, block, full_size(pictures, kinds[block.slices], sure))
    pyramid.finish(drawn, map)
    return pyramid, drawn


@pytest.mark.parametrize("shape", [(1, 1), (16, 17), (33, 5), (65, 130), (3, 600)])
def test_every_level_is_the_one_below_halved(tmp_path, shape):
    rows, columns = np.indices(shape)
    picture = np.dstack([rows * 255 // shape[0], columns * 255 // shape[1], 0 * rows + 90]).astype(np.uint8)
    kinds = (np.random.default_rng(0).random(shape) < 0.02).astype(np.uint8)
    pyramid, _ = build(tmp_path, picture, kinds)
    assert max(pyramid.extent(pyramid.top).shape) <= 16
    planes = {"before": picture}
    for level in range(pyramid.top + 1):
        extent = pyramid.extent(level)
        assert np.abs(np.asarray(pyramid.cut("before", level, extent), int) - planes["before"]).max() <= 12
        touched = np.zeros(extent.shape, bool)
        touched[tuple(axis >> level for axis in np.nonzero(kinds))] = True
        assert np.array_equal(np.asarray(pyramid.cut("dark", level, extent))[..., 3] > 0, touched)
        planes = halved(planes)


def test_the_index_has_room_for_any_number_of_layers(tmp_path, monkeypatch):
    monkeypatch.setattr("restoration.report.viewer.pyramid.TILE_SETS", tuple("abcdefghijklmnopq"))
    (level,) = Pyramid(tmp_path, (8, 8)).index({(0, 0, 0): 1 << 16 | 1})
    assert base64.b64decode(level) == bytes([1, 0, 1])


def test_a_hairline_still_shows_at_a_thousandth_of_the_size(tmp_path):
    kinds = np.zeros((1, 2048), np.uint8)
    kinds[0, 700] = 2
    pyramid, drawn = build(tmp_path, np.zeros((1, 2048, 3), np.uint8), kinds, tile=64)
    assert np.asarray(pyramid.cut("bright", 5, pyramid.extent(5)))[0, 700 >> 5, 3] >= 75
    planes = {"bright": kinds * np.uint8(127)}
    for _ in range(10):
        planes = halved(planes)
    assert (planes["bright"] > 0).tolist() == [[True, False]]
    # Empty tiles are not written, and the index says which are.
    assert len(list(tmp_path.glob("bright/*/*/*"))) == pyramid.top + 1
    assert not (tmp_path / "dark").exists()
    bits = np.frombuffer(base64.b64decode(pyramid.index(drawn)[0]), ">u4") >> TILE_SETS.index("bright") & 1
    assert np.flatnonzero(bits).tolist() == [700 // 64]


def test_confidence_is_not_diluted_by_the_paint_around_a_crack(tmp_path):
    confidence = np.zeros((64, 64), np.uint8)
    confidence[:, 5], confidence[:, 50] = 250, 128
    picture = np.zeros((64, 64, 3), np.uint8)
    pyramid, _ = build(tmp_path, picture, 0 * confidence, confidence)
    top = np.asarray(pyramid.cut("confidence", 2, pyramid.extent(2)))
    doubtful, sure = (ImageColor.getrgb(LAYERS[-1].colours[step]) for step in (1, 3))
    assert (tuple(top[8, 1, :3]), tuple(top[8, 12, :3])) == (sure, doubtful)
    planes = full_size(Pictures(picture, None, None, None), 0 * confidence, {"confidence": confidence})
    assert halved(planes)[CERTAINTY][0, 2] == 250


@given(st.integers(1, 20), st.integers(1, 20), st.integers(2, 16))
def test_pillow_reads_our_png(rows, columns, entries):
    random = np.random.default_rng(entries)
    palette = random.integers(0, 256, (entries, 4), np.uint8)
    indices = random.integers(0, entries, (rows, columns), np.uint8)
    data = palette_png(indices, palette)
    Image.open(io.BytesIO(data)).verify()
    assert np.array_equal(Image.open(io.BytesIO(data)).convert("RGBA"), palette[indices])


# Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
DICHROMATS = {
    "protan": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deutan": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritan": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}


@pytest.mark.parametrize("eye", DICHROMATS)
def test_colour_blind_readers_can_tell_the_layers_apart(eye):
    def seen(colour):
        linear = (np.array(ImageColor.getrgb(colour)) / 255) ** 2.2
        return rgb2lab(np.clip(DICHROMATS[eye] @ linear, 0, 1) ** (1 / 2.2))

    kinds = [
        layer.colours[0] for layer in LAYERS if layer.name in ("changed", "rim", "border", "dark", "bright")
    ]
    for colours in (kinds, LAYERS[-1].colours):
        assert min(deltaE_ciede2000(seen(a), seen(b)) for a, b in combinations(colours, 2)) > 15
