"""Settings of the fill."""

from typing import Any, Literal

from pydantic import Field, field_validator, model_validator

from restoration.settings.lengths import as_length, in_pixels
from restoration.settings.section import Section

Method = Literal[
    "segment", "gbca-c", "gbca-o", "mbca", "pbp", "group", "pamse", "criminisi", "cad", "median"
]  # fmt: skip
Inference = Literal["ncmp", "wicm", "icm", "lbp"]
Blocks = Literal["adaptive", "fixed"]


class FillSettings(Section):
    method: Method = Field(default="segment", description="How the cracks are filled.")
    texture: float = Field(
        default=0.85,
        ge=0,
        le=1,
        description="Grain of the segment fill: 0 is the smooth best estimate, 1 is as grainy as the paint.",
    )
    neutral_width: str | None = Field(
        default=None, description="Losses this wide or wider get a plain neutral tone, such as 300 or 20mm."
    )
    literal_copy: bool = Field(
        default=False,
        description="Copy the segment fill's patches unchanged instead of fitting them to the hole.",
    )
    patch_size: int | None = Field(
        default=None,
        ge=3,
        le=65,
        description="Side of a patch in px. Follows the cracks and losses when not given.",
    )
    segments: int = Field(
        default=4,
        ge=1,
        le=16,
        description="Classes of paint that the segment fill keeps apart; 2 suits lettering.",
    )
    inference: Inference = Field(
        default="ncmp", description="How the segmentation into classes of paint is solved."
    )
    blocks: Blocks = Field(
        default="adaptive",
        description="Context blocks of the mbca method: split by textons, or a grid with gist.",
    )
    search_radius: int = Field(
        default=192,
        ge=32,
        le=1024,
        description="How far, in px, the published patch methods look for paint. Time follows its square.",
    )
    block_size: int = Field(
        default=64,
        ge=32,
        le=512,
        multiple_of=32,
        description="Side in px of the smallest context blocks of gbca and mbca; a multiple of 32.",
    )
    block_threshold: float = Field(
        default=0.15,
        gt=0,
        le=1,
        description="How unlike two adaptive blocks may be and still share a context (the thesis's T_b).",
    )
    block_ratio: float = Field(
        default=6,
        ge=1,
        le=100,
        description="About one context block in so many is searched (the thesis's r).",
    )

    @field_validator("neutral_width", mode="before")
    @classmethod
    def _check_width(cls, value: Any) -> str | None:
        return as_length(value, "300, 300px or 20mm")

    @model_validator(mode="after")
    def _check_neutral_tone(self) -> "FillSettings":
        if self.neutral_width and not self.plans_losses:
            raise ValueError("only the segment method, without --literal-copy, gives a neutral tone")
        return self

    @property
    def plans_losses(self) -> bool:
        """Whether losses are filled before the cracks, and apart. The published methods treat both alike."""
        return self.method == "segment" and not self.literal_copy

    def neutral_width_px(self, pixel_size_um: float | None) -> float | None:
        return in_pixels(self.neutral_width, pixel_size_um, "neutral width")
