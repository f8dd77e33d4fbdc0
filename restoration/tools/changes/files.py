"""The files that a comparison leaves in its folder."""

import json
from pathlib import Path
from typing import Any

from shapely.geometry import mapping

from restoration.alignment.changes.findings import Finding
from restoration.errors import InputError
from restoration.paths import replacing
from restoration.pipeline.folder.atomic import read_json
from restoration.pipeline.folder.layout import RECORD as RUN_RECORD
from restoration.pipeline.folder.layout import STATE, check_folder
from restoration.report.pages.publishing import INDEX, SIGNATURE

FORMAT_VERSION = 1  # of both files
FINDINGS = "changes.geojson"
RECORD = "changes.json"  # written last, so it vouches for the rest
REPORT = "report"
WORK = ".changes.partial"
GENERATOR = "restoration changes"


def check_output(out: Path, inputs: dict[str, Path]) -> dict[str, Any] | None:
    """Raise InputError if writing `out` would harm what is not a comparison's. Returns its record, if any."""
    check_folder(out, inputs)
    if (out / RUN_RECORD).exists() or (out / STATE).exists():
        raise InputError(f"{out} holds a run, whose report would be lost; choose another folder with -o.")
    record, findings = (read_json(out / name, FORMAT_VERSION) for name in (RECORD, FINDINGS))
    page = out / REPORT / INDEX
    foreign = {
        RECORD: record is not None and record.get("generator") != GENERATOR,
        FINDINGS: findings is not None and findings.get("generator") != GENERATOR,
        REPORT: page.parent.is_file() or (page.is_file() and SIGNATURE not in page.read_bytes()),
    }
    for name, is_foreign in foreign.items():
        if is_foreign:
            raise InputError(
                f"{out / name} was not written by this command; move it, or choose another folder."
            )
    return record


def properties(rank: int, finding: Finding, pixel_size_um: float | None) -> dict[str, Any]:
    """Sizes in mm are None if the scale is not known."""
    mm = pixel_size_um and pixel_size_um / 1000
    return {
        "rank": rank,
        "kind": finding.kind,
        "sureness": finding.sureness,
        "length_px": finding.length,
        "length_mm": mm and round(finding.length * mm, 4),
        "area_px": finding.area,
        "area_mm2": mm and finding.area and round(finding.area * mm**2, 6),
    }


def write_findings(path: Path, findings: list[Finding], pixel_size_um: float | None) -> None:
    """A FeatureCollection with a line for each finding, in their order. QuPath reads its classification."""
    features = [
        {
            "type": "Feature",
            "geometry": mapping(finding.outline),
            "properties": properties(rank, finding, pixel_size_um)
            | {"objectType": "annotation", "classification": {"name": finding.kind}},
        }
        for rank, finding in enumerate(findings, 1)
    ]
    head = json.dumps({"type": "FeatureCollection", "format_version": FORMAT_VERSION, "generator": GENERATOR})
    lines = ",\n".join(map(json.dumps, features))
    with replacing(path) as file:
        file.write(f'{head[:-1]}, "features": [\n{lines}\n]}}\n'.encode())
