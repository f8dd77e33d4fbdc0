"""What a notebook shows of each result."""

import base64
import copy
import dataclasses
import io
import re
import tracemalloc

import numpy as np
import pytest
from PIL import Image, ImageColor
from scipy.ndimage import gaussian_filter

import restoration
from restoration.kinds import by_number


def pictures(result):
    found = re.findall(r'src="data:image/\w+;base64,([^"]+)"', result._repr_html_())
    return [np.asarray(Image.open(io.BytesIO(base64.b64decode(x))).convert("RGB"), int) for x in found]


def test_cracks_show_over_their_image(panel):
    cracks = restoration.detect_cracks(panel.scan, encoder=False)
    (picture,) = pictures(cracks)
    assert np.median(picture[cracks.dark], axis=0) == pytest.approx(
        ImageColor.getrgb(by_number()[0].colour), abs=12
    )
    paint = ~cracks.mask
    assert np.corrcoef(picture[paint].mean(axis=1), panel.scan[paint].mean(axis=1))[0, 1] > 0.9


def test_the_map_of_ten_gigapixels_is_small():
    stripes = np.broadcast_to(np.arange(100_000) < 25_000, (100_000, 100_000))
    none = np.broadcast_to(False, stripes.shape)
    cracks = restoration.Cracks(stripes, none, none, stripes, none, none)
    tracemalloc.start()
    (picture,), peak = pictures(cracks), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert picture.shape == (768, 768, 3) and peak < 100e6
    assert (picture[..., 2] > 200).mean() == pytest.approx(0.25, abs=0.01)


def test_the_figures_show_as_in_the_report():
    on_line = np.arange(400) % 40 // 2 == 10
    found = restoration.measure_craquelure(on_line[:, None] | on_line)
    assert found.description["spacing"] in found._repr_html_() and "Island sizes" in found._repr_html_()
    assert len(pictures(found)) == 1 and len(repr(found)) < 120
    assert "No cracks" in restoration.measure_craquelure(np.zeros((5, 5), bool))._repr_html_()


def test_an_alignment_shows_both_images_in_register(tmp_path):
    image = gaussian_filter(np.random.default_rng(0).random((320, 320)), 1.5)
    image = (image - image.min()) / np.ptp(image)
    alignment = restoration.align(image, 1 - np.rot90(image[:, 80:]))
    (picture,) = pictures(alignment)
    assert picture[120:160, 120:160, 1] == pytest.approx(255 * image[120:160, 120:160], abs=12)
    assert picture[120:160, 160:200, 1] == pytest.approx(255 - 255 * image[120:160, 160:200], abs=12)
    alignment.save(tmp_path / "alignment.json")
    for (picture,) in map(pictures, (alignment, restoration.Alignment.load(tmp_path / "alignment.json"))):
        assert (picture[160, :, 2] - picture[160, :, 0] > 15).mean() == pytest.approx(0.25, abs=0.02)


def test_a_run_shows_with_its_report_without_it_and_when_it_is_gone(panel, files, tmp_path):
    result = restoration.restore(files.scan, tmp_path, mask=files.mask, method="median", workers=0)
    before, _, after, *detail = pictures(result)
    assert np.abs(before - panel.scan).mean() < 4 and len(detail) == 3
    assert np.abs(after - before)[panel.damage].mean() > 10
    mask, alone = pictures(dataclasses.replace(result, report=None))
    assert np.array_equal(mask[..., 0] > 127, panel.damage) and np.abs(alone - after).mean() < 4

    record = copy.deepcopy(result.record)
    record["source"]["name"] = "<script>.tif"
    gone = tmp_path / "<img src=x>"
    text = restoration.Result(gone, gone, gone, gone / "index.html", record)._repr_html_()
    assert "cannot be read" in text and "&lt;script&gt;.tif" in text and not re.search("<script|<img", text)
