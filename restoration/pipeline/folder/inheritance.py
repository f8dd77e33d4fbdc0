"""Which options of a `detect` the next command in its folder takes over."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from restoration.pipeline.folder.layout import located, relative
from restoration.settings.companions import with_files
from restoration.settings.damage import CLASS_CHOICES
from restoration.settings.options import SECTIONS, given_options
from restoration.settings.run import Settings
from restoration.stages import COMPANIONS, INPUTS, SURVEY

CLUSTER_CHOICES = {"accept_clusters", "reject_clusters"}
# These describe the painting, and carry over from one `detect` to the next. The choices do not: each
# `detect` states its own in full, so that leaving one out takes it back.
_DESCRIPTION = {"scale", "tile_size", "encoder_folder", *SURVEY.detection_settings}
_DESCRIPTION |= {name for name, each in INPUTS.items() if each.describes_painting}
_PATHS = {*INPUTS, "encoder_folder"}
_CHOICES = {"examples", *SECTIONS["detection"].model_fields, *SECTIONS["damage"].model_fields} - _DESCRIPTION


def overruled_by(given: Iterable[str]) -> set[str]:
    """The options that are given, and the other list of each pair of which one is."""
    names = set(given)
    return names.union(*(pair for pair in (CLUSTER_CHOICES, CLASS_CHOICES) if names & pair))


def remembered_options(settings: Settings, folder: Path) -> dict[str, Any]:
    """What the ledger remembers of a `detect`, in JSON's types."""
    options = {n: x for n, x in given_options(settings).items() if n in _DESCRIPTION | _CHOICES}
    options = {name: list(x) if isinstance(x, tuple) else x for name, x in options.items()}
    return _with_paths(options, lambda path: relative(Path(path), folder))


def _with_paths(options: dict[str, Any], change: Callable[[str], object]) -> dict[str, Any]:
    paths = {name: x for name, x in options.items() if name in _PATHS}
    return options | {
        n: with_files(x, change) if n == COMPANIONS.name else change(x) for n, x in paths.items()
    }


def unseen_clusters_warning(numbers: Iterable[int]) -> str:
    """A recipe or a script does not say which release its numbers were read from."""
    return (
        f"The clusters {','.join(map(str, sorted(numbers)))} were chosen before this survey. Numbers that "
        "were read under an earlier release may now mean other lines; if in doubt, choose them again."
    )


def inherited_options(
    remembered: dict[str, Any], folder: Path, settings: Settings, *, detect_only: bool
) -> dict[str, Any]:
    """Those of the remembered options that the present command leaves open."""
    if detect_only and settings.output.overwrite:
        return {}
    given = set(given_options(settings))
    names = _DESCRIPTION if detect_only or settings.input.mask else _DESCRIPTION | _CHOICES
    names = names - overruled_by(given)
    options = {name: value for name, value in remembered.items() if name in names}
    options = _with_paths(options, lambda path: located(path, folder))
    # On another machine the encoder is found in its usual place.
    return {name: x for name, x in options.items() if name != "encoder_folder" or x.is_dir()}
