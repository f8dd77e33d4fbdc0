"""Static IIIF: an Image API 3 service of level 0 for each picture, and Presentation API 3 documents."""

import html
import json
import os
import re
import unicodedata
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from restoration.errors import InputError
from restoration.paths import note_written, replacing
from restoration.report.run_files import Attribution, RunFiles
from restoration.report.viewer import script_tiles
from restoration.report.viewer.images import images_of
from restoration.report.viewer.pyramid import Pyramid, save_picture
from restoration.report.viewer.setup import xywh
from restoration.scans.metadata import SOFTWARE
from restoration.scans.overlays.notes import Note
from restoration.settings.report import ReportSettings
from restoration.tasks import MapTasks
from restoration.windows import Window
from restoration.wording import percent

Json = dict[str, Any]
MANIFEST, COLLECTION = "iiif/manifest.json", "collection.json"  # in a report's folder, and in a batch's
_CONTEXT = "http://iiif.io/api/presentation/3/context.json"
_LABELS = {"before": "Before: the scan (evidence)", "after": "After: virtual restoration (hypothesis)"}
_CANVAS = "canvas/before"  # as release 0.2.0 named the scan's canvas, which others' annotations may target
_SIGNATURE = f'"Made with {SOFTWARE.split()[0]} '.encode()  # tells our Collection from one of the user's
_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ISOLATE = "\u2068{}\u2069"  # Unicode's equivalent of dir="auto", an attribute that viewers must remove


def write_iiif(
    folder: Path,
    files: RunFiles,
    pyramid: Pyramid,
    settings: ReportSettings,
    heading: Json,
    replaced: int,
    map_tasks: MapTasks,
) -> None:
    """`folder` is the report's, to be served at `settings.iiif`. `replaced` is a number of pixels."""
    base, own = f"{settings.iiif}/iiif", files.attribution(settings)
    others = {name: Attribution.of(each.image) for name, each in files.companions.items()}
    pictures = {name: ({"en": [label]}, own) for name, label in _LABELS.items()}
    for image in images_of(files.source, files.companion_names):
        if image.companion is None or image.companion in others:  # one that has gone is not drawn
            label = _label(f"{image.label} ({image.note})")
            pictures[image.tile_set] = label, others[image.companion] if image.companion else own
    _lay_images(folder / "iiif", pyramid, list(pictures), map_tasks)
    for name, (_, attribution) in pictures.items():
        information = _image_information(f"{base}/{name}", pyramid) | _rights(attribution)
        _write(folder / "iiif" / name / "info.json", information)

    statement = [
        f"The image “After” is a virtual restoration: {percent(replaced / files.whole.area)} of its pixels "
        "were replaced, as a hypothesis of the paint without its damage. "
        "The painting itself was not touched.",
        *own.lines,
    ]
    # Viewers show the manifest's statement only, so it has those of the companions too.
    for name, other in others.items():
        lines = [*other.lines, *([other.licence] if other.licence else [])]
        statement += [f"{name}: {line}" for line in lines]
    facts = {"Title": heading["title"], "Artist": heading["artist"], "Inventory number": heading["inventory"]}
    choices = [_choice(f"{base}/{name}", pyramid, *described) for name, described in pictures.items()]
    canvas = _canvas(f"{base}/{_CANVAS}", files, choices) | {
        "label": _label(heading["title"]),
        "thumbnail": choices[0]["thumbnail"],
    }
    report = {"id": f"{settings.iiif}/index.html", "type": "Text", "label": {"en": ["Report"]}}
    manifest = {
        "@context": _CONTEXT,
        "id": f"{settings.iiif}/{MANIFEST}",
        "type": "Manifest",
        "label": canvas["label"],
        "metadata": [_pair(label, [value]) for label, value in facts.items() if value],
        "requiredStatement": _pair("Virtual restoration", statement),
        **_rights(own),
        "thumbnail": canvas["thumbnail"],
        "homepage": [report | {"format": "text/html"}],
        "items": [canvas],
    }
    _write(folder / MANIFEST, manifest)


def write_collection(folder: Path, url: str | None, title: str, reports: dict[Path, str]) -> None:
    """The Collection of a batch's `folder`, to be served at `url`. Without one, an earlier is removed.

    `reports` has the address of each report's folder. It is listed if it has a manifest for that address.
    """
    path = folder / COLLECTION
    if path.exists() and _SIGNATURE not in (path.read_bytes().strip(b"\0") or _SIGNATURE):
        if url:
            raise InputError(f"{path} was not written by this program; move it away and try again.")
        return
    if url is None:
        path.unlink(missing_ok=True)
        return
    manifests = {f"{address}/{MANIFEST}": _read(report / MANIFEST) for report, address in reports.items()}
    collection = {
        "@context": _CONTEXT,
        "id": f"{url}/{COLLECTION}",
        "type": "Collection",
        "label": {"en": [title]},
        "summary": {"en": [f"Made with {SOFTWARE}. The paintings themselves were not touched."]},
        "homepage": [
            {"id": f"{url}/index.html", "type": "Text", "label": {"en": [title]}, "format": "text/html"}
        ],
        "items": [
            {name: manifest[name] for name in ("id", "type", "label", "thumbnail") if name in manifest}
            for address, manifest in manifests.items()
            if manifest.get("id") == address
        ],
    }
    _write(path, collection)


# The user's text


def _label(text: str) -> Json:
    """A label is never HTML. The added space is what the specification advises for one that looks so."""
    return {"none": [f"{text} " if text.startswith("<") and text.endswith(">") else text]}


def _pair(label: str, lines: list[str]) -> Json:
    """Mirador reads every value as HTML, so text that HTML would change is given as escaped HTML."""
    text = "\n".join(lines)
    markup = _markup(text)
    return {
        "label": {"en": [label]},
        "value": {"none": [text if markup == text else f"<span>{markup}</span>"]},
    }


def _markup(text: str) -> str:
    """HTML that shows the text as it is, each line in its own direction."""
    lines = [html.escape(_NOT_IN_XML.sub("", line), quote=False) for line in text.splitlines()]
    return "<br/>".join(_ISOLATE.format(line) if _has_right_to_left(line) else line for line in lines)


def _has_right_to_left(text: str) -> bool:
    return any(unicodedata.bidirectional(letter) in ("R", "AL") for letter in text)


# The Presentation API


def _rights(attribution: Attribution) -> Json:
    return {"rights": attribution.licence} if attribution.licence else {}


def _choice(service: str, pyramid: Pyramid, label: Json, attribution: Attribution) -> Json:
    """One image of the canvas's Choice."""

    def image(size: str, shape: tuple[int, int]) -> Json:
        address = f"{service}/full/{size}/0/default.jpg"
        return {"id": address, "type": "Image", "format": "image/jpeg", "width": shape[1], "height": shape[0]}

    smallest = pyramid.extent(pyramid.top).shape
    return {
        **image("max", _max_shape(pyramid)),
        "label": label,
        **_rights(attribution),
        **({"requiredStatement": _pair("Attribution", attribution.lines)} if attribution.lines else {}),
        "thumbnail": [image(_size(smallest), smallest)],
        "service": [{"id": service, "type": "ImageService3", "profile": "level0"}],
    }


def _canvas(canvas: str, files: RunFiles, choices: list[Json]) -> Json:
    painting = {
        "id": f"{canvas}/image",
        "type": "Annotation",
        "motivation": "painting",
        "target": canvas,
        "body": {"type": "Choice", "items": choices},
    }
    notes = [_annotation(canvas, note, files.whole) for note in files.notes]
    return {
        "id": canvas,
        "type": "Canvas",
        "width": files.whole.right,
        "height": files.whole.bottom,
        "items": [{"id": f"{canvas}/page", "type": "AnnotationPage", "items": [painting]}],
    } | (
        {"annotations": [{"id": f"{canvas}/notes", "type": "AnnotationPage", "items": notes}]}
        if notes
        else {}
    )


def _annotation(canvas: str, note: Note, whole: Window) -> Json:
    """Mirador shows no annotation's label, so the body has the title too."""
    value = f"<p><b>{_markup(note.title)}</b>{'<br/>' * bool(note.text)}{_markup(note.text)}</p>"
    return {
        "id": f"{canvas}/notes/{note.name}",
        "type": "Annotation",
        "motivation": "commenting",
        "label": _label(note.title),
        "body": {"type": "TextualBody", "format": "text/html", "value": value},
        "target": f"{canvas}#xywh={','.join(map(str, xywh(note.bounds.clipped(whole))))}",
    }


# The Image API


def _image_information(service: str, pyramid: Pyramid) -> Json:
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
        # Without the size of `max`: OpenSeadragon may take this list for the sizes of the levels.
        "sizes": [{"width": columns, "height": rows}],
        "tiles": [{"width": pyramid.tile, "scaleFactors": [1 << level for level in range(pyramid.top + 1)]}],
    }


def _max_shape(pyramid: Pyramid) -> tuple[int, int]:
    """Of `full/max`: fitted into maxWidth and maxHeight, and rounded as in the API's implementation notes."""
    longest = max(*pyramid.shape, pyramid.tile)
    rows, columns = (max((2 * side * pyramid.tile + longest) // (2 * longest), 1) for side in pyramid.shape)
    return rows, columns


def _size(shape: tuple[int, int]) -> str:
    return f"{shape[1]},{shape[0]}"


def _file(folder: Path, picture: str, region: str, size: str) -> Path:
    return folder / picture / region / size / "0" / "default.jpg"


def _lay_images(folder: Path, pyramid: Pyramid, pictures: list[str], map_tasks: MapTasks) -> None:
    rows = [
        (folder, pyramid, pictures, level, top)
        for level in range(pyramid.top + 1)
        for top in range(0, pyramid.extent(level).bottom, pyramid.tile)
    ]
    list(map_tasks(_lay_row, rows))
    if pyramid.top:  # else the one tile is the largest size
        list(map_tasks(_draw_max, [(folder, pyramid, picture) for picture in pictures]))


def _lay_row(task: tuple[Path, Pyramid, list[str], int, int]) -> None:
    """A row of the viewer's tiles again, under each name by which the Image API may ask for them."""
    folder, pyramid, pictures, level, top = task
    extent = pyramid.extent(level)
    for tile in extent._replace(top=top, bottom=top + pyramid.tile).clipped(extent).tiles(pyramid.tile):
        area = Window(*(side << level for side in tile)).clipped(pyramid.extent(0))
        regions = [",".join(map(str, xywh(area))), *["full"] * (level == pyramid.top)]
        sizes = [_size(tile.shape), *["max"] * (level == 0)]  # "max" is canonical where nothing is scaled
        for picture in pictures:
            first, *others = (_file(folder, picture, *name) for name in product(regions, sizes))
            _link(pyramid.picture_path(picture, pyramid.key(level, tile)), first)
            for other in others:
                _link(first, other)


def _draw_max(task: tuple[Path, Pyramid, str]) -> None:
    """`full/max`, which lies between the two coarsest levels."""
    folder, pyramid, picture = task
    level, shape = pyramid.top - 1, _max_shape(pyramid)
    covered = (0, 0, pyramid.shape[1] / 2**level, pyramid.shape[0] / 2**level)  # a level's size is rounded up
    image = pyramid.cut(picture, level, pyramid.extent(level))
    path = _file(folder, picture, "full", "max")
    path.parent.mkdir(parents=True, exist_ok=True)
    save_picture(path, np.asarray(image.resize(shape[::-1], Image.Resampling.LANCZOS, covered)))
    if shape != pyramid.extent(pyramid.top).shape:  # else that name is the top tile's
        _link(path, _file(folder, picture, "full", _size(shape)))


def _link(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    target.unlink(missing_ok=True)  # an earlier try's may be damaged
    if source.suffix != script_tiles.SUFFIX:
        with suppress(OSError):  # a file system without hard links, or a second worker on the same task
            os.link(source, target)
            note_written(target)
            return
    with replacing(target, contested=True) as file:
        file.write(script_tiles.read_image(source))


def _read(path: Path) -> Json:
    """Empty if the document is missing or damaged."""
    try:
        document = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return document if isinstance(document, dict) else {}


def _write(path: Path, document: Json) -> None:
    with replacing(path) as file:
        file.write(json.dumps(document, indent=1).encode())
