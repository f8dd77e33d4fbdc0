"""The pages that people read: a run's report, the review of a crack map, and the index of a batch."""

from restoration.report.figures.details import check_details
from restoration.report.pages.batch import BatchRow, write_batch_index
from restoration.report.pages.publishing import remove_draft, remove_pages
from restoration.report.pages.report import write_report
from restoration.report.pages.review import write_review

__all__ = [
    "BatchRow",
    "check_details",
    "remove_draft",
    "remove_pages",
    "write_batch_index",
    "write_report",
    "write_review",
]
