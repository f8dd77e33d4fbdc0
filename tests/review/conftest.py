import asyncio
import json
import queue
import shutil
import threading
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
import tifffile

import restoration
from restoration.cli import main
from restoration.review.session import Session
from restoration.review.web.server import listen, serve
from restoration.settings.options import build_settings


@pytest.fixture(scope="session")
def write_shapes():
    """Writes a file as QuPath does, from (class, (x, y, width, height) or a GeoJSON geometry)."""

    def geometry(place):
        if isinstance(place, dict):
            return place
        x, y, w, h = place
        return {"type": "Polygon", "coordinates": [[[x, y], [x + w, y], [x + w, y + h], [x, y + h], [x, y]]]}

    def write(path, *shapes, **members):
        features = [
            {"type": "Feature", "geometry": geometry(place), "properties": {"classification": {"name": name}}}
            for name, place in shapes
        ]
        path.parent.mkdir(exist_ok=True)
        path.write_text(json.dumps({"type": "FeatureCollection", "features": features} | members))
        return path

    return write


@pytest.fixture(scope="session")
def cat(tmp_path_factory):
    """A pale whisker that crosses two cracks. A given mask marks all three, and misses a crack and a loss.

    So the mistakes are known, and are no detector's.
    """
    shape, folder = (400, 600), tmp_path_factory.mktemp("cat")

    def line(points, width):
        return cv2.polylines(np.zeros(shape, np.uint8), [np.int32(points)], False, 1, width) > 0

    xs = np.arange(60, 421, 10)
    whisker = line(np.c_[xs, 100 + (xs - 60) ** 2 / 1600], 2)
    cracks = line([(150, 10), (160, 120), (145, 250), (150, 390)], 2) | line([(330, 10), (310, 390)], 2)
    missed = line([(380, 260), (430, 275), (470, 262), (560, 280)], 2)
    loss = cv2.ellipse(np.zeros(shape, np.uint8), (500, 90), (26, 17), 20, 0, 360, 1, -1) > 0
    scan = (np.random.default_rng(0).normal(0, 2, (*shape, 1)) + np.array([120, 90, 60])).astype(np.uint8)
    scan[whisker], scan[cracks | missed], scan[loss] = (235, 230, 215), (75, 55, 40), (205, 200, 185)
    mask = cv2.dilate((whisker | cracks).view(np.uint8), np.ones((3, 3), np.uint8)) > 0
    tifffile.imwrite(folder / "cat.tif", scan)
    tifffile.imwrite(folder / "marks.tif", mask * np.uint8(255))
    restoration.restore(folder / "cat.tif", folder / "out", mask=folder / "marks.tif", workers=0)
    return SimpleNamespace(**locals())


@pytest.fixture
def out(cat, tmp_path):
    """A copy of the cat's finished run, beside its inputs."""
    return shutil.copytree(cat.folder, tmp_path / "cat") / "out"


@pytest.fixture
def face(tmp_path):
    """The run of a pale oval with two eyes on a dark ground, which has a closed edge as a loss does."""
    scan = cv2.ellipse(
        np.full((300, 300, 3), 50, np.uint8), (150, 150), (60, 80), 0, 0, 360, (210, 170, 140), -1
    )
    scan[120:128, 120:135] = scan[120:128, 165:180] = 60
    mask = np.zeros((300, 300), np.uint8)
    mask[10:13, 10:60] = 255
    tifffile.imwrite(tmp_path / "face.tif", scan)
    tifffile.imwrite(tmp_path / "mask.tif", mask)
    return restoration.restore(
        tmp_path / "face.tif", tmp_path / "out", mask=tmp_path / "mask.tif", workers=0
    ).folder


@pytest.fixture(scope="session")
def detection_folder(files, tmp_path_factory):
    folder = tmp_path_factory.mktemp("detected")
    with pytest.raises(SystemExit, match="0"):
        main(["detect", str(files.scan), "-o", str(folder), "--workers", "0"])
    return folder


@pytest.fixture
def detected(detection_folder, tmp_path_factory):
    """A copy of a detection of the cracked panel, as far from its scan as the original."""
    return shutil.copytree(detection_folder, tmp_path_factory.mktemp("detected"), dirs_exist_ok=True)


@pytest.fixture
def open_session():
    """Opens a session, with its queue complete."""
    sessions = []

    def call(folder):
        sessions.append(Session(folder, None, build_settings({"workers": 0})))
        sessions[-1].wait_for_queue()
        return sessions[-1]

    yield call
    for session in sessions:
        session.close()


@pytest.fixture
def served(open_session):
    """Serves a folder from a thread of this process, and gives the link."""
    threads, stop = [], threading.Event()

    def call(folder):
        call.session, ready = open_session(folder), queue.Queue()
        threads.append(
            threading.Thread(target=asyncio.run, args=(serve(call.session, listen(0), ready.put, stop),))
        )
        threads[-1].start()
        return ready.get(timeout=60)

    yield call
    stop.set()
    for thread in threads:
        thread.join()
