"""The command that describes a scan and foretells the cost of restoring it."""

import json
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from restoration.cli.commands import Scan
from restoration.cli.display import say
from restoration.cli.flags import Recipe, with_settings

if TYPE_CHECKING:
    from restoration.tools.estimate.scaling import Estimate

_ORIENTATIONS = {3: "turned by 180°", 6: "turned 90° clockwise", 8: "turned 90° anticlockwise"}
_WORTH_NAMING = 0.5  # seconds of a stage
_DRIVER_BOUND = 0.25  # of a run's time, from which on the driver's part is named


@with_settings(
    *("mask", "protect", "corrections", "companions", "region", "scale", "curve", "exposure"),
    *("detection", "damage", "fill", "format", "report", "tile_size", "workers"),
)
def inspect(
    scan: Scan,
    recipe: Recipe = None,
    estimate: Annotated[
        bool, typer.Option(help="Restore a sample, to estimate time, memory and disk.")
    ] = True,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")] = False,
    **options: Any,
) -> None:
    """Describe a scan, and estimate what a run would take."""
    from restoration.scans import open_scan
    from restoration.settings.recipe import gather

    settings = gather(recipe, options)
    source = open_scan(scan, curve=settings.input.curve, exposure=settings.input.exposure)
    source = source.at_scale(settings.input.scale)
    facts = source.facts
    if not as_json:
        _show(_description(facts))
    if estimate:
        from restoration.pipeline.workers.worker import allocate_as_a_worker
        from restoration.tools.estimate.scaling import estimate as estimate_run

        allocate_as_a_worker()  # or the trial would be slower than a run
        cost = estimate_run(source, settings)
        facts["estimate"] = {"seconds": cost.seconds, **asdict(cost)}
        if not as_json:
            _show(_forecast(cost, facts["rows"]))
    if as_json:
        say(json.dumps(facts, indent=2))


def _show(lines: list[tuple[str, str]]) -> None:
    for label, text in lines:
        say(f"{label:<13}{text}")


def _description(facts: dict[str, Any]) -> list[tuple[str, str]]:
    rows, columns, size, turn = (facts[key] for key in ("rows", "columns", "pixel_size_um", "orientation"))
    scale = "unknown; give it with --scale for figures in mm"
    if size:
        extent = f"{columns * size / 1e4:.1f} x {rows * size / 1e4:.1f} cm"
        scale = f"{size:.4g} µm a pixel ({25400 / size:.0f} dpi), so {extent}"
    shown = "as stored" if turn == 1 else f"tag {turn}: shown {_ORIENTATIONS.get(turn, 'mirrored')}"
    extras = "".join(f" + {name}" for name in facts["extra_channels"])
    return [
        ("Scan", facts["name"]),
        ("Size", f"{columns} x {rows} px, {rows * columns / 1e6:.1f} megapixels"),
        ("Layout", facts["layout"] + ("; a run first makes a working copy" if facts["copied"] else "")),
        ("Colour", f"{facts['colour']}{extras}, {facts['channels']} x {facts['dtype']}"),
        ("Profile", facts["profile"] or "none"),
        ("Scale", scale),
        ("Orientation", shown),
        *(("Warning", text) for text in facts["warnings"]),
    ]


def _forecast(cost: "Estimate", rows: int) -> list[tuple[str, str]]:
    from restoration.pipeline.disk import amount
    from restoration.pipeline.folder.progress import duration

    stages = ", ".join(
        f"{name} {duration(seconds)}" for name, seconds in cost.stages.items() if seconds > _WORTH_NAMING
    )
    lines = [
        ("Work", f"{cost.tiles} tile{'s' * (cost.tiles > 1)}, {cost.workers} at a time"),
        ("Time", f"about {duration(cost.seconds)} on an idle machine like this one ({stages})"),
        ("Memory", f"about {amount(cost.worker_bytes)} a worker"),
        ("Disk", f"up to {amount(cost.disk_bytes)} in about {cost.files} files"),
    ]
    bound = sum(cost.stages[name] for name in cost.driver_bound)
    if cost.workers > 1 and bound > _DRIVER_BOUND * cost.seconds:
        lines.insert(2, ("Limit", f"more workers would not shorten {duration(bound)} of that"))
    if cost.sampled_rows < rows:
        lines.append(("Sample", f"from the top {cost.sampled_rows} rows only, as the rest is slow to reach"))
    return lines
