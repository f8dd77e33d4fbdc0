"""Which files of an earlier export have most of the pixels of the next, and where they differ."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from restoration.kinds import Legend
from restoration.pipeline.folder.corrections import changed_places
from restoration.pipeline.folder.identity import Identity
from restoration.pipeline.folder.run_folder import RunFolder
from restoration.scans.writers.pieces import Counts, Earlier
from restoration.stages import KEPT_FILE, KINDS_FILE, MAP, MARKS, MASK_FILE, UNCORRECTED_FILE
from restoration.version import __version__
from restoration.windows import Window

CORRECTED_FILES = (MASK_FILE, KINDS_FILE, KEPT_FILE)


@dataclass(frozen=True)
class Origins:
    """A file's *origin*, in the ledger, is what it was made from, and the pixels that were counted in it."""

    folder: RunFolder
    identity: Identity
    legend: Legend

    def of_map(self, counts: Counts) -> dict[str, Any]:
        return self._origin(self.identity.map_basis, counts) | {"legend": self.legend.as_json()}

    def of_picture(self, counts: Counts) -> dict[str, Any]:
        return self._origin(self.identity.basis, counts)

    def earlier_maps(self) -> dict[str, Earlier]:
        """By the name of each map that can be revised. The marks and the learned damage must be as before."""
        facts, found = self.identity.up_to(MAP), {}
        for name in CORRECTED_FILES:
            origin = self._reusable(name, self.identity.map_basis)
            if origin and origin["legend"] == self.legend.as_json():
                found[name] = Earlier(self.folder.path / name, list(changed_places(origin, facts).values()))
        everything = changed_places({"corrections": None}, facts)
        found.setdefault(KEPT_FILE, Earlier(None, list(everything.values())))
        is_as_marked = self.folder.holds(KINDS_FILE, self.identity.key(MARKS))
        if is_as_marked and KINDS_FILE in found:
            found[UNCORRECTED_FILE] = found[KINDS_FILE]._replace(changed=[])
        return found

    def earlier_pictures(self, names: Iterable[str], changed: list[Window]) -> dict[str, Earlier]:
        """Those files that show the folder's revisable result, which differs in the `changed` windows."""
        revised = self.folder.ledger.files[str(self.folder.revisable(self.identity))]["origin"]
        alike = (name for name in names if self._reusable(name, self.identity.basis) == revised)
        return {name: Earlier(self.folder.path / name, changed) for name in alike}

    def counts(self, name: str) -> Counts:
        """Those of a file that can be revised."""
        return dict(self.folder.ledger.files[name]["origin"]["counts"])

    def _origin(self, basis: str, counts: Counts) -> dict[str, Any]:
        corrections = self.identity["corrections"]
        return {"by": __version__, "basis": basis, "corrections": corrections, "counts": counts}

    def _reusable(self, name: str, basis: str) -> dict[str, Any] | None:
        """Its origin, unless another release, which may lay out its tiles otherwise, wrote it."""
        origin = self.folder.origin(name, basis)
        return origin if origin and origin.get("by") == __version__ else None
