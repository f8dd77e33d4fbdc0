from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from restoration.cli import main
from restoration.scans import checksum
from restoration.tools.batch import running
from restoration.tools.batch.planning import plan_batch, refuse_faults

QUICK = ("--method", "median", "--no-report", "--workers", "0")


@pytest.fixture
def lab(tmp_path):
    """Three scans, two of one name, and a mask."""
    for seed, name in enumerate(("a.png", "b.png", "back/A.png")):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        Image.fromarray(np.random.default_rng(seed).integers(0, 256, (40, 50, 3), np.uint8)).save(
            tmp_path / name
        )
    Image.fromarray(np.eye(40, 50, dtype=bool)).save(tmp_path / "mask.png")
    return tmp_path


def run(lab, rows, *options):
    (lab / "m.csv").write_text("\n".join(["scan,mask,title,checksum", *rows]))
    with pytest.raises(SystemExit) as ending:
        main(["batch", str(lab / "m.csv"), "-o", str(lab / "out"), *QUICK, *options])
    return ending.value.code


def results(lab):
    return {path.parent.name: path.stat().st_mtime_ns for path in lab.glob("out/*/restored.tif")}


def test_a_failing_panel_stops_no_other_and_is_tried_again(lab, monkeypatch):
    def run_job(job, *arguments):
        if job.scan.path.name == "b.png":
            raise ValueError(f"{job.scan.path} and /mnt/store/x.bin went wrong")
        return real(job, *arguments)

    rows = [
        f"a.png,mask.png,<script>,{checksum(lab / 'a.png').upper()}",
        "b.png,mask.png",
        "back/A.png,mask.png",
    ]
    real = running.run_job
    with monkeypatch.context() as patch:
        patch.setattr(running, "run_job", run_job)
        assert run(lab, rows) == 1
    first, page = results(lab), (lab / "out" / "index.html").read_text()
    assert set(first) == {"a", "A-2"}
    assert "b.png and x.bin went wrong" in page and "&lt;script&gt;" in page and str(lab) not in page
    assert run(lab, rows) == 0
    assert results(lab).items() > first.items()
    assert "went wrong" not in (lab / "out" / "index.html").read_text()


@pytest.mark.parametrize("archived", ["a.png", "mask.png"])
def test_a_finished_panel_stays_done_when_its_files_are_archived(lab, capsys, archived):
    assert run(lab, ["a.png,mask.png,Left wing"], "--report") == 0
    (lab / archived).unlink()
    assert run(lab, ["a.png,mask.png,Left wing", "b.png"], "--report") == 0
    page = (lab / "out/index.html").read_text()
    assert "2 of 2 done" in page and 'href="a/report/index.html"' in page and "Failed" not in page
    assert "no longer in place" in capsys.readouterr().err
    assert run(lab, [f"a.png,mask.png,,{'0' * 64}"]) == 2  # another scan of that name


def test_it_also_stays_done_when_its_result_is_archived_with_the_scan(lab):
    assert run(lab, ["a.png,mask.png"], "--report") == 0
    (lab / "a.png").unlink()
    (lab / "out/a/restored.tif").unlink()
    assert run(lab, ["a.png,mask.png"], "--report") == 0
    page = (lab / "out/index.html").read_text()
    assert "1 of 1 done" in page and 'href="a/report/index.html"' in page


def test_every_row_is_checked_before_any_starts(lab, capsys):
    rows = ["a.png,mask.png", "gone.png", f"b.png,mask.png,,{'0' * 64}"]
    assert run(lab, rows) == 2
    message = capsys.readouterr().err
    assert (
        "line 3" in message and "does not exist" in message and "line 4" in message and "checksum" in message
    )
    assert not (lab / "out").exists()
    assert run(lab, rows, "--skip-faulty") == 1
    assert set(results(lab)) == {"a"} and str(lab) not in (lab / "out" / "index.html").read_text()


def test_check_only_lists(lab, capsys):
    assert run(lab, ["a.png,mask.png,Left wing"], "--check") == 0
    assert "title=Left wing" in capsys.readouterr().out and not (lab / "out").exists()


def test_the_nearer_setting_wins(lab):
    (lab / "all.toml").write_text("[detection]\nsensitivity = 0.1\nbright = false\n[input]\nscale = 10")
    (lab / "own.toml").write_text("[detection]\nsensitivity = 0.2\ndark = false\n[input]\nscale = 20")
    (lab / "m.csv").write_text("scan,recipe,scale\na.png,own.toml,30")
    [item] = plan_batch(lab / "m.csv", lab / "out", lab / "all.toml", {"dark": True})
    found = item.job.settings.detection
    assert (found.bright, found.sensitivity, item.job.scan.pixel_size_um, found.dark) == (
        False,
        0.2,
        30,
        True,
    )


@pytest.mark.parametrize("folders", [("../up", "b"), ("..", "b"), ("index.html", "b"), ("Wing", "wing")])
def test_each_panel_has_its_own_folder_inside_the_output(lab, folders):
    (lab / "m.csv").write_text("scan,folder\na.png,{}\nb.png,{}".format(*folders))
    with pytest.raises(ValueError, match="The folder"):
        plan_batch(lab / "m.csv", lab / "out", None, {})


@pytest.mark.parametrize("name", ["panels.csv", "spreadsheet.csv", "panels.toml"])
def test_the_examples_pass_their_check(tmp_path, name):
    items = plan_batch(Path(__file__).parents[2] / "data_manifests" / name, tmp_path, None, {})
    refuse_faults(items)
    assert len(items) == 3 and all(item.job.settings.report.title for item in items)
