"""`restoration figure`, judged by the pixels and tags of its files."""

import json
import re
import shutil
import subprocess
import tracemalloc
from pathlib import Path
from types import SimpleNamespace

import imagecodecs
import numpy as np
import pytest
import tifffile
import typst
from PIL import Image, ImageColor
from scipy.ndimage import label

from restoration.report.figures import fonts
from restoration.report.figures.caption import Paragraph
from restoration.report.run_files import RunFiles
from restoration.report.viewer.layers import LAYERS
from restoration.samples import from_unit
from restoration.scans import checksum, open_scan, write_image, write_map
from restoration.scans.colour.profiles import curve_profile
from restoration.tools.figure import canvas, panels, sheet
from restoration.windows import Window

WIDE_GAMUT = curve_profile("RGB", 2.2, (0.3127, 0.329, 0.64, 0.33, 0.21, 0.71, 0.15, 0.06))
DARK = ImageColor.getrgb(next(layer for layer in LAYERS if layer.name == "dark").colours[0])
SMALL = ("--width", "60mm")


def make_run(root, before, **tags):
    """A run whose result is the negative of the scan, with a dark crack along the stored row 20."""
    tifffile.imwrite(root / "scan.tif", before, **{"photometric": "rgb", "tile": (256, 256)} | tags)
    scan, after, kinds = (
        open_scan(root / "scan.tif", exposure=0),
        ~before if before.dtype.kind == "u" else before,
        np.zeros(before.shape[:2], "u1"),
    )
    kinds[20] = 1
    write_image(root / "out/restored.tif", lambda window: after[window.slices], scan)
    write_map(root / "out/cracks.tif", lambda window: kinds[window.slices], scan)
    source = {"name": "scan.tif", "path": "../scan.tif", "sha256": checksum(scan.path), "pixel_size_um": None}
    settings = {"report": {"title": "Panel", "inventory": "A 7"}, "input": {"exposure": 0}}
    record = {
        "format_version": 1,
        "source": source,
        "settings": settings,
        "inputs": {},
        "result": "restored.tif",
    }
    (root / "out/run.json").write_text(json.dumps(record))
    return SimpleNamespace(folder=root / "out", before=before, after=after)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """16 bits, a wide gamut, and to be turned clockwise."""
    before = np.random.default_rng(0).integers(0, 65535, (70, 90, 3), np.uint16)
    tags = [(274, "H", 1, 6), (33432, "s", 0, "© Μουσείο".encode())]
    return make_run(tmp_path_factory.mktemp("lab"), before, iccprofile=WIDE_GAMUT, extratags=tags)


@pytest.fixture
def figure(cli, run, tmp_path):
    def make(name, *options, folder=run.folder):
        answer = cli("figure", folder, "-o", tmp_path / name, *options)
        assert answer.status == 0, answer.err
        return tmp_path / name

    return make


def find(pixels, picture):
    """Where the `picture` is, enlarged by a whole factor and bit for bit."""
    rows, columns = np.nonzero((pixels == picture[0, 0]).all(axis=2))
    zoom = np.ptp(rows) + 1
    place = Window.whole(np.multiply(picture.shape, zoom)).moved(rows.min(), columns.min())
    assert np.array_equal(pixels[place.slices], picture.repeat(zoom, axis=0).repeat(zoom, axis=1))
    return place


@pytest.mark.parametrize("name", ["a.png", "a.tif"])
def test_the_scan_s_samples_upright_with_profile_resolution_and_scale_bar(figure, run, name):
    path = figure(name, "--region", "10,5,60,40", "--width", "8.5cm", "--scale", "100um")
    pixels = imagecodecs.imread(path)
    before, after = (find(pixels, np.rot90(each[5:45, 10:70], -1)) for each in (run.before, run.after))
    assert before.top == after.top and before.right < after.left
    assert (pixels[0] == 65535).all()
    ink = pixels[before.bottom :, before.left + 1 :].max(axis=2) < 30000
    assert ink.cumprod(axis=1).sum(axis=1).max() + 1 == pytest.approx(before.shape[1] / 4, abs=1)  # 1 of 4 mm
    with Image.open(path) as image:
        assert image.info["icc_profile"] == WIDE_GAMUT and image.getexif().get(274, 1) == 1
        assert image.info["dpi"][0] >= 300
        assert image.width / image.info["dpi"][0] * 25.4 == pytest.approx(85, abs=0.02)
    for words in ("Panel", "Before: evidence", "After: hypothesis", "A 7", "4 × 6 mm", "© Μουσείο"):
        assert words.encode() in path.read_bytes()


def test_a_pdf_has_the_print_width_real_text_and_all_bits(figure, run, require, tmp_path):
    require(shutil.which("pdfimages"), "needs poppler-utils")
    path = figure("a.pdf", "--width", "4in", "--title", "Троица #[*a*]")

    def poppler(*command):
        done = subprocess.run(command, capture_output=True, text=True, check=True)
        assert not done.stderr  # it complains of a damaged table of objects
        return done.stdout

    assert re.search(r"Page size: +288 x", poppler("pdfinfo", path))
    text = poppler("pdftotext", path, "-")
    assert all(words in text for words in ("Троица #[*a*]", "evidence", "hypothesis", "10 px"))
    assert len(re.findall(r"icc +3 +16 ", poppler("pdfimages", "-list", path))) == 2
    streams = re.findall(rb"Predictor 15.*?stream\n(.*?)\nendstream", path.read_bytes(), re.DOTALL)
    columns = int(re.search(rb"/Columns (\d+)", path.read_bytes())[1])
    for stream, expected in zip(streams, (run.before, run.after), strict=True):
        lines = np.frombuffer(imagecodecs.zlib_decode(stream), np.uint8).reshape(-1, 1 + 6 * columns)[:, 1:]
        samples = lines.reshape(len(lines), -1, 6).cumsum(axis=1, dtype=np.uint8).view(">u2")
        find(samples, np.rot90(expected, -1))


def test_layers_lie_on_the_map_alone_in_the_viewer_s_colour(figure, run):
    pixels = tifffile.imread(figure("a.tif", "--images", "before,map,after", *SMALL))
    before, after = (find(pixels, np.rot90(each, -1)) for each in (run.before, run.after))
    zoom, top = before.shape[1] // 70, before.top
    row = np.ascontiguousarray(pixels[top : top + 1, before.right : after.left])
    srgb = imagecodecs.cms_transform(row, WIDE_GAMUT, imagecodecs.cms_profile("srgb"), colorspace="rgb")
    marked = np.flatnonzero(np.abs(srgb[0] / 257 - DARK).max(axis=1) < 3)
    gap = (after.left - before.right - before.shape[1]) / 2
    assert marked == pytest.approx(gap + np.arange(49 * zoom, 50 * zoom), abs=1)
    overlaid = tifffile.imread(figure("b.tif", "--layers", "Dark cracks", *SMALL))
    crossed = (overlaid[len(overlaid) // 3] == row[0, marked[0]]).all(axis=1)
    assert np.count_nonzero(np.diff(crossed)) == 4  # once in each picture


def test_a_large_figure_is_reduced_by_averaging_in_bounded_memory(figure, tmp_path, monkeypatch):
    before = np.zeros((1500, 1500, 3), np.uint8)
    before[:, ::2], before[750:, :, 2] = 200, 40
    large = make_run(tmp_path, before)
    monkeypatch.setattr(panels, "BLOCK", 200)
    monkeypatch.setattr(canvas, "_STRIP", 2**16)
    monkeypatch.setattr(sheet, "_LETTERING_PIXELS", 1e5)
    monkeypatch.setattr("restoration.tools.figure.making._LETTERING_BLOCK", 200)
    with Image.open(figure("small.png", "--dpi", "72", *SMALL, folder=large.folder)) as image:
        assert (image.width, round(image.info["dpi"][0])) == (170, 72) and "srgb" in image.info
        inside = np.asarray(image, int)[22:52, 10:76]
    assert np.abs(inside - 100).max() <= 6  # no stripes, and no seams between blocks
    tracemalloc.start()
    path = figure("large.tif", folder=large.folder)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * before.nbytes  # judging the scan's tone takes most of that
    assert (tifffile.imread(path) == (200, 200, 40)).all(axis=2).sum() == 750 * 750


@pytest.mark.parametrize(
    ("channels", "dtype", "tags"),
    [
        (1, np.uint16, {"photometric": "minisblack"}),
        (3, np.float32, {}),
        (4, np.uint8, {"photometric": "separated"}),
        (4, np.uint8, {"extrasamples": [2], "tile": None, "compression": "lzw", "rowsperstrip": 40}),
        (5, np.uint16, {"photometric": "minisblack", "planarconfig": "contig"}),
    ],
)
def test_other_kinds_of_scan_look_as_in_the_report(figure, tmp_path, channels, dtype, tags):
    unit = np.random.default_rng(1).uniform(0.2, 0.9, (40, 40, channels)).squeeze()
    unit[:10, :10] *= channels != 4  # transparent, or without ink
    made = make_run(
        tmp_path, from_unit(unit, dtype, 0, 1 if dtype == np.float32 else np.iinfo(dtype).max), **tags
    )
    record = json.loads((made.folder / "run.json").read_text())
    files = RunFiles.open(made.folder, open_scan(tmp_path / "scan.tif", exposure=0), record, with_result=True)
    window, name = Window(0, 0, 30, 40), "band 5" if channels == 5 else "before"
    expected = files.bands(window)[..., 4:] if channels == 5 else files.pictures(window).before
    pixels = imagecodecs.imread(
        figure("a.png", "--images", name, "--region", "0,0,40,30", *SMALL, folder=made.folder)
    )
    assert pixels.itemsize == min(np.dtype(dtype).itemsize, 2)
    place = sheet.Sheet(
        sheet.print_grid((30, 40), 1, 60, None, None), [sheet.Label("a", "")], [Paragraph("title", "a")]
    ).places[0]
    zoom = place.shape[0] // 30
    assert (
        np.abs(255.0 * pixels[place.slices][::zoom, ::zoom] / np.iinfo(pixels.dtype).max - expected).max() < 1
    )


def lettering(text):
    made = sheet.Sheet(sheet.Grid(400, (1, 1), 1, 30, 96), [sheet.Label("", "")], [Paragraph("title", text)])
    assert not made.fonts.missing
    return made.lettering(Window.whole(made.shape))[..., 0] < 128


@pytest.fixture
def no_system_fonts(monkeypatch):
    listing = typst.Fonts
    monkeypatch.setattr(
        typst, "Fonts", lambda **options: listing(**options | {"include_system_fonts": False})
    )


@pytest.mark.parametrize("letters", ["Ἁγ", "Жы", "של", "مع", "神川", "のカ", "몽유", "कष", "ทน"])
def test_any_script_is_drawn_without_the_system_s_fonts(letters, no_system_fonts):
    first, second = map(lettering, letters)
    assert first.any() and not np.array_equal(first, second)  # boxes would be alike


def test_arabic_is_joined_and_hebrew_runs_from_the_right():
    assert label(lettering("سلم"))[1] == 1
    ink = lettering("ל ששש")  # only the first of these letters rises above the others
    highest = np.flatnonzero(ink[np.flatnonzero(ink.any(axis=1))[0]])
    assert highest.mean() > np.flatnonzero(ink.any(axis=0)).mean()


def test_a_given_font_comes_first_and_only_that_file():
    (thai,) = fonts.choose_fonts("ท").fonts
    assert fonts.choose_fonts(" ", given=[Path(thai.path)]).fonts == [thai]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--title", "𓀀"), "No font on this machine has U+13000 EGYPTIAN HIEROGLYPH A001"),
        (("--font", "../scan.tif"), "is not a font file"),
        (("--region", "50,0,50,10"), "reaches outside scan.tif"),
        (("--images", "before,x-ray"), "no image 'x-ray'; choose from before, after, map"),
        (("--layers", "confidence"), "no layer 'confidence'; choose from"),
        (("--width", "17"), "not a print width"),
        (("-o", "a.jpg"), ".png, .tif or .pdf"),
        (("-o", "../scan.tif", "--overwrite"), "would change the input"),
        (("-o", "restored.tif", "--overwrite"), "where the run keeps its restored.tif"),
        (("-o", "mask.tif"), "where the run keeps its mask.tif"),
        (("--scan", "restored.tif"), "is not the scan"),
    ],
)
def test_refusals_leave_nothing_behind(refused, run, monkeypatch, no_system_fonts, options, words):
    monkeypatch.chdir(run.folder)
    files = {path: path.stat().st_mtime_ns for path in run.folder.parent.rglob("*") if path.is_file()}
    assert words in refused("figure", ".", *options)
    assert files == {path: path.stat().st_mtime_ns for path in run.folder.parent.rglob("*") if path.is_file()}
    assert not list(run.folder.glob(".figure*"))


@pytest.mark.parametrize("name", ["a.png", "a.tif", "a.pdf"])
def test_only_an_earlier_figure_is_replaced_and_only_if_asked(figure, refused, run, name):
    path = figure(name, "--dpi", "72")
    assert "add --overwrite" in refused("figure", run.folder, "-o", path)
    figure(name, "--dpi", "72", "--overwrite")
    Image.new("RGB", (9, 9)).save(path)
    assert "never replaces" in refused("figure", run.folder, "-o", path, "--overwrite")
