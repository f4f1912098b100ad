"""What the terminal shows of a campaign's variants."""

from pathlib import Path
from typing import Any

from jaxnav.cli._terminal import print_table, print_text
from jaxnav.report.variants._text import variant_tables


def print_variants(summary: dict[str, Any], out: Path) -> None:
    """Print the headline, the figures with their differences, and where the report is."""
    print_text(summary["headline"] + "\n")
    for table in variant_tables(summary):
        print_table(table, most_rows=20)
    print_text(f"Report: {out / 'report.html'}")
