"""The static pages: a run's report, a detection's map page, and the index of a batch."""

from restoration.report.figures.details import check_details
from restoration.report.pages.batch import BatchRow, write_batch_index
from restoration.report.pages.map_page import write_map_page
from restoration.report.pages.publishing import remove_draft, remove_pages
from restoration.report.pages.report import write_report

__all__ = [
    "BatchRow",
    "check_details",
    "remove_draft",
    "remove_pages",
    "write_batch_index",
    "write_map_page",
    "write_report",
]
