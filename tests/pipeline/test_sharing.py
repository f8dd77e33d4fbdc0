"""Work before the first tile that the workers share: a Zarr's checksum, and compiling."""

import hashlib

import numpy as np
import zarr

import restoration
from restoration.pipeline import launch
from restoration.pipeline.workers.pool import Pool


def test_a_large_zarr_s_checksum_is_made_by_tasks_and_is_the_same(tmp_path, monkeypatch):
    scan, handed, map_now = tmp_path / "scan.zarr", [], Pool.map_now
    image = np.random.default_rng(0).integers(90, 200, (100, 100), np.uint8)
    zarr.create_array(scan, data=image, chunks=(10, 10))
    files = sorted(path.relative_to(scan).as_posix() for path in scan.rglob("*") if path.is_file())
    lines = "".join(f"{hashlib.sha256((scan / name).read_bytes()).hexdigest()}  {name}\n" for name in files)
    monkeypatch.setattr(launch, "_WORTH_SHARING", 1000)
    monkeypatch.setattr(Pool, "map_now", lambda *given: handed.append(given[2]) or map_now(*given))
    record = restoration.restore(scan, tmp_path / "out", workers=0, report=False).record
    assert record["source"]["sha256"] == hashlib.sha256(lines.encode()).hexdigest()
    assert handed[0] == [files[:64], files[64:]]


_EXAMPLES_THEN_A_RUN = """
import sys, restoration
from restoration import jit
from restoration.pipeline import compiling
from restoration.settings.fill import FillSettings

def signatures():
    return {(each.__name__, signature) for each in jit._kernels for signature in each.signatures}

compiling._detect(), compiling._fill(FillSettings()), compiling._measure(), compiling._find_rims()
ahead = signatures()
restoration.restore(*sys.argv[1:], tile_size=200, workers=0)
print(len(ahead), *(signatures() - ahead))
"""


def test_the_examples_compile_all_that_a_run_calls(files, start, tmp_path):
    out, errors = start("-c", _EXAMPLES_THEN_A_RUN, files.scan, tmp_path).communicate()
    assert out.strip().isdigit() and int(out) > 20, (out, errors)


_ASKING = """
from restoration import jit
from package.module import double
print(jit.is_cached("package"), double(2))
"""


def test_a_cache_counts_until_the_source_changes(start, tmp_path):
    source = tmp_path / "package/module.py"
    source.parent.mkdir()
    source.write_text("from restoration.jit import kernel\n@kernel\ndef double(x):\n    return 2 * x\n")

    def asked():
        return start("-c", _ASKING, cwd=tmp_path).communicate()[0]

    assert (asked(), asked()) == ("False 4\n", "True 4\n")
    source.write_text(source.read_text().replace("2 *", "3 *"))
    assert asked() == "False 6\n"
