"""Blocks that are encoded anywhere, in any order, and joined across stops."""

import pickle
from dataclasses import dataclass

import numpy as np
import pytest
import tifffile

from restoration.scans import open_scan
from restoration.scans.writers import assembly
from restoration.scans.writers.assembly import Assembly
from restoration.scans.writers.pieces import Encoder
from restoration.scans.writers.writing import image_draft, map_draft


@dataclass
class Source:
    image: np.ndarray

    def __call__(self, window):
        samples = self.image[window.slices]
        return {"image.tif": samples, "map.tif": samples[..., 0]}, {"pixels": window.area}


@pytest.fixture
def encoder(tmp_path, noise):
    image, folder = noise((1100, 1300, 3)), tmp_path / "drafts"
    tifffile.imwrite(tmp_path / "scan.tif", image)
    scan = open_scan(tmp_path / "scan.tif")
    drafts = [image_draft(folder / "image.tif", scan), map_draft(folder / "map.tif", scan, "")]
    return Encoder.of(folder, drafts, Source(image), 256)


def contents(encoder):
    return [draft.path.read_bytes() for draft in encoder.drafts]


def test_levels_are_those_of_halving_the_whole_image_in_whatever_order_blocks_are_done(encoder):
    def backwards_elsewhere(function, items):
        function = pickle.loads(pickle.dumps(function))
        return [function(item) for item in items[::-1]]

    assert Assembly(encoder).finish(backwards_elsewhere) == {"pixels": 1100 * 1300}
    expected, draft = encoder.source.image, encoder.drafts[0]
    np.testing.assert_array_equal(tifffile.imread(encoder.drafts[1].path), expected[..., 0])
    for level in range(4):
        np.testing.assert_array_equal(tifffile.imread(draft.path, key=level), expected)
        expected = draft.halved(expected)
    assert list(encoder.scratch.iterdir()) == []


def test_a_stop_after_the_last_block_is_joined_costs_nothing(encoder, monkeypatch):
    def stop_at_the_end(self, joined, joiners):
        if joined:
            raise KeyboardInterrupt
        secure(self, joined, joiners)

    secure = Assembly._secure
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Assembly, "_secure", stop_at_the_end)
        Assembly(encoder).finish(map)
    resumed = Assembly(encoder)
    assert resumed.done == resumed.total


@pytest.mark.parametrize(("harm", "again"), [(None, 0), ("piece", 1), ("draft", 7), ("journal", 7)])
def test_a_stop_costs_only_what_is_damaged(encoder, monkeypatch, harm, again):
    def counted(function, items):
        for item in items:
            if len(done) == limit:
                raise KeyboardInterrupt
            done.append(item)
            yield function(item)

    monkeypatch.setattr(assembly, "_UNSECURED_BLOCKS", 5)
    Assembly(encoder).finish(map)
    expected, done, limit = contents(encoder), [], 7
    (encoder.folder / "journal.json").unlink()
    with pytest.raises(KeyboardInterrupt):
        Assembly(encoder).finish(counted)
    assert len(list(encoder.scratch.glob("*.piece"))) == 2  # the others are secured, and take no more room
    paths = {"piece": encoder.piece(done[-1]), "draft": encoder.drafts[0].path}
    if harm:
        path = paths.get(harm, encoder.folder / "journal.json")
        path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    limit = None
    assert Assembly(encoder).finish(counted) == {"pixels": 1100 * 1300}
    assert len(done) == len(encoder.blocks()) + again and contents(encoder) == expected
