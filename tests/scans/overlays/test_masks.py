from dataclasses import replace

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageFilter, ImageOps

from restoration.errors import InputError
from restoration.scans import open_mask, open_scan, read_strokes, write_map
from restoration.scans.overlays import strokes
from restoration.windows import Window

MARKS = np.zeros((70, 90), bool)
MARKS[8:16, 8:64] = MARKS[8:48, 16:24] = True


def painted(mark, ground):
    return Image.fromarray(np.where(MARKS[..., None], mark, ground).astype(np.uint8).squeeze())


def tagged(image, path, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    image.save(path, exif=exif)
    return path


def assert_marks(mask, tmp_path):
    assert mask.marked == MARKS.sum()
    for source in (mask, mask.staged(tmp_path / "copy")):
        for window in (Window(0, 0, 70, 90), Window(3, 11, 40, 31)):
            np.testing.assert_array_equal(source.read(window), MARKS[window.slices])


@pytest.mark.parametrize(
    ("name", "image", "warning"),
    [
        ("a.png", Image.fromarray(MARKS), None),
        ("a.tif", Image.fromarray(MARKS), None),
        ("a.bmp", Image.fromarray(MARKS), None),
        ("a.gif", painted(255, 0), None),
        ("a.jpg", painted((255, 255, 255), 0), None),
        ("a.png", painted((255, 0, 0), 0), None),
        ("a.png", painted((255, 255, 255), 0).quantize(2), None),
        ("a.png", Image.fromarray(MARKS * np.uint16(65535)), None),
        ("a.tif", Image.fromarray(MARKS.astype(np.float32)), None),
        ("a.png", painted(255, (255, 255, 255, 0)), None),
        ("a.png", painted(255, (0, 0, 0, 255)), None),
        ("a.png", painted((0, 0, 0, 255), 0), "transparent layer"),
        ("a.png", painted(0, (0, 0, 0, 255)), "erased"),
        ("a.png", painted(1, 0), "small values"),
        ("a.png", Image.fromarray(MARKS * np.uint16(255)), "small values"),
    ],
)
def test_masks_as_people_save_them(tmp_path, small_blocks, name, image, warning):
    image.save(tmp_path / name)
    mask = open_mask(tmp_path / name, (70, 90))
    assert_marks(mask, tmp_path)
    assert [warning in text for text in mask.warnings] == ([True] if warning else [])


def test_white_is_what_a_viewer_shows(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", ~MARKS, photometric="miniswhite")
    assert_marks(open_mask(tmp_path / "a.tif", (70, 90)), tmp_path)


def layered(*strokes, ground):
    """Each stroke is a colour and the pixels that get it."""
    canvas = np.full((*MARKS.shape, len(ground)), ground, np.uint8)
    for colour, where in strokes:
        canvas[where] = colour
    return canvas.squeeze()


ROWS, COLUMNS = np.indices(MARKS.shape)
PART, SPECK = MARKS & (COLUMNS < 20), (ROWS == 10) & (COLUMNS == 30)
CLEAR, BLACK, WHITE = (0, 0, 0, 0), (0, 0, 0, 255), (255, 255, 255, 255)
UNUSUAL = {
    "grey": layered((90, MARKS), ground=[0]),
    "grey and a white pixel": layered((90, MARKS), (255, SPECK), ground=[0]),
    "grey on dark grey": layered((100, MARKS), ground=[20]),
    "labels": layered((1, MARKS), (4, PART), ground=[0]),
    "labels from 1": layered((2, MARKS), ground=[1]),
    "labels and a white pixel": layered((1, MARKS), (255, SPECK), ground=[0]),
    "many labels": (MARKS * (1 + COLUMNS // 4 * 7)).astype(np.uint8),
    "16-bit labels": (MARKS * (1 + COLUMNS // 4 * 300)).astype(np.uint16),
    "signed labels": MARKS.astype(np.int16),
    "32-bit labels": (MARKS * (1 + COLUMNS // 4 * 70)).astype(np.int32),
    "64-bit labels": (MARKS * (1 + PART)).astype(np.int64),
    "float labels": (MARKS * (1 + 3 * PART)).astype(np.float32),
    "red on white": layered(((255, 0, 0), MARKS), ground=(255, 255, 255)),
    "two colours on white": layered(((255, 255, 0), MARKS), ((0, 0, 200), PART), ground=(255, 255, 255)),
    "pink on cream": layered(((255, 170, 180), MARKS), ground=(250, 248, 240)),
    "grey on white": layered((150, MARKS), ground=[255]),
    "yellow on purple": layered(((253, 231, 36), MARKS), ground=(68, 1, 84)),
    "translucent red": layered(((255, 0, 0, 100), MARKS), ground=CLEAR),
    "overlapping strokes": layered(((255, 255, 255, 102), MARKS), ((255, 255, 255, 163), PART), ground=CLEAR),
    "a black layer and a white pixel": layered((BLACK, MARKS), (WHITE, SPECK), ground=CLEAR),
    "erased, and a white pixel": layered((CLEAR, MARKS), (WHITE, SPECK), ground=BLACK),
    "half erased": layered(((0, 0, 0, 150), MARKS), ground=BLACK),
}


@pytest.mark.parametrize("protects", [False, True])
@pytest.mark.parametrize("name", UNUSUAL)
def test_marks_that_are_not_white_on_black(tmp_path, small_blocks, name, protects):
    tifffile.imwrite(tmp_path / "a.tif", UNUSUAL[name])
    mask = open_mask(tmp_path / "a.tif", (70, 90), protects=protects)
    assert_marks(mask, tmp_path)
    assert mask.summary.startswith("a.tif marks ") and mask.summary.endswith(": 11.2% of the scan")


@pytest.mark.parametrize(
    "image",
    [
        layered((40, MARKS), (255, PART), ground=[0]),
        layered((BLACK, MARKS), (WHITE, PART), ground=CLEAR),
        layered(((255, 255, 255, 30), MARKS), (WHITE, PART), ground=CLEAR),
        layered((CLEAR, MARKS), (WHITE, PART), ground=BLACK),
    ],
)
def test_in_doubt_less_is_filled_and_more_is_protected(tmp_path, image):
    Image.fromarray(image).save(tmp_path / "a.png")
    whole = Window.whole(MARKS.shape)
    np.testing.assert_array_equal(open_mask(tmp_path / "a.png", (70, 90)).read(whole), PART)
    np.testing.assert_array_equal(open_mask(tmp_path / "a.png", (70, 90), protects=True).read(whole), MARKS)


def test_faint_marks_that_are_left_out_are_named(tmp_path):
    Image.fromarray(layered((40, MARKS), (255, PART), ground=[0])).save(tmp_path / "a.png")
    assert "fainter marks, on 7.6%" in open_mask(tmp_path / "a.png", (70, 90)).warnings[0]


@pytest.mark.parametrize(("mark", "ground"), [((90, 90, 90), 0), ((255, 0, 0), 255)])
def test_the_noise_of_jpeg_marks_nothing(tmp_path, mark, ground):
    shifted = np.roll(MARKS, (3, 3), (0, 1))  # off the codec's blocks
    Image.fromarray(layered((mark, shifted), ground=[ground] * 3)).save(tmp_path / "a.jpg", subsampling=0)
    np.testing.assert_array_equal(open_mask(tmp_path / "a.jpg", (70, 90)).read(Window(0, 0, 70, 90)), shifted)


def test_a_mask_of_nothing_or_of_nearly_all(tmp_path):
    painted(0, 0).save(tmp_path / "empty.png")
    painted(0, 255).save(tmp_path / "inverted.png")
    assert "marks nothing" in open_mask(tmp_path / "empty.png", (70, 90)).warnings[0]
    assert "inverted" in open_mask(tmp_path / "inverted.png", (70, 90), protects=True).warnings[0]
    with pytest.raises(InputError, match="would protect nothing"):
        open_mask(tmp_path / "empty.png", (70, 90), protects=True)
    with pytest.raises(InputError, match="89% of the scan and looks inverted"):
        open_mask(tmp_path / "inverted.png", (70, 90))


@pytest.mark.parametrize("protects", [False, True])
@pytest.mark.parametrize("kind", ["erased", "red", "white", "jpeg", "grey", "negative", "on black"])
def test_a_copy_of_the_scan_is_no_mask(tmp_path, panel, kind, protects):
    scan = panel.scan.copy()
    if kind == "on black":  # so little of it is picture that only the scan gives it away
        scan[:, 100:] = 0
    Image.fromarray(scan).save(tmp_path / "scan.png")
    copy = np.dstack((255 - scan if kind == "negative" else scan, np.full(scan.shape[:2], 255, np.uint8)))
    copy[panel.damage] = {"erased": CLEAR, "red": (255, 0, 0, 255)}.get(kind, WHITE)
    image = Image.fromarray(copy).convert({"erased": "RGBA", "grey": "L"}.get(kind, "RGB"))
    image.save(tmp_path / "mask", "JPEG" if kind == "jpeg" else "PNG")
    with pytest.raises(InputError, match="shows a picture"):
        open_mask(tmp_path / "mask", open_scan(tmp_path / "scan.png"), protects=protects)


@pytest.mark.parametrize("blur", [0.7, 3])
def test_soft_marks_are_no_picture(tmp_path, panel, files, blur):
    soft = Image.fromarray(panel.damage * np.uint8(255)).filter(ImageFilter.GaussianBlur(blur))
    soft.save(tmp_path / "a.jpg")
    assert open_mask(tmp_path / "a.jpg", open_scan(files.scan), protects=True).share > panel.damage.mean()


def test_another_size_is_refused(tmp_path):
    painted(255, 0).save(tmp_path / "a.png")
    with pytest.raises(InputError, match=r"a\.png is 90 x 70 px, but the scan is 70 x 90"):
        open_mask(tmp_path / "a.png", (90, 70))


@pytest.mark.parametrize("orientation", range(1, 9))
def test_masks_follow_the_orientation_of_the_scan(tmp_path, orientation):
    scan = open_scan(tagged(painted(255, 0), tmp_path / "scan.png", orientation))
    ImageOps.exif_transpose(Image.open(scan.path)).save(tmp_path / "upright.png")
    upright = open_mask(tmp_path / "upright.png", scan)
    assert_marks(upright, tmp_path)
    assert bool(upright.warnings) == (orientation in (2, 3, 4))  # the size cannot tell these apart
    write_map(tmp_path / "mask.tif", lambda window: MARKS[window.slices] * np.uint8(255), scan)
    assert_marks(open_mask(tmp_path / "mask.tif", scan), tmp_path)
    if orientation > 4:
        painted(255, 0).save(tmp_path / "stored.png")
        assert_marks(open_mask(tmp_path / "stored.png", scan), tmp_path)


@pytest.mark.parametrize("orientation", [3, 6, 7])
def test_a_mask_with_a_tag_of_its_own(tmp_path, orientation):
    scan = open_scan(tagged(painted(255, 0), tmp_path / "scan.png", 8))
    upright = ImageOps.exif_transpose(Image.open(scan.path))
    undo = {3: Image.ROTATE_180, 6: Image.ROTATE_90, 7: Image.TRANSVERSE}[orientation]
    assert_marks(open_mask(tagged(upright.transpose(undo), tmp_path / "a.png", orientation), scan), tmp_path)


@pytest.fixture
def robes(tmp_path):
    """A painting with vivid red and blue of its own."""
    image = np.full((70, 90, 3), (150, 120, 90), np.uint8)
    image[48:, :48], image[48:, 48:] = (210, 30, 25), (20, 50, 190)
    Image.fromarray(image).save(tmp_path / "scan.png")
    return open_scan(tmp_path / "scan.png"), image


@pytest.mark.parametrize("name", ["layer.png", "copy.png", "copy.jpg", "turned.png"])
@pytest.mark.parametrize("paint", [(34, 177, 76), (0, 0, 255)])
def test_strokes_on_a_layer_or_a_copy(tmp_path, robes, name, paint):
    scan, image = robes
    canvas = np.dstack((image, np.full((70, 90), 0 if name == "layer.png" else 255, np.uint8)))
    canvas[8:16, 8:40], canvas[24:32, 48:80] = (237, 28, 36, 255), (*paint, 255)
    picture = Image.fromarray(canvas if name == "layer.png" else canvas[..., :3])
    if name == "turned.png":
        scan, picture = replace(scan, orientation=6), picture.transpose(Image.ROTATE_270)
    picture.save(tmp_path / name, quality=90)
    for points, box in zip(
        read_strokes(tmp_path / name, scan), ((8, 8, 15, 39), (24, 48, 31, 79)), strict=True
    ):
        assert (*points.min(axis=0), *points.max(axis=0)) == box and len(points) > 240


def test_a_copy_without_strokes_is_refused(robes):
    with pytest.raises(InputError, match="no strokes"):
        read_strokes(robes[0].path, robes[0])


def test_broad_strokes_are_thinned_evenly(tmp_path, robes, monkeypatch):
    monkeypatch.setattr(strokes, "_MOST_POINTS", 200)
    painted((255, 0, 0, 255), 0).save(tmp_path / "a.png")
    cracks, _ = read_strokes(tmp_path / "a.png", robes[0])
    assert 100 <= len(cracks) <= 200 and MARKS[tuple(cracks.T)].all()
    assert cracks.mean(axis=0) == pytest.approx(np.argwhere(MARKS).mean(axis=0), abs=2)
