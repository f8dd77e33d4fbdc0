"""Converts the ledgers of earlier releases to the present format, one format at a time.

A fact that a ledger lacks counts as changed, so only this module can vouch for one that was not recorded.
It never vouches for a model.
"""

from pathlib import Path
from typing import Any

from restoration import stages
from restoration.pipeline.folder.identity import digest
from restoration.pipeline.folder.layout import STATE, SURVEY
from restoration.pipeline.folder.models import stored_header
from restoration.settings.options import build_settings
from restoration.stages import EXPORT, FILL, MAP, Facts

FIRST_DETECTOR = 1  # of release 0.1.0
# The facts of formats 1 and 2, by stage.
_SURVEY_FACTS_1 = {"scan", "release", "crack_width"}
_SURVEY_FACTS_2 = {"scan", "detector", "crack_width", "network", "curve", "exposure", "scale_limits"}
_LEAST_CRACKED_SHARE_2 = 0.04
_FILL_FACTS = {"method", "texture", "literal_copy", "patch_size", "segments", "inference", "blocks"}
_FILL_FACTS |= {"search_radius", "block_size", "block_threshold", "block_ratio"}
_EXPORT_FACTS = {"format", "scale"}


def migrated(content: dict[str, Any], folder: Path, record: dict[str, Any] | None) -> dict[str, Any]:
    """The fields of a Ledger, from the `content` of the folder's ledger.json and its run.json (`record`)."""
    fields = dict(content)
    version = fields.pop("format_version")
    if version < 2:
        fields = _from_format_1(fields, folder)
    if version < 3:
        fields = _from_format_2(fields, folder, record)
    if version < 4:
        fields = _from_format_3(fields)
    if version < 5:
        fields = _from_format_4(fields)
    return fields


def _from_format_1(fields: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Release 0.1.0 named itself in place of the detector, and stored no keys."""
    facts = fields["facts"]
    keys = {"marks": _key(facts, set(facts) - _FILL_FACTS - _EXPORT_FACTS)}
    if "method" in facts:
        keys["fill"] = _key(facts, set(facts) - _EXPORT_FACTS)
    survey = {}
    if not facts.get("mask"):
        survey = {"detector": FIRST_DETECTOR} | (
            fields["survey"] or _surveyed(folder, _key(facts, _SURVEY_FACTS_1))
        )
    return {name: value for name, value in fields.items() if name != "given"} | {
        "facts": {n: x for n, x in facts.items() if n != "release"} | {"detector": FIRST_DETECTOR},
        "keys": keys,
        "review_detector": FIRST_DETECTOR,
        "mask_copy": fields["given"],
        "survey": survey,
    }


def _from_format_2(fields: dict[str, Any], folder: Path, record: dict[str, Any] | None) -> dict[str, Any]:
    """Release 0.2.0 stored no key of the corrected map, and told from run.json what its page showed.

    Inputs and settings that it or release 0.1.0 did not have count as not given.
    """
    facts, keys = fields["facts"], fields["keys"]
    if keys:
        corrected = _key(facts, set(facts) - _FILL_FACTS - _EXPORT_FACTS)
        keys = keys | {MAP.name: corrected if facts.get("corrections") else keys["marks"]}
    survey = fields["survey"] or _surveyed(folder, _key(facts, _SURVEY_FACTS_2))
    if survey:
        survey = {"detector": facts["detector"]} | survey
    facts = {"drawn_examples" if name == "lessons" else name: value for name, value in facts.items()}
    unset = build_settings({"mask": "mask"} if facts.get("mask") else {})
    for stage in stages.up_to(EXPORT if FILL.name in keys else MAP) if keys else ():
        facts = stage.facts(unset, {}, None) | facts
    return {name: value for name, value in fields.items() if not name.startswith("review")} | {
        "detect_options": fields["review"],
        "facts": facts,
        "keys": keys,
        "survey": survey,
        "detect_facts": {"detector": fields["review_detector"]},
        "page": stages.page_facts(record["settings"]) if record and "settings" in record else {},
    }


def _from_format_3(fields: dict[str, Any]) -> dict[str, Any]:
    """Its runs knew no damage but cracks, and no neutral tone."""
    unset: Facts = {
        "dabs": None,
        "specks": False,
        "drawn_classes": None,
        "fill_classes": [],
        "map_classes": [],
    }
    unset |= {"neutral_width": None} if FILL.name in fields["keys"] else {}
    return fields | {"facts": unset | fields["facts"]} if fields["keys"] else fields


def _from_format_4(fields: dict[str, Any]) -> dict[str, Any]:
    """Its detector had no screen, so that setting counts as not given."""
    detects = fields["keys"] and not fields["facts"].get("mask")
    return fields | {"facts": {"screen": True} | fields["facts"]} if detects else fields


def _key(facts: Facts, names: set[str]) -> str:
    return digest({name: value for name, value in facts.items() if name in names})


def _surveyed(folder: Path, key: str) -> dict[str, Any]:
    """A run that was killed has its measurements only in the survey's model, if that has this `key`."""
    model = stored_header(folder / STATE / SURVEY)
    if model.get("key") != key:
        return {}
    measured = {name: model["values"][name] for name in ("crack_width", "spacing")}
    if shares := model["values"].get("shares"):
        measured |= {"cracked_share": max(shares), "has_craquelure": max(shares) >= _LEAST_CRACKED_SHARE_2}
    return measured
