"""Static IIIF: an Image API 3 service of level 0 for each picture, and a Presentation API 3 manifest."""

import json
import os
from itertools import product
from pathlib import Path
from typing import Any

from restoration.paths import note_written, replacing
from restoration.report.viewer.pyramid import Pyramid
from restoration.tasks import MapTasks
from restoration.windows import Window
from restoration.wording import percent

_LABELS = {"before": "Before: the scan (evidence)", "after": "After: virtual restoration (hypothesis)"}


def write_iiif(
    folder: Path, url: str, pyramid: Pyramid, heading: dict[str, Any], replaced: float, map_tasks: MapTasks
) -> None:
    """`folder` is the report's, and is to be served at `url`. `replaced` is a share of the pixels."""
    base = f"{url}/iiif"
    rows = [
        (folder / "iiif", pyramid, level, top)
        for level in range(pyramid.top + 1)
        for top in range(0, pyramid.extent(level).bottom, pyramid.tile)
    ]
    list(map_tasks(_lay_row, rows))
    for picture in _LABELS:
        _write(folder / "iiif" / picture / "info.json", _image_information(f"{base}/{picture}", pyramid))
    statement = (
        f"The second image is a virtual restoration: {percent(replaced)} of its pixels were replaced, as a "
        "hypothesis of the paint without its cracks. The painting itself was not touched."
    )
    facts = {"Title": heading["title"], "Artist": heading["artist"], "Inventory number": heading["inventory"]}
    manifest = {
        "@context": "http://iiif.io/api/presentation/3/context.json",
        "id": f"{base}/manifest.json",
        "type": "Manifest",
        "label": {"none": [heading["title"]]},
        "metadata": [
            {"label": {"en": [label]}, "value": {"none": [_plain(value)]}}
            for label, value in facts.items()
            if value
        ],
        "requiredStatement": {"label": {"en": ["Virtual restoration"]}, "value": {"en": [statement]}},
        "homepage": [
            {"id": f"{url}/index.html", "type": "Text", "label": {"en": ["Report"]}, "format": "text/html"}
        ],
        "items": [_canvas(base, picture, pyramid) for picture in _LABELS],
    }
    _write(folder / "iiif" / "manifest.json", manifest)


def _plain(text: str) -> str:
    """Viewers take a value that starts with < for HTML."""
    return f"\u200b{text}" if text.lstrip().startswith("<") else text


def _lay_row(task: tuple[Path, Pyramid, int, int]) -> None:
    """A row of the viewer's tiles again, under the names that the Image API asks for."""
    folder, pyramid, level, top = task
    extent = pyramid.extent(level)
    for tile in extent._replace(top=top, bottom=top + pyramid.tile).clipped(extent).tiles(pyramid.tile):
        area = Window(*(side << level for side in tile)).clipped(pyramid.extent(0))
        size = f"{tile.shape[1]},{tile.shape[0]}"
        names = [f"{area.left},{area.top},{area.shape[1]},{area.shape[0]}/{size}"]
        if level == pyramid.top:
            names += [f"full/{size}", "full/max"]
        for picture, name in product(_LABELS, names):
            source = pyramid.picture_path(picture, pyramid.key(level, tile))
            _link(source, folder / picture / name / "0/default.jpg")


def _link(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    target.unlink(missing_ok=True)  # an earlier try's may be damaged
    try:
        os.link(source, target)
        note_written(target)
    except OSError:  # a file system without hard links, or a second worker on the same task
        with replacing(target, contested=True) as file:
            file.write(source.read_bytes())


def _image_information(service: str, pyramid: Pyramid) -> dict[str, Any]:
    rows, columns = pyramid.extent(pyramid.top).shape
    return {
        "@context": "http://iiif.io/api/image/3/context.json",
        "id": service,
        "type": "ImageService3",
        "protocol": "http://iiif.io/api/image",
        "profile": "level0",
        "width": pyramid.shape[1],
        "height": pyramid.shape[0],
        "maxWidth": pyramid.tile,
        "maxHeight": pyramid.tile,
        "sizes": [{"width": columns, "height": rows}],
        "tiles": [{"width": pyramid.tile, "scaleFactors": [1 << level for level in range(pyramid.top + 1)]}],
    }


def _canvas(base: str, picture: str, pyramid: Pyramid) -> dict[str, Any]:
    canvas = f"{base}/canvas/{picture}"
    rows, columns = pyramid.extent(pyramid.top).shape
    image = {
        "id": f"{base}/{picture}/full/{columns},{rows}/0/default.jpg",
        "type": "Image",
        "format": "image/jpeg",
        "width": columns,
        "height": rows,
    }
    service = {"id": f"{base}/{picture}", "type": "ImageService3", "profile": "level0"}
    annotation = {
        "id": f"{canvas}/image",
        "type": "Annotation",
        "motivation": "painting",
        "target": canvas,
        "body": image | {"service": [service]},
    }
    return {
        "id": canvas,
        "type": "Canvas",
        "label": {"en": [_LABELS[picture]]},
        "width": pyramid.shape[1],
        "height": pyramid.shape[0],
        "thumbnail": [image],
        "items": [{"id": f"{canvas}/page", "type": "AnnotationPage", "items": [annotation]}],
    }


def _write(path: Path, document: dict[str, Any]) -> None:
    path.write_text(json.dumps(document, indent=1), encoding="ascii")
