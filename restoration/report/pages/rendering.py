"""Templates to pages."""

import functools
import shutil
from pathlib import Path
from typing import Any

import jinja2
from xstatic.pkg import leaflet

from restoration.report import wording
from restoration.report.viewer import setup
from restoration.version import __version__

_TEMPLATES = Path(__file__).parents[1] / "templates"


def render(template: str, path: Path, **values: Any) -> None:
    """Every value is escaped. The page appears whole or not at all."""
    draft = path.with_name(f".{path.name}.partial")
    text = _environment().get_template(template).render(version=__version__, **values)
    draft.write_text(text, encoding="utf-8", errors="replace")  # a file name may hold stray bytes
    draft.replace(path)


def copy_scripts(folder: Path, *ours: str) -> None:
    """Leaflet comes from its pip package, so that a page needs no network."""
    (folder / "viewer").mkdir()
    for path in (Path(leaflet.BASE_DIR) / "leaflet.js", Path(leaflet.BASE_DIR) / "leaflet.css"):
        shutil.copyfile(path, folder / "viewer" / path.name)
    for name in ours:
        shutil.copyfile(_TEMPLATES / name, folder / "viewer" / name)


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        number=wording.number, percent=wording.percent, duration=wording.duration, moment=wording.moment
    )
    environment.filters.update(link=setup.link, xywh=setup.xywh)
    return environment
