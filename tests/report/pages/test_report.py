"""What write_report leaves on disk."""

import csv
import html
import json
import pickle
import re
from io import BytesIO

import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageOps
from pydantic import ValidationError

from restoration.errors import InputError
from restoration.report import write_report
from restoration.report.viewer.script_tiles import read_image
from restoration.settings.report import ReportSettings


def picture(page, name):
    return np.asarray(Image.open(BytesIO(read_image(page.parent / name))), int)


def words(page):
    body = page.read_text(encoding="utf-8").partition("<body>")[2]
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", body)).split())


def figures(page):
    return json.loads((page.parent / "craquelure.json").read_text())


@pytest.mark.parametrize("orientation", range(1, 9))
def test_upright_as_a_viewer_shows_it(make_run, orientation):
    rows, columns = np.mgrid[:48, :2100]
    before = np.dstack([rows * 5, columns // 9, 0 * rows + 60]).astype(np.uint8)
    after, kinds = before.copy(), np.zeros((48, 2100), np.uint8)
    after[8:16, 16:96], kinds[8:16, 16:96] = 255, 1
    run = make_run(before, after, kinds, tiff={"extratags": [(274, "H", 1, orientation)]})
    page = run.report(details="Corner=0,0,128,32")

    def upright(pixels):
        image = Image.fromarray(pixels)
        image.getexif()[274] = orientation
        return np.asarray(ImageOps.exif_transpose(image), int)

    assert np.abs(picture(page, "tiles/before/0/0/0.jpg.js") - upright(before)[:1024, :1024]).max() < 10
    assert np.abs(picture(page, "details/named-1-after.jpg") - upright(after[:32, :128])).mean() < 2
    marked = picture(page, "details/named-1-map.jpg")[..., 2] > 200
    assert np.array_equal(marked, upright(kinds[:32, :128]) > 0)
    assert (figures(page)["direction"] + 45) % 180 == pytest.approx(135 if orientation > 4 else 45, abs=3)
    assert "region 0,0,128,32" in words(page)


def test_colours_go_through_the_profile(make_run):
    before = np.full((32, 32, 3), np.array([60, 140, 70]) * 257, np.uint16)
    after, kinds = before.copy(), np.zeros((32, 32), np.uint8)
    after[:, 16:], kinds[:, 16:] = np.array([180, 60, 40]) * 257, 1
    page = make_run(before, after, kinds, tiff={"iccprofile": imagecodecs.cms_profile("adobergb")}).report()

    def srgb(adobe):
        to_srgb = [[1.3984, -0.3984, 0], [0, 1, 0], [0, -0.0429, 1.0429]]
        linear = np.clip(to_srgb @ (np.array(adobe) / 255) ** (563 / 256), 0, 1)
        return 255 * np.where(linear < 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)

    shown = picture(page, "tiles/after/0/0/0.jpg.js")
    assert shown[4, 4] == pytest.approx(srgb([60, 140, 70]), abs=3)
    assert shown[4, 28] == pytest.approx(srgb([180, 60, 40]), abs=3)


def test_changed_pixels_are_those_that_differ_at_full_depth(make_run):
    before = np.full((40, 50, 3), 0.5, np.float32)
    before[0, 0] = np.nan
    after, kinds = before.copy(), np.zeros((40, 50), np.uint8)
    kinds[10:20] = 1
    after[10:12, :, 2] += 1e-5
    page = make_run(before, after, kinds).report()
    assert "differ from the scan 100 of 2,000" in words(page)
    assert np.array_equal(np.nonzero(picture(page, "tiles/changed/0/0/0.png.js").any(axis=1))[0], [10, 11])


def test_retoned_paint_is_told_from_replaced_and_is_no_crack(make_run):
    before, kinds = np.full((100, 200, 3), 150, np.uint8), np.zeros((100, 200), np.uint8)
    kinds[47:53], kinds[49:51] = 5, 1
    before[48:52], before[49:51] = 160, 20  # the rim's outer rows had no tint
    run = make_run(before, 0 * before + 150, kinds)
    page = run.report()
    assert "2 % of the scan was replaced, and 4 % only retoned" in words(page)
    assert np.array_equal(picture(page, "tiles/rim/0/0/0.png.js")[:100, :200] > 0, kinds == 5)
    assert figures(page)["cracked_area"] == 400
    assert "marks 2 % of the scan as cracks" in words(run.review())


@pytest.mark.parametrize("page", ["report", "review"])
def test_details_open_with_the_boldest_change(make_run, page):
    """One black line beats a denser net of faint cracks, and marks on dark paint that change nothing."""
    after, kinds = np.full((300, 4200, 3), 170, np.uint8), np.zeros((300, 4200), np.uint8)
    after[:, 1024:1536] = 10
    before = after.copy()
    before[:256, 256:512:5], kinds[:256, 256:512:5] = 145, 1
    kinds[:256, 1280:1500:4] = 1
    before[100:104, 3080:3320], kinds[100:104, 3080:3320] = (170, 170, 20), 1  # it differs in blue alone
    run = make_run(before, after, kinds)
    path = run.report(details="Named=0,0,9,9") if page == "report" else run.review()
    shown = re.findall(r"(Boldest change, \d|Named|Most cracked, \d) [^:]*?region (\d+),0,", words(path))
    assert shown[:2] == [("Boldest change, 1", "3072"), ("Boldest change, 2", "256")]
    assert not shown[2:] or shown[2][0] == "Named"
    assert picture(path, "details/bold-1-before.jpg")[101, 100, 2] < 60
    pictures = re.findall(r'<img src="(details/[^"]+)"', path.read_text(encoding="utf-8"))
    assert {path.parent / name for name in pictures} == set(path.parent.glob("details/*"))
    assert ("details/bold-1-after.jpg" in pictures) == (page == "report")


def test_a_doubtful_line_is_shown_before_denser_and_bolder_sure_cracks(make_run):
    after, kinds = np.full((256, 2048, 3), 170, np.uint8), np.zeros((256, 2048), np.uint8)
    before, confidence = after.copy(), kinds.copy()
    for place, tone, sureness in ((np.s_[:, 256:512:6], 60, 250), (np.s_[100:103, 1540:1780], 110, 150)):
        before[place], kinds[place], confidence[place] = tone, 1, sureness
    path = make_run(before, after, kinds, maps={"confidence": confidence}).report()
    assert re.findall(r"Boldest change, \d [^:]*?region (\d+),0,", words(path)) == ["1536", "256"]


def test_figures_over_several_blocks_and_details_where_they_belong(make_run):
    kinds, confidence = np.zeros((2, 300, 4200), np.uint8)
    kinds[150:153] = 1
    kinds[153:155] = 3  # a border is not part of the crack
    kinds[20:240, 2310:2550:10] = 2
    confidence[(kinds == 1) | (kinds == 2)] = 255
    confidence[40:200, 3340:3580:20] = 120
    before = np.where(kinds[..., None] > 0, np.uint8(20), np.full((1, 1, 3), 150, np.uint8))
    run = make_run(before, 0 * before + 150, kinds, maps={"confidence": confidence}, pixel_size_um=100)

    def elsewhere(function, items):
        return [
            pickle.loads(pickle.dumps(f(item)))
            for f, item in pickle.loads(pickle.dumps([(function, i) for i in items]))
        ]

    page = write_report(run.folder, run.source, run.record, ReportSettings(), map_tasks=elsewhere)
    found = figures(page)
    assert (found["unit"], found["junctions"], found["free_ends"]) == ("mm", 24, 48)
    assert found["length"] == pytest.approx(420 + 24 * 22, rel=0.01)
    assert found["cracked_area"] == pytest.approx(((kinds == 1) | (kinds == 2)).sum() / 100)
    assert "Most cracked, 1 25.6 × 25.6 mm · region 2304,0,256,256" in words(page)
    assert "Most doubtful, 1 25.6 × 25.6 mm · region 3328,0,256,256" in words(page)
    with (page.parent / "craquelure.csv").open(encoding="utf-8-sig", newline="") as file:
        table = {(row["table"], row["name"]): row for row in csv.DictReader(file)}
    assert float(table["figures", "length"]["value"]) == pytest.approx(found["length"], rel=1e-5)
    assert table["figures", "length_per_area"]["unit"] == "mm/mm²"


def test_a_given_mask_is_not_passed_off_as_detection(make_run):
    before, kinds = np.zeros((40, 50, 3), np.uint8), np.zeros((40, 50), np.uint8)
    kinds[10:13] = 4
    inputs = {"mask": {"name": "mine.png", "sha256": "feed"}}
    page = make_run(before, before + kinds[..., None], kinds, inputs=inputs).report()
    assert "Marked in the given mask" in words(page)
    assert not re.search("Dark cracks|Confidence|took for cracks", words(page))
    assert figures(page)["cracked_area"] == 150


def test_a_region_is_measured_alone(small_run):
    page = small_run(region=[10, 20, 40, 20]).report()
    assert (figures(page)["area"], figures(page)["cracked_area"]) == (800, 120)
    assert "one region" in words(page)


@pytest.mark.parametrize("shape", [(1, 1), (1, 70), (40, 30)])
def test_a_scan_without_cracks(make_run, shape):
    blank = np.full((*shape, 1), 200, np.uint8)
    run = make_run(blank[..., 0], blank, np.zeros(shape, np.uint8), tiff={"photometric": "minisblack"})
    page = run.report()
    assert "0 % of the scan was replaced." in words(page)
    assert "No cracks were marked" in words(page)
    assert [path.name for path in (page.parent / "tiles").iterdir()] == ["before"]
    assert "no clusters" in words(run.review())


@pytest.mark.parametrize("title", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t1"])
def test_a_title_is_no_formula(small_run, title):
    page = small_run().report(title=title, artist='A, "B"\nC')
    with (page.parent / "craquelure.csv").open(encoding="utf-8-sig", newline="") as file:
        values = {row["name"]: row["value"] for row in csv.DictReader(file)}
    assert (values["title"], values["artist"]) == (f"'{title}", 'A, "B"\nC')
    assert figures(page)["painting"]["title"] == title


def test_provenance_is_whole_and_names_no_folder(small_run):
    run = small_run(
        settings={"detection": {"reject_clusters": [2, 5]}, "fill": {"method": "cad"}},
        inputs={"protect": {"name": "eyes.png", "sha256": "feed"}},
        warnings=["eyes.png looks inverted."],
    )
    page = run.report()
    for fact in (
        "c0ffee" * 10,
        "80 × 60 px",
        "as paint 2, 5",
        "method cad",
        "eyes.png SHA-256 feed",
        "3.11.7",
    ):
        assert fact in words(page)
    for fact in ("restoration run panel.tif -o out", "2 March 2026, 06:30 UTC", "2 h 2 min"):
        assert fact in words(page)
    assert "Warning. eyes.png looks inverted." in words(page)
    lab = run.folder.parent.name.encode()
    assert not [path for path in page.parent.rglob("*") if path.is_file() and lab in path.read_bytes()]


def test_named_regions():
    settings = ReportSettings(details=["Eye; left = 1, 2,3,4; 5,6,7,8", "a=b=0,0,1,1"], inventory=1207)
    assert settings.named_regions() == [
        ("Eye; left", 1, 2, 3, 4),
        ("Detail", 5, 6, 7, 8),
        ("a=b", 0, 0, 1, 1),
    ]
    assert ReportSettings(**settings.model_dump(mode="json")) == settings


@pytest.mark.parametrize(
    "options",
    [
        {"details": "eye"},
        {"details": "eye=1,2,0,4"},
        {"details": 3},
        {"iiif": "museum.example"},
        {"iiif": "https://a/?b"},
    ],
)
def test_bad_settings(options):
    with pytest.raises(ValidationError, match="such as"):
        ReportSettings(**options)


def test_unusable_input_is_named(small_run):
    run = small_run()
    with pytest.raises(InputError, match="'Far' starts at 80,0, outside"):
        run.report(details="Far=80,0,5,5")
    (run.folder / "cracks.tif").unlink()
    with pytest.raises(InputError, match=r"cracks\.tif is missing"):
        run.report()
