"""Values of tasks that outlast a run, so that a correction repeats only those that it touches."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from restoration.paths import remove
from restoration.pipeline.folder.identity import digest
from restoration.report.pages.checkpoints import Checkpoints
from restoration.scans.overlays.shapes import LOCAL, Overlay
from restoration.tasks import MapTasks
from restoration.version import __version__
from restoration.windows import Window


def local_key(basis: Any, overlay: Overlay, windows: list[Window]) -> str:
    """A hash of all that a task depends on: a `basis` in JSON's types, and the corrections in its windows."""
    shapes = sorted({shape.name for window in windows for shape in overlay.near(window).of(*LOCAL)})
    return digest({"by": __version__, "basis": basis, "windows": windows, "shapes": shapes})


def cached_values(
    folder: Path, function: Callable[[Any], Any], items: Mapping[str, Any], map_tasks: MapTasks
) -> Iterator[Any]:
    """The values of the `items`, which go by their keys. The folder keeps these values, and no others."""
    folder.mkdir(parents=True, exist_ok=True)
    for path in folder.iterdir():
        if path.stem not in items:
            remove(path)
    return Checkpoints(folder, map_tasks, None).named(function, items)
