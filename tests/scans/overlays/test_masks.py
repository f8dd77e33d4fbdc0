from dataclasses import replace

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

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


@pytest.mark.parametrize(("mark", "ground", "warning"), [(0, 255, "inverted"), (90, 0, "marks nothing")])
def test_doubtful_masks_get_a_warning(tmp_path, mark, ground, warning):
    painted(mark, ground).save(tmp_path / "a.png")
    assert warning in open_mask(tmp_path / "a.png", (70, 90)).warnings[0]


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
