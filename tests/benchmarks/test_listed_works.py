import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from benchmarks.quality import listed_works
from benchmarks.quality.real_scores import Marks, cracks_left, detail_kept, erased_ppm, trace
from benchmarks.tables import read_tables
from restoration.synthetic import ageing, fields, fracture
from restoration.windows import Window

SHAPE = (192, 192)
WINDOWS = "file,x,y,width,height,holds,sigma,strongest\n"


@pytest.fixture(scope="module")
def pictures():
    rng = np.random.default_rng(0)
    clean = np.dstack([0.6 + 0.006 * fields.noise(rng, SHAPE, 1)] * 3)
    lined, dabs = clean.copy(), fracture.network(rng, SHAPE, fracture.Pattern(30, 1.5, taper=0.9))
    ageing.crack(rng, lined, dabs, ageing.Look(None, 0.6), np.ones(SHAPE, "f4"))
    return (255 * lined).astype("u1"), (255 * clean).astype("u1")


def test_the_figures_tell_lines_that_stay_from_lines_that_go(pictures):
    lined, clean = pictures
    marks = Marks(Window(20, 20, 170, 170))
    assert [figure(lined, lined, marks) for figure in (cracks_left, trace, detail_kept)] == [100] * 3
    assert max(figure(lined, clean, marks) for figure in (cracks_left, trace, detail_kept)) < 3
    assert erased_ppm(lined, lined) == 0
    assert erased_ppm(lined, clean) > 50_000


def test_a_pale_streak_is_a_trace_but_no_crack(pictures):
    lined, clean = pictures
    streaks = ndimage.gaussian_filter(clean - lined.astype(float), (1.5, 1.5, 0))
    marks = Marks(Window(20, 20, 170, 170))
    assert cracks_left(lined, clean + streaks, marks) < 3
    assert trace(lined, clean + streaks, marks) > 20


@pytest.fixture
def measure(pictures, tmp_path):
    for name, picture in zip(("lined", "clean"), pictures, strict=True):
        Image.fromarray(picture).save(tmp_path / f"{name}.png")
    (tmp_path / listed_works.WORKS).write_text("file,kind,sha256\nclean.png,intact,\nlined.png,cracked,00\n")

    def call(windows):
        (tmp_path / listed_works.WINDOWS).write_text(WINDOWS + windows)
        listed_works.main([str(tmp_path), "--lists", str(tmp_path), "-o", str(tmp_path)])
        return tmp_path / "listed-works.md"

    return call


def test_any_listed_folder_is_measured(measure):
    report = measure("lined.png,20,30,150,140,dark cracks,0.8,4\nlined.png,20,30,150,140,detail,1,4\n")
    means = {row["Figure"]: float(row["mean"]) for row in read_tables(report)["Together"]}
    assert means["erased ppm"] == 0
    assert means["cracks left %"] < 20
    assert means["detail kept %"] < 20  # the same cracks, listed as paint
    assert "differ from the listed ones: lined.png." in report.read_text()


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("gone.png,0,0,9,9,detail,1,4", "gone.png is missing"),
        ("lined.png,100,0,150,9,detail,1,4", "no window within"),
        ("lined.png,0,0,9,9,detail,fine,4", "bad number"),
    ],
)
def test_a_faulty_list_is_named(measure, capsys, row, words):
    with pytest.raises(SystemExit):
        measure(row)
    assert words in capsys.readouterr().err
