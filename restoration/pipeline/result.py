"""What a finished run hands back."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Result:
    folder: Path
    image: Path | None  # restored.tif or restored.ome.zarr; None after detection alone
    mask: Path
    report: Path | None  # the report's page, or the review page after detection alone
    record: dict[str, Any] = field(repr=False)  # the content of run.json
