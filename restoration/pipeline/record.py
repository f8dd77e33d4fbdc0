"""run.json: all that is needed to cite a run and to repeat it."""

import platform
import shlex
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from restoration.kinds import KINDS
from restoration.pipeline.folder.atomic import FORMAT_VERSION
from restoration.pipeline.folder.corrections import is_own, recorded_notes
from restoration.pipeline.folder.layout import located, relative
from restoration.pipeline.folder.run_folder import now
from restoration.pipeline.job import Job
from restoration.settings.companions import with_files
from restoration.settings.options import OPTIONS, flag
from restoration.settings.run import TONE, Settings
from restoration.stages import MODELS
from restoration.version import DETECTOR_VERSION, __version__

LEAST_CRAQUELURE = 0.002  # share of the pixels; with fewer marked, a work has none to speak of
_LIBRARIES = (
    "numpy scipy numba opencv-python-headless scikit-image scikit-learn tifffile imagecodecs zarr "
    "distributed onnxruntime"
)
# Addresses, accounts and keys say nothing about the picture, and are the lab's own business.
_PRIVATE: dict[str, Any] = {
    "cluster": True,
    "detection": {"encoder_folder"},
    "compute": {"scheduler", "patience"},
    "output": {"overwrite", "keep_work", "check_disk"},
}


def build_record(job: Job, companions: dict[str, Any]) -> dict[str, Any]:
    """`companions` is the record's entry for them."""
    scan, folder, ledger = job.scan, job.folder.path, job.folder.ledger
    settings = recorded_settings(job.settings)
    counts = {"pixels": job.grid.area.area, "changed": 0} | ledger.statistics
    encoder, survey = job.settings.detection.encoder_folder, dict(ledger.survey)
    if survey.get("detector") == DETECTOR_VERSION:  # earlier detectors decided this, and stored it
        cracked = sum(counts.get(kind.name, 0) for kind in KINDS)
        survey["has_craquelure"] = cracked >= LEAST_CRAQUELURE * counts["pixels"]
    return {
        "format_version": FORMAT_VERSION,
        "source": {
            "name": scan.path.name,
            "path": relative(scan.path, folder),
            "sha256": job.checksum,
            "rows": scan.shape[0],
            "columns": scan.shape[1],
            "channels": scan.channels,
            "dtype": scan.dtype.name,
            "colour": scan.colour,
            "profile": scan.profile,
            "pixel_size_um": scan.pixel_size_um,
        },
        "settings": settings,
        "inputs": {
            what: {"name": path.name, "path": relative(path, folder), "sha256": job.identity[what]}
            | (
                {"read_as": mask.interpretation.description, "share": mask.share}
                if (mask := job.masks.get(what))
                else {}
            )
            for what, path in job.inputs.items()
            if what != "scan"
        }
        | _corrections(job),
        "companions": companions,
        "models": {name: job.known[name] for name in MODELS if name in job.known},
        "encoder_folder": encoder and relative(encoder, folder),
        "region": settings["input"]["region"],
        "result": None if job.detect_only else job.result_name,
        "command": command("detect" if job.detect_only else "run", scan.path.name, folder, settings),
        "versions": _versions(),
        "started": ledger.started,
        "finished": now(),
        "timings": ledger.timings,
        "survey": {"crack_width": None, "spacing": None} | survey,
        "statistics": counts,
        "legend": job.legend.as_json(),
        "damage": ledger.damage,
        "notes": recorded_notes(job.corrections.notes),
        "warnings": list(job.warnings),
    }


def _corrections(job: Job) -> dict[str, Any]:
    if (path := job.settings.input.corrections) is None:
        return {}
    file = {"name": path.name, "path": relative(path, job.folder.path), "sha256": job.corrections.checksum}
    overrules = job.folder.corrections.exists() and not is_own(path, job.folder.path)
    marks: dict[str, Any] = {"overrules_own": True} if overrules else {}
    return {"corrections": file | {"shapes": job.corrections.counts} | marks}


def recorded_settings(settings: Settings) -> dict[str, dict[str, Any]]:
    """Files appear by their names alone."""
    tables = settings.model_dump(mode="json", exclude=_PRIVATE)
    tables["input"] |= {key: value.name for key, value in settings.input if isinstance(value, Path)}
    tables["input"]["companions"] = with_files(settings.input.companions, lambda file: Path(file).name)
    return tables


def recorded_tone(tables: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """`curve` and `exposure`, which a record of release 0.1.0 lacks."""
    return {name: tables.get("input", {}).get(name, OPTIONS[name].field.default) for name in TONE}


def command(verb: str, scan: str, folder: Path, settings: dict[str, dict[str, Any]]) -> str:
    """Repeats the run from a folder that holds its input files, without the recipe."""
    return _command(verb, scan, folder.resolve().name, settings)


def detect_command_here(record: dict[str, Any], folder: Path) -> str:
    """Repeats a detection from the present working folder."""

    def here(entry: dict[str, str]) -> str:
        return relative(located(entry["path"], folder), Path())

    inputs = record["settings"]["input"] | {what: here(entry) for what, entry in record["inputs"].items()}
    inputs["companions"] = [f"{name}={here(entry)}" for name, entry in record.get("companions", {}).items()]
    settings = record["settings"] | {"input": inputs}
    return _command("detect", here(record["source"]), relative(folder.resolve(), Path()), settings)


def _command(verb: str, scan: str, folder: str, settings: dict[str, dict[str, Any]]) -> str:
    words = ["restoration", verb, _operand(scan), "-o", _operand(folder)]
    for name, option in OPTIONS.items():
        value = settings.get(option.section, {}).get(option.key)
        unused = verb == "detect" and (option.section == "fill" or name in ("format", "layer", "iiif"))
        if value not in (None, [], option.field.default) and name != "workers" and not unused:
            words += as_flags(name, value)
    return shlex.join(words)


def as_flags(name: str, value: Any) -> list[str]:
    if isinstance(value, bool):
        return [flag(name if value else f"no_{name}")]
    if not isinstance(value, list | tuple):
        return [flag(name), str(value)]
    if all(isinstance(item, str) for item in value):
        return [word for item in value for word in (flag(name), item)]
    return [flag(name), ",".join(map(str, value))]


def _operand(name: str) -> str:
    return f"./{name}" if name.startswith("-") else name


def _versions() -> dict[str, str]:
    versions = {"painting-restoration": __version__, "python": platform.python_version()}
    for name in _LIBRARIES.split():
        with suppress(metadata.PackageNotFoundError):  # OpenCV has several names
            versions[name] = metadata.version(name)
    return versions
