import hashlib

import numpy as np
import pytest
from PIL import Image

from restoration.synthetic import ageing, fields, fracture, linework


@pytest.fixture(scope="session")
def plain_net():
    """Hairlines on plain paint, and where they lie."""
    rng = np.random.default_rng(0)
    picture = np.dstack([0.6 + 0.006 * fields.noise(rng, (256, 256), 1)] * 3)
    dabs = fracture.network(rng, (256, 256), fracture.Pattern(30, 1.2, taper=0.9))
    return picture, ageing.crack(rng, picture, dabs, ageing.Look(None, 0.25), np.ones((256, 256), "f4")).crack


@pytest.fixture
def folder(plain_net, panel, tmp_path):
    """A work of each kind for each use, with the two lists beside them."""
    ink = np.full((256, 256, 3), 0.9, "f4")
    linework.drawing(np.random.default_rng(1), ink)
    fading = 0.6 + (plain_net[0] - 0.6) * np.linspace(0.6, 0, 256)[:, None, None]  # some cracks are doubtful
    fading += np.random.default_rng(2).normal(0, 0.006, (256, 256, 1))
    lines = ["file,kind,use,sha256"]
    for use, cracked in (("train", plain_net[0]), ("check", fading)):
        pictures = {"paint": panel.clean, "ink": 255 * ink, "cracked": 255 * cracked}
        for kind, picture in pictures.items():
            path = tmp_path / f"{use}-{kind}.png"
            Image.fromarray(picture.astype("u1")).save(path)
            lines.append(f"{path.name},{kind},{use},{hashlib.sha256(path.read_bytes()).hexdigest()}")
    (tmp_path / "training-works.csv").write_text("\n".join(lines))
    (tmp_path / "training-passages.csv").write_text(
        "file,x,y,side,cracks\ntrain-cracked.png,0,0,256,dark\ncheck-cracked.png,0,0,256,dark\n"
    )
    return tmp_path
