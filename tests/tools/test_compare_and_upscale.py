"""The published methods through the tile pipeline, and the commands `compare` and `upscale`."""

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms

import restoration
from restoration.cli import main
from restoration.scans import open_scan

METHODS = ["gbca-c", "gbca-o", "mbca", "pbp", "group", "pamse", "criminisi", "cad", "median"]


def write_case(folder, dtype=np.uint8, ramp=False, **tags):
    """A weave of period 6, or a ramp of one level a pixel, under black cracks that cross two tiles."""
    top = np.iinfo(dtype).max
    truth = np.tile(np.random.default_rng(0).integers(top // 2, top // 1.6, (6, 6, 3), dtype), (7, 13, 1))
    if ramp:
        truth = (top // 3 + np.indices(truth.shape).sum(axis=0)).astype(dtype)
    mask = np.zeros(truth.shape[:2], bool)
    mask[20:23] = mask[:, 47:49] = True
    tifffile.imwrite(folder / "scan.tif", truth * ~mask[..., None], photometric="rgb", **tags)
    Image.fromarray(mask).save(folder / "mask.png")
    return truth, mask


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(line):
        with pytest.raises(SystemExit) as ending:
            main(line.split())
        return ending.value.code, "".join(capsys.readouterr())

    return call


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("method", METHODS)
def test_each_method_runs_tile_by_tile_at_full_depth(method, dtype, tmp_path):
    interpolates = method in ("cad", "median")
    truth, mask = write_case(tmp_path, dtype, ramp=interpolates)
    options = {"mask": tmp_path / "mask.png", "patch_size": 9, "tile_size": 64, "workers": 0, "report": False}
    restored = tifffile.imread(
        restoration.restore(tmp_path / "scan.tif", tmp_path / "out", method=method, **options).image
    )
    assert restored.dtype == dtype
    assert np.array_equal(restored[~mask], truth[~mask])
    tolerance = 3 if interpolates else 0  # levels: what the ramp rises across a crack
    assert np.abs(restored.astype(int) - truth).max() <= tolerance


def holds(sheet, picture):
    windows = np.lib.stride_tricks.sliding_window_view(sheet, picture.shape)[:, :, 0]
    return any(
        np.array_equal(window, picture)
        for window in windows[
            (windows[:, :, 0, 0] == picture[0, 0]).all(2) & (windows[:, :, -1, -1] == picture[-1, -1]).all(2)
        ]
    )


def test_compare_shows_the_scan_and_each_result_upright(cli, tmp_path):
    truth, mask = write_case(tmp_path, extratags=[(274, "H", 1, 6)])
    status, said = cli(
        "compare scan.tif --mask mask.png --region 30,10,30,20 --patch-size 9 --methods criminisi,median"
    )
    assert status == 0, said
    sheet = Image.open(tmp_path / "scan-compare.png")
    names = [line.split(":")[0] for line in sheet.info["Description"].splitlines()[1:-1]]
    assert names == ["Scan", "Marked pixels", "criminisi", "median"]
    assert said.count("whole scan about") == 2
    for image in (truth * ~mask[..., None], truth):
        assert holds(np.array(sheet), np.rot90(image[10:30, 30:60], -1).repeat(8, 0).repeat(8, 1))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["mask.png", "scan-compare.png", "scan.tif"]


def test_compare_finds_the_cracks_itself_and_says_when_there_are_none(cli, tmp_path):
    Image.new("L", (40, 30), 128).save(tmp_path / "blank.png")
    status, said = cli("compare blank.png --method median")
    assert status == 0, said
    assert "Nothing is marked" in said


def test_upscale_keeps_depth_profile_and_physical_size_and_says_what_it_is(cli, tmp_path):
    icc = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    write_case(tmp_path, np.uint16, iccprofile=icc, resolution=(600, 600), resolutionunit="inch")
    status, said = cli("upscale scan.tif --region 4,2,30,16 --factor 3")
    assert status == 0, said
    path = tmp_path / "scan-3x-interpretation.tif"
    larger, scan = tifffile.imread(path), open_scan(path)
    assert (larger.shape, larger.dtype, scan.icc) == ((48, 90, 3), np.uint16, icc)
    assert scan.pixel_size_um == pytest.approx(25400 / 1800)
    reduced = larger.reshape(16, 3, 30, 3, 3).mean(axis=(1, 3))
    np.testing.assert_allclose(reduced, tifffile.imread(tmp_path / "scan.tif")[2:18, 4:34], atol=20)
    assert scan.tags[270].startswith(b"Interpretation")
    assert b"cracks" not in scan.tags[270]


def test_upscale_does_not_spread_what_is_transparent(cli, tmp_path):
    image = np.full((20, 20, 4), (200, 100, 50, 255), np.uint8)
    image[:, 12:] = 0
    Image.fromarray(image).save(tmp_path / "cut.png")
    assert cli("upscale cut.png -o out.tif")[0] == 0
    assert np.array_equal(tifffile.imread(tmp_path / "out.tif"), image.repeat(2, 0).repeat(2, 1))


@pytest.mark.parametrize(
    "line", ["upscale scan.tif -o a.tif", "compare scan.tif --mask mask.png --method cad -o a.png"]
)
def test_an_earlier_output_is_replaced_on_request_only(line, cli, tmp_path):
    write_case(tmp_path)
    assert [cli(line)[0], cli(line)[0], cli(f"{line} --overwrite")[0]] == [0, 2, 0]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("upscale scan.tif -o scan.tif --overwrite", "would change the input"),
        ("upscale scan.tif -o link.tif --overwrite", "would change the input"),
        ("upscale mask.png -o scan.tif --overwrite", "not written by this command"),
        ("upscale scan.tif -o scan.tif/x.tif", "would change the input"),
        ("upscale scan.tif -o mask.png/x.tif", "not a folder"),
        ("upscale scan.tif -o x.jpg", "does not end in .tif"),
        ("upscale scan.tif --factor 5", "--factor"),
        ("upscale scan.tif --region 70,0,20,20", "reaches outside"),
        ("upscale large.png", "--region"),
        ("upscale absent.tif", "absent.tif"),
        ("compare scan.tif --mask mask.png -o mask.png --overwrite", "would change the input"),
        ("compare scan.tif -o mask.png --overwrite", "not written by this command"),
        ("compare scan.tif --methods pbp,crimini", "did you mean criminisi?"),
        ("compare scan.tif --region 1,2,3", "X,Y,W,H"),
        ("compare large.png", "--region"),
    ],
)
def test_bad_input_is_refused_in_one_sentence_and_nothing_is_touched(line, cause, cli, tmp_path):
    write_case(tmp_path)
    (tmp_path / "link.tif").symlink_to("scan.tif")
    Image.new("L", (1100, 1000)).save(tmp_path / "large.png")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    status, said = cli(line)
    assert (status, said.count("\n")) == (2, 1), said
    assert cause in said
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
