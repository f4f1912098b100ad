"""Summaries as plain data, tables for the terminal, and the HTML reports."""

from typing import TYPE_CHECKING

from jaxnav import load_on_first_use

if TYPE_CHECKING:
    from sysid.report._fit_page import fit_report
    from sysid.report._fit_summary import summarise_fit
    from sysid.report._fit_tables import describe_fit
    from sysid.report._outcome import FitOutcome
    from sysid.report._validation import (
        describe_validation,
        summarise_validation,
        validation_report,
    )

__all__ = [
    "FitOutcome",
    "describe_fit",
    "describe_validation",
    "fit_report",
    "summarise_fit",
    "summarise_validation",
    "validation_report",
]

__getattr__ = load_on_first_use(__name__)
