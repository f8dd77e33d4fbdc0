"""A session as the browser is told of it: the page itself, and its changing state."""

from pathlib import Path
from typing import Any

import shapely.geometry

from restoration.pipeline.folder.corrections import CHOICES
from restoration.report.pages.rendering import page_text
from restoration.report.viewer.layers import CRACK_LAYERS
from restoration.report.viewer.pyramid import SHEETS, Pyramid
from restoration.report.viewer.setup import heading, viewer_values, xywh
from restoration.review.live.tiles import LIVE_LEVELS, TILE
from restoration.review.session import Session
from restoration.scans.overlays.features import COLOURS
from restoration.scans.overlays.shapes import Shape

PAGE = Path(__file__).parent / "page"


def page(session: Session) -> str:
    run = session.run
    pyramid, everything = Pyramid(run.page, run.files.whole.shape), 2 ** len(SHEETS) - 1
    viewer = viewer_values(
        run.files, pyramid, {(pyramid.top, 0, 0): everything}, list(CRACK_LAYERS), live=True
    )
    viewer["script"] |= {"tile": TILE, "liveLevels": LIVE_LEVELS}
    return page_text(
        "correct.html",
        PAGE,
        heading=heading(run.record, run.settings.report),
        viewer=viewer,
        colours={label: f"rgb{colour}" for label, colour in COLOURS.items()},
        can_detect=run.survey is not None,
        restored=bool(run.record["result"]),
    )


def state(session: Session) -> dict[str, Any]:
    history, preview = session.history, session.preview
    return {
        "shapes": [described(shape) for shape in history.present.overlay.shapes],
        "choices": preview.settings(history.present).model_dump(mode="json", include=CHOICES),
        "canUndo": history.can_undo,
        "canRedo": history.can_redo,
        "applied": preview.is_applied(history.present),
    }


def queue_state(session: Session) -> dict[str, Any]:
    searched, stops, clusters = session.findings
    names = [stop.name for stop in stops]
    return {"searched": searched, "stops": names, "seen": session.seen, "clusters": clusters}


def stop_state(session: Session, name: str) -> dict[str, Any]:
    stop = session.stop(name)
    kept = [
        shape.area for shape in session.history.present.overlay.of("keep") if shape.area.intersects(stop.area)
    ]
    around = shapely.geometry.mapping(
        stop.area.buffer(2 * session.run.crack_width, quad_segs=3).simplify(0.5)
    )
    return described(stop) | {"geometry": around, "kept": shapely.union_all(kept).covers(stop.area)}


def described(shape: Shape) -> dict[str, Any]:
    geometry = shapely.geometry.mapping(shape.area)
    return {"name": shape.name, "label": shape.label, "geometry": geometry, "bounds": xywh(shape.bounds)}
