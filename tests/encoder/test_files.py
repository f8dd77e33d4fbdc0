"""Where the encoder comes from, and what a run does without it."""

import json
import os
import shutil
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import tifffile

import restoration
from restoration.encoder import files as encoder_files

WITHOUT = "without the pretrained encoder"
QUICK = ("--method", "median", "--workers", 0)


@pytest.fixture
def folder(encoder, tmp_path):
    (tmp_path / "my model").mkdir()
    return shutil.copyfile(encoder, tmp_path / "my model" / encoder_files.FILE).parent


@pytest.fixture
def offline(monkeypatch):
    """Call it to empty the cache and cut the network."""

    def cut():
        monkeypatch.setattr("huggingface_hub.try_to_load_from_cache", lambda *_, **__: None)
        monkeypatch.setattr(encoder_files, "_try_download", lambda: False)

    return cut


@pytest.fixture
def hub(tmp_path):
    """A local hub that serves `content`, or fails while that is None, and its `environment`."""

    class Handler(BaseHTTPRequestHandler):
        content, downloads = None, 0

        def do_HEAD(self):
            self.send_response(200 if self.content else 503)
            headers = {"X-Repo-Commit": encoder_files.REVISION, "ETag": '"1"'}
            for name, value in (headers | {"Content-Length": len(self.content or b"")}).items():
                self.send_header(name, value)
            self.end_headers()

        def do_GET(self):
            self.do_HEAD()
            Handler.downloads += self.path.endswith(encoder_files.FILE)
            self.wfile.write(self.content or b"")

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        Handler.environment = {n: x for n, x in os.environ.items() if not n.startswith("HF_")} | {
            "HF_ENDPOINT": f"http://127.0.0.1:{server.server_port}",
            "HF_HOME": str(tmp_path / "cache"),
            "NO_PROXY": "127.0.0.1",
        }
        yield Handler
        server.shutdown()


def test_a_run_without_the_hub_works_and_says_so_everywhere(hub, start, files, tmp_path):
    process = start(
        "-m", "restoration", "run", files.scan, "-o", tmp_path / "out", *QUICK, env=hub.environment
    )
    said = process.communicate()[1]
    assert process.returncode == 0 and WITHOUT in said and "Retry" not in said
    record = json.loads((tmp_path / "out/run.json").read_text())
    assert record["models"]["encoder_weights"] is None and WITHOUT in record["warnings"][0]
    assert record["statistics"]["changed"] > 1000
    assert WITHOUT in (tmp_path / "out/report/index.html").read_text(encoding="utf-8")


def test_the_driver_downloads_once_for_its_workers(encoder, hub, start, files, tmp_path):
    hub.content = encoder.read_bytes()
    flags = ("-o", tmp_path / "out", "--workers", 2, "--tile-size", 192, "--no-report")
    process = start("-m", "restoration", "detect", files.scan, *flags, env=hub.environment)
    said = process.communicate()[1]
    assert process.returncode == 0 and "Downloading the encoder" in said and hub.downloads == 1
    record = json.loads((tmp_path / "out/run.json").read_text())
    assert record["models"]["encoder_weights"] == encoder_files.CHECKSUM and not record["warnings"]


def test_download_fills_a_folder_and_refuses_another_file(encoder, hub, start, tmp_path):
    def download():
        process = start(
            "-m", "restoration", "download", "--encoder-folder", tmp_path / "m", env=hub.environment
        )
        return process.communicate()[1], process.returncode

    hub.content = b"another model"
    said, status = download()
    assert status == 1 and "wrong checksum" in said
    hub.content = encoder.read_bytes()
    assert download()[1] == 0 and encoder_files.find(tmp_path / "m").read_bytes() == hub.content


def test_a_folder_serves_without_a_network_and_the_flag_turns_the_encoder_off(panel, folder, offline):
    usual, off = (restoration.detect_cracks(panel.scan, encoder=x).confidence for x in (True, False))
    assert not np.array_equal(usual, off)
    offline()
    assert np.array_equal(restoration.detect_cracks(panel.scan, encoder_folder=folder).confidence, usual)
    with pytest.warns(restoration.InputWarning, match=WITHOUT):
        assert np.array_equal(restoration.detect_cracks(panel.scan).confidence, off)


def test_a_named_folder_must_hold_the_right_file(refused, files, tmp_path):
    words = ("detect", files.scan, "-o", tmp_path / "out", "--encoder-folder", tmp_path)
    assert "is missing" in refused(*words)
    (tmp_path / encoder_files.FILE).write_bytes(b"cut short")
    assert "or is damaged" in refused(*words) and not (tmp_path / "out").exists()


def stopped_run(scan, out, **options):
    def stop_after_a_tile(step):
        if step.stage == "detect" and step.done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        restoration.restore(scan, out, progress=stop_after_a_tile, **RESUMED, **options)


RESUMED = {"tile_size": 192, "workers": 0, "report": False, "method": "median"}


def test_a_resume_that_lacks_the_encoder_loses_no_tile(files, folder, offline, tiles, tmp_path):
    stopped_run(files.scan, tmp_path / "out")
    done, steps = tiles(tmp_path / "out"), []
    offline()
    with pytest.raises(restoration.InputError, match="was begun with the pretrained encoder"):
        restoration.restore(files.scan, tmp_path / "out", **RESUMED)
    assert done and tiles(tmp_path / "out") == done
    restoration.restore(files.scan, tmp_path / "out", encoder_folder=folder, progress=steps.append, **RESUMED)
    assert (steps[0].stage, steps[0].done) == ("detect", len(done))


def test_a_resume_that_gains_the_encoder_mixes_nothing(files, folder, offline, tmp_path):
    offline()
    with pytest.warns(restoration.InputWarning, match=WITHOUT):
        stopped_run(files.scan, tmp_path / "out")
    resumed, fresh = (
        restoration.restore(files.scan, tmp_path / name, encoder_folder=folder, **RESUMED).mask.parent
        for name in ("out", "fresh")
    )
    assert np.array_equal(*(tifffile.imread(out / "confidence.tif") for out in (resumed, fresh)))


def test_a_run_takes_the_folder_of_its_detection_while_that_exists(cli, files, folder, tmp_path):
    out = tmp_path / "out"
    assert cli("detect", files.scan, "-o", out, "--encoder-folder", folder, "--workers", 0).status == 0
    moved = shutil.copytree(out, tmp_path / "elsewhere/out")
    for run, expected in ((out, "../my model"), (moved, None)):
        assert cli("run", files.scan, "-o", run, "--no-report", *QUICK).status == 0
        assert json.loads((run / "run.json").read_text())["encoder_folder"] == expected
