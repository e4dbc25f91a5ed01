"""The HTML report: one page that opens offline."""

from grid.report.page import render_report

__all__ = ["render_report"]
