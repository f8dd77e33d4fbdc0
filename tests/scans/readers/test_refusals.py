import numpy as np
import pytest
import tifffile
import zarr
from PIL import Image

from restoration.errors import InputError
from restoration.scans import open_scan, raster
from restoration.scans.readers import jpeg2000


def assert_refused(path, cause):
    with pytest.raises(InputError, match=cause) as caught:
        open_scan(path)
    assert path.name in str(caught.value) and "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "does not exist"),
        (b"", "empty"),
        (b"scan,title\n", "not an image"),
        (b"8BPS\0\1", "Photoshop"),
        (b"II*\0\xff\xff\xff\x7f", "truncated"),
        (b"BMW service record of 1987", "not an image"),
    ],
)
def test_files_that_are_no_scans(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "a.tif").write_bytes(content)
    assert_refused(tmp_path / "a.tif", cause)


def test_a_folder_is_no_scan(tmp_path):
    assert_refused(tmp_path, "not a Zarr")


@pytest.mark.parametrize("kept", [0.002, 0.5, 0.98])
@pytest.mark.parametrize("name", ["a.jpg", "a.png", "a.bmp", "a.jp2", "a.j2k", "a.tif", "lzw.tif"])
def test_truncation_is_found_on_opening(tmp_path, noise, small_blocks, caplog, name, kept):
    path = tmp_path / name
    Image.fromarray(noise()).save(path, **({"compression": "tiff_lzw"} if "lzw" in name else {}))
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * kept)])
    assert_refused(path, "truncated")
    assert not caplog.records


def test_a_thumbnail_is_not_taken_for_a_lost_painting(tmp_path, noise):
    path = tmp_path / "a.tif"
    with tifffile.TiffWriter(path) as writer:
        writer.write(noise((8, 9, 3)), metadata=None)
        writer.write(noise(), metadata=None)
    with tifffile.TiffFile(path) as tiff:
        end = tiff.pages[1].offset
    path.write_bytes(path.read_bytes()[:end])
    assert_refused(path, "truncated")


@pytest.mark.parametrize(
    ("side", "cause"), [(2_000_000, "beyond the limit"), (300_000, "claims more pixels")]
)
@pytest.mark.parametrize("compression", [None, "zlib", "lzw"])
def test_a_header_that_claims_too_much(tmp_path, noise, side, cause, compression):
    tifffile.imwrite(tmp_path / "a.tif", noise(), compression=compression, metadata=None)
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+") as tiff:
        for code in (256, 257, 278):
            tiff.pages[0].tags[code].overwrite(side, dtype=4)
    assert_refused(tmp_path / "a.tif", f"{cause}|truncated" if compression is None else cause)


def test_zarr_beyond_the_limits(tmp_path):
    zarr.create_array(tmp_path / "a.zarr", shape=(900_000, 900_000), chunks=(512, 512), dtype="u1")
    assert_refused(tmp_path / "a.zarr", "beyond the limit")
    zarr.create_array(tmp_path / "b.zarr", shape=(90_000, 90_000), chunks=(90_000, 90_000), dtype="u1")
    assert_refused(tmp_path / "b.zarr", "a chunk")


def test_the_night_watch_is_within_the_limits(tmp_path):
    zarr.create_array(tmp_path / "a.zarr", shape=(775_000, 925_000), chunks=(512, 512), dtype="u1")
    assert open_scan(tmp_path / "a.zarr").shape == (775_000, 925_000)


def test_zarr_of_tiny_chunks(tmp_path):
    zarr.create_array(tmp_path / "a.zarr", shape=(2000, 2000), chunks=(4, 4), dtype="u1")
    assert_refused(tmp_path / "a.zarr", "250,000 chunks of 4 x 4 px")


def test_jpeg_2000_is_limited_by_its_tiles(tmp_path, noise, monkeypatch):
    monkeypatch.setattr(jpeg2000, "LARGEST_TILE", 32 * 32 * 3)
    Image.fromarray(noise()).save(tmp_path / "tiled.jp2", tile_size=(32, 32), num_resolutions=3)
    assert open_scan(tmp_path / "tiled.jp2").shape == (70, 90)
    Image.fromarray(noise()).save(tmp_path / "a.jp2")
    assert_refused(tmp_path / "a.jp2", "save it with tiles")


def test_an_unknown_codec_is_not_called_damage(tmp_path):
    zarr.create_array(tmp_path / "a.zarr", shape=(40, 40), dtype="u1")
    header = tmp_path / "a.zarr" / "zarr.json"
    header.write_text(header.read_text().replace("zstd", "novel"))
    assert_refused(tmp_path / "a.zarr", "^(?!.*truncated).*novel")


def test_a_long_strip_that_cannot_be_streamed(tmp_path, noise, monkeypatch):
    monkeypatch.setattr(raster, "LARGEST_DECODE", 1000)
    tifffile.imwrite(tmp_path / "a.tif", noise(), compression="zstd")
    assert_refused(tmp_path / "a.tif", "save it as a tiled TIFF")


def test_stacks_are_ambiguous(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.zeros((5, 40, 40), np.uint8))
    assert_refused(tmp_path / "a.tif", "ambiguous")
    zarr.create_array(tmp_path / "a.zarr", shape=(40, 40, 40), dtype="u1")
    assert_refused(tmp_path / "a.zarr", "not one image")


def test_unsupported_samples(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.zeros((40, 40), np.complex64))
    assert_refused(tmp_path / "a.tif", "complex64")
    tifffile.imwrite(tmp_path / "a.tif", np.zeros((40, 40), np.uint16), photometric="cfa")
    assert_refused(tmp_path / "a.tif", "CFA")


@pytest.mark.parametrize("compression", ["zlib", "lzw"])
def test_damage_inside_a_long_strip(tmp_path, noise, small_blocks, compression):
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, noise(), compression=compression)
    data = path.read_bytes()
    path.write_bytes(data[:4000] + b"\xff" * 50 + data[4050:])
    with pytest.raises(InputError, match=r"a\.tif is truncated or damaged"):
        open_scan(path).staged(tmp_path / "copy")
