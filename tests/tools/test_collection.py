"""A batch that is published as IIIF, served from this process and opened in Mirador."""

import io
import json
import shutil
import subprocess
import tarfile
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
import tifffile
from PIL import Image

from restoration.cli import main

MIRADOR = "4.0.0"
RED, GREEN, BLUE = range(3)
QUICK = ("--method", "median", "--workers", "0")
CC0 = "http://creativecommons.org/publicdomain/zero/1.0/"
TITLE, NOTE, TEXT = "<i>Left</i> & wing", "<b>IHS</b>", "a <u>b &amp; c\nשלום (1)"
PAGE = """<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,">
<style>* { transition: none !important; animation: none !important }</style>
<div id="viewer" style="position: absolute; inset: 0"></div><script src="mirador.js"></script>
<script>Mirador.viewer({id: "viewer", windows: [{manifestId: location.hash.slice(1)}]})</script>"""


def batch(lab, *options):
    with pytest.raises(SystemExit) as ending:
        main(["batch", str(lab / "m.csv"), "-o", str(lab / "out"), *QUICK, *options])
    return ending.value.code


@pytest.fixture
def lab(tmp_path):
    Image.fromarray(np.full((40, 50, 3), 99, np.uint8)).save(tmp_path / "a.png")
    Image.fromarray(np.eye(40, 50, dtype=bool)).save(tmp_path / "mask.png")
    (tmp_path / "m.csv").write_text("scan,mask,folder\na.png,mask.png,one\na.png,mask.png,two")
    return tmp_path


def test_the_collection_follows_the_batch_and_spares_a_users_own(lab, capsys):
    path = lab / "out/collection.json"

    def listed():
        return [
            item["id"].removesuffix("/report/iiif/manifest.json")
            for item in json.loads(path.read_text())["items"]
        ]

    assert batch(lab, "--iiif", "https://m.example/x/") == 0
    assert listed() == ["https://m.example/x/one", "https://m.example/x/two"]
    assert batch(lab) == 0 and not path.exists()
    path.write_text('{"type": "Collection"}')
    assert batch(lab, "--iiif", "https://m.example/y") == 2
    assert "collection.json was not written by this program" in capsys.readouterr().err
    assert batch(lab) == 0 and path.read_text() == '{"type": "Collection"}'
    path.unlink()
    assert batch(lab, "--iiif", "https://m.example/y") == 0
    (lab / "a.png").unlink()  # archived panels stay, for as long as their address holds
    assert batch(lab, "--iiif", "https://m.example/y") == 0 and len(listed()) == 2
    assert batch(lab, "--iiif", "https://m.example/z") == 0 and listed() == []
    assert "one is left out of the Collection" in capsys.readouterr().err


def test_two_rows_cannot_share_the_address_in_their_recipe(lab, capsys):
    (lab / "r.toml").write_text('[report]\niiif = "https://m.example/report"')
    (lab / "m.csv").write_text("scan,mask,recipe\na.png,mask.png,r.toml\na.png,mask.png,r.toml")
    assert batch(lab, "--check") == 2 and "line 3: Its recipe gives it the IIIF" in capsys.readouterr().err
    assert batch(lab, "--check", "--iiif", "https://m.example") == 0
    assert "iiif=https://m.example/a-2/report" in capsys.readouterr().out


@pytest.fixture(scope="module")
def mirador(require, request):
    """The bundle in its npm package, which is fetched once into pytest's cache."""
    cache = request.config.cache.mkdir("mirador")
    package = cache / f"mirador-{MIRADOR}.tgz"
    if not package.exists():
        require(shutil.which("npm"), "needs npm, to fetch Mirador")
        command = [shutil.which("npm"), "pack", "--ignore-scripts", f"mirador@{MIRADOR}"]
        done = subprocess.run(command, cwd=cache, capture_output=True, text=True, check=False)
        require(done.returncode == 0, f"needs Mirador, which npm could not fetch: {done.stderr[-200:]}")
    with tarfile.open(package) as files:
        return files.extractfile("package/dist/mirador.min.js").read()


@pytest.fixture
def site(mirador, tmp_path):
    """Serves the test's folder, and lists the path and the status of each answer."""
    answers = []

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, code="-", size="-"):
            answers.append((self.path, int(code)))

    (tmp_path / "mirador.js").write_bytes(mirador)
    (tmp_path / "index.html").write_text(PAGE)
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield SimpleNamespace(url=f"http://127.0.0.1:{server.server_port}", answers=answers)
        server.shutdown()


def paint_wing(lab):
    """Green paint with red cracks, stored on its side; a grey companion; and a note on the upright scan."""
    grey = cv2.resize(
        np.random.default_rng(0).integers(60, 200, (110, 26), np.uint8), (260, 1100), None, 0, 0, 2
    )
    scan, cracks = np.dstack([grey // 3, grey, grey // 3]), np.zeros(grey.shape, bool)
    cracks[500:600, 100:160] = np.arange(60) % 12 < 3
    scan[cracks] = 255, 0, 0
    turned = (274, "H", 1, 6, True)
    tifffile.imwrite(lab / "wing.tif", scan, extratags=[turned, (315, "s", 0, "Studio <A>", True)])
    tifffile.imwrite(lab / "mask.tif", cracks * np.uint8(255), extratags=[turned])
    tifffile.imwrite(lab / "xray.tif", grey, extratags=[turned, (33432, "s", 0, "Hospital", True)])
    properties = {"classification": "note", "name": NOTE, "metadata": {"ANNOTATION_DESCRIPTION": TEXT}}
    line = {"type": "Polygon", "coordinates": [[[480, 80], [620, 80], [620, 180], [480, 180], [480, 80]]]}
    (lab / "notes.json").write_text(
        json.dumps({"type": "Feature", "geometry": line, "properties": properties})
    )


def test_mirador_opens_the_collection_switches_the_choice_and_shows_the_note(lab, site, browser):
    paint_wing(lab)
    (lab / "m.csv").write_text(
        "scan,mask,folder,title,corrections,companions,licence\n"
        f"wing.tif,mask.tif,é #1,{TITLE},notes.json,X-ray=xray.tif,{CC0}\na.png,mask.png,,Right wing",
        encoding="utf-8",
    )
    assert batch(lab, "--iiif", f"{site.url}/out") == 0
    page, errors = browser.new_page(viewport={"width": 900, "height": 480}, reduced_motion="reduce"), []
    page.set_default_timeout(120_000)
    page.on("pageerror", lambda error: errors.append(error))
    page.route(
        lambda url: not url.startswith(site.url),
        lambda route: (errors.append(route.request.url), route.abort()),
    )

    def picture():
        box = page.locator(".mirador-osd-container").bounding_box()
        return np.asarray(Image.open(io.BytesIO(page.screenshot(clip=box))).convert("RGB"), int)

    def where(channel):
        """The pixels in which that channel is by far the strongest."""
        shot = picture()
        return np.argwhere(shot[..., channel] > np.delete(shot, channel, 2).max(axis=2) + 30)

    def until(condition):
        assert any(page.wait_for_timeout(400) or condition() for _ in range(100))

    def switch(*labels):
        for label, action in zip(labels, ("Hide layer", "Show layer"), strict=True):
            page.get_by_role("listitem").filter(has_text=label).get_by_role("button", name=action).click()

    page.goto(f"{site.url}/index.html#{site.url}/out/collection.json")
    page.get_by_role("button", name="Show collection").click()
    page.get_by_role("menuitem", name="Right wing").wait_for()
    page.get_by_role("menuitem", name=TITLE).click()
    until(lambda: len(where(RED)) > 100 and len(where(GREEN)) > 10_000)

    page.get_by_role("button", name="Toggle sidebar").click()
    page.get_by_role("tab", name="Rights").click()
    rights = page.locator(".mirador-attribution-panel")
    rights.get_by_role("link", name=CC0).wait_for()
    assert "touched.\nStudio <A>\nX-ray: Hospital" in rights.inner_text()

    page.get_by_role("tab", name="Annotations").click()
    note = page.get_by_role("menuitem").filter(has_text=NOTE)
    assert note.inner_text().translate({0x2068: None, 0x2069: None}).strip() == f"{NOTE}\n{TEXT}"
    note.hover()
    until(lambda: len(where(BLUE)) > 100)
    outline, cracks = where(BLUE), where(RED)
    margins = cracks.min(axis=0) - outline.min(axis=0), outline.max(axis=0) - cracks.max(axis=0)
    assert np.min(margins) > 0 and np.max(margins) < 30

    page.get_by_role("tab", name="Layers").click()
    switch("Before: the scan", "After: virtual restoration")
    until(lambda: not len(where(RED)) and len(where(GREEN)) > 10_000)
    switch("After: virtual restoration", "X-ray")
    page.get_by_role("button", name="Zoom in").click()
    until(lambda: any("companion-1/0,0,1024,260/" in path for path, _ in site.answers))
    until(lambda: not len(where(GREEN)) and (picture().max(axis=2) < 120).sum() > 10_000)
    page.screenshot(path=lab / "mirador.png")
    page.close()
    assert not errors and [path for path, status in site.answers if status >= 400] == []
