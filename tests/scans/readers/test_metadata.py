import json
import zlib

import imagecodecs
import pytest
import pyvips
import tifffile
import zarr
from PIL import Image, PngImagePlugin

from restoration.scans import open_scan, write_image


@pytest.mark.parametrize(
    ("density", "unit", "size"),
    [
        (25.4, 2, None),
        (10, 3, None),
        (28, 3, None),
        (72, 3, None),
        (144, 2, None),
        (254, 2, 100),
        (40, 3, 250),
    ],
)
def test_a_placeholder_is_no_scale(tmp_path, noise, density, unit, size):
    tifffile.imwrite(tmp_path / "a.tif", noise(), resolution=(density, density), resolutionunit=unit)
    assert open_scan(tmp_path / "a.tif").pixel_size_um == size


@pytest.mark.parametrize("name", ["a.tif", "a.png", "a.jpg"])
def test_nor_is_what_libvips_writes_by_default(tmp_path, noise, name):
    pyvips.Image.new_from_array(noise()).write_to_file(tmp_path / name)
    assert open_scan(tmp_path / name).pixel_size_um is None


@pytest.mark.parametrize("name", ["a.jpg", "a.tif"])
@pytest.mark.parametrize(("dpi", "size"), [(300, None), (508, 50)])
def test_nor_is_a_camera_s_default(tmp_path, noise, name, dpi, size):
    exif = Image.Exif()
    exif[34665] = {33437: 8.0}  # the f-number
    Image.fromarray(noise()).save(tmp_path / name, exif=exif.tobytes(), dpi=(dpi, dpi))
    scan = open_scan(tmp_path / name)
    assert scan.pixel_size_um == size and scan.resolution.x == dpi and bool(scan.warnings) == (size is None)
    assert scan.at_scale(25).warnings == () and scan.at_scale(None).warnings == scan.warnings


def test_imagej_s_scale(tmp_path, noise):
    tifffile.imwrite(tmp_path / "a.tif", noise(), imagej=True, resolution=(20, 20), metadata={"unit": "mm"})
    assert open_scan(tmp_path / "a.tif").pixel_size_um == 50


@pytest.mark.parametrize(
    ("step", "unit", "size", "warned"),
    [
        (0.001, "inch", 25.4, 0),
        (0.02, "millimeter", 20, 0),
        (1.0, "micrometer", None, 0),
        (3, "parsec", None, 1),
    ],
)
def test_ome_zarr_axes_go_by_type_and_unit(tmp_path, noise, step, unit, size, warned):
    axes = [{"name": "time", "type": "time"}, {"name": "wavelength", "type": "channel"}]
    axes += [{"name": name, "type": "space", "unit": unit} for name in ("rows", "columns")]
    level = {"path": "0", "coordinateTransformations": [{"type": "scale", "scale": [1, 1, step, step]}]}
    group = zarr.create_group(
        tmp_path / "a.zarr", attributes={"multiscales": [{"axes": axes, "datasets": [level]}]}
    )
    group.create_array(
        "0", data=noise((20, 30, 25)).transpose(2, 0, 1)[None]
    )  # the shape alone would mislead
    scan = open_scan(tmp_path / "a.zarr")
    assert (scan.shape, scan.channels, len(scan.warnings)) == ((20, 30), 25, warned)
    assert scan.pixel_size_um == pytest.approx(size)


def _step(kind, start="0", end="intrinsic", **more):
    return {
        "type": kind,
        "input": {"path" if start == "0" else "name": start},
        "output": {"name": end},
        **more,
    }


_SCALE, _SHIFT = {"type": "scale", "scale": [1, 50, 50]}, {"type": "translation", "translation": [0, 9, 9]}


@pytest.mark.parametrize(
    ("step", "further", "size", "warned"),
    [
        (_step("scale", scale=[1, 50, 50]), [], 50, 0),
        (_step("sequence", transformations=[_SCALE, _SHIFT]), [], 50, 0),
        (
            {**_SCALE, "input": "0", "output": "intrinsic"},
            [_step("scale", "intrinsic", "pixels", scale=[1, 2, 2])],
            50,
            0,
        ),
        (_step("identity", end="pixels"), [_step("scale", "pixels", scale=[1, 20, 20])], 20, 0),
        (_step("affine", affine=[[1, 0, 0, 0], [0, 30, -40, 7], [0, 40, 30, 7]]), [], 50, 0),
        (_step("identity", end="pixels"), [], None, 0),
        (_step("displacements", path="field"), [], None, 1),
    ],
)
def test_ome_zarr_0_6(tmp_path, noise, step, further, size, warned):
    def system(name, **unit):
        space = [{"name": axis, "type": "space", **unit} for axis in "ij"]
        return {"name": name, "axes": [{"name": "band", "type": "channel"}, *space]}

    multiscale = {
        "coordinateSystems": [system("pixels"), system("intrinsic", unit="micrometer")],
        "datasets": [{"path": "0", "coordinateTransformations": [step]}],
        "coordinateTransformations": further,
    }
    group = zarr.create_group(
        tmp_path / "a.zarr", attributes={"ome": {"version": "0.6", "multiscales": [multiscale]}}
    )
    group.create_array("0", data=noise((25, 30, 20)))
    scan = open_scan(tmp_path / "a.zarr")
    assert (scan.shape, len(scan.warnings), scan.pixel_size_um) == ((30, 20), warned, pytest.approx(size))


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ({"description": "Left wing"}, "Left wing"),
        ({"metadata": {"title": "Left wing", "axes": "YXS"}}, json.dumps({"title": "Left wing"})),
        ({"ome": True, "metadata": {"Description": "Left wing"}}, "Left wing"),
        ({"description": '{"title": "Left wing"}', "metadata": None}, '{"title": "Left wing"}'),
    ],
)
def test_a_description_survives_without_the_layout(tmp_path, noise, options, kept):
    tifffile.imwrite(tmp_path / "a.tif", noise(), **options)
    scan = open_scan(tmp_path / "a.tif")
    write_image(tmp_path / "out.tif", scan.read, scan)
    with tifffile.TiffFile(tmp_path / "out.tif") as tiff:
        assert tiff.pages[0].description.startswith(f"{kept}\nVirtual restoration")


def test_a_png_with_a_long_text_and_a_large_profile(tmp_path, noise):
    info, text, icc = (
        PngImagePlugin.PngInfo(),
        "Vénus " * 300_000,
        imagecodecs.cms_profile("srgb") + bytes(2**21),
    )
    info.add_text("Description", text, zip=True)
    info.add_itxt("Title", "聖母", zip=True)
    info.add(b"zTXt", b"Author\0\0" + zlib.compress(b"broken")[::-1])
    Image.fromarray(noise()).save(tmp_path / "a.png", pnginfo=info, icc_profile=icc)
    scan = open_scan(tmp_path / "a.png")
    assert scan.tags == {270: text.encode(), 269: "聖母".encode()} and scan.icc == icc
