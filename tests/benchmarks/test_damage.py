import numpy as np
from PIL import Image

from benchmarks.quality import damage
from benchmarks.tables import read_tables


def test_the_benchmark_counts_specks_and_those_that_are_left(tmp_path):
    scan = np.full((128, 256, 3), 160, np.uint8)
    scan[40, 40] = scan[90, 130] = 250
    scan[64, 200] = 250, 160, 160  # a coloured dot is paint
    Image.fromarray(scan).save(tmp_path / "dusty.png")
    assert damage.main(["--specks", str(tmp_path / "dusty.png"), "--out", str(tmp_path)]) == 0
    row = read_tables(tmp_path / "damage.md")["Specks"][0]
    assert (float(row["pale points"]), round(float(row["left %"]))) == (3, 33)
