"""The public functions. They check their arguments; the work is the pipeline's."""

from restoration.api.aligning import Alignment, align
from restoration.api.damage import find_damage, find_specks
from restoration.api.detecting import Cracks, detect_cracks
from restoration.api.filling import inpaint
from restoration.api.measuring import Craquelure, measure_craquelure
from restoration.api.restoring import restore
from restoration.pipeline.folder.progress import Step
from restoration.pipeline.result import Result

__all__ = [
    "Alignment",
    "Cracks",
    "Craquelure",
    "Result",
    "Step",
    "align",
    "detect_cracks",
    "find_damage",
    "find_specks",
    "inpaint",
    "measure_craquelure",
    "restore",
]
