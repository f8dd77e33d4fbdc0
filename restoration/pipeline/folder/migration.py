"""Ledgers of earlier releases, as the present one would have written them."""

from pathlib import Path
from typing import Any

from restoration.pipeline.folder.atomic import read_json
from restoration.pipeline.folder.identity import Facts, digest
from restoration.pipeline.folder.layout import STATE, SURVEY
from restoration.settings.detection import DetectionSettings, scale_limits
from restoration.settings.fill import FillSettings
from restoration.settings.run import TONE, InputSettings

# The facts of format 1, which release 0.1.0 wrote.
FIRST_DETECTOR = 1
_SURVEY_FACTS = {"scan", "release", "crack_width"}
_FILL_FACTS = {"method", "texture", "literal_copy", "patch_size", "segments", "inference", "blocks"}
_EXPORT_FACTS = {"format", "scale"}


def migrated(content: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The fields of a Ledger, from the `content` of the folder's ledger.json."""
    fields = dict(content)
    if fields.pop("format_version") == 1:
        fields = _from_format_1(fields, folder)
    return fields | {"facts": _with_new_settings(fields["facts"])}


def _from_format_1(fields: dict[str, Any], folder: Path) -> dict[str, Any]:
    """It named the release in place of the detector, and derived its keys anew each time."""
    facts = fields["facts"]
    keys = {"marks": _key(facts, set(facts) - _FILL_FACTS - _EXPORT_FACTS)}
    if "method" in facts:
        keys["fill"] = _key(facts, set(facts) - _EXPORT_FACTS)
    survey = {}
    if not facts.get("mask"):
        survey = {"detector": FIRST_DETECTOR} | (fields["survey"] or _surveyed(folder, facts))
    return {name: value for name, value in fields.items() if name != "given"} | {
        "facts": {n: x for n, x in facts.items() if n != "release"} | {"detector": FIRST_DETECTOR},
        "keys": keys,
        "review_detector": FIRST_DETECTOR,
        "mask_copy": fields["given"],
        "survey": survey,
    }


def _key(facts: Facts, names: set[str]) -> str:
    return digest({name: value for name, value in facts.items() if name in names})


def _surveyed(folder: Path, facts: Facts) -> dict[str, float]:
    """A run that was killed has its measurements only in the survey's model."""
    model = read_json(folder / STATE / f"{SURVEY}.json")
    if not model or model["key"] != _key(facts, _SURVEY_FACTS):
        return {}
    return {name: model["values"][name] for name in ("crack_width", "spacing")}


def _with_new_settings(facts: Facts) -> Facts:
    """A setting that a job's release did not have counts as left at its default."""
    facts = {"lessons": None, "corrections": None, "rims": True} | facts if facts else facts
    for witness, section in (("sensitivity", DetectionSettings), ("method", FillSettings)):
        if witness in facts:
            facts = section.model_construct().model_dump(mode="json") | facts
    if "sensitivity" in facts:
        facts = InputSettings.model_construct().model_dump(include=TONE) | facts
        if "scale" in facts:
            facts = {"scale_limits": list(scale_limits(facts["scale"]))} | facts
    return facts
