import asyncio
import json
import queue
import shutil
import threading
from contextlib import suppress
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
import tifffile

import restoration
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
    stops = []

    def call(folder):
        session, sockets, ready = open_session(folder), listen(0), queue.Queue()

        async def main():
            loop, task = asyncio.get_running_loop(), asyncio.current_task()
            stops.append((thread, lambda: loop.call_soon_threadsafe(task.cancel)))
            with suppress(asyncio.CancelledError):
                await serve(session, sockets, ready.put)

        thread = threading.Thread(target=asyncio.run, args=(main(),))
        thread.start()
        return ready.get(timeout=60)

    yield call
    for thread, stop in stops:
        stop()
        thread.join()
