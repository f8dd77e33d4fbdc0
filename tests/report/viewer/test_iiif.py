"""The IIIF documents and images, as a client derives its requests from the specifications."""

import json
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from restoration.errors import InputError
from restoration.settings.options import build_settings
from restoration.settings.report import licence_uri

BASE = "https://museum.example/a%20panel"
CC_BY = "http://creativecommons.org/licenses/by/4.0/"


def publish(run, **settings):
    """The manifest, and a function from an address to its file."""
    folder = run.report(iiif="https://museum.example/a panel/", **settings).parent

    def served(url):
        assert url.startswith(f"{BASE}/")
        return folder / url.removeprefix(f"{BASE}/")

    manifest = json.loads(served(f"{BASE}/iiif/manifest.json").read_text())
    assert served(manifest["id"]) == folder / "iiif/manifest.json"
    return manifest, served


def requests(info):
    """Region, size and the size of the answer, for all that a level-0 service must serve."""
    width, height, limit = info["width"], info["height"], info["maxWidth"]
    w, h = width, height
    if w > limit:
        w, h = limit, int(height * limit / width + 0.5)
    if h > info["maxHeight"]:
        w, h = int(width * info["maxHeight"] / height + 0.5), info["maxHeight"]
    yield "full", "max", (w, h)
    for size in [(w, h), *((each["width"], each["height"]) for each in info["sizes"])]:
        yield "full", "{},{}".format(*size), size
    for scale in info["tiles"][0]["scaleFactors"]:
        step = info["tiles"][0]["width"] * scale
        for x, y in ((x, y) for x in range(0, width, step) for y in range(0, height, step)):
            w, h = min(step, width - x), min(step, height - y)
            size = -(-w // scale), -(-h // scale)
            for region in [f"{x},{y},{w},{h}", *["full"] * ((w, h) == (width, height))]:
                yield region, "{},{}".format(*size), size
                if scale == 1:
                    yield region, "max", size


def as_shown(value):
    """The lines that a viewer shows of a value, which must be well-formed if it looks like HTML."""
    if not value.startswith("<"):
        assert "<" not in value and "&" not in value  # Mirador would read those as HTML all the same
        return [value]
    return [text.strip("\u2068\u2069") for text in ElementTree.fromstring(value).itertext()]


@pytest.mark.parametrize("shape", [(1030, 2051), (2048, 101), (70, 1024)])
def test_every_request_that_a_client_derives_is_answered_at_its_size(make_run, shape):
    before = np.full((*shape, 3), 100, np.uint8)
    after, kinds = before.copy(), np.zeros(shape, np.uint8)
    after[:64, :64], kinds[:64, :64] = 250, 1
    manifest, served = publish(make_run(before, after, kinds))
    (canvas,) = manifest["items"]
    (annotation,) = canvas["items"][0]["items"]
    assert (annotation["target"], annotation["body"]["type"]) == (canvas["id"], "Choice")
    assert "rights" not in manifest and "annotations" not in canvas
    for image, corner in zip(annotation["body"]["items"], (100, 250), strict=True):
        for each in (image, *image["thumbnail"]):
            picture = Image.open(served(each["id"]))
            assert picture.size == (each["width"], each["height"])
            assert picture.getpixel((2, 2))[0] == pytest.approx(corner, abs=3)
        info = json.loads(served(image["service"][0]["id"] + "/info.json").read_text())
        assert (info["height"], info["width"]) == (canvas["height"], canvas["width"]) == shape
        assert max(shape) <= 1024 * info["tiles"][0]["scaleFactors"][-1]
        for region, size, expected in requests(info):
            assert Image.open(served(f"{info['id']}/{region}/{size}/0/default.jpg")).size == expected


def test_the_users_text_stays_text(small_run):
    title, lines = "<b>Eve</b>", ["a <i>b &amp; c", "שלום (1)", "\x01</p>"]
    note = {"title": title, "text": "\n".join(lines), "upright": [70, -5, 30, 20]}
    manifest, _ = publish(small_run(notes=[note]), title=title, artist="A & B <br>", inventory="12")
    assert manifest["label"] == {"none": ["<b>Eve</b> "]}
    shown = [as_shown(pair["value"]["none"][0]) for pair in manifest["metadata"]]
    assert shown == [[title], ["A & B <br>"], ["12"]]
    (canvas,) = manifest["items"]
    (annotation,) = canvas["annotations"][0]["items"]
    assert as_shown(annotation["body"]["value"]) == [title, *lines[:2], "</p>"]
    assert "\u2068שלום (1)\u2069" in annotation["body"]["value"]
    assert annotation["target"] == canvas["id"] + "#xywh=70,0,10,15"


@pytest.mark.parametrize(
    ("embedded", "settings", "rights", "lines"),
    [
        (f"© M; {CC_BY}", {}, CC_BY, ["Studio", "© M"]),
        (f"Not under {CC_BY}", {}, None, ["Studio", f"Not under {CC_BY}"]),
        (f"{CC_BY};{CC_BY[:-4]}3.0", {}, None, ["Studio", f"{CC_BY};{CC_BY[:-4]}3.0"]),
        (CC_BY, {"rights": "https://museum.example/terms"}, None, ["Studio", "https://museum.example/terms"]),
        ("© M", {"rights": CC_BY.replace("http", "https"), "credit": "<Z>"}, CC_BY, ["<Z>"]),
    ],
)
def test_rights_and_credit(small_run, embedded, settings, rights, lines):
    tags = [(315, "s", 0, "Studio", True), (33432, "s", 0, embedded.encode(), True)]
    manifest, served = publish(small_run(tiff={"extratags": tags}), **settings)
    statement, *others = as_shown(manifest["requiredStatement"]["value"]["none"][0])
    assert "virtual restoration: 5" in statement and others == lines
    info = json.loads(served(f"{BASE}/iiif/after/info.json").read_text())
    assert manifest.get("rights") == info.get("rights") == rights
    page = served(f"{BASE}/index.html").read_text()
    assert f"<bdi>{lines[-1].replace('<', '&lt;').replace('>', '&gt;')}</bdi>" in page


def test_the_address_of_a_licences_page_becomes_its_uri():
    for page, uri in {
        "creativecommons.org/licenses/by-sa/3.0/de/deed.en": "creativecommons.org/licenses/by-sa/3.0/de/",
        "creativecommons.org/licenses/by/4.0/deed.de?ref=x": "creativecommons.org/licenses/by/4.0/",
        "www.creativecommons.org/publicdomain/zero/1.0": "creativecommons.org/publicdomain/zero/1.0/",
        "rightsstatements.org/page/InC-EDU/1.0/?language=de": "rightsstatements.org/vocab/InC-EDU/1.0/",
    }.items():
        assert licence_uri(f"https://{page}") == f"http://{uri}"
    for wrong in ("https://creativecommons.org/licenses/by/", "https://rightsstatements.org/vocab/Any/1.0/"):
        with pytest.raises(InputError, match="whole address"):
            build_settings({"rights": wrong})
