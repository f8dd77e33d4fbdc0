import re
from pathlib import Path

import pytest

from restoration import InputError, InputWarning
from restoration.settings.options import OPTIONS, SECTIONS, given_options
from restoration.settings.recipe import gather

ROOT = Path(__file__).parents[2]
RECIPE = """format_version = 1
[detection]
sensitivity = 0.25
crack_width = "80µm"
reject_clusters = [2, 5]
[input]
protect = 'masks\\signature.png'
[report]
title = "Vierge à l'Enfant"
"""


@pytest.fixture
def read(tmp_path):
    def call(text, encoding="utf-8", **options):
        (tmp_path / "recipe.toml").write_bytes(text.encode(encoding))
        return gather(tmp_path / "recipe.toml", options)

    return call


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_recipe_reads_the_same_however_it_was_saved(read, tmp_path, encoding, newline):
    settings = read(RECIPE.replace("\n", newline), encoding)
    assert settings.detection.crack_width_px(20) == 4
    assert settings.detection.reject_clusters == (2, 5)
    assert settings.report.title == "Vierge à l'Enfant"
    assert settings.input.protect == tmp_path / "masks/signature.png"


def test_a_guess_at_the_code_page_is_shown(read):
    with pytest.warns(InputWarning, match="Windows-1252; if '80µm' is wrong"):
        assert read(RECIPE, "cp1252").report.title == "Vierge à l'Enfant"


def test_options_overrule_the_recipe_and_it_the_defaults(read):
    settings = read(RECIPE + "[Compute]\nTile-Size = 512", sensitivity="0.75", reject_clusters=None)
    assert (settings.detection.sensitivity, settings.detection.reject_clusters) == (0.75, (2, 5))
    assert (settings.compute.tile_size, settings.fill.method) == (512, "segment")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[detection]\nsensitivty = 1", "did you mean sensitivity"),
        ("[detektion]\nsensitivity = 1", "did you mean detection"),
        ("[fill]\nsensitivity = 1", r"move it under \[detection\]"),
        ("# nothing yet", "is empty"),
        ("method = 'cad'", r"put it under \[fill\]"),
        ("format_version = 2\n[novelty]", "upgrade"),
        ("[detection]\nsensitivity = 0,5", "line 2.*decimal point"),
        ("[detection]\nsensitivity = nan", "sensitivity"),
        ("[fill]\nmethod = “cad”", "straight quotes"),
        ('[input]\nmask = "C:\\Users\\a.png"', "single quotes"),
        ('[input]\nmask = "masks\\top.png"', "single quotes"),
        ("[compute]\ntile_size = 64\ntile-size = 128", "two spellings"),
        ("[cluster]\nqueue = 'a; reboot'", "one word"),
        ("[cluster]\nwalltime = 90", "02:00:00"),
        ("[cluster]\ntls_ca = 'ca.pem'", "all three"),
    ],
)
def test_a_faulty_recipe_gets_one_line_with_the_file_and_the_remedy(read, text, words):
    with pytest.raises(InputError, match=words) as error:
        read(text)
    assert "recipe.toml" in str(error.value)
    assert "\n" not in str(error.value)


@pytest.mark.parametrize("scale", ["25", "25um", "25 µm/px", "0,025mm", "1016 DPI", "40px/mm", 25])
def test_a_scale_may_be_a_size_or_a_resolution(scale):
    assert gather(None, {"scale": scale}).input.scale == pytest.approx(25)


@pytest.mark.parametrize("path", sorted((ROOT / "pipelines").glob("*.toml")), ids=lambda path: path.name)
def test_the_shipped_recipes_are_valid(path):
    assert given_options(gather(path, {}))


def test_a_shipped_recipe_goes_by_its_name_unless_a_file_has_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "panel").mkdir()  # a run folder, say
    assert gather("panel", {}) == gather(ROOT / "pipelines/panel.toml", {}) != gather(None, {})
    (tmp_path / "canvas").write_text("[detection]\nsensitivity = 0.125")
    assert gather("canvas", {}).detection.sensitivity == 0.125
    with pytest.raises(InputError, match="did you mean lettering"):
        gather("letering", {})


def test_no_two_settings_share_a_flag():
    assert len(OPTIONS) == sum(len(section.model_fields) for section in SECTIONS.values())


def _row(option):
    default = option.field.default
    shown = (
        "" if default in (None, ()) else f"`{str(default).lower() if isinstance(default, bool) else default}`"
    )
    return f"| `{option.key}` | `{option.flag}` | {shown} | {option.field.description} |"


@pytest.mark.parametrize("section", SECTIONS)
def test_the_manual_lists_each_setting_as_it_is_declared(section):
    text = (ROOT / "docs/settings.md").read_text(encoding="utf-8").partition(f"## [{section}]\n")[2]
    listed = re.findall(r"^\| `.*", text.partition("\n## ")[0], re.MULTILINE)
    assert listed == [_row(option) for option in OPTIONS.values() if option.section == section]
