"""The pages that people read: a run's report, the review of a crack map, and the index of a batch."""

from restoration.report.batch_page import BatchRow, write_batch_index
from restoration.report.details import check_details
from restoration.report.publishing import remove_pages
from restoration.report.report_page import write_report
from restoration.report.review_page import write_review

__all__ = ["BatchRow", "check_details", "remove_pages", "write_batch_index", "write_report", "write_review"]
