"""Credit, rights, scale and orientation reach the result. exiftool writes them, and reads them back."""

import json
import shutil
import struct
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
import pyvips
import tifffile
import zarr
from PIL import Image, PngImagePlugin

from restoration.scans import open_scan, write_image
from restoration.scans.embedded.credits import read_credits
from restoration.scans.writers import tiff as tiff_writing
from restoration.windows import Window

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
EXIF = {
    "IFD0:Artist": "Atelier Dürer",
    "IFD0:Copyright": "© Museum",
    "IFD0:XPAuthor": "写真家",
    "IFD0:Orientation": 6,
    "IFD0:XResolution": 508,
    "IFD0:YResolution": 254,
    "IFD0:ResolutionUnit": 2,
    "ExifIFD:OwnerName": "Imaging department",
    "ExifIFD:UserComment": "Gift of Zoë",
    "ExifIFD:FNumber": 8,
}
IPTC = {"IPTC:Credit": "Credit line", "IPTC:CopyrightNotice": "Notice"}
XMP = {"XMP-dc:Rights": "CC BY 4.0 é", "XMP-xmpRights:UsageTerms": "Name the museum"}
PHOTOSHOP = {"Photoshop:URL": "https://museum.example/rights", "Photoshop:CopyrightFlag": 1}


@pytest.fixture
def exiftool(require):
    require(shutil.which("exiftool"), "needs exiftool")

    def call(path, *arguments):
        done = subprocess.run(
            ["exiftool", "-n", *arguments, path], capture_output=True, text=True, check=False
        )
        assert done.returncode == 0 and (not done.stderr or "IPTC in PNG" in done.stderr), done.stderr
        return done.stdout

    call.write = lambda path, tags: call(path, "-overwrite_original", *(f"-{k}={v}" for k, v in tags.items()))
    call.read = lambda path: json.loads(call(path, "-json", "-G1", "-a"))[0]
    return call


@pytest.fixture
def picture(noise, tmp_path):
    def save(name, **options):
        Image.fromarray(noise()).save(tmp_path / name, **options)
        return tmp_path / name

    return save


def result_of(path, name="result.tif", scale=None):
    scan = open_scan(path).at_scale(scale)
    write_image(path.with_name(name), scan.read, scan)
    return path.with_name(name)


@pytest.mark.parametrize(
    ("name", "tags"),
    [
        ("a.tif", EXIF | IPTC | XMP | PHOTOSHOP),
        ("a.jpg", EXIF | IPTC | XMP | PHOTOSHOP),
        ("a.jp2", EXIF | IPTC | XMP),
        ("a.png", EXIF | IPTC | XMP),
        ("a.webp", EXIF | XMP),
        ("a.gif", XMP),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_all_survives_and_can_be_edited(picture, exiftool, name, tags):
    path = picture(name)
    exiftool.write(path, tags)
    assert open_scan(path).warnings == ()
    result = result_of(result_of(path, "between.ome.zarr"))
    assert result.read_bytes() == result_of(path, "direct.tif").read_bytes()
    exiftool.write(result, {"XMP-dc:Title": "Edited", "IPTC:Source": "Edited", "IFD0:Model": "Edited"})
    assert (tags | {"XMP-dc:Title": "Edited"}).items() <= exiftool.read(result).items()
    whole = Window(0, 0, 70, 90)
    assert np.array_equal(
        pyvips.Image.new_from_file(result, fail_on="error").numpy(), open_scan(path).read(whole)
    )
    again = open_scan(result_of(result, "again.tif"))
    assert again.tags[700].count(b"Virtual restoration") == again.tags[270].count(b"Virtual restoration") == 1


def test_exif_in_a_bigtiff(picture, exiftool, monkeypatch):
    monkeypatch.setattr(tiff_writing, "_LARGEST_CLASSIC", 0)
    exiftool.write(path := picture("a.jpg"), EXIF)
    with tifffile.TiffFile(result := result_of(path)) as tiff:
        assert tiff.is_bigtiff and tiff.pages.first.tags[34665].value["FNumber"] == (8, 1)
    assert open_scan(result).tags[34665] == open_scan(path).tags[34665]


def test_the_rest_of_a_jpeg(picture, exiftool):
    """XMP of over 64 kB is split, and its largest property moves to the extension."""
    tags = {"XMP-dc:Rights": "Long terms. " * 6000 + "End", "XMP-dc:Creator": "Anna"}
    exiftool.write(path := picture("a.jpg"), tags | {"Ducky:Copyright": "© Web", "Comment": "Photo: Ben"})
    assert b"HasExtendedXMP" in path.read_bytes()
    found = exiftool.read(result_of(path))
    assert (tags | {"IFD0:Copyright": "© Web"}).items() <= found.items()
    assert found["IFD0:ImageDescription"].startswith("Photo: Ben\n") and "HasExtendedXMP" not in str(found)


def _packet(body, prefix="rdf"):
    namespaces = (
        f'xmlns:{prefix}="{RDF}" xmlns:dc="http://purl.org/dc/elements/1.1/" '
        'xmlns:tiff="http://ns.adobe.com/tiff/1.0/"'
    )
    return (
        f'<x:xmpmeta xmlns:x="adobe:ns:meta/"><{prefix}:RDF {namespaces}>{body}</{prefix}:RDF ></x:xmpmeta>'
    )


@pytest.mark.parametrize(
    "packet",
    [
        _packet('<rdf:Description rdf:about="uuid:1" dc:source="Mus&#233;e&#10;Paris"/>').encode(),
        _packet("<r:Description r:about='a&amp;b' dc:source='Musée&#xA;Paris'/>", "r").encode("latin-1"),
        _packet(
            '<rdf:Description about="uuid:1"><dc:source>Musée\nParis</dc:source></rdf:Description>'
        ).encode("utf-16"),
        _packet(
            '<rdf:Description rdf:about="uuid:1" dc:source="Musée&#10;Paris"/>'
            '<rdf:Description rdf:about="" dc:format="a"/>'
        ).encode()
        + bytes(9),
    ],
    ids=["about", "prefix", "utf-16", "two subjects"],
)
def test_any_xmp_can_be_edited_afterwards(noise, exiftool, tmp_path, packet):
    tifffile.imwrite(tmp_path / "a.tif", noise(), extratags=[(700, "B", len(packet), packet)])
    root = ElementTree.fromstring(open_scan(result := result_of(tmp_path / "a.tif")).tags[700])
    assert len({each.attrib[f"{{{RDF}}}about"] for each in root[0]}) == 1
    exiftool.write(result, {"XMP-dc:Title": "Edited"})
    found = exiftool.read(result)
    assert found["XMP-dc:Source"] == "Musée\nParis" and "XMP-restoration:Statement" in found


@pytest.mark.parametrize(("dpi", "size"), [(None, 50), (254, 100), (72, None)])
def test_xmp_gives_orientation_and_scale_unless_the_file_does(picture, dpi, size):
    stated = 'tiff:Orientation="6" tiff:XResolution="508/1" tiff:YResolution="508" tiff:ResolutionUnit="2"'
    xmp = _packet(f"<rdf:Description {stated}/>").encode()
    path = picture("a.jpg", xmp=xmp, **({"dpi": (dpi, dpi)} if dpi else {}))
    result = open_scan(result_of(path))
    assert (result.orientation, result.pixel_size_um) == (6, size)
    assert f'tiff:XResolution="{dpi or 508}/1"'.encode() in result.tags[700]


def test_the_result_s_xmp_agrees_with_its_tags(picture):
    exif = Image.Exif()
    exif.update({274: 3, 282: 600.0, 283: 600.0})
    body = "<tiff:Orientation>6</tiff:Orientation><tiff:XResolution>600/1</tiff:XResolution>"
    xmp = _packet(f"<rdf:Description>{body}</rdf:Description>").encode()
    path = picture("a.jpg", exif=exif, xmp=xmp, dpi=(72, 72))
    assert open_scan(path).resolution.x == 600  # Exif's true scale goes before JFIF's placeholder
    root = ElementTree.fromstring(open_scan(result_of(path, scale=50)).tags[700])
    names = ("Orientation", "XResolution", "ResolutionUnit")
    assert [root.findtext(f".//{{*}}{name}") for name in names] == ["3", "200/1", "3"]


def test_png_texts_and_raw_profiles(picture):
    exif, info = Image.Exif(), PngImagePlugin.PngInfo()
    exif.update({274: 8, 33432: "Museum"})
    iptc = b"\x1c\x02\x6e\0\4Anna"
    for name, block in (("exif", exif.tobytes()), ("iptc", iptc)):
        info.add_text(f"Raw profile type {name}", f"\n{name}\n{len(block):8}\n{block.hex()}\n", zip=True)
    for keyword, text in {
        "License": "CC0",
        "Disclaimer": "As is",
        "Software": "x",
        "date:create": "x",
    }.items():
        info.add_text(keyword, text)
    scan = open_scan(picture("a.png", pnginfo=info))
    assert (scan.orientation, scan.tags) == (
        8,
        {33432: b"Museum; CC0", 33723: iptc, 270: b"Disclaimer: As is"},
    )


def test_zarr_attributes_and_ome_xml(noise, tmp_path):
    group = zarr.create_group(tmp_path / "a.zarr", attributes={"license": "CC0", "institution": "Museum"})
    group.create_array("image", data=noise(), attributes={"authors": ["Anna", "Ben"]})
    assert open_scan(tmp_path / "a.zarr").tags == {
        33432: b"CC0",
        270: b"institution: Museum",
        315: b"Anna; Ben",
    }
    rights = "<Rights><RightsHolder>Museum</RightsHolder></Rights>"
    rights += '<Experimenter ID="Experimenter:0" LastName="Li"/>'
    tifffile.imwrite(tmp_path / "a.ome.tif", noise(), ome=True)
    document = tifffile.tiffcomment(tmp_path / "a.ome.tif")
    tifffile.tiffcomment(tmp_path / "a.ome.tif", document.replace("<Image ", rights + "<Image "))
    assert open_scan(tmp_path / "a.ome.tif").tags == {33432: b"Museum", 315: b"Li"}


def test_what_is_dropped_is_named(noise, picture, tmp_path):
    paths = struct.pack(">4sHHI", b"8BIM", 2000, 0, 2) + b"xx"
    tags = [(34377, "B", len(paths), paths), (65000, "s", 0, "private"), (700, "B", 4, b"<x:y")]
    tifffile.imwrite(tmp_path / "a.tif", noise(), extratags=tags)
    malformed, dropped = open_scan(tmp_path / "a.tif").warnings
    assert "XMP of a.tif is malformed" in malformed and dropped.endswith("lack: Photoshop paths, tag 65000.")
    exif = Image.Exif()
    exif.update({34665: {37500: b"secrets"}, 34853: {1: "N"}})
    assert open_scan(picture("a.jpg", exif=exif)).warnings[0].endswith("lack: MakerNote, GPS data.")


@pytest.mark.parametrize("kept", [7, 20, 60, -3])
def test_damaged_exif_is_named_and_spoils_nothing_else(picture, kept):
    exif = Image.Exif()
    exif.update({315: "Anna of the studio", 33432: "Museum of somewhere"})
    scan = open_scan(picture("a.jpg", exif=exif.tobytes()[:kept], comment="Photo: Ben"))
    assert "damaged" in scan.warnings[0] and scan.tags[270] == b"Photo: Ben"


@pytest.mark.parametrize(
    ("tags", "credit", "rights"),
    [
        (EXIF, ("Atelier Dürer",), ("© Museum",)),
        ({"IFD0:XPAuthor": "写真家"} | PHOTOSHOP, ("写真家",), ("https://museum.example/rights",)),
        (EXIF | IPTC | {"IPTC:By-line": "Zoë"}, ("Credit line", "Zoë"), ("Notice",)),
        (
            EXIF | IPTC | XMP | {"XMP-dc:Rights-de": "Frei", "XMP-cc:License": "http://l.example/"},
            ("Credit line", "Atelier Dürer"),
            ("CC BY 4.0 é", "Frei", "Name the museum", "http://l.example/"),
        ),
    ],
)
def test_credit_and_rights_are_read_from_each_place(exiftool, picture, tags, credit, rights):
    exiftool.write(path := picture("a.jpg"), tags)
    assert read_credits(open_scan(path).tags) == (credit, rights)
