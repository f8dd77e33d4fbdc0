"""Files of corrections as QuPath and other programs write them, and as QuPath needs them."""

import gzip
import json
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest

from restoration import InputError
from restoration.scans import read_corrections
from restoration.scans.overlays import corrections as reader
from restoration.windows import Window

SHAPE, WHOLE = (100, 200), Window(0, 0, 100, 200)


def box(x, y, w, h):
    return {"type": "Polygon", "coordinates": [[[x, y], [x + w, y], [x + w, y + h], [x, y + h], [x, y]]]}


def feature(classification, geometry=None, **properties):
    properties |= {"classification": classification}
    return {"type": "Feature", "geometry": geometry or box(10, 20, 30, 40), "properties": properties}


@pytest.fixture
def read(tmp_path):
    def call(content, orientation=1):
        path = tmp_path / "shapes.geojson"
        path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
        return read_corrections(path, SHAPE, orientation)

    return call


def qupath_reads(feature):
    """What QuPath's parser demands of a feature."""
    classification = feature["properties"]["classification"]
    is_named = "name" in classification or "names" in classification
    has_nulls = None in (*feature.values(), *feature["properties"].values())
    return is_named and len(classification.get("color", ())) == 3 and not has_nulls


@pytest.mark.parametrize(
    ("geometry", "words"),
    [
        (box(20, -100, 100, 100), "outside the scan"),  # QGIS counts y upwards
        (box(200, 0, 5, 5), "outside the scan"),
        (box(10.6, 10, 0.8, 50), "too small or thin"),
        (box(0.1, 0.1, 0.3, 0.3), "too small or thin"),  # in shares of the scan
        (box(-9, -9, 9.4, 50), "too small or thin"),
    ],
)
@pytest.mark.parametrize("label", ["keep", "fill", "paint"])
def test_a_shape_that_covers_no_pixel_is_refused(read, label, geometry, words):
    with pytest.raises(InputError, match=f"Feature 2 .* covers no pixel.*{words}"):
        read([feature("keep"), feature(label, geometry)])


def test_a_shape_around_one_pixel_s_centre_is_enough(read):
    assert read([feature("keep", box(7.4, 3.4, 0.2, 0.2))]).overlay.covered("keep", WHOLE).sum() == 1


@pytest.mark.parametrize("nesting", ["childObjects", "children"])
def test_nested_objects_are_read_once_also_after_saving(read, nesting):
    inner = feature("fill", box(50, 0, 2, 2), **{nesting: [feature("keep")]})
    group = feature(None, box(0, 0, 99, 99), name="Face", **{nesting: [inner]})
    root = {"type": "Feature", "geometry": None, "properties": {"objectType": "root", nesting: [group]}}
    found = read({"root": root})
    assert "Feature 1.1 of shapes.geojson has no classification" in found.warnings[0]
    for each in (found, read(found.encoded())):
        assert [shape.label for shape in each.overlay.shapes] == ["fill", "keep"]
        assert each.overlay.covered("keep", WHOLE).sum() == 30 * 40
        assert [group["properties"]["name"] for group in each.groups] == ["Face"]
    with pytest.raises(InputError, match=r"Feature 1\.2 .* 'Tumor'"):
        read([feature("keep", **{nesting: [feature("keep"), feature("Tumor")]})])


@pytest.mark.parametrize(
    "classification",
    [
        {"names": ["Keep", "signature"], "color": [1, 2, 3]},
        {"name": "keep: signature"},
        {"name": "signature", "parentClass": {"name": "keep"}},
        "keep: fill: later",
    ],
)
def test_a_derived_class_counts_as_its_base_and_is_saved_whole(read, classification):
    found = read([feature(classification)])
    assert [shape.label for shape in found.overlay.shapes] == ["keep"]
    (saved,) = json.loads(found.encoded())["features"]
    assert qupath_reads(saved) and saved["properties"]["classification"]["names"][1] in ("signature", "fill")


def test_a_class_derived_from_an_unknown_one_is_named(read):
    with pytest.raises(InputError, match="classification 'not: fill'"):
        read([feature({"names": ["not", "fill"]})])


def zipped(path, **members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return path.read_bytes()


def test_compressed_exports_are_read_and_broken_ones_named(read, tmp_path, monkeypatch):
    text, archive = json.dumps([feature("keep")]).encode() + b" " * 5000, tmp_path / "a.zip"
    packed = gzip.compress(text), zipped(archive, **{"a.geojson": text, "__MACOSX/._a.geojson": b"\0"})
    for data in packed:
        assert read(data).counts["keep"] == 1
        with pytest.raises(InputError, match="is compressed, and cannot be unpacked"):
            read(data[:60])
    with pytest.raises(InputError, match="holds 2 GeoJSON files"):
        read(zipped(archive, **{"a.geojson": text, "b.json": text}))
    with pytest.raises(InputError, match="Export objects as GeoJSON"):
        read(b"\xac\xed\x00\x05")
    monkeypatch.setattr(reader, "_MAX_BYTES", 4000)
    for data in packed:
        with pytest.raises(InputError, match="too large"):
            read(data)


def test_what_is_saved_survives_qupath(read):
    line = {"type": "LineString", "coordinates": [[20, 60], [120, 60]]}
    found = read(
        [
            feature({"name": "keep"}, line, width=40, note="Signature", name=None) | {"id": None},
            feature({"name": "fill", "color": "#ff0000"}),
            feature({"name": "paint", "color": [1, 2, 3]}),
        ]
    )
    saved = json.loads(found.encoded())["features"]
    assert all(map(qupath_reads, saved)) and saved[0]["properties"]["note"] == "Signature"
    assert saved[2]["properties"]["classification"]["color"] == [1, 2, 3]
    saved[0]["properties"].pop("width", None)  # as QuPath does
    assert [s.name for s in read(saved).overlay.shapes] == [s.name for s in found.overlay.shapes]
    assert read(saved).overlay.covered("keep", WHOLE)[:, 70].sum() == 40


def test_qupath_can_read_the_example_in_the_manual(tmp_path):
    manual = (Path(__file__).parents[3] / "docs" / "review.md").read_text("utf-8")
    example = re.search(r"```json\n(.*?)```", manual, re.DOTALL)[1]
    (tmp_path / "a.geojson").write_text(example)
    assert all(map(qupath_reads, json.loads(example)["features"]))
    assert read_corrections(tmp_path / "a.geojson", (8000, 6000)).counts["keep"] == 1


@pytest.mark.parametrize("orientation", range(1, 9))
def test_foreign_shapes_on_a_scan_with_an_orientation_tag_get_a_warning(read, orientation):
    found = read([feature("keep")], orientation)
    assert any(f"Orientation tag {orientation}" in text for text in found.warnings) == (orientation != 1)
    assert not read(found.encoded(), orientation).warnings


@pytest.mark.parametrize("orientation", [1, 3, 6])
def test_the_shapes_near_a_window_cover_what_all_of_them_do(read, orientation):
    corners = np.random.default_rng(0).uniform(0, 90, (60, 2)).tolist()
    overlay = read([feature("keep", box(x, y, 6, 4)) for x, y in corners], orientation).overlay
    whole = overlay.covered("keep", WHOLE)
    for tile in WHOLE.tiles(32):
        near = overlay.near(tile)
        assert len(near.shapes) < 20
        assert np.array_equal(near.covered("keep", tile), whole[tile.slices])
