"""The command line that the benchmarks on cases share."""

import argparse
import shlex
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.cases import find_cases, generate_cases
from benchmarks.tables import REPORTS


def case_parser(module: str, description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog=f"python -m {module}", description=description)
    parser.add_argument("--cases", type=Path, help="a folder of cases; generated ones by default")
    parser.add_argument("--only", default="*", help="a pattern for the names of the cases")
    parser.add_argument("--quick", action="store_true", help="one tiny case, to see that everything runs")
    parser.add_argument("-o", "--out", type=Path, help="reports/ for a full run, else a temporary folder")
    return parser


@contextmanager
def chosen_cases(options: argparse.Namespace, count: int, side: int, quick_side: int) -> Iterator[list[Path]]:
    """The folders of the given cases, or else of `count` generated ones of `side` px."""
    with tempfile.TemporaryDirectory() as scratch:
        if options.cases is None:
            generate_cases(Path(scratch), *((1, quick_side) if options.quick else (count, side)))
        if not (cases := find_cases(options.cases or Path(scratch), options.only)):
            raise SystemExit(f"No folder with a scan.png matches {options.only}; see benchmarks/cases.py.")
        yield cases


def destination(options: argparse.Namespace, name: str, *, whole: bool = True) -> Path:
    """Only a full run replaces a report, and one on given cases has a name of its own."""
    whole = whole and not options.quick and options.only == "*"
    folder = options.out or (REPORTS if whole else Path(tempfile.mkdtemp(prefix="benchmarks-")))
    return folder / (f"{name}-{options.cases.resolve().name}.md" if options.cases else f"{name}.md")


def command(module: str, arguments: list[str]) -> str:
    """As it was given, less the folders of this machine."""
    words = [
        Path(word).name if Path(word).is_absolute() or word.startswith("..") else word for word in arguments
    ]
    return shlex.join(["python", "-m", module, *words])
