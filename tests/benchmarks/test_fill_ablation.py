from benchmarks.quality import fill_ablation
from benchmarks.tables import read_tables


def test_the_ablation_runs_and_fitting_beats_copying(tmp_path):
    assert fill_ablation.main(["--quick", "--out", str(tmp_path)]) == 0
    (rows,) = read_tables(tmp_path / "fill-ablation.md").values()
    psnr = {row["Variant"]: float(row["PSNR"]) for row in rows}
    assert psnr["texture 0"] > psnr["literal copy"]
