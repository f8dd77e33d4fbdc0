"""Classes of damage in a run: outlined, taught or given as labels, and filled or only mapped."""

import csv
import json
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
import tifffile

import restoration
from restoration.encoder import files as encoder_files
from restoration.kinds import DARK, GIVEN, LOSS, MARGIN, OWN, RETOUCHING, SPECK

DABS = (("loss: example", (52, 52, 16, 16)), ("sound", (95, 20, 20, 60)), ("sound", (20, 190, 60, 20)))
FIRST_LOSS, SECOND_LOSS = (36, 36, 49, 49), (226, 46, 49, 49)
NAME = '=1+1 <b>&"é'

pytestmark = pytest.mark.filterwarnings("ignore::restoration.InputWarning")


@pytest.fixture
def run(wall, tmp_path):
    def call(out="out", scan=wall.folder / "scan.tif", **options):
        usual = {"mask": wall.folder / "crack.tif", "rims": False, "encoder": False, "report": False}
        result = restoration.restore(scan, tmp_path / out, workers=0, **usual | options)
        changed = (tifffile.imread(result.image) != tifffile.imread(scan)).any(2)
        assert not changed[tifffile.imread(result.mask) == 0].any()
        return tifffile.imread(result.folder / "cracks.tif"), changed

    return call


def table(folder):
    with (folder / "damage.csv").open(encoding="utf-8-sig", newline="") as file:
        return {row["class"]: row for row in csv.DictReader(file)}


def test_classes_are_only_mapped_until_they_are_chosen(run, shapes, wall, tmp_path):
    drawn = shapes(("Loss", FIRST_LOSS), (f"damage: {NAME}", SECOND_LOSS), ("speck", (5, 5, 2, 2)))
    kinds, changed = run(corrections=drawn)
    assert [kinds[60, 60], kinds[70, 250], kinds[5, 5], kinds[111, 20]] == [LOSS, OWN[0], SPECK, GIVEN]
    assert changed[wall.crack].all() and not changed[wall.losses].any()

    out = tmp_path / "out"
    rows = table(out)
    assert list(rows["loss"].values()) == ["loss", "1", "2401", "24.01", "0.031263"]
    assert rows[f"'{NAME}"]["area_px"] == "2401"
    drawing = ElementTree.parse(out / "damage.svg").getroot()
    assert drawing.get("width") == "32.0000mm" and [layer[0].text for layer in drawing][-1] == NAME

    again, changed = run(
        "again", corrections=out / "damage.geojson", fill_classes=[f"damage: {NAME.upper()}"]
    )
    assert np.array_equal(again, kinds) and changed[70, 250] and not changed[60, 60]


@pytest.mark.parametrize("name", ["los", "retouch", "damage", "damage: example", "loss: exampel"])
def test_a_misspelt_class_is_refused(run, shapes, name):
    with pytest.raises(restoration.InputError, match="Feature 1 of"):
        run(corrections=shapes((name, FIRST_LOSS)))


def test_a_misspelt_or_contradictory_choice_is_refused(run):
    with pytest.raises(restoration.InputError, match="no class los; write loss"):
        run(fill_classes=["los"])
    with pytest.raises(restoration.InputError, match="loss is among both"):
        run(fill_classes="losses,retouching", map_classes=["loss"])


def test_dabs_teach_all_tiles_and_a_choice_does_not_learn_again(run, shapes, wall, tmp_path):
    shapes(*DABS, path=tmp_path / "out/corrections.geojson")
    kinds, changed = run(tile_size=128)
    found = kinds == LOSS
    assert (found & wall.losses).sum() / (found | wall.losses).sum() > 0.8
    assert not changed[wall.losses].any() and MARGIN not in kinds
    assert table(tmp_path / "out")["loss"]["count"] == "3"

    steps = []
    filled, changed = run(tile_size=128, fill_classes=["loss"], overwrite=True, progress=steps.append)
    assert {"detect", "dabs", "damage"}.isdisjoint(step.stage for step in steps)
    assert np.array_equal(filled == LOSS, found) and MARGIN in filled
    assert tifffile.imread(tmp_path / "out/restored.tif")[wall.losses][:, 0].max() < 110


def test_a_companion_shows_what_the_scan_does_not(run, shapes, wall, tmp_path, monkeypatch):
    from restoration.pipeline import run as running

    class Infrared:
        """Already on the scan's pixels."""

        image = restoration.scans.open_scan(wall.folder / "crack.tif")

        def read(self, window):
            samples = np.full((*wall.shape, 1), 200, np.uint8)
            samples[20:50, 130:170] = samples[180:210, 240:280] = 40
            return samples[window.slices], None

    monkeypatch.setattr(running, "align_companions", lambda *_: {"infrared": Infrared()})
    monkeypatch.setattr(running, "describe_companions", lambda *_: {})
    drawn = shapes(("retouching: example", (140, 28, 16, 14)), *DABS[1:], ("sound", (180, 20, 20, 60)))
    kinds, _ = run(corrections=drawn, companions={"infrared": wall.folder / "crack.tif"})
    assert (kinds[185:205, 245:275] == RETOUCHING).all() and not kinds[185:205, 90:120].any()
    with pytest.raises(restoration.InputError, match="holds another job"):
        run(corrections=drawn)


def test_a_resume_does_not_go_on_without_the_encoder(run, shapes, encoder, tmp_path, monkeypatch):
    def stop(step):
        if step.stage == "damage" and step.done:
            raise KeyboardInterrupt

    shapes(*DABS, path=tmp_path / "out/corrections.geojson")
    with pytest.raises(KeyboardInterrupt):
        run(encoder=True, tile_size=128, progress=stop)
    monkeypatch.setattr(encoder_files, "obtain", lambda folder: None)
    with pytest.raises(restoration.InputError, match="learned with the pretrained encoder"):
        run(encoder=True, tile_size=128)
    steps = []
    run(encoder=True, tile_size=128, overwrite=True, progress=steps.append)
    assert next(step.done for step in steps if step.stage == "damage") == 0
    assert "without the pretrained encoder" in (tmp_path / "out/run.json").read_text()


def test_cracks_tif_given_back_keeps_its_classes_and_their_treatment(run, shapes, tmp_path):
    drawn = shapes(("loss", FIRST_LOSS), (f"damage: {NAME}", SECOND_LOSS))
    kinds, _ = run(corrections=drawn, fill_classes=["loss"])
    again, changed_again = run("again", mask=tmp_path / "out/cracks.tif")
    assert np.array_equal(again, kinds) and changed_again[60, 60] and not changed_again[70, 250]
    assert table(tmp_path / "again") == table(tmp_path / "out")


def test_any_label_image_keeps_its_classes(run, wall, tmp_path):
    labels = (1 + wall.losses + 2 * wall.crack).astype(np.uint8)  # as find_damage numbers them
    tifffile.imwrite(tmp_path / "labels.tif", labels, compression="zlib", rowsperstrip=1000)
    _, changed = run(mask=tmp_path / "labels.tif", map_classes=["damage: label 2"])
    assert {name: row["count"] for name, row in table(tmp_path / "out").items()} == {
        "label 2": "3",
        "label 3": "1",
    }
    assert np.array_equal(changed, wall.crack)


def test_the_recipe_fills_losses_and_keeps_the_cracks(run, shapes, wall, tmp_path):
    tifffile.imwrite(tmp_path / "cracks.tif", (DARK * wall.crack + LOSS * wall.losses).astype(np.uint8))
    drawn = shapes(("keep", (30, 30, 60, 60)))
    kinds, changed = run(
        mask=tmp_path / "cracks.tif", corrections=drawn, recipe="losses", report=True, crack_lines=True
    )
    assert (kinds[wall.crack] == DARK).all() and changed[70, 250] and not changed[wall.crack].any()

    out = tmp_path / "out"
    features = json.loads((out / "damage.geojson").read_text())["features"]
    (line,) = (
        shapely.geometry.shape(f["geometry"]) for f in features if f["properties"]["class"] == "dark crack"
    )
    assert line.length > 290 and line.bounds[1::2] == (111.5, 111.5)
    page = (out / "report/index.html").read_text(encoding="utf-8")
    assert "The cracks were left as they are" in page and "</i>5 mm" in page
    assert all(
        (out / "report/tiles" / name).is_dir() and f'value="{name}"' in page for name in ("loss", "kept")
    )


def test_a_loss_in_a_plain_mask_is_no_craquelure_and_may_get_a_neutral_tone(run, wall, tmp_path):
    mask = wall.crack.copy()
    mask[130:225, 110:210] = True
    tifffile.imwrite(tmp_path / "mask.tif", mask * np.uint8(255))
    run(mask=tmp_path / "mask.tif", neutral_width="5mm", report=True)
    assert (
        len(
            np.unique(tifffile.imread(tmp_path / "out/restored.tif")[130:225, 110:210].reshape(-1, 3), axis=0)
        )
        == 1
    )
    figures = json.loads((tmp_path / "out/report/craquelure.json").read_text())
    assert (
        figures["cracked_area"] == pytest.approx(9) and table(tmp_path / "out")["loss"]["area_px"] == "9500"
    )


def test_mapped_damage_is_not_copied_into_a_loss(run, shapes, wall, tmp_path):
    scan = wall.scan.copy()
    scan[:, 90:140] = 250, 0, 0
    tifffile.imwrite(tmp_path / "red.tif", scan)
    drawn = shapes(("retouching", (90, 0, 50, 240)), ("loss", (30, 30, 60, 60)))
    run(scan=tmp_path / "red.tif", corrections=drawn, fill_classes=["loss"])
    assert tifffile.imread(tmp_path / "out/restored.tif")[30:90, 30:90, 0].max() < 100


def test_specks_are_filled_on_request_from_a_flag_a_manifest_or_a_keyword(run, cli, wall, tmp_path):
    scan = wall.scan.copy()
    scan[200, 40] = 250
    tifffile.imwrite(tmp_path / "dusty.tif", scan)
    assert not run("plain", tmp_path / "dusty.tif")[1][200, 40]
    kinds, changed = run("out", tmp_path / "dusty.tif", specks=True)
    assert kinds[200, 40] == SPECK and changed[200, 40]
    (tmp_path / "list.csv").write_text(f"scan,mask,specks\ndusty.tif,{wall.folder / 'crack.tif'},yes")
    assert (
        cli("batch", tmp_path / "list.csv", "-o", tmp_path / "all", "--workers", 0, "--no-report").status == 0
    )
    assert table(tmp_path / "all/dusty")["speck"]["count"] == "1"
    assert restoration.detect_cracks(scan, specks=True, encoder=False).mask[200, 40]


def test_an_edited_drawing_is_set_aside_and_lines_are_added_without_a_new_fill(run, tmp_path):
    run()
    (tmp_path / "out/damage.svg").write_text("my own")
    steps = []
    run(crack_lines=True, progress=steps.append)
    assert {step.stage for step in steps} == {"export"}
    assert (tmp_path / "out/damage.edited.svg").read_text() == "my own"
    assert "LineString" in (tmp_path / "out/damage.geojson").read_text()


def test_a_folder_from_before_the_damage_map_stays_finished(run, tmp_path):
    run()
    path = tmp_path / "out/.restoration/ledger.json"
    ledger = json.loads(path.read_text()) | {"format_version": 3}
    for name in ("dabs", "specks", "drawn_classes", "fill_classes", "map_classes", "neutral_width"):
        del ledger["facts"][name]
    for file in (tmp_path / "out").glob("damage.*"):
        del ledger["files"][file.name]
        file.unlink()
    del ledger["damage"]
    path.write_text(json.dumps(ledger))
    steps = []
    run(progress=steps.append)
    assert steps == []
