"""HTML reports."""

from smcc_training.report.pages import write_evaluation_report, write_schedule_report

__all__ = ["write_evaluation_report", "write_schedule_report"]
