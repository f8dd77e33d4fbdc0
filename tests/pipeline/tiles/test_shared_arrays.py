import numpy as np
import tifffile

import restoration
from restoration.encoder.tokens import Encoder
from restoration.pipeline.tiles.sharing import stored


def test_tiles_share_the_encoder_s_windows_and_mark_the_same(panel, files, encoder, tmp_path, monkeypatch):
    seen, encode = [], Encoder.__call__
    monkeypatch.setattr(Encoder, "__call__", lambda *given: seen.append(1) or encode(*given))
    options = {"tile_size": 160, "workers": 0, "report": False, "keep_work": True}
    result = restoration.restore(files.scan, tmp_path, method="median", **options)
    assert len(seen) == 1 and not list(tmp_path.rglob("tokens"))
    alone = restoration.detect_cracks(panel.scan, tile_size=160)
    assert len(seen) == 1 + 4
    assert np.array_equal(tifffile.imread(result.mask) > 0, alone.mask)


def test_a_damaged_file_is_made_again(tmp_path):
    path, made = tmp_path / "arrays", []

    def make():
        made.append(1)
        return {"values": np.arange(1000)}

    assert stored(path, make)["values"].sum() == stored(path, make)["values"].sum() and len(made) == 1
    path.write_bytes(path.read_bytes()[:4000] + b"damage" + path.read_bytes()[4006:])
    assert np.array_equal(stored(path, make)["values"], np.arange(1000)) and len(made) == 2
