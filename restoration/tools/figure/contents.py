"""Which pictures and layers a figure shows. They are named as in the viewer's menus or in its addresses."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from restoration.errors import InputError
from restoration.kinds import KINDS
from restoration.report.run_files import RunFiles
from restoration.report.viewer.layers import CRACK_LAYERS, LAYERS
from restoration.report.viewer.setup import offered_layers, offered_pictures
from restoration.stages import Style
from restoration.tools.figure.panels import BLOCK, MAP
from restoration.tools.figure.request import Request
from restoration.tools.figure.sheet import Label
from restoration.windows import Window


class Contents(NamedTuple):
    pictures: dict[str, Label]  # by tile set, in the figure's order
    layers: list[Style]  # from the bottom up

    def layers_on(self, picture: str) -> list[Style]:
        """With a map, the other pictures stay bare."""
        return self.layers if picture == MAP or MAP not in self.pictures else []


def choose_contents(files: RunFiles, region: Window, request: Request) -> Contents:
    """A map shows, unless told otherwise, the kinds of damage that occur in the `region`."""
    labels = {
        name: Label(*words) for name, words in offered_pictures(files, files.result is not None).items()
    }
    labels[MAP] = Label("Damage map", "interpretation")
    usual = ["before", "after" if files.result else MAP]
    pictures = _chosen(request.images, {name: each.label for name, each in labels.items()}, "image") or usual
    marked = _kinds_in(files, region) if request.layers or MAP in pictures else set()
    # Any layer of the run may be asked for, even if this region has none of it.
    asked = {word.strip().casefold() for text in request.layers for word in text.split(",")}
    offered = {
        layer.name: layer for layer in offered_layers(files, marked | asked | set(files.overlay_names))
    }
    names = _chosen(request.layers, {name: layer.label for name, layer in offered.items()}, "layer")
    if MAP in pictures and not names:
        names = [name for name in offered if name in marked]
    elif not set(names) <= set(CRACK_LAYERS):
        labels[MAP] = labels[MAP]._replace(label="Map")
    return Contents(
        {name: labels[name] for name in pictures}, [offered[x.name] for x in LAYERS if x.name in names]
    )


def _kinds_in(files: RunFiles, region: Window) -> set[str]:
    numbers = {
        number
        for block in region.tiles(BLOCK)
        for number in np.flatnonzero(np.bincount(files.damage(block).ravel()))
    }
    return {kind.name for kind in KINDS if kind.number in numbers}


def _chosen(asked: Iterable[str], labels: dict[str, str], what: str) -> list[str]:
    """The names of those that are asked for. A label may hold commas, which else separate."""
    known = {label.casefold(): name for name, label in reversed(labels.items())} | {
        name: name for name in labels
    }
    chosen = []
    for text in asked:
        for word in [text] if text.strip().casefold() in known else filter(str.strip, text.split(",")):
            if (name := known.get(word.strip().casefold())) is None:
                choices = (x if x in label.lower() else f"{x} ({label})" for x, label in labels.items())
                raise InputError(
                    f"This run has no {what} {word.strip()!r}; choose from {', '.join(choices)}."
                )
            chosen.append(name)
    return list(dict.fromkeys(chosen))
