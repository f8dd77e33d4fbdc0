"""A reader's notes on places of the painting. They are kept apart from the shapes, which decide pixels."""

import hashlib
import json
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import shapely

from restoration.scans.overlays.shapes import bounds_of
from restoration.windows import Window

NOTE = "note"  # the class of its feature


@dataclass(frozen=True, eq=False)
class Note:
    title: str
    text: str
    area: shapely.Geometry  # in px of the upright scan
    feature: dict[str, Any] = field(default_factory=dict, repr=False)  # as read, with the user's properties

    @cached_property
    def bounds(self) -> Window:
        """The upright window around it."""
        return bounds_of(self.area)

    @cached_property
    def name(self) -> str:
        """A hash of its words and its place."""
        return hashlib.sha256(json.dumps([self.title, self.text, self.bounds]).encode()).hexdigest()[:16]

    def as_json(self) -> dict[str, Any]:
        """For run.json: the place is X,Y,W,H on the upright scan."""
        top, left, bottom, right = self.bounds
        return {"title": self.title, "text": self.text, "upright": [left, top, right - left, bottom - top]}

    @classmethod
    def from_json(cls, entry: dict[str, Any]) -> "Note":
        x, y, width, height = entry["upright"]
        return cls(entry["title"], entry["text"], shapely.box(x, y, x + width, y + height))
