"""Settings of a run that belong to no algorithm, and the whole set."""

import os
import re
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, ValidationInfo, field_validator

from restoration.settings.cluster import ClusterSettings
from restoration.settings.companions import as_entries
from restoration.settings.damage import DamageSettings
from restoration.settings.detection import DetectionSettings
from restoration.settings.fill import FillSettings
from restoration.settings.report import ReportSettings
from restoration.settings.section import Section

Curve = Literal["auto", "srgb", "linear"]
TONE = {"curve", "exposure"}  # the settings that change how a scan is seen
_SCALE = re.compile(r"(\d+(?:[.,]\d*)?|[.,]\d+)\s*(dpi|ppi|px/mm|(?:um|µm|μm|mm)(?:/px)?)?", re.IGNORECASE)


class InputSettings(Section):
    mask: Path | None = Field(None, description="Fill what is white in this image instead of detecting.")
    protect: Path | None = Field(None, description="Never change what is white in this image.")
    examples: Path | None = Field(
        None, description="Strokes over the scan that correct the detection: red on cracks, green on paint."
    )
    corrections: Path | None = Field(
        None, description="Shapes to keep and to fill, as GeoJSON. OUT/corrections.geojson when not given."
    )
    companions: tuple[str, ...] = Field(
        (),
        description="Another image of the painting to align and show, such as infrared=irr.tif. Repeatable.",
    )
    region: tuple[int, int, int, int] | None = Field(
        None, description="Work on this rectangle only, as X,Y,W,H: left, top, width and height in px."
    )
    scale: float | None = Field(
        None,
        ge=0.01,
        le=100_000,
        description="Size of a pixel, such as 25um or 600dpi. Read from the scan when not given.",
    )
    curve: Curve = Field("auto", description="The scan's tone curve, if its profile or the guess is wrong.")
    exposure: float | None = Field(
        None,
        ge=-4,
        le=16,
        description="Stops by which detection and the report brighten the scan. Judged when not given.",
    )

    @field_validator("*", mode="before")
    @classmethod
    def _check_path(cls, value: Any, about: ValidationInfo) -> Any:
        if about.field_name not in INPUT_FILES:
            return value
        if value is not None and not (isinstance(value, str | Path) and str(value).strip()):
            raise ValueError("give the path of a file")
        return value and os.path.expanduser(value)  # noqa: PTH111 - Path's own raises for a name like "~scan"

    @field_validator("companions", mode="before")
    @classmethod
    def _parse_companions(cls, value: Any) -> Any:
        return as_entries(value)

    @field_validator("region", mode="before")
    @classmethod
    def _parse_region(cls, value: Any) -> Any:
        if value is None:
            return None
        parts = re.split(r"[\s,;]+", value.strip()) if isinstance(value, str) else value
        try:
            x, y, width, height = (int(str(part)) for part in parts)
        except (TypeError, ValueError):
            raise ValueError("give four whole numbers X,Y,W,H, such as 100,200,800,600") from None
        if min(x, y) < 0 or min(width, height) < 1:
            raise ValueError("X and Y must be 0 or more, and the width and height 1 or more")
        return x, y, width, height

    @field_validator("scale", mode="before")
    @classmethod
    def _parse_scale(cls, value: Any) -> Any:
        """To µm a pixel, which is also what a bare number means."""
        if not isinstance(value, str):
            return value
        match = _SCALE.fullmatch(value.strip())
        if not match or not (number := float(match[1].replace(",", "."))):
            raise ValueError("give a pixel size or a resolution above 0, such as 25um, 600dpi or 40px/mm")
        unit = (match[2] or "um").lower().removesuffix("/px")
        sizes = {"dpi": 25400 / number, "ppi": 25400 / number, "px/mm": 1000 / number, "mm": 1000 * number}
        return sizes.get(unit, number)


INPUT_FILES = [name for name, each in InputSettings.model_fields.items() if each.annotation == Path | None]


class OutputSettings(Section):
    format: Literal["tiff", "zarr"] = Field("tiff", description="Pyramidal TIFF, or OME-Zarr.")
    report: bool = Field(True, description="Write the report, or the map page of a detection.")
    layer: bool = Field(False, description="Also write retouching.tif: the changed pixels on transparency.")
    crack_lines: bool = Field(False, description="Put the cracks into the damage map too, as centre lines.")
    overwrite: bool = Field(False, description="Replace a run of another scan or with other settings.")
    keep_work: bool = Field(False, description="Keep the working data after success.")
    check_disk: bool = Field(True, description="Refuse to start when the disk looks too small.")


class ComputeSettings(Section):
    tile_size: int = Field(
        1536, ge=64, le=8192, description="Largest side of a tile in px. A worker's memory follows its area."
    )
    workers: int | None = Field(
        None,
        ge=0,
        le=10_000,
        description="Worker processes; 0 works in this process. One a core when not given, memory allowing.",
    )
    scheduler: str | None = Field(
        None, min_length=1, description="Use the running Dask cluster at this address."
    )
    patience: float = Field(
        240, gt=0, description="Minutes without a finished task after which a run on workers stops."
    )


class Settings(Section):
    """Each field is one table of a recipe."""

    input: InputSettings = Field(default_factory=InputSettings.model_construct)
    detection: DetectionSettings = Field(default_factory=DetectionSettings.model_construct)
    damage: DamageSettings = Field(default_factory=DamageSettings.model_construct)
    fill: FillSettings = Field(default_factory=FillSettings.model_construct)
    output: OutputSettings = Field(default_factory=OutputSettings.model_construct)
    report: ReportSettings = Field(default_factory=ReportSettings.model_construct)
    compute: ComputeSettings = Field(default_factory=ComputeSettings.model_construct)
    cluster: ClusterSettings = Field(default_factory=ClusterSettings.model_construct)
