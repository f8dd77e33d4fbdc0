"""Details of the painting, as before, map and after."""

from restoration.errors import InputError
from restoration.settings.report import ReportSettings


def check_details(settings: ReportSettings, shape: tuple[int, int]) -> None:
    """Refuse a named region that misses a scan of this stored shape; one that overhangs is cut."""
    for name, x, y, _, _ in settings.named_regions():
        if x >= shape[1] or y >= shape[0]:
            raise InputError(
                f"The detail {name!r} starts at {x},{y}, outside the scan's {shape[1]} x {shape[0]} pixels; "
                "give X,Y,W,H inside it."
            )
