"""Settings of the fill."""

from typing import Literal

from pydantic import Field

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
    literal_copy: bool = Field(
        default=False,
        description="Copy the segment fill's patches unchanged instead of fitting them to the hole.",
    )
    patch_size: int | None = Field(
        default=None,
        ge=3,
        le=65,
        description="Side of a patch in px. Follows the cracks' spacing when not given.",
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
