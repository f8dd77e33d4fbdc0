"""The edits that the page offers. Each is one step of the history, and says what did not go as asked."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal, NamedTuple

import shapely

from restoration.errors import InputError
from restoration.kinds import CRACKS, OWN_PREFIX, class_name
from restoration.pipeline.folder.corrections import choices_of, standing_choices
from restoration.review.history import Choices, History
from restoration.review.live.gestures import Gesture, area_of, fillable_part
from restoration.review.live.preview import Preview
from restoration.review.live.queue import Stop
from restoration.scans.overlays.corrections import Corrections
from restoration.scans.overlays.features import is_like_example
from restoration.scans.overlays.notes import Note
from restoration.scans.overlays.shapes import DABS, EXAMPLES, Label, Shape
from restoration.settings.detection import CLUSTERS
from restoration.settings.options import build_settings
from restoration.windows import Window

ClusterChoice = Literal["reject", "accept"]
_LOCAL_LABEL: dict[Label, Label] = {"paint": "keep", "crack": "fill"}  # for the clicked line of an example
_LARGE_LOSS, _LARGE_SHARE = 2000, 0.01  # px, and share of the scan; the wand asks before it fills more
LONGEST_TITLE, LONGEST_TEXT = 200, 20_000  # characters of a note that is written on the page
_STOP_KEY = "review stop"  # in a feature's metadata, which QuPath carries along


class Outcome(NamedTuple):
    remark: str = ""  # what did not go as asked
    unconfirmed: Shape | None = None  # nothing is saved until the user has agreed to this shape
    changed: tuple[Shape | Note, ...] = ()  # what an undo or redo has removed or put back


def stop_of(shape: Shape | Note) -> str | None:
    """The name of the queue's stop at which the shape was made, if any."""
    metadata = (shape.feature.get("properties") or {}).get("metadata")
    name = metadata.get(_STOP_KEY) if isinstance(metadata, dict) else None
    return name if isinstance(name, str) else None


def _class(text: str) -> str:
    try:
        name = class_name(text)
    except ValueError as error:
        raise InputError(f"That cannot be used: {error}.") from None
    if name is None or ":" in name.removeprefix(OWN_PREFIX) or is_like_example(name.removeprefix(OWN_PREFIX)):
        raise InputError("That cannot name a class; choose another name, with no colon in it.")
    return name


class Editor:
    """Its methods raise InputError, in words for the page, when they save nothing."""

    def __init__(self, history: History, preview: Preview) -> None:
        self._history, self._preview, self._run = history, preview, preview.run

    def draw(self, gesture: Gesture) -> Outcome:
        """Add the gesture's shape. The clicked line of an example is also kept or filled itself."""
        if gesture.label in ("outline", *DABS):
            return self._mark_damage(gesture)
        if gesture.label in EXAMPLES:
            self._need_survey()
        shape = Shape(gesture.label, area_of(gesture, self._preview, self._history.present))
        if shape.label in EXAMPLES and gesture.tool != "line":
            if not self._preview.lies_on_a_line(shape):
                raise InputError("The detector sees no line there, so that cannot be an example.")
            self._history.edit([shape])
            return Outcome()
        local, remark = self._effective(Shape(_LOCAL_LABEL.get(shape.label, shape.label), shape.area))
        if local.label == "fill" and self._must_ask(gesture, local):
            return Outcome(unconfirmed=local)
        shapes, example = [local], Shape(shape.label, local.area)
        if shape.label in EXAMPLES and self._preview.lies_on_a_line(example):
            shapes.append(example)
        elif shape.label in EXAMPLES:
            remark += " That holds for this line alone: the detector sees no line there to learn from."
        self._history.edit(shapes)
        return Outcome(remark.strip())

    def _must_ask(self, gesture: Gesture, shape: Shape) -> bool:
        is_large = shape.area.area > min(_LARGE_LOSS, _LARGE_SHARE * self._run.files.whole.area)
        return gesture.tool == "wand" and is_large and not gesture.confirmed

    def _mark_damage(self, gesture: Gesture) -> Outcome:
        """Add a dab, or an exact outline."""
        present, name = self._history.present, "" if gesture.label == "sound" else _class(gesture.damage)
        if name:
            self._preview.legend(present).with_classes([name])  # refuses one too many
        shape, remark = Shape(gesture.label, area_of(gesture, self._preview, present), damage=name), ""
        if shape.label == "outline":
            shape, remark = fillable_part(shape, self._run)
        if self._must_ask(gesture, shape):
            return Outcome(unconfirmed=shape)
        self._history.edit([shape])
        return Outcome(remark)

    def treat(self, name: str, filled: bool) -> Outcome:
        """Have a class filled, or only mapped. The choices on all others stay."""
        name = name if name == CRACKS else _class(name)

        def lists(current: Choices) -> Choices:
            added = {"fill_classes": [name] * filled, "map_classes": [name] * (not filled)}
            return {
                key: [each for each in current[key] if each.casefold() != name.casefold()] + own
                for key, own in added.items()
            }

        return self._choose(lists)

    def decide(self, stop: Stop, label: Literal["keep", "fill"]) -> Outcome:
        """Keep or fill a stop of the queue, in place of any earlier decision on it."""

        def is_earlier(shape: Shape) -> bool:
            return stop_of(shape) == stop.name

        feature = {"properties": {"metadata": {_STOP_KEY: stop.name}}}
        others = [shape for shape in self._history.present.overlay.of("keep") if not is_earlier(shape)]
        shape, remark = self._effective(Shape(label, stop.area(label), feature), others)
        self._history.edit([shape], is_earlier)
        return Outcome(remark)

    def remove(self, point: tuple[float, float], radius: float) -> Outcome:
        """Take back the smallest correction within `radius` px of the point (x, y), or else such a note."""
        present, click = self._history.present, shapely.Point(point)
        if near := [shape for shape in present.overlay.shapes if shape.area.dwithin(click, radius)]:
            self._history.edit(remove=min(near, key=lambda shape: shape.area.area).is_paired)
            return Outcome()
        if not (notes := [note for note in present.notes if note.area.dwithin(click, radius)]):
            raise InputError("There is no correction there; click on one of your outlines.")
        self.delete_note(min(notes, key=lambda note: note.area.area).name)
        return Outcome("That note is deleted; Undo brings it back.")

    def write_note(
        self, title: str, text: str, bounds: tuple[int, int, int, int], name: str | None = None
    ) -> Outcome:
        """Add a note at the `bounds` (x, y, width, height). It replaces the one of that `name`, if any."""
        (x, y, width, height), whole = bounds, self._run.files.whole
        place, title = Window(y, x, y + height, x + width).clipped(whole), " ".join(title.split())
        if not title:
            raise InputError("Give the note a title.")
        if not place.area:
            raise InputError("That is outside the scan; drag around the place that the note is about.")
        new = Note(title, text.strip(), shapely.box(place.left, place.top, place.right, place.bottom))
        earlier = next((note for note in self._history.present.notes if note.name == name), None)
        if earlier is None:
            self._history.edit_notes(lambda notes: [*notes, new])
            return Outcome(
                "That note had been changed elsewhere, so this is saved as a new one." if name else ""
            )
        # Its properties stay, and unless it was moved so does an outline that was drawn in QuPath.
        if place == earlier.bounds.clipped(whole):
            new = replace(earlier, title=new.title, text=new.text)
        else:
            new = replace(new, feature={key: x for key, x in earlier.feature.items() if key != "geometry"})
        self._history.edit_notes(lambda notes: [*(new if note.name == name else note for note in notes), new])
        return Outcome()

    def delete_note(self, name: str) -> Outcome:
        if all(note.name != name for note in self._history.present.notes):
            raise InputError("That note has been changed or deleted elsewhere, so nothing was deleted.")
        self._history.edit_notes(lambda notes: [note for note in notes if note.name != name])
        return Outcome()

    def set_sensitivity(self, sensitivity: float) -> Outcome:
        self._need_survey()
        return self._choose(lambda current: {"sensitivity": sensitivity})

    def choose_cluster(self, number: int, choice: ClusterChoice | None) -> Outcome:
        """Reject or accept one cluster, or leave it as found. The choices on all others stay."""
        if not 1 <= number <= CLUSTERS:
            raise InputError(f"There is no cluster {number}.")
        self._need_survey()

        def lists(current: Choices) -> Choices:
            names = {f"{way}_clusters": {number} if way == choice else set() for way in ("reject", "accept")}
            return {name: sorted(set(current[name]) - {number} | added) for name, added in names.items()}

        return self._choose(lists)

    def undo(self) -> Outcome:
        return self._travel(self._history.undo)

    def redo(self) -> Outcome:
        return self._travel(self._history.redo)

    def _travel(self, step: Callable[[], None]) -> Outcome:
        def by_name() -> dict[str, Shape | Note]:
            present = self._history.present
            return {each.name: each for each in present.overlay.shapes} | {n.name: n for n in present.notes}

        before = by_name()
        step()
        after = by_name()
        return Outcome(changed=tuple(s for n, s in (before | after).items() if (n in before) != (n in after)))

    def _effective(self, shape: Shape, kept: list[Shape] | None = None) -> tuple[Shape, str]:
        """The shape, cut to where it can act, and a remark if a part of it will not be filled."""
        if shape.label != "fill":
            return shape, ""
        shape, remark = fillable_part(shape, self._run)
        kept = self._history.present.overlay.of("keep") if kept is None else kept
        overlapping = shapely.union_all([other.area for other in kept if other.area.intersects(shape.area)])
        if overlapping.intersection(shape.area).area:
            part = "All" if overlapping.covers(shape.area) else "Part"
            remark += f" {part} of that is kept, and keep wins. Remove the green outline to have it filled."
        return shape, remark.strip()

    def _choose(self, changes: Callable[[Choices], Choices]) -> Outcome:
        """`changes` gives the settings to change, from those in force."""
        survey = self._run.survey_key

        def change(present: Corrections) -> tuple[Choices, Choices]:
            current = choices_of(self._preview.chosen(present))
            wanted = standing_choices(present, self._run.folder.corrections, survey) | changes(current)
            checked = choices_of(build_settings(wanted))
            return {name: current[name] for name in wanted}, {name: checked[name] for name in wanted}

        self._history.choose(change, survey)
        return Outcome()

    def _need_survey(self) -> None:
        if self._run.survey is None:
            raise InputError("This map is a given mask or another release's, so it cannot be detected again.")
