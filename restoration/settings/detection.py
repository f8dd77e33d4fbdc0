"""Settings of the survey and of crack detection."""

import os
from pathlib import Path
from typing import Any

from pydantic import Field, NonNegativeInt, field_validator, model_validator

from restoration.errors import InputError
from restoration.settings.lengths import as_length, in_pixels
from restoration.settings.section import Section

CLUSTERS = 12
WIDEST_CRACK = 100.0  # px
Limits = tuple[int, int]  # the finest and the coarsest reduction at which the survey looks for cracks
ANY_SCALE: Limits = (1, 16)
_PIXELS_UM = (15, 1300)  # no hairline needs finer pixels, and no crack is three of the coarser wide

# The other settings act on a finished survey, so cluster numbers keep their meaning when they change.
SURVEY_SETTINGS = frozenset({"crack_width", "network", "encoder", "screen"})


def scale_limits(pixel_size_um: float | None) -> Limits:
    """All that the survey takes from a scan's physical scale."""
    if not pixel_size_um:
        return ANY_SCALE
    finest, coarsest = (min(max(int(um / pixel_size_um), ANY_SCALE[0]), ANY_SCALE[1]) for um in _PIXELS_UM)
    return finest, coarsest


class DetectionSettings(Section):
    sensitivity: float = Field(
        0.5,
        ge=0,
        le=1,
        description="Marks lines whose confidence is above 1 minus this; 0 marks only sure cracks.",
    )
    crack_width: str | None = Field(
        None, description="Typical crack width, such as 3, 3px or 80um. Measured when not given."
    )
    dark: bool = Field(True, description="Find cracks that are darker than the paint.")
    bright: bool = Field(True, description="Find cracks that are brighter than the paint.")
    borders: bool = Field(True, description="Include the bright borders that line some cracks.")
    rims: bool = Field(
        True,
        description="Take the tint off the paint beside cracks. Without it, all of the mask is replaced.",
    )
    network: bool = Field(
        True, description="Tell cracks from painted lines. Without it every fine line is marked."
    )
    encoder: bool = Field(
        True, description="Also ask a pretrained encoder what a passage depicts. It is downloaded once."
    )
    encoder_folder: Path | None = Field(
        None, description="The folder with the encoder's file. The Hugging Face cache when not given."
    )
    screen: bool = Field(
        True, description="In a large work with few cracks, examine only where a quick first pass sees some."
    )
    reject_clusters: tuple[NonNegativeInt, ...] = Field(
        (), description="Clusters of the map page that are paint, such as 2,5."
    )
    accept_clusters: tuple[NonNegativeInt, ...] = Field(
        (), description="Clusters of the map page that are cracks, however doubtful."
    )

    @field_validator("crack_width", mode="before")
    @classmethod
    def _check_width(cls, value: Any) -> str | None:
        return as_length(value, "3, 3px or 80um")

    @field_validator("encoder_folder", mode="before")
    @classmethod
    def _check_folder(cls, value: Any) -> Any:
        """Absolute, since workers start in other folders."""
        if value is not None and not (isinstance(value, str | Path) and str(value).strip()):
            raise ValueError("give the path of a folder")
        return value and Path(os.path.expanduser(value)).absolute()  # noqa: PTH111 - Path's raises for "~name"

    @field_validator("reject_clusters", "accept_clusters", mode="before")
    @classmethod
    def _split(cls, value: Any) -> Any:
        if isinstance(value, str):
            return value.replace(",", " ").split()
        return (value,) if isinstance(value, int) else value

    @model_validator(mode="after")
    def _check_clusters(self) -> "DetectionSettings":
        for number in self.reject_clusters + self.accept_clusters:
            if not 1 <= number <= CLUSTERS:
                raise ValueError(f"there is no cluster {number}; the map page numbers them 1 to {CLUSTERS}")
        if both := set(self.reject_clusters) & set(self.accept_clusters):
            raise ValueError(f"cluster {min(both)} is both accepted and rejected; choose one")
        return self

    @property
    def uses_encoder(self) -> bool:
        return self.network and self.encoder

    def crack_width_px(self, pixel_size_um: float | None) -> float | None:
        """The given crack width in pixels, or None if the survey is to measure it."""
        width = in_pixels(self.crack_width, pixel_size_um, "crack width")
        if width and width > WIDEST_CRACK:
            raise InputError(
                f"A crack width of {width:.0f} px is too large; give {WIDEST_CRACK:.0f} at most."
            )
        return width
