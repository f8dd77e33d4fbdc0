"""Draws a run's report or map page, at the run's end or again later."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from restoration.errors import InputError, InputWarning, RunError
from restoration.pipeline.checks import open_masks
from restoration.pipeline.companions.in_runs import recorded_companions
from restoration.pipeline.folder.corrections import note_facts, present_notes
from restoration.pipeline.folder.identity import digest
from restoration.pipeline.folder.layout import EARLIER_PAGE, REPORT_CACHE, WORK, located, relative, stamp
from restoration.pipeline.folder.ledger import checksum
from restoration.pipeline.folder.progress import Progress, Watcher
from restoration.pipeline.folder.run_folder import RunFolder
from restoration.pipeline.record import command, detect_command_here, recorded_tone
from restoration.pipeline.tiles.grid import Grid
from restoration.pipeline.workers.pool import Pool, open_pool
from restoration.report import check_details, remove_draft, write_map_page, write_report
from restoration.report.pages.checkpoints import EarlierPage
from restoration.scans import Companion, Mask, Scan, open_scan, stage
from restoration.settings.options import build_settings, given_options
from restoration.settings.report import ReportSettings
from restoration.settings.run import Settings
from restoration.stages import COMPANIONS, INPUTS, LAYERS, page_facts
from restoration.version import __version__
from restoration.windows import Window

_STEPS = 1000  # of the progress bar
_PIXELS_A_WORKER = 4096  # px square; less is drawn before a worker has started


def write_page(
    folder: Path,
    scan: Scan,
    masks: dict[str, Mask],
    companions: dict[str, Companion],
    record: dict[str, Any],
    settings: ReportSettings,
    pool: Pool,
    progress: Progress,
    on_whole: Callable[[], None] | None = None,
) -> Path:
    """Draw the report if the record has a result, and else the map page. A stopped try is resumed."""
    reached, masks = 0.0, {what: mask for what, mask in masks.items() if INPUTS[what].style}

    def advance(share: float, earlier: bool) -> None:
        nonlocal reached
        before, reached = reached, reached + share * _STEPS
        (progress.skip if earlier else progress.advance)(int(reached) - int(before))

    basis, place = _basis(record, list(masks), list(companions)), folder.absolute()
    earlier = EarlierPage(basis, place / REPORT_CACHE, (place / "report", place / WORK / EARLIER_PAGE))
    write: Callable[..., Path] = (
        partial(write_report, earlier=earlier) if record["result"] else write_map_page
    )
    if not record["result"]:  # the map page is for copying the next command from, not for publishing
        record = record | {"command": detect_command_here(record, folder)}
    inputs = {scan.path: record["source"]["sha256"]}
    inputs |= {mask.path: record["inputs"][what]["sha256"] for what, mask in masks.items()}
    inputs |= {each.image.path: record["companions"][name]["sha256"] for name, each in companions.items()}

    def check_inputs() -> None:
        for path, recorded in inputs.items():
            if path.exists() and checksum(path) != recorded:
                remove_draft(folder / ("report" if record["result"] else "review"))
                raise RunError(
                    f"{path} changed while the page was drawn, so that is left out; the results are sound. "
                    "Put the original back, and give the same command."
                )

    def map_tasks(function: Callable[[Any], Any], items: list[Any]) -> Iterator[Any]:
        yield from pool.map(function, items)
        check_inputs()

    with progress.stage("report", _STEPS):
        key = _key(folder, record, settings, basis)
        try:
            page = write(
                folder,
                scan,
                record,
                settings,
                masks=masks,
                companions=companions,
                map_tasks=map_tasks,
                key=key,
                advance=advance,
                on_whole=on_whole,
            )
        except BaseException:
            check_inputs()  # a changed input is the likelier cause, and spoils what is kept for the next try
            raise
        progress.advance(_STEPS)
    return page


def workers_for_whole(scan: Scan) -> int:
    """How many workers an export or a page can use. Both cover the whole scan, whatever the region."""
    return len(Grid.covering(Window.whole(scan.shape), _PIXELS_A_WORKER))


def _key(folder: Path, record: dict[str, Any], settings: ReportSettings, basis: str) -> str:
    """A hash of all that the page's tasks depend on."""
    run = [record.get(name) for name in ("result", "survey", "notes")]
    files = {name: stamp(folder / name) for name in LAYERS}
    return digest({"basis": basis, "files": files, "run": run, "settings": settings.model_dump(mode="json")})


def _basis(record: dict[str, Any], masks: list[str], companions: list[str]) -> str:
    """A hash of all that the page's tasks on blocks depend on, other than the pixels of the run's files."""
    return digest(
        {
            "by": __version__,
            "scan": record["source"]["sha256"],
            "tone": recorded_tone(record["settings"]),
            "masks": {what: record["inputs"][what]["sha256"] for what in masks},
            "companions": [
                [name, name in companions and x["key"]] for name, x in record.get("companions", {}).items()
            ],
            "run": [
                record.get("region"),
                record.get("legend"),
                (record.get("survey") or {}).get("crack_width"),
            ],
        }
    )


def rebuild_page(folder: Path, scan: Path | None, settings: Settings, watcher: Watcher | None = None) -> Path:
    """Draw the page of a finished run again. Report settings that are not given stay as they were."""
    run = RunFolder(folder)
    folder, record = run.path, run.record
    if not record or "source" not in record:
        raise InputError(
            f"{folder} holds no finished run; give the folder that followed -o, once it has ended."
        )
    settings = build_settings(record["settings"]["report"] | given_options(settings))
    source = recorded_scan(folder, scan, record)
    masks = shown_masks(folder, source, record["inputs"])
    check_details(settings.report, source.shape)
    record["source"]["path"] = relative(source.path, folder)
    record["settings"]["report"] = settings.report.model_dump(mode="json")
    record["settings"]["output"]["report"] = True
    record["notes"] = present_notes(record, folder, source)
    verb = "run" if record["result"] else "detect"
    record["command"] = command(verb, record["source"]["name"], folder, record["settings"])
    with run.locked(), open_pool(settings) as pool:
        progress, had_work = Progress(folder, watcher, ["report"], {}), (folder / WORK).exists()
        pool.prepare(workers_for_whole(source), may_be_short=(folder / REPORT_CACHE).is_dir())
        try:
            source = stage(source, folder / WORK / "scan.copy")
            masks = {what: stage(mask, folder / WORK / f"{what}.copy") for what, mask in masks.items()}
            companions = recorded_companions(run, record)
            shown = [[name, record["companions"][name]["sha256"]] for name in companions]
            facts = page_facts(record["settings"]) | ({COMPANIONS.name: shown} if shown else {})
            with run.replacing_page(facts | note_facts(record["notes"]), record) as on_whole:
                page = write_page(
                    folder, source, masks, companions, record, settings.report, pool, progress, on_whole
                )
        finally:
            progress.end()  # the run itself is finished, whatever becomes of this page
            if not had_work:
                run.remove_work()
    return page


def recorded_scan(folder: Path, given: Path | None, record: dict[str, Any]) -> Scan:
    """Open the scan of a run's `record` (run.json), at the `given` path if it has moved, and verify it."""
    recorded = record["source"]
    path = given or located(recorded["path"], folder)
    if not given and not path.exists():
        raise InputError(f"The scan of {folder} is no longer at {path}; say where it is with --scan.")
    scan = open_scan(path, **recorded_tone(record["settings"]))
    if checksum(scan.path) != recorded["sha256"]:
        raise InputError(f"{path} is not the scan that {folder} was made from; give that one with --scan.")
    return replace(scan, pixel_size_um=recorded["pixel_size_um"])


def shown_masks(folder: Path, scan: Scan, inputs: dict[str, Any]) -> dict[str, Mask]:
    """The run's masks that the viewer shows. Release 0.1.0 recorded no share, and read them otherwise."""
    paths = {}
    for what, recorded in inputs.items():
        if "share" not in recorded or not (style := INPUTS[what].style):
            continue
        path = located(recorded["path"], folder)
        if path.exists() and checksum(path) == recorded["sha256"]:
            paths[what] = path
        else:
            text = f"{path} is gone or has changed, so the page cannot show the {style.label.lower()}."
            warnings.warn(text, InputWarning, 2)
    return open_masks(scan, paths)
