"""What the terminal shows of a campaign."""

from pathlib import Path
from typing import Any

from jaxnav.cli._terminal import print_table, print_text
from jaxnav.report import _campaign_tables as tables


def print_campaign(summary: dict[str, Any], out: Path) -> None:
    """Print the headline, the short tables, and where the files are."""
    print_text(tables.campaign_headline(summary) + "\n")
    outages, _, failures = tables.campaign_tables(summary)
    for table in (tables.drift_table(summary), tables.reported_table(summary), outages):
        print_table(table, most_rows=40)
    print_table(failures)
    print_text(f"Report: {out / 'report.html'}")
