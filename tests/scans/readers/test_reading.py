import json
import pickle
import struct

import imagecodecs
import numpy as np
import pytest
import pyvips
import tifffile
import zarr
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from restoration.samples import from_unit, to_unit, value_range
from restoration.scans import checksum, open_scan
from restoration.scans.readers import photos, strip_codecs
from restoration.windows import Window


def assert_holds(path, expected):
    """By windows, by blocks, from a working copy, and after a trip to another process."""
    expected = np.atleast_3d(expected)
    scan = pickle.loads(pickle.dumps(open_scan(path)))
    assert (*scan.shape, scan.channels, scan.dtype) == (*expected.shape, expected.dtype)
    for source in (scan, scan.staged(path.with_name("copy"))):
        for window in (Window.whole(scan.shape), Window(17, 33, 66, 89), Window(69, 0, 70, 1)):
            np.testing.assert_array_equal(source.read(window), expected[window.slices])
    return scan


@pytest.mark.parametrize("layout", [{"tile": (32, 48)}, {"rowsperstrip": 3}, {"rowsperstrip": 70}], ids=str)
@pytest.mark.parametrize("planar", [False, True])
@pytest.mark.parametrize(
    ("dtype", "options"),
    [
        (np.uint16, {"byteorder": ">"}),
        (np.uint8, {"bigtiff": True}),
        (np.uint16, {"compression": "lzw", "predictor": True, "byteorder": ">"}),
        (np.uint16, {"compression": "zlib", "predictor": True}),
        (np.float32, {"compression": "zlib", "predictor": True}),
        (np.uint8, {"compression": "packbits"}),
        (np.float16, {"compression": "zstd"}),
    ],
    ids=str,
)
def test_tiff_layouts(tmp_path, noise, small_blocks, dtype, options, planar, layout):
    image, path = noise(dtype=dtype), tmp_path / "Sainte Véronique 1.TIF"
    stored = np.moveaxis(image, 2, 0) if planar else image
    tifffile.imwrite(path, stored, photometric="rgb", planarconfig=1 + planar, **options, **layout)
    assert_holds(path, image)


@pytest.mark.parametrize("compression", [None, "zlib"])
def test_one_strip_of_bits(tmp_path, noise, small_blocks, compression):
    bits = noise((70, 91)) > 127
    tifffile.imwrite(tmp_path / "a.tif", bits, photometric="minisblack", compression=compression)
    assert assert_holds(tmp_path / "a.tif", bits * np.uint8(255)).needs_staging


@given(st.integers(0, 2**16), st.sampled_from([1, 2, 7, 256]), st.integers(50, 9000))
def test_streamed_codecs_match_the_library(seed, values, piece):
    rng = np.random.default_rng(seed)
    data = rng.integers(0, values, 20000, np.uint8).repeat(rng.integers(1, 4, 20000)).tobytes()
    for encode, decode in (
        (imagecodecs.lzw_encode, strip_codecs.lzw),
        (imagecodecs.packbits_encode, strip_codecs.packbits),
    ):
        stored = encode(data)
        assert b"".join(decode(stored[at : at + piece] for at in range(0, len(stored), piece))) == data


def test_lzw_output_is_bounded_where_data_shrinks_most():
    sizes = [len(piece) for piece in strip_codecs.lzw([imagecodecs.lzw_encode(bytes(50_000_000))])]
    assert sum(sizes) == 50_000_000 and max(sizes) < 16_000_000


def old_style_lzw(data):
    """Low bits first, and wider codes one later than in TIFF 6.0."""
    codes, table, string = [(256, 9)], {}, data[:1]

    def emit(code):
        codes.append((code, max((257 + len(table)).bit_length(), 9)))

    for byte in data[1:]:
        longer = string + bytes([byte])
        if longer not in table:
            emit(table.get(string, string[0]))
            table[longer], longer = 258 + len(table), longer[-1:]
            if len(table) == 3800:
                emit(256)
                table.clear()
        string = longer
    emit(table.get(string, string[0]))
    emit(257)
    bits = "".join(f"{code:0{width}b}" for code, width in reversed(codes))
    return int(bits, 2).to_bytes(-(-len(bits) // 8), "little")


def test_old_style_lzw_in_a_long_strip(tmp_path, noise, small_blocks):
    strip = old_style_lzw(noise().tobytes())
    assert imagecodecs.lzw_decode(strip) == noise().tobytes()
    tifffile.imwrite(tmp_path / "a.tif", iter([strip]), shape=(70, 90, 3), dtype="u1", compression="lzw")
    assert_holds(tmp_path / "a.tif", noise())


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"tile_size": (32, 48)},
        {"tile_size": (37, 41), "offset": (9, 5), "tile_offset": (3, 2), "plt": True},
    ],
    ids=str,
)
@pytest.mark.parametrize("name", ["a.jp2", "a.j2k"])
def test_jpeg_2000_by_tiles(tmp_path, noise, small_blocks, name, options):
    Image.fromarray(noise()).save(tmp_path / name, num_resolutions=3, mct=1, **options)
    assert_holds(tmp_path / name, noise())


@pytest.mark.parametrize(("channels", "bits"), [(1, 16), (3, 12), (4, 16)])
def test_jpeg_2000_with_its_depth_profile_and_scale(tmp_path, noise, icc_profile, channels, bits):
    def box(kind, content):
        return struct.pack(">I4s", 8 + len(content), kind) + content

    image = noise((70, 90, channels), np.uint16) >> 16 - bits
    icc = icc_profile(1.8) if channels == 1 else imagecodecs.cms_profile("adobergb")
    stream = imagecodecs.jpeg2k_encode(image, codecformat="j2k", bitspersample=bits, reversible=True)
    header = box(b"colr", b"\2\0\0" + icc) + box(
        b"res ", box(b"resc", struct.pack(">4H2b", 2, 1, 2, 1, 4, 4))
    )
    (tmp_path / "a.jp2").write_bytes(
        box(b"jP  ", b"\r\n\x87\n") + box(b"jp2h", header) + box(b"jp2c", stream)
    )
    scan = assert_holds(tmp_path / "a.jp2", image)
    assert (scan.icc, scan.pixel_size_um, scan.encoding.high) == (icc, 50, 2**bits - 1)


@pytest.mark.parametrize(("bits", "lossless"), [(12, False), (16, True)])
def test_deep_jpeg(tmp_path, noise, small_blocks, bits, lossless):
    stored = imagecodecs.jpeg8_encode(
        noise(dtype=np.uint16) >> 16 - bits, bitspersample=bits, lossless=lossless
    )
    (tmp_path / "a.jpg").write_bytes(stored)
    assert assert_holds(tmp_path / "a.jpg", imagecodecs.jpeg8_decode(stored)).encoding.high == 2**bits - 1


def test_zarr_with_a_compressor_of_imagecodecs(tmp_path, noise):
    zarr.create_array(tmp_path / "a.zarr", data=noise(), chunks=(70, 90, 3), zarr_format=2, compressors=None)
    header = tmp_path / "a.zarr" / ".zarray"
    header.write_text(
        json.dumps(json.loads(header.read_text()) | {"compressor": {"id": "imagecodecs_jpegxl"}})
    )
    header.with_name("0.0.0").write_bytes(imagecodecs.jpegxl_encode(noise(), lossless=True))
    assert_holds(tmp_path / "a.zarr", noise())


def test_photoshop_style_rgb(tmp_path, noise, small_blocks):
    image, path = noise((70, 90, 4), np.uint16), tmp_path / "layers.tif"
    layers = (37724, 7, 36, b"Adobe Photoshop Document Data Block\0", False)
    tifffile.imwrite(
        path, image, photometric="rgb", extrasamples=[0], byteorder=">", rowsperstrip=70, compression="lzw",
        predictor=True, extratags=[layers], metadata=None,
    )  # fmt: skip
    scan = assert_holds(path, image)
    assert "layers" in scan.warnings[0]
    assert scan.paint(image).shape[2] == 3 and scan.opaque(image) is None  # a saved selection is not alpha


def test_thumbnail_first(tmp_path, noise):
    with tifffile.TiffWriter(tmp_path / "a.tif") as writer:
        writer.write(noise((8, 9, 3)), subfiletype=1, subifds=1, metadata=None, extratags=[(274, "H", 1, 8)])
        writer.write(noise(), metadata=None)
    scan = assert_holds(tmp_path / "a.tif", noise())
    assert (scan.orientation, scan.warnings) == (8, ())


def test_ome_tiff_channels_and_scale(tmp_path, noise):
    image = noise((70, 90, 5), np.uint16)
    metadata = {"axes": "CYX", "PhysicalSizeX": 12.5, "PhysicalSizeY": 12.5}
    tifffile.imwrite(tmp_path / "a.ome.tif", np.moveaxis(image, 2, 0), metadata=metadata)
    scan = assert_holds(tmp_path / "a.ome.tif", image)
    assert (scan.pixel_size_um, scan.paint(image).shape[2], scan.view(image).shape[2]) == (12.5, 5, 1)


@pytest.mark.parametrize(
    ("order", "options"),
    [
        ((0, 1, 2), {"zarr_format": 2, "chunks": (32, 32, 3)}),
        ((0, 1, 2), {"chunks": (16, 16, 3), "shards": (64, 64, 3)}),
        ((2, 0, 1), {"chunks": (1, 32, 32)}),
        ((1, 2, 0), {"chunks": (32, 3, 32), "dimension_names": ("x", "c", "y")}),
    ],
)
def test_zarr_layouts(tmp_path, noise, order, options):
    image = noise(dtype=np.uint16)
    zarr.create_array(tmp_path / "é a.ZARR", data=image.transpose(order), **options)
    assert_holds(tmp_path / "é a.ZARR", image)


@pytest.mark.parametrize("interlace", [False, True])
@pytest.mark.parametrize(
    ("channels", "dtype"), [(1, np.uint8), (2, np.uint8), (3, np.uint16), (4, np.uint16)]
)
def test_png_at_full_depth(tmp_path, noise, small_blocks, channels, dtype, interlace):
    image = noise((70, 90, channels), dtype)
    kind = "rgb16" if dtype == np.uint16 else "b-w"
    pyvips.Image.new_from_array(image, interpretation=kind).pngsave(
        tmp_path / "a.png", interlace=interlace, filter=0xF8
    )
    assert_holds(tmp_path / "a.png", image)


@pytest.mark.parametrize(
    ("mode", "options", "shown"),
    [
        ("1", {}, "L"),
        ("P", {"bits": 4}, "RGB"),
        ("P", {"transparency": 3}, "RGBA"),
        ("L", {"transparency": 127}, "LA"),
    ],
)
def test_png_palettes_and_colour_keys(tmp_path, noise, small_blocks, mode, options, shown):
    image = Image.fromarray(noise())
    (image.quantize(16) if mode == "P" else image.convert(mode)).save(tmp_path / "a.png", **options)
    assert_holds(tmp_path / "a.png", np.asarray(Image.open(tmp_path / "a.png").convert(shown)))


@pytest.mark.parametrize("mode", ["L", "RGB", "CMYK"])
def test_jpeg_with_its_metadata(tmp_path, noise, small_blocks, monkeypatch, mode):
    monkeypatch.setattr(photos, "_LARGEST_IN_MEMORY", 7000)  # grey in memory, colour in a file
    exif = Image.Exif()
    exif.update({274: 6, 315: "Workshop"})
    Image.fromarray(noise()).convert(mode).save(tmp_path / "a.JPG", exif=exif, dpi=(254, 254), xmp=b"<x/>")
    scan = assert_holds(tmp_path / "a.JPG", np.asarray(Image.open(tmp_path / "a.JPG")))
    assert (scan.orientation, scan.pixel_size_um, scan.tags) == (6, 100, {315: b"Workshop", 700: b"<x/>"})


def test_a_screen_resolution_is_no_scale(tmp_path, noise):
    Image.fromarray(noise()).save(tmp_path / "a.png", dpi=(72, 72))
    scan = open_scan(tmp_path / "a.png")
    assert (scan.resolution.x, scan.pixel_size_um) == (72, None)


def test_working_copy_is_reused_only_when_whole_and_current(tmp_path, noise):
    path, copy, corner = tmp_path / "a.png", tmp_path / "copy", Window(0, 0, 5, 5)
    Image.fromarray(noise()).save(path)
    written = open_scan(path).staged(copy).raster.path.stat().st_mtime_ns
    assert open_scan(path).staged(copy).raster.path.stat().st_mtime_ns == written
    copy.write_bytes(bytes(noise().nbytes))
    np.testing.assert_array_equal(open_scan(path).staged(copy).read(corner), noise()[:5, :5])
    copy.write_bytes(bytes(100) + copy.read_bytes()[100:])
    np.testing.assert_array_equal(open_scan(path).staged(copy).read(corner), noise()[:5, :5])
    Image.fromarray(~noise()).save(path)
    np.testing.assert_array_equal(open_scan(path).staged(copy).read(corner), ~noise()[:5, :5])


def test_checksum_of_a_folder_follows_its_chunks(tmp_path, noise):
    array = zarr.create_array(tmp_path / "a.zarr", data=noise())
    before = checksum(tmp_path / "a.zarr")
    (tmp_path / "a.zarr" / ".DS_Store").write_bytes(b"Finder")
    assert checksum(tmp_path / "a.zarr") == before
    array[0, 0, 0] = ~noise()[0, 0, 0]
    assert checksum(tmp_path / "a.zarr") != before


@pytest.mark.parametrize("dtype", [np.uint8, np.int8, np.uint16, np.int16])
def test_every_integer_survives_the_unit_range(dtype):
    values = np.arange(np.iinfo(dtype).min, np.iinfo(dtype).max + 1).astype(dtype)
    limits = value_range(values)
    np.testing.assert_array_equal(from_unit(to_unit(values, *limits), dtype, *limits), values)


@pytest.mark.parametrize(("scale", "high"), [(0.2, 1), (1.05, 1), (200, 255), (40000, 65535), (6, 6)])
def test_float_range_is_the_same_in_a_file_and_in_memory(tmp_path, noise, scale, high):
    image = noise(dtype=np.float32) * scale
    image[0, 0], image[1, 1, 0] = np.nan, 1e30
    tifffile.imwrite(tmp_path / "a.tif", image, photometric="rgb")
    scan = open_scan(tmp_path / "a.tif")
    assert (scan.encoding.low, scan.encoding.high) == value_range(image) == pytest.approx((0, high), rel=0.01)
    assert np.argwhere(~scan.opaque(image)).tolist() == [[0, 0], [1, 1]]
    assert np.abs(scan.paint(image)).max() < 1.1
