import pytest

from restoration.errors import InputError
from restoration.settings.manifest import read_manifest
from restoration.settings.options import build_settings

CSV = 'scan,title,inventory,scale,region\nscans/é 1.tif,"Vénus; ""Amor"", détail",0042,21.5,"1,2,30,40"\n'
SEMICOLONS = (
    'scan;title;inventory;scale;region\nscans/é 1.tif;"Vénus; ""Amor"", détail";0042;21,5;1,2,30,40\n'
)
TOML = """format_version = 1
[defaults]
scale = 21.5
[[panel]]
Scan = 'scans\\é 1.tif'
title = 'Vénus; "Amor", détail'
inventory-number = "0042"
region = [1, 2, 30, 40]
"""


def panels(tmp_path, content, name="m.csv"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return [entry.panel() for entry in read_manifest(tmp_path / name)]


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize(
    "content",
    [
        CSV,
        CSV.encode("utf-8-sig"),
        CSV.replace("\n", "\r\n").encode("cp1252"),
        SEMICOLONS.replace(";", "\t").replace("Vénus\t", "Vénus;").encode("utf-16"),
        SEMICOLONS,
        "sep=;\n" + SEMICOLONS,
        "Scans of March, by title;;;;\n;;;;\n" + SEMICOLONS + ";;;;\n\n",
        CSV.replace("scan,title,inventory,scale", " File name , TITLE,Inv. no.,Scale (µm)"),
        CSV.replace("region", "region,Notes,# date,").replace('40"', '40",cleaned,1432,'),
        CSV + "# scans/later.tif,,,,\n",
        CSV.replace("21.5", "2.15E+01"),
        CSV.replace("21.5", "２１．５"),
        TOML,
    ],
)
def test_manifests_as_people_save_them(tmp_path, content):
    [panel] = panels(tmp_path, content, "m.TOML" if content is TOML else "m.csv")
    settings = build_settings(panel.options)
    assert panel.scan == tmp_path / "scans" / "é 1.tif"
    assert (settings.report.title, settings.report.inventory) == ('Vénus; "Amor", détail', "0042")
    assert (settings.input.scale, settings.input.region) == (21.5, (1, 2, 30, 40))


def test_one_column_and_a_dpi_column(tmp_path):
    assert panels(tmp_path, "scan\nleft, inner.tif\n")[0].scan.name == "left, inner.tif"
    assert build_settings(panels(tmp_path, "scan,DPI\na.tif,254\n")[0].options).input.scale == 100


def test_a_name_with_accents_is_found_in_either_spelling(tmp_path):
    (tmp_path / "e\u0301.tif").touch()
    assert panels(tmp_path, "scan\n\u00e9.tif\n")[0].scan.exists()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("m.csv", "scan,protcet\na.tif,b.png\n", "line 1.*did you mean protect"),
        ("m.csv", "Our scans\nscna,title\na.tif,A\n", "line 2.*did you mean scan"),
        ("m.csv", "scan,medium\na.tif,oak\n", "heading of your own with #"),
        ("m.csv", "scan,file\na.tif,b.tif\n", "twice"),
        ("m.csv", "a.tif,A\n", "no column headed scan"),
        ("m.csv", "", "no column headed scan"),
        ("m.csv", "scan,title\n", "no panels"),
        ("m.csv", "scan,title\n,A\n", "No scan"),
        ("m.csv", "scan,region\na.tif,1,2,3,4\n", "line 2.*no heading"),
        ("m.csv", "scan,scale,title,artist\na.tif,21,5,A,\n", "line 2.*'21,5'"),
        ("m.csv", 'scan,title\na.tif,"A\nb.tif,B\n', "line 2.*not closed"),
        ("m.csv", "scan;scale\na.tif;1.200 dpi\n", "ambiguous"),
        ("m.csv", "scan,checksum\na.tif,1.2E+63\n", "not a SHA-256"),
        ("m.csv", "scan,format_version\na.tif,2\n", "upgrade"),
        ("m.xlsx", "PK", "save its sheet as CSV"),
        ("m.toml", "format_version = 2\n", "upgrade"),
        ("m.toml", "[[pannel]]\nscan = 'a.tif'\n", "did you mean panel"),
        ("m.toml", "[panel]\nscan = 'a.tif'\n", r"\[\[panel\]\]"),
        ("m.toml", "[[panel]]\nscan = 'a.tif'\nartsit = 'B'\n", "panel 1.*did you mean artist"),
        ("m.toml", "[[panel]]\nscan = 'a.tif'\ninventory = 1937.10\n", "between quotes"),
        ("m.toml", '[[panel]]\nscan = "scans\\top.tif"\n', "forward slashes"),
    ],
)
def test_faults_are_named(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message):
        panels(tmp_path, content, name)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-8", "utf-16"])
def test_a_stray_byte_does_not_change_the_encoding(tmp_path, encoding):
    stray = b"\xeb" if "8" in encoding else b"\x00\xdc"
    with pytest.raises(InputError, match="line 3 holds a byte that is not"):
        panels(tmp_path, "scan;title\r\na.tif;Été\r\nb.tif;No".encode(encoding) + stray + b"l\n")


def test_a_manifest_over_the_size_limit(tmp_path):
    with pytest.raises(InputError, match="larger than the limit of 16 MB"):
        panels(tmp_path, b"scan\n" + b"a.tif\n" * 3_000_000)


@pytest.mark.parametrize(("default", "own"), [("scale = 20", "dpi = 254"), ("dpi = 600", "scale = 100")])
def test_a_panel_s_scale_overrides_the_default_in_either_form(tmp_path, default, own):
    text = f"[defaults]\n{default}\n[[panel]]\nscan = 'a.tif'\n{own}\n[[panel]]\nscan = 'b.tif'\n"
    first, second = (build_settings(panel.options).input.scale for panel in panels(tmp_path, text, "m.toml"))
    assert first == 100 and second < 50


def test_a_row_may_name_a_shipped_recipe(tmp_path):
    shipped, own = panels(tmp_path, "scan,recipe\na.tif,Lettering\nb.tif,lettering.toml\n")
    assert "segments = 2" in shipped.recipe.read_text()
    assert own.recipe == tmp_path / "lettering.toml"
