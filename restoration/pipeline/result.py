"""What a finished run hands back."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Result:
    """What a run has written.

    Attributes
    ----------
    folder : Path
        The run folder.
    image : Path or None
        restored.tif or restored.ome.zarr; None after detection alone.
    mask : Path
        mask.tif, which is 255 where a pixel was replaced or retoned.
    report : Path or None
        The report's page, or the map page after detection alone; None if none was asked for.
    record : dict
        The content of run.json.
    """

    folder: Path
    image: Path | None
    mask: Path
    report: Path | None
    record: dict[str, Any] = field(repr=False)

    def _repr_html_(self) -> str:
        """Its pictures, in a notebook."""
        from restoration.report.pages.notebook import run_html

        return run_html(self.record, self.image, self.mask, self.report)
