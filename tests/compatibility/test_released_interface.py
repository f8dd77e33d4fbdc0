"""What was written for a released commit works: its flags, calls, recipes and manifests."""

import inspect
import json
import logging
import re
import shutil
import tomllib

import pytest

import restoration
from restoration.settings.options import given_options
from restoration.settings.recipe import gather


@pytest.fixture
def interface(released):
    return json.loads((released.lab / "interface.json").read_text())


def flags_of(text):
    """Each flag of a help page, with whether it takes a value."""
    lines = re.findall(r"^  (-\S+(?:(?:, | / )-\S+)*)( \S+)?", text, re.MULTILINE)
    return {(flag, bool(value)) for names, value in lines for flag in re.findall(r"-[\w-]+", names)}


def test_every_command_keeps_its_flags(cli, interface):
    assert {("--sensitivity", True), ("--no-report", False)} <= flags_of(interface["help"]["run"])
    for name, text in interface["help"].items():
        assert flags_of(text) <= flags_of(cli(name, "--help").out), name


def test_every_public_name_keeps_its_parameters(interface):
    assert set(interface["names"]) <= set(restoration.__all__)
    for name, before in interface["parameters"].items():
        signature = inspect.signature(getattr(restoration, name))
        positional = [each for each, kind in before if kind == "POSITIONAL_OR_KEYWORD"]
        keywords = {each: None for each, kind in before if kind == "KEYWORD_ONLY"}
        assert list(signature.parameters)[: len(positional)] == positional
        assert keywords.keys() <= signature.parameters.keys()
        signature.bind(*positional, **keywords)  # nothing new is required


def test_the_python_examples_of_the_released_manual_run(released, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(logging, "basicConfig", lambda **options: None)
    shutil.copytree(released.source / "data_manifests", "data_manifests")
    text, names = (released.source / "docs/api.md").read_text(encoding="utf-8"), {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), names)
    assert names["filled"].shape == names["image"].shape and names["result"].report.exists()


def test_every_setting_of_a_released_recipe_is_read(released):
    recipes = [*released.source.glob("pipelines/*.toml"), *released.source.glob("data_manifests/recipes/*")]
    assert len(recipes) >= 7
    for path in recipes:
        tables = [table for table in tomllib.loads(path.read_text()).values() if isinstance(table, dict)]
        assert len(given_options(gather(path, {}))) == sum(map(len, tables)), path.name


@pytest.mark.parametrize("name", ["panels.csv", "panels.toml", "spreadsheet.csv"])
def test_the_released_manifests_pass_their_check(cli, released, tmp_path, name):
    answer = cli("batch", released.source / "data_manifests" / name, "-o", tmp_path, "--check")
    assert answer.status == 0 and answer.out.count(".jpg") >= 3, answer
