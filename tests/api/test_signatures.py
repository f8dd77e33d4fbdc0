"""What help(), an editor and mypy see of the public functions is true."""

import doctest
import importlib.util
import inspect
import os
import re
import subprocess
import sys
import typing
from pathlib import Path

import numpy as np
import pytest

import restoration
from restoration.api import arguments, restoring
from restoration.settings.options import OPTIONS

SECTIONS = {"detect_cracks": {"detection"}, "inpaint": {"fill"}, "restore": {"detection", "fill"}}
each_function = pytest.mark.parametrize("name", SECTIONS)


def settings_of(name):
    shared = {"tile_size"} | ({"scale", "curve", "exposure"} if "detection" in SECTIONS[name] else {"rims"})
    return {key: x.field for key, x in OPTIONS.items() if x.section in SECTIONS[name] or key in shared}


@each_function
def test_each_setting_is_a_keyword_of_its_own_type(name):
    parameters = inspect.signature(getattr(restoration, name)).parameters
    for key, field in settings_of(name).items():
        assert (parameters[key].kind, parameters[key].default) == (inspect.Parameter.KEYWORD_ONLY, None)
        types = set(typing.get_args(parameters[key].annotation))
        if typing.get_origin(field.annotation) is tuple:
            assert set(typing.get_args(arguments.ClusterNumbers)) <= types
        else:
            assert set(typing.get_args(field.annotation | None)) <= types, key


@each_function
def test_each_keyword_reaches_the_settings(name, monkeypatch):
    class Gathered(Exception):
        pass

    def gather(recipe, options):
        raise Gathered(options)

    for module in (arguments, restoring):
        monkeypatch.setattr(module, "gather", gather)
    image, given = np.zeros((8, 8), np.uint8), {key: object() for key in settings_of(name)}
    further = {
        "detect_cracks": ["specks"],
        "restore": ["companions", "specks", "fill_classes", "map_classes"],
    }
    given |= {key: object() for key in further.get(name, ())}
    positional = {"detect_cracks": (image,), "inpaint": (image, image), "restore": ("scan.tif", "out")}
    with pytest.raises(Gathered) as caught:
        getattr(restoration, name)(*positional[name], **given)
    assert caught.value.args[0] == given


@each_function
def test_the_docstring_has_each_parameter_with_its_true_default(name):
    function = getattr(restoration, name)
    section = re.search(r"Parameters\n-+\n(.*?)\nReturns\n", inspect.getdoc(function), re.DOTALL)[1]
    heads = [line.partition(" : ") for line in section.splitlines() if not line.startswith(" ")]
    described = {key.lstrip("*"): kind for keys, _, kind in heads for key in keys.split(", ")}
    assert set(described) == set(inspect.signature(function).parameters) - {"unknown"}
    for key, field in settings_of(name).items():
        ending = "optional" if field.default in (None, ()) else f"default {field.default!r}".replace("'", '"')
        assert name == "restore" or described[key].endswith(ending), key


@pytest.mark.parametrize("name", [*SECTIONS, "find_damage", "find_specks", "measure_craquelure"])
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (example,) = doctest.DocTestFinder().find(getattr(restoration, name), globs={})
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted and not outcome.failed


_PROGRAM = """
import numpy as np, restoration
image = np.zeros((9, 9))
cracks = restoration.detect_cracks(image, sensitivity=0.4, reject_clusters=[2])
restoration.restore(restoration.inpaint(image, cracks.mask, method="cad"), "out", progress=print, title="A")
restoration.detect_cracks(image, sensitivty=0.4)
restoration.inpaint(image, cracks.mask, method="telea")
restoration.restore("scan.tif", "out", texture="much")
"""


def test_mypy_finds_the_slips_of_a_program_that_uses_the_package(tmp_path, require):
    assert Path(restoration.__file__).with_name("py.typed").exists()  # or mypy skips an installed package
    require(importlib.util.find_spec("mypy"), "needs mypy")
    (tmp_path / "program.py").write_text(_PROGRAM)
    environment = os.environ | {"PYTHONPATH": str(Path(restoration.__file__).parents[1])}
    command = [sys.executable, "-m", "mypy", "program.py"]
    said = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False)
    assert re.findall(r"^program.py:(\d+): error", said.stdout, re.MULTILINE) == ["6", "7", "8"], said.stdout
