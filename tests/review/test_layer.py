"""retouching.tif."""

import numpy as np
import pytest
import tifffile
from PIL import ImageCms

import restoration


@pytest.mark.parametrize(
    ("dtype", "channels", "opaque"), [("uint16", 3, 65535), ("uint8", 1, 255), ("float32", 3, 1)]
)
def test_the_layer_over_the_scan_is_the_result(panel, files, tmp_path, dtype, channels, opaque):
    scan = (panel.scan[..., :channels] / 255 * opaque).astype(dtype)
    icc = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes() if dtype == "uint16" else None
    tifffile.imwrite(
        tmp_path / "scan.tif",
        scan.squeeze(),
        photometric="rgb" if channels == 3 else None,
        iccprofile=icc,
        resolution=(600, 600),
    )
    result = restoration.restore(
        tmp_path / "scan.tif", tmp_path / "out", mask=files.mask, layer=True, report=False
    )
    restored = np.atleast_3d(tifffile.imread(result.image))
    with tifffile.TiffFile(result.folder / "retouching.tif") as tiff:
        (page,) = tiff.pages
        layer = page.asarray()
        assert (page.iccprofile, page.resolution, page.extrasamples) == (icc, (600, 600), (1,))
    assert layer.dtype == dtype and layer[..., -1].any()
    assert np.array_equal(layer[..., -1], (restored != scan).any(axis=2) * opaque)
    assert np.array_equal(np.where(layer[..., -1:] > 0, layer[..., :-1], scan), restored)


def test_it_is_added_without_a_fill_and_an_edited_one_is_kept(out, write_shapes):
    def run(**options):
        steps, mask = [], out.parent / "marks.tif"
        restoration.restore(
            out.parent / "cat.tif", out, mask=mask, report=False, progress=steps.append, **options
        )
        return {step.stage for step in steps}

    assert run(layer=True) == {"export"}
    run()
    assert (out / "retouching.tif").exists()
    (out / "retouching.tif").write_bytes(b"an evening of erasing")
    write_shapes(out / "corrections.geojson", ("keep", (0, 0, 600, 200)))
    run(layer=True)
    assert (out / "retouching.edited.tif").read_bytes() == b"an evening of erasing"
    alpha = tifffile.imread(out / "retouching.tif")[..., 3]
    assert alpha[200:].any() and not alpha[:200].any()
