"""What the terminal shows of a campaign."""

from pathlib import Path
from typing import Any

from jaxnav.cli._terminal import print_table, print_text
from jaxnav.report import _campaign_tables as tables
from jaxnav.report.mission import _text as mission


def print_campaign(summary: dict[str, Any], out: Path) -> None:
    """Print the headline, the short tables, and where the files are."""
    if "mission" in summary:
        _print_mission(summary)
        print_text(f"Corridor: {out / 'corridor.geojson'} and {out / 'corridor.kml'}")
    else:
        _print_drift(summary)
    print_text(f"Report: {out / 'report.html'}")


def _print_mission(summary: dict[str, Any]) -> None:
    print_text(mission.mission_headline(summary) + "\n")
    print_table(mission.key_table(summary))
    print_table(mission.miss_table(summary), most_rows=mission.MOST_WAYPOINT_ROWS + 2)
    if len(summary["methods"]) > 1:
        print_table(tables.drift_table(summary), most_rows=40)
    print_table(tables.campaign_tables(summary)[-1])
    print_table(mission.skipped_table(summary), text_columns=3)
    if note := mission.confidence_note(summary):
        print_text(note + "\n")


def _print_drift(summary: dict[str, Any]) -> None:
    print_text(tables.campaign_headline(summary) + "\n")
    outages, _, failures = tables.campaign_tables(summary)
    for table in (tables.drift_table(summary), tables.reported_table(summary), outages):
        print_table(table, most_rows=40)
    print_table(failures)
