"""What the browser is sent: the page itself, and the session's changing state as JSON."""

import hashlib
import json
from pathlib import Path
from typing import Any

import shapely.geometry

from restoration.kinds import CLASSES, CRACKS, DARK, KINDS, LONGEST_NAME, Legend
from restoration.pipeline.folder.corrections import choices_of
from restoration.report.pages.rendering import page_text
from restoration.report.viewer.pyramid import TILE_SETS, Pyramid
from restoration.report.viewer.setup import heading, viewer_values, xywh
from restoration.review.editing import LONGEST_TEXT, LONGEST_TITLE, Outcome, stop_of
from restoration.review.live.tiles import DAMAGE_LAYER, LIVE_LEVELS, TILE
from restoration.review.session import Session
from restoration.scans.overlays.corrections import blocked_fills_warning
from restoration.scans.overlays.features import COLOURS
from restoration.scans.overlays.shapes import Shape
from restoration.stages import Style

PAGE = Path(__file__).parent / "page"


def page(session: Session) -> str:
    run = session.run
    pyramid, everything = Pyramid(run.page / "tiles", run.files.whole.shape), 2 ** len(TILE_SETS) - 1
    # Cracks that stay are no change to check, and would hide the other damage.
    shown = [*(kind.name for kind in run.files.legend.kinds if kind.treatment != "mapped"), DAMAGE_LAYER]
    viewer = viewer_values(run.files, pyramid, {(pyramid.top, 0, 0): everything}, shown, live=True)
    colours = tuple(kind.colour for kind in KINDS if kind.number in CLASSES.values())
    viewer["layers"].append((Style(DAMAGE_LAYER, "Other damage", colours), True))
    viewer["script"]["tileSets"] = (*TILE_SETS, DAMAGE_LAYER)
    viewer["script"] |= {"tile": TILE, "liveLevels": LIVE_LEVELS, "run": _run_name(session)}
    return page_text(
        "correct.html",
        PAGE,
        heading=heading(run.record, run.settings.report),
        viewer=viewer,
        colours={label: f"rgb{colour}" for label, colour in COLOURS.items()},
        longest_name=LONGEST_NAME,
        longest_title=LONGEST_TITLE,
        longest_text=LONGEST_TEXT,
        can_detect=run.survey is not None,
        restored=bool(run.record["result"]),
    )


def state(session: Session) -> dict[str, Any]:
    """All that a tab shows of the corrections. A tab reloads when `run` differs from its page's."""
    revision = session.revision  # first, so that a change during the rest makes the tab ask again
    session.history.refresh()
    history, preview = session.history, session.preview
    shapes, blocked = history.present.overlay.shapes, preview.blocked_fills(history.present.overlay)
    passed, legend = dict.fromkeys(session.passed, "seen"), preview.legend(history.present)
    return {
        "revision": revision,
        "run": _run_name(session),
        "shapes": [described(shape) | {"number": legend.number(shape.damage)} for shape in shapes],
        "count": len({shape.area for shape in shapes}),
        "notes": [
            {"name": note.name, "title": note.title, "text": note.text, "bounds": xywh(note.bounds)}
            for note in history.present.notes
        ],
        "stops": passed | {name: shape.label for shape in shapes if (name := stop_of(shape))},
        "choices": choices_of(preview.chosen(history.present)),
        "classes": _classes(legend, has_cracks=not session.run.mask or bool(session.run.mask.labels)),
        "warnings": [*history.present.warnings, *([blocked_fills_warning(blocked)] if blocked else [])],
        "canUndo": history.can_undo,
        "canRedo": history.can_redo,
        "applied": session.is_applied,
        "resultApplied": session.is_result_applied,
    }


def _classes(legend: Legend, *, has_cracks: bool) -> list[dict[str, Any]]:
    kinds = {kind.number: kind for kind in legend.kinds}
    return [
        {
            "name": name,
            "number": number,
            "colour": kinds[number].colour,
            "filled": number not in legend.mapped,
        }
        for name, number in (legend.classes | ({CRACKS: DARK} if has_cracks else {})).items()
    ]


def outcome_state(outcome: Outcome) -> dict[str, Any]:
    unconfirmed = outcome.unconfirmed
    return {
        "remark": outcome.remark,
        "unconfirmed": unconfirmed and described(unconfirmed) | {"pixels": round(unconfirmed.area.area)},
        "changed": [{"bounds": xywh(shape.bounds), "stop": stop_of(shape)} for shape in outcome.changed],
    }


def queue_state(session: Session) -> dict[str, Any]:
    queue = session.queue
    return queue._asdict() | {"stops": [stop.name for stop in queue.stops]}


def stop_state(session: Session, name: str) -> dict[str, Any]:
    """Its outline, which is exactly what Keep keeps, and whether its line is kept already."""
    stop = session.stop(name)
    line = stop.area("fill")
    kept = [shape.area for shape in session.history.present.overlay.of("keep") if shape.area.intersects(line)]
    return described(Shape("keep", stop.area("keep"))) | {"kept": shapely.union_all(kept).covers(line)}


def described(shape: Shape) -> dict[str, Any]:
    geometry = shapely.geometry.mapping(shape.area)
    return {"name": shape.name, "label": shape.label, "geometry": geometry, "bounds": xywh(shape.bounds)}


def _run_name(session: Session) -> str:
    return hashlib.sha256(json.dumps(session.run.record, sort_keys=True).encode()).hexdigest()[:16]
