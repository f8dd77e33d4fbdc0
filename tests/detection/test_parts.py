import numpy as np
import pytest
from scipy import ndimage
from skimage.measure import label

from restoration.detection import segments
from restoration.detection.sampling import scatter
from restoration.detection.sharpness import oversampling
from restoration.windows import Window


def test_segments_end_at_cell_borders_and_where_the_class_changes():
    classes = np.zeros((32, 48), np.uint8)
    classes[5, :] = 1
    classes[6:10, 3] = 2
    assert sorted(segments.cut(classes).sizes) == [4, 16, 16, 16]


@pytest.mark.parametrize("kinds", [1, 3])
def test_segments_are_the_connected_parts_of_each_cell(kinds):
    classes = np.random.default_rng(0).integers(kinds + 1, size=(70, 90), dtype=np.uint8)
    down, across = np.indices(classes.shape) // segments.CELL
    expected = label((classes + 4 * (10 * down + across)) * (classes > 0), connectivity=2)
    pieces = segments.cut(classes)
    assert np.array_equal(pieces.paint(pieces.number + 1), expected)


@pytest.mark.parametrize("factor", [1, 2, 3])
def test_enlargement_is_measured(factor):
    rng = np.random.default_rng(3)
    plane = 0.5 + sum(
        0.03 * size * ndimage.gaussian_filter(rng.normal(size=(256, 256)), size) for size in (0.5, 1, 2, 4)
    )
    assert oversampling([ndimage.zoom(plane, factor, order=2)]) == factor


@pytest.mark.parametrize("shape", [(1, 1), (100, 9000), (700, 520), (50_000, 80_000)])
def test_survey_windows_lie_apart_inside_the_scan(shape):
    area = Window(10, 20, 10 + shape[0], 20 + shape[1])
    windows = scatter(area, 256, 12)
    assert 1 <= len(windows) <= 16
    assert all(window.area and window.clipped(area) == window for window in windows)
    assert not any(one.clipped(other).area for i, one in enumerate(windows) for other in windows[:i])
