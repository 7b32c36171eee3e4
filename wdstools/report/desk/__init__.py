"""The sheets and tables of a run's review, and the plots that `wds calc` shares with them."""

from wdstools.report.desk.sheets import review_sheets, review_tables

__all__ = ["review_sheets", "review_tables"]
