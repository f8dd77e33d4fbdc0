"""What follows from the declared stages and kinds: a new model, layer or kind needs only its row."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile

import restoration
from restoration import kinds, stages
from restoration.pipeline.folder import identity
from restoration.settings.options import OPTIONS

QUICK = ("--method", "median", "--workers", 0)


@pytest.fixture
def optional_model(monkeypatch):
    """Declares a model of the survey, whose checksum the test sets."""
    state = {"checksum": None}
    model = stages.Model(
        "second", lambda settings: state["checksum"], "This run went without the second model."
    )
    monkeypatch.setitem(stages.MODELS, model.name, model)
    monkeypatch.setitem(vars(stages.SURVEY), "models", (*stages.SURVEY.models, model))
    return state


def test_every_setting_of_the_pixels_is_a_fact_of_one_stage():
    names = [
        name for stage in stages.up_to(stages.EXPORT) for name in (*stage.settings, *stage.detection_settings)
    ]
    names += [*stages.INPUTS, *stages.MODELS]
    assert len(names) == len(set(names))
    assert {name for name, option in OPTIONS.items() if option.section in ("input", "detection", "fill")} - {
        "encoder_folder"
    } <= set(names)  # the fact is the file's checksum, wherever it lies


def test_a_model_is_in_the_keys_and_a_run_without_it_says_so(cli, files, tmp_path, optional_model):
    def run(verb, *flags):
        answer = cli(verb, files.scan, "-o", tmp_path, *flags)
        assert answer.status == 0, answer.err
        return answer.err, json.loads((tmp_path / "run.json").read_text())

    said, record = run("run", *QUICK)
    assert "without the second model" in said and "without the second model" in record["warnings"][0]
    assert "without the second model" in (tmp_path / "report/index.html").read_text(encoding="utf-8")
    assert record["models"]["second"] is None and len(record["models"]["weights"]) == 64

    optional_model["checksum"] = "abc"
    said, record = run("run", *QUICK, "--no-report")
    assert "made with another model, and is kept" in said and record["models"]["second"] is None
    said, record = run("detect", "--overwrite", "--no-report")
    assert "survey" in said and "detect: 100 %" in said
    assert record["models"]["second"] == "abc" and record["warnings"] == []


def test_other_weights_reuse_neither_the_survey_nor_unfinished_tiles(files, tmp_path, monkeypatch):
    def stop_after_a_tile(step):
        if step.stage == "detect" and step.done:
            raise KeyboardInterrupt

    options, steps = {"tile_size": 192, "workers": 0, "report": False, "method": "median"}, []
    with pytest.raises(KeyboardInterrupt):
        restoration.restore(files.scan, tmp_path, progress=stop_after_a_tile, **options)
    monkeypatch.setattr(stages, "_shipped_weights", lambda: "retrained")
    restoration.restore(files.scan, tmp_path, progress=steps.append, **options)
    assert [(step.stage, step.done) for step in steps[:2]] == [("survey", 0), ("detect", 0)]


def test_a_fact_that_the_ledger_lacks_is_a_change(cli, refused, files, tmp_path):
    words = ("run", files.scan, "-o", tmp_path, "--mask", files.mask, "--no-report", *QUICK)
    assert cli(*words).status == 0
    path = tmp_path / ".restoration/ledger.json"
    ledger = json.loads(path.read_text())
    del ledger["facts"]["texture"]
    path.write_text(json.dumps(ledger))
    assert "differs in --texture" in refused(*words)
    assert identity.changed({"mask": None}, {}) == ["mask"]


def test_a_declared_layer_is_exported(files, tmp_path, monkeypatch):
    layer = stages.Layer(
        "sound.tif", "corrected", "Sound paint", convert=lambda plane: (plane == 0).view(np.uint8)
    )
    monkeypatch.setitem(stages.LAYERS, layer.file, layer)
    monkeypatch.setitem(vars(stages.MAP), "layers", (*stages.MAP.layers, layer))
    result = restoration.restore(files.scan, tmp_path, mask=files.mask, method="median", report=False)
    assert np.array_equal(tifffile.imread(tmp_path / "sound.tif"), tifffile.imread(result.mask) == 0)


def test_an_input_needs_only_its_field_and_its_row(files, start, tmp_path):
    package = shutil.copytree(
        Path(restoration.__file__).parent, tmp_path / "restoration", ignore=shutil.ignore_patterns("*.nb?")
    )
    for name, anchor, addition in (
        ("settings/run.py", "    protect: Path", '    frame: Path | None = Field(None, description="x")\n'),
        ("stages.py", '        Input("mask",', '        Input("frame", "mask", "Frame"),\n'),
    ):
        source = (package / name).read_text(encoding="utf-8")
        (package / name).write_text(source.replace(anchor, addition + anchor), encoding="utf-8")
    shutil.copy(files.mask, tmp_path / "frame.tif")
    (tmp_path / "panels.csv").write_text(f"scan,frame\n{files.scan},frame.tif")

    def said(*words):
        return "".join(start("-m", "restoration", *words, "-o", "out", cwd=tmp_path).communicate())

    assert "frame=frame.tif" in said("batch", "panels.csv", "--check")
    assert "gone.tif does not exist" in said("detect", files.scan, "--frame", "gone.tif")


def test_released_kinds_keep_their_numbers_and_a_mapped_kind_is_not_masked(monkeypatch):
    assert [kind.name for kind in kinds.by_number()][:5] == ["dark", "bright", "border", "given", "rim"]
    assert [kind.number for kind in kinds.by_number()][:5] == [1, 2, 3, 4, 5]
    monkeypatch.setattr(kinds, "KINDS", (*kinds.KINDS, kinds.Kind("stain", 200, "mapped", "", "", "#000")))
    plane = np.array([0, 1, 2, 3, 4, 5, 200], np.uint8)
    assert kinds.replaced(plane).tolist() == [0, 1, 1, 1, 1, 0, 0]
    assert kinds.masked(plane).tolist() == [0, 1, 1, 1, 1, 1, 0]
    assert (kinds.count(plane)["stain"], kinds.count(plane)["masked"]) == (1, 5)
