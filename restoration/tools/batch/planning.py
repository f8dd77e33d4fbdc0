"""Every row of a manifest becomes a checked job, or a fault, before any of them starts."""

import logging
import re
import time
import unicodedata
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

from restoration.errors import InputError, InputWarning
from restoration.pipeline.checks import check_job
from restoration.pipeline.disk import amount, check_file_sizes, disk_needed, free_space
from restoration.pipeline.folder.layout import STATE, check_folder
from restoration.pipeline.folder.ledger import checksum
from restoration.pipeline.folder.run_folder import RunFolder
from restoration.pipeline.job import Job
from restoration.pipeline.plan import plan_work
from restoration.report.viewer.iiif import COLLECTION
from restoration.settings.companions import files_of
from restoration.settings.manifest import Entry, read_manifest
from restoration.settings.options import build_settings, given_options
from restoration.settings.recipe import gather, read_recipe
from restoration.stages import INPUTS

log = logging.getLogger("restoration")
_DEVICES = ("con", "prn", "aux", "nul", *(f"{port}{n}" for port in ("com", "lpt") for n in range(1, 10)))
_RESERVED = ("index.html", COLLECTION, STATE, *_DEVICES)  # Windows gives no folder a device's name
_UNSAFE = re.compile(r'[\x00-\x1f/\\:*?"<>|]')  # on some system that the folder may be copied to
_SUFFIX = re.compile(r"(\.ome)?\.\w{2,4}$", re.IGNORECASE)
ARCHIVED = "Finished earlier, and left as it is: its scan or another of its files is no longer in place."
_SILENCE = 5  # seconds without a line, at most
_LONGEST_NAME = 200  # bytes


@dataclass(frozen=True)
class Item:
    entry: Entry
    folder: Path
    job: Job | None
    fault: str = ""  # why there is no job
    archived: dict[str, Any] | None = None  # run.json of a finished panel whose files have since been moved
    collection: str | None = None  # the address of the batch's folder, if it is published as IIIF

    @property
    def iiif(self) -> str | None:
        """The address of its report's folder, if that is published as IIIF."""
        return self.job.settings.report.iiif if self.job else _report_address(self.collection, self.folder)

    @property
    def summary(self) -> str:
        """How the row was understood, in one line."""
        if self.job is None:
            return f"{self.folder.name}: {self.fault or ARCHIVED}"
        given = given_options(self.job.asked).items()
        values = [
            f"{name}={x.name if isinstance(x, Path) else x}" for name, x in given if name != "companions"
        ]
        values += [f"companion {name}={image.path.name}" for name, image in self.job.companions.items()]
        return "; ".join([f"{self.folder.name}: {self.job.scan.path.name}", *values])


def plan_batch(manifest: Path, folder: Path, recipe: Path | None, flags: Mapping[str, Any]) -> list[Item]:
    """Settings come from `recipe`, then the row's recipe, the row's cells and the `flags`; the last wins."""
    common = given_options(gather(recipe, flags))
    entries = read_manifest(manifest.expanduser())
    check_folder(folder, {})
    items, told, url = list[Item](), time.monotonic(), common.get("iiif")
    for entry, name in zip(entries, _folder_names(entries), strict=True):
        if time.monotonic() - told > _SILENCE:  # checksums of large scans take minutes
            log.info("Checking %s: %s", entry.place, entry.scan_name)
            told = time.monotonic()
        try:
            job = _check(entry, folder / name, common, flags)
            _refuse_shared_address(job, items)
            items.append(Item(entry, folder / name, job, collection=url))
        except InputError as error:
            record = _archived_record(entry, folder / name)
            items.append(Item(entry, folder / name, None, "" if record else str(error), record, url))
    return items


def refuse_faults(items: list[Item]) -> None:
    """Raise one InputError that lists every row that cannot start, if there is any."""
    faults = [f"{item.entry.manifest}, {item.entry.place}: {item.fault}" for item in items if item.fault]
    if len(faults) == 1:
        raise InputError(faults[0])
    if faults:
        head = f"{len(faults)} of {len(items)} panels cannot start; mend them, or add --skip-faulty."
        raise InputError("\n".join([head, *faults]))


def warn_early(items: list[Item], folder: Path) -> None:
    """Give the warnings of all rows, and one if the disk may not suffice, before any panel starts."""
    for item in items:
        if item.archived:
            warnings.warn(item.summary, InputWarning, stacklevel=2)
    jobs = [item.job for item in items if item.job and plan_work(item.job).files]
    for text in dict.fromkeys(text for job in jobs for text in job.warnings):
        warnings.warn(text, InputWarning, stacklevel=2)
    needed, free = sum(disk_needed(job)[0] for job in jobs), free_space(folder)
    if needed > free:
        text = f"The batch may need up to {amount(needed)} in {folder}, and {amount(free)} is free."
        warnings.warn(text, InputWarning, stacklevel=2)


def _check(entry: Entry, folder: Path, common: dict[str, Any], flags: Mapping[str, Any]) -> Job:
    panel = entry.panel()
    own = read_recipe(panel.recipe) if panel.recipe else {}
    options = common | own | panel.options | dict(flags)
    if common.get("iiif") and ("iiif" in flags or "iiif" not in own):  # the batch's address, not the panel's
        options["iiif"] = _report_address(common["iiif"], folder)
    job = check_job(panel.scan, folder, build_settings(options))
    if panel.checksum and panel.checksum != job.checksum:
        raise InputError(
            f"{panel.scan} has the checksum {job.checksum}, not the listed one; "
            "copy the scan again, or correct the manifest."
        )
    if plan_work(job).files:
        check_file_sizes(job)
    return job


def _report_address(batch: str | None, folder: Path) -> str | None:
    """Where a panel's report is, if the batch's folder is served at the address `batch`."""
    return batch and f"{batch}/{quote(folder.name, errors='surrogateescape')}/report"


def _refuse_shared_address(job: Job, earlier: list[Item]) -> None:
    address = job.settings.report.iiif
    for item in earlier if address else ():
        if item.job and item.iiif == address:
            raise InputError(
                f"Its recipe gives it the IIIF address of {item.folder.name}; take `iiif` out of the recipe, "
                "and give the address of the batch's folder with --iiif."
            )


def _archived_record(entry: Entry, folder: Path) -> dict[str, Any] | None:
    """The row's run.json, if its restoration is finished and one of its files has since gone."""
    try:
        panel, record = entry.panel(), RunFolder(folder).record
    except InputError:
        return None
    if not (record and record.get("result")):
        return None
    if not any((folder / name).exists() for name in (record["result"], "report/index.html")):
        return None
    recorded = {"scan": record["source"]} | record["inputs"]
    given: dict[str, Any] = {"scan": panel.scan} | {
        name: x for name, x in panel.options.items() if name in INPUTS
    }
    recorded |= {("companion", name): entry for name, entry in record.get("companions", {}).items()}
    paths: dict[Any, Path] = {("companion", n): x for n, x in files_of(given.pop("companions", ())).items()}
    paths |= {name: Path(path) for name, path in given.items()}
    same = panel.checksum in (None, "", recorded["scan"]["sha256"]) and all(
        name in recorded
        and (
            checksum(path) == recorded[name]["sha256"]
            if path.exists()
            else path.name == recorded[name]["name"]
        )
        for name, path in paths.items()
    )
    return record if same and not all(path.exists() for path in paths.values()) else None


def _folder_names(entries: list[Entry]) -> list[str]:
    """The given name, or else the scan's, numbered where it repeats. Case does not tell names apart."""
    taken = {name.casefold() for name in _RESERVED}
    names = [_given_name(entry, taken) for entry in entries]
    for index, entry in enumerate(entries):
        stem = _UNSAFE.sub("_", _SUFFIX.sub("", entry.scan_name)).strip(". ")[:100] or "panel"
        stem, number = unicodedata.normalize("NFC", stem), 1
        while not names[index]:
            name = stem if number == 1 else f"{stem}-{number}"
            if name.casefold() not in taken:
                names[index] = name
                taken.add(name.casefold())
            number += 1
    return names


def _given_name(entry: Entry, taken: set[str]) -> str:
    name = unicodedata.normalize("NFC", str(entry.cells.get("folder", "")).strip())
    if not name:
        return ""
    where = f"{entry.manifest}, {entry.place}: The folder '{name}'"
    if _UNSAFE.search(name) or name != name.strip(".") or len(name.encode()) > _LONGEST_NAME:
        raise InputError(f"{where} is not a plain name; leave out slashes and special characters.")
    if name.casefold() in taken:
        raise InputError(f"{where} is already in use; give each panel its own.")
    taken.add(name.casefold())
    return name
