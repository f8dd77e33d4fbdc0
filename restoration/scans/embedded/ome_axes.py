"""The axes and the pixel size in the `multiscales` attribute of OME-Zarr 0.4 to 0.6."""

from typing import Any

import numpy as np

_KEEPING_LENGTHS = ("identity", "translation", "rotation")


def axes_of(multiscale: dict[str, Any]) -> list[Any]:
    """Since 0.6 they belong to the coordinate system into which the levels are transformed."""
    systems = _systems(multiscale)
    if not systems:
        return multiscale.get("axes", [])
    steps = multiscale["datasets"][0].get("coordinateTransformations") or [{}]
    return systems.get(_system_name(steps[-1].get("output")), next(iter(systems.values())))


def axis_names(axes: list[Any]) -> list[str]:
    """Axes go by their type, and may have any name. The last two in space are y and x."""
    names = [str(axis["name"] if isinstance(axis, dict) else axis).lower() for axis in axes]
    types = [axis.get("type") if isinstance(axis, dict) else None for axis in axes]
    space = [index for index, kind in enumerate(types) if kind == "space"]
    if len(space) >= 2 and not {"x", "y"} <= set(names):
        names = ["" if kind == "space" else name for name, kind in zip(names, types, strict=True)]
        names[space[-2]], names[space[-1]] = "y", "x"
    return ["c" if kind == "channel" else name for name, kind in zip(names, types, strict=True)]


def pixel_sizes(multiscale: dict[str, Any]) -> list[tuple[float, str | None]]:
    """For each axis, the size of a full-size pixel and its unit. Empty if the image states none.

    Raises ValueError, LookupError or TypeError for a transformation that is not understood.
    """
    axes, systems = axes_of(multiscale), _systems(multiscale)
    steps = list(multiscale["datasets"][0].get("coordinateTransformations") or ())
    if not steps:
        return []
    further = multiscale.get("coordinateTransformations") or []
    if not systems:
        steps += further
    elif not _has_lengths(axes):  # then one more step may lead to a system that has them
        for step in further:
            start, target = _system_name(step.get("input")), systems.get(_system_name(step.get("output")), [])
            if start == _system_name(steps[-1].get("output")) and _has_lengths(target):
                steps, axes = [*steps, step], target
                break
    scale = _scale({"type": "sequence", "transformations": steps}, len(axes))
    return [(abs(float(size)), axis.get("unit")) for size, axis in zip(scale, axes, strict=True)]


def _systems(multiscale: dict[str, Any]) -> dict[str | None, list[Any]]:
    return {system["name"]: system["axes"] for system in multiscale.get("coordinateSystems") or ()}


def _system_name(reference: Any) -> str | None:
    """Drafts of 0.6 give the name itself."""
    return reference.get("name") if isinstance(reference, dict) else reference


def _has_lengths(axes: list[Any]) -> bool:
    return any(axis.get("unit") for axis in axes if axis.get("type") == "space")


def _scale(step: dict[str, Any], axes: int) -> np.ndarray:
    """By how much a transformation stretches each axis."""
    if step["type"] == "sequence":
        return np.prod([_scale(each, axes) for each in step["transformations"]], axis=0)
    if step["type"] == "affine":
        return np.linalg.norm(np.array(step["affine"], float)[:axes, :axes], axis=0)
    return np.ones(axes) if step["type"] in _KEEPING_LENGTHS else np.array(step["scale"], float)
