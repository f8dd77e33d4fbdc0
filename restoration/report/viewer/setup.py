"""The values that the report and the map page give to their viewer and their heading."""

from pathlib import PurePath
from typing import Any

from restoration.kinds import AREAS, LOSS, MARGIN
from restoration.report.run_files import RunFiles
from restoration.report.viewer import script_tiles
from restoration.report.viewer.images import images_of
from restoration.report.viewer.layers import CONFIDENCE_STEPS, CRACK_LAYERS, LAYERS
from restoration.report.viewer.pyramid import PICTURES, TILE_SETS, Drawn, Pyramid
from restoration.scans.overlays.orientation import Turn
from restoration.settings.report import ReportSettings
from restoration.stages import Style
from restoration.windows import Window


def xywh(window: Window) -> list[int]:
    """Left, top, width and height, in px."""
    return [window.left, window.top, window.shape[1], window.shape[0]]


def link(window: Window, layers: str = "") -> str:
    """The address that opens a window in the viewer. Without `layers`, the reader's stay."""
    return f"#view={','.join(map(str, xywh(window)))}" + (f"&layers={layers}" if layers else "")


def heading(record: dict[str, Any], settings: ReportSettings) -> dict[str, Any]:
    """A page's title, artist and inventory number. The title defaults to the scan's name in `record`."""
    title = settings.title or PurePath(record["source"]["name"]).stem
    return {"title": title, "artist": settings.artist, "inventory": settings.inventory}


def viewer_values(
    files: RunFiles, pyramid: Pyramid, drawn: Drawn, shown: list[str], *, live: bool = False
) -> dict[str, Any]:
    """`shown`: the layers that are on when the page opens. `live`: a server restores what is in view."""
    found = drawn[pyramid.top, 0, 0]
    present = {name for bit, name in enumerate(TILE_SETS) if found >> bit & 1}
    has_result = live or files.result is not None
    pictures = {
        name: words
        for name, words in offered_pictures(files, has_result).items()
        if name in PICTURES or (pyramid.folder / name).is_dir()  # a companion that has gone is not drawn
    }
    confidence = next(layer for layer in LAYERS if layer.name == "confidence")
    return {
        "layers": [(layer, layer.name in present) for layer in offered_layers(files, present, live=live)],
        "kinds": CRACK_LAYERS,
        "steps": list(zip(CONFIDENCE_STEPS, confidence.colours, strict=True)),
        "has_result": has_result,
    } | map_values(
        pyramid,
        [""] * (pyramid.top + 1) if live else pyramid.index(drawn),
        pictures,
        shown,
        home=files.region,
        upright=files.upright,
        pixel_size_um=files.source.pixel_size_um,
        live=live,
    )


def offered_layers(files: RunFiles, present: set[str], *, live: bool = False) -> list[Style]:
    """Those that a reader may switch on, under the run's labels. `present`: those that mark anything."""
    # The review draws all classes of damage in one layer of its own.
    kinds = [kind for kind in files.legend.kinds if not (live and kind.number in (*AREAS, MARGIN))]
    detected = "confidence" in files.maps or present.isdisjoint(k.name for k in kinds if not k.is_detected)
    offered = [kind.name for kind in kinds if kind.name in present or (detected and kind.is_detected)]
    offered += ["changed"] if files.result and not live else []
    offered += [name for name in files.overlay_names if name != "kept" or (name in present and not live)]
    layers = {layer.name: layer for layer in LAYERS}
    # Filled losses may be the user's own marks, whatever becomes of their class.
    for kind in () if live else kinds:
        layers[kind.name] = layers[kind.name]._replace(label="Losses" if kind.number == LOSS else kind.label)
    if detected:
        layers["given"] = layers["given"]._replace(label="Marked by hand")
    return [layers[name] for name in offered]


def offered_pictures(files: RunFiles, has_result: bool) -> dict[str, tuple[str, str]]:
    """The label and the standing of each, by tile set."""
    pictures = {"before": ("Before" if has_result else "Scan", "evidence")}
    pictures |= {"after": ("After", "hypothesis")} if has_result else {}
    return pictures | {x.tile_set: (x.label, x.note) for x in images_of(files.source, files.companion_names)}


def map_values(
    pyramid: Pyramid,
    index: list[str],
    pictures: dict[str, tuple[str, str]],
    shown: list[str],
    *,
    home: Window,
    upright: Turn,
    pixel_size_um: float | None,
    live: bool = False,
) -> dict[str, Any]:
    """What every page's viewer needs beside its layers.

    `index` is from `Pyramid.index`, and `pictures` has each tile set's label and note. `home` is the first
    view, in px of the upright scan.
    """
    return {
        "compares": len(pictures) > 1,
        "is_live": live,
        "pictures": pictures,
        "script": {
            "width": pyramid.shape[1],
            "height": pyramid.shape[0],
            "tile": pyramid.tile,
            "tileSets": TILE_SETS,
            "pictures": list(pictures.items()),
            "index": index,
            "hasScriptTiles": pyramid.path("before", (0, 0, 0)).suffix == script_tiles.SUFFIX,
            "home": xywh(home),
            "shown": shown,
            "pixelSizeUm": pixel_size_um,
            "stored": [upright.swap, upright.flip_columns, upright.flip_rows],
        },
    }
