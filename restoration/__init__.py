"""Virtual restoration of digitized paintings: finds cracks and fills them with the picture's own paint."""

from typing import TYPE_CHECKING, Any

from restoration.errors import InputError, InputWarning, RunError
from restoration.version import __version__ as __version__

if TYPE_CHECKING:
    from restoration.api import (
        Alignment,
        Cracks,
        Craquelure,
        Result,
        Step,
        align,
        detect_cracks,
        find_damage,
        find_specks,
        inpaint,
        measure_craquelure,
        restore,
    )

__all__ = [
    "Alignment",
    "Cracks",
    "Craquelure",
    "InputError",
    "InputWarning",
    "Result",
    "RunError",
    "Step",
    "align",
    "detect_cracks",
    "find_damage",
    "find_specks",
    "inpaint",
    "measure_craquelure",
    "restore",
]


def __getattr__(name: str) -> Any:
    """NumPy and the rest are imported on first use, so that the command line starts at once."""
    if name not in __all__:
        raise AttributeError(f"module 'restoration' has no attribute {name!r}")
    from restoration import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
