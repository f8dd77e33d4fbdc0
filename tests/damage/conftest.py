import json
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
import tifffile


@pytest.fixture(scope="session")
def wall(tmp_path_factory):
    """Blue paint at 100 µm a pixel, with three pale losses and a crack, and a mask of the crack alone."""
    shape, folder = (240, 320), tmp_path_factory.mktemp("wall")
    centres = [(60, 60), (250, 70), (160, 170)]
    losses = np.zeros(shape, np.uint8)
    for centre in centres:
        cv2.circle(losses, centre, 22, 1, -1)
    losses, crack = losses > 0, np.zeros(shape, bool)
    crack[110:113, 10:310] = True
    scan = (np.random.default_rng(0).normal(0, 2, (*shape, 1)) + np.array([70, 100, 150])).astype(np.uint8)
    scan[losses], scan[crack] = (215, 205, 185), 25
    tifffile.imwrite(folder / "scan.tif", scan, resolution=(100, 100), resolutionunit="CENTIMETER")
    tifffile.imwrite(folder / "crack.tif", crack * np.uint8(255))
    return SimpleNamespace(**locals())


@pytest.fixture
def shapes(tmp_path):
    """Writes corrections from (class, (x, y, width, height)), and gives their path."""

    def write(*boxes, path=tmp_path / "shapes.geojson"):
        features = [
            {
                "type": "Feature",
                "properties": {"classification": {"name": name}},
                "geometry": {
                    "type": "Polygon",
                    "coordinates": [[[x, y], [x + w, y], [x + w, y + h], [x, y + h], [x, y]]],
                },
            }
            for name, (x, y, w, h) in boxes
        ]
        path.parent.mkdir(exist_ok=True)
        path.write_text(json.dumps(features))
        return path

    return write
