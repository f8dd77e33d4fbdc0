"""Quality, time and peak memory of every method beside its peers, on cases whose truth is known."""

import argparse
import sys
from pathlib import Path
from statistics import fmean

from benchmarks.options import case_parser, chosen_cases, command, destination
from benchmarks.peers import LABELS, NotInstalled
from benchmarks.quality.compare_peers import TOOLS, Scores, measure
from benchmarks.tables import Row, table, write_report

_SECTIONS = {
    "detect": ("Detection", "F1 allows 2 px. False alarm is the share marked of the cases with no cracks."),
    "fill": ("Filling cracks", "With the true mask. PSNR is of the filled pixels; texture is right at 1."),
    "losses": ("Filling losses", "As above, for flaked-off areas."),
    "whole": ("Detection and fill together", "The gain in PSNR over the cracked scan."),
}
_DIGITS = {"F1": 3, "precision": 3, "recall": 3, "false alarm %": 1, "PSNR": 2, "texture": 2, "gain dB": 2}
_LEAST_SIDE = 96  # px
_RATIOS = (("detect", "hybrid", "sato"), ("fill", "patchmatch", "segment"))
_GENERATED = (
    "The cases are simulated paintings with simulated cracks, from the generator that also trains the "
    "detector, with other seeds. They favour it, and say little about real cracks."
)

Results = dict[str, dict[str, list[Scores] | str]]  # task, tool: its figures, or why there are none


def main(arguments: list[str]) -> int:
    options = _parse(arguments)
    with chosen_cases(options, options.count, options.side, _LEAST_SIDE) as cases:
        results = _measure_all(options.tasks, options.tools, cases)
    path = destination(options, "peers", whole=not options.tools and options.tasks == list(TOOLS))
    about = f"{len(cases)} cases, each with its truth. {'' if options.cases else _GENERATED}".strip()
    costs = "Times are CPU seconds a case on one thread. Memory is the peak of the whole Python process."
    parts = [about, costs, *(_section(task, results[task]) for task in options.tasks if results[task])]
    write_report(path, "Beside the peers", command("benchmarks", arguments), parts)
    return int(any(str(value).startswith("failed") for tools in results.values() for value in tools.values()))


def _parse(arguments: list[str]) -> argparse.Namespace:
    parser = case_parser("benchmarks", __doc__)
    known = list(dict.fromkeys(tool for tools in TOOLS.values() for tool in tools))
    parser.add_argument("--tasks", nargs="+", choices=list(TOOLS), default=list(TOOLS))
    parser.add_argument("--tools", nargs="+", choices=known, metavar="TOOL", help=", ".join(known))
    parser.add_argument("--count", type=int, default=6, help="of the cracked cases that are generated")
    parser.add_argument("--side", type=int, default=512, help="of each, in px")
    options = parser.parse_args(arguments)
    if options.count < 1 or options.side < _LEAST_SIDE:
        parser.error(f"--count must be 1 or more, and --side {_LEAST_SIDE} or more")
    return options


def _measure_all(tasks: list[str], chosen: list[str] | None, cases: list[Path]) -> Results:
    results: Results = {task: {} for task in tasks}
    for tool in chosen or dict.fromkeys(tool for task in tasks for tool in TOOLS[task]):
        if not (own := [task for task in tasks if tool in TOOLS[task]]):
            continue
        print(f"Measuring {tool}", file=sys.stderr)
        outcome: dict[str, list[Scores]] | dict[str, str]
        try:
            outcome = measure(tool, own, cases)
        except NotInstalled as package:
            outcome = dict.fromkeys(own, f"not installed: {package}")
        except Exception as error:  # one tool's crash should not cost the others' figures
            outcome = dict.fromkeys(own, " ".join(f"failed: {type(error).__name__} {error}".split())[:120])
        for task, value in outcome.items():
            results[task][tool] = value or "no case suits it"
    return results


def _section(task: str, tools: dict[str, list[Scores] | str]) -> str:
    title, note = _SECTIONS[task]
    rows = [_row(tool, scores) for tool, scores in sorted(tools.items(), key=lambda t: isinstance(t[1], str))]
    parts = [f"## {title}", note, table(rows)]
    for _, *pair in (ratio for ratio in _RATIOS if ratio[0] == task):
        times = [sum(case["CPU s"] for case in x) for x in map(tools.get, pair) if isinstance(x, list)]
        if len(times) == 2:
            parts.append(f"`{pair[0]}` takes {times[0] / times[1]:.2f} times as long as `{pair[1]}`.")
    return "\n\n".join(parts)


def _row(tool: str, cases: list[Scores] | str) -> Row:
    row: dict[str, object] = {"Tool": LABELS.get(tool, tool)}
    if isinstance(cases, str):
        return row | {"Remark": cases}
    for name, digits in _DIGITS.items():
        if values := [case[name] for case in cases if name in case]:
            row[name] = f"{fmean(values):.{digits}f}"
            if name in ("F1", "gain dB"):
                row[f"worst {name}"] = f"{min(values):.{digits}f}"
    seconds, memory = fmean(case["CPU s"] for case in cases), max(case["peak MB"] for case in cases)
    return row | {"CPU s": f"{seconds:.2f}", "peak MB": f"{memory:.0f}"}


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
