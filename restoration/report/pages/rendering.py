"""Templates to pages."""

import functools
import shutil
from pathlib import Path
from typing import Any

import jinja2
from xstatic.pkg import leaflet

from restoration import wording
from restoration.report.figures.caption import figure_values
from restoration.report.viewer import setup
from restoration.version import __version__

_TEMPLATES = Path(__file__).parents[1] / "templates"
_LEAFLET = ("leaflet.js", "leaflet.css")
_FIGURE = ("png.js", "figure.js")  # behind "Save figure"


def render(template: str, path: Path, **values: Any) -> None:
    """Every value is escaped. The page appears whole or not at all."""
    draft = path.with_name(f".{path.name}.partial")
    text = page_text(template, _TEMPLATES, **values)
    draft.write_text(text, encoding="utf-8", errors="replace")  # a file name may hold stray bytes
    draft.replace(path)


def page_text(template: str, folder: Path, /, **values: Any) -> str:
    """Of a template in `folder`, which may build on the report's."""
    return _environment(folder).get_template(template).render(version=__version__, **values)


def script_path(name: str) -> Path:
    """Leaflet comes from its pip package, so that a page needs no network."""
    if name in _LEAFLET:
        return Path(leaflet.BASE_DIR) / name
    return (_TEMPLATES / "figure" if name in _FIGURE else _TEMPLATES) / name


def copy_scripts(folder: Path, *ours: str) -> None:
    (folder / "viewer").mkdir(exist_ok=True)
    for name in (*_LEAFLET, *_FIGURE, *ours):
        shutil.copyfile(script_path(name), folder / "viewer" / name)


@functools.cache
def _environment(folder: Path) -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([folder, _TEMPLATES]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        number=wording.number, percent=wording.percent, duration=wording.duration, moment=wording.moment
    )
    environment.filters.update(link=setup.link, xywh=setup.xywh)
    environment.globals.update(figure_values=figure_values)
    return environment
