"""What a run says of a work without craquelure. It reports the result, whatever the survey guessed."""

import json
from dataclasses import replace

import pytest
import tifffile

from restoration import detection

WORDS = "no craquelure to speak of"


@pytest.mark.parametrize(("share", "cracked"), [(0.9, False), (0.001, True)])
def test_the_verdict_is_recorded_and_said_everywhere(cli, panel, tmp_path, monkeypatch, share, cracked):
    survey, out = detection.survey, tmp_path / "scan"
    monkeypatch.setattr(detection, "survey", lambda *a, **k: replace(survey(*a, **k), shares=(share,)))
    scan = tmp_path / "scan.tif"
    tifffile.imwrite(scan, panel.scan if cracked else panel.clean)
    (tmp_path / "panels.csv").write_text(f"scan\n{scan}\n")
    said = {
        "detect": cli("detect", scan, "-o", out).out,
        "review": (out / "review/index.html").read_text(encoding="utf-8"),
        "run": cli("run", scan, "-o", out).out,
        "report": (out / "report/index.html").read_text(encoding="utf-8"),
        "status": cli("status", out).out,
        "batch": cli("batch", tmp_path / "panels.csv", "-o", tmp_path).err,
        "index": (tmp_path / "index.html").read_text(encoding="utf-8").lower(),
    }
    assert {name: WORDS in text for name, text in said.items()} == dict.fromkeys(said, not cracked)
    record = json.loads((out / "run.json").read_text())
    assert (record["survey"]["cracked_share"], record["survey"]["has_craquelure"]) == (share, cracked)
    changed = record["statistics"]["changed"]
    assert cracked or (f"{changed:,} of the scan's pixels" if changed else "no pixels") in said["run"]


def test_a_run_on_a_given_mask_has_no_verdict(cli, files, tmp_path):
    assert WORDS not in cli("run", files.scan, "-o", tmp_path, "--mask", files.mask).out
    assert WORDS not in (tmp_path / "report/index.html").read_text(encoding="utf-8")
