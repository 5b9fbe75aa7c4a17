"""Figures and pages. Their numbers all come from `analysis` and `studies`."""

from bayes_gcb.report import figures
from bayes_gcb.report.fits_page import write_report
from bayes_gcb.report.study_pages import write_replication, write_study

__all__ = ["figures", "write_replication", "write_report", "write_study"]
