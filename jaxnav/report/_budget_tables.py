"""The summary of an error budget as sentences and tables of plain text."""

from typing import Any

from jaxnav.report._tables import Table, distance, duration, number, span


def budget_headline(summary: dict[str, Any]) -> str:
    members, failed, outage = summary["members"], summary["failed_members"], summary["outage"]
    if summary["rms_m"] is None:
        return f"All {members} members failed with {summary['method']}, so there is no budget."
    first = summary["sources"][0]
    return (
        f"After {duration(outage['end_s'] - outage['start_s'])} without GNSS, the RMS error of "
        f"{summary['method']} is {distance(summary['rms_m'])}, and that of ideal wind drift "
        f"{distance(summary['ideal_wind_drift_rms_m'])}. The largest source is {first['source']}, "
        f"with {distance(first['rms_m'])}. The contributions add up to each member's error within "
        f"{distance(summary['unexplained']['rms_m'])} RMS. "
        + (f"{failed} of {members} members failed, and are left out." if failed else "")
        + ("" if failed else f"None of {members} members failed.")
    )


def budget_tables(summary: dict[str, Any]) -> list[Table]:
    """The sources, their groups, and the failed members."""
    sources = [[row["source"], *_cells(row)] for row in summary["sources"]]
    groups = [
        [row["group"], *_cells(row), number(row["root_sum_square_m"])] for row in summary["groups"]
    ]
    groups.append(["unexplained", *_cells(summary["unexplained"]), ""])
    if summary["rms_m"] is None:
        sources, groups = [], []
    failures = [
        [str(failure["member"]), _seconds(failure["time_s"]), failure["cause"]]
        for failure in summary["failures"]
    ]
    header = ["", "RMS (m)", "Share (%)"]
    return [
        Table(f"Sources, denied {span(summary['outage'])}", header, sources),
        Table("Groups of sources", [*header, "Root sum square (m)"], groups),
        Table("Failed members", ["Member", "Time (s)", "Cause"], failures),
    ]


def _cells(row: dict[str, Any]) -> list[str]:
    return [number(row["rms_m"]), "n/a" if row["share"] is None else f"{100 * row['share']:z.1f}"]


def _seconds(time: float | None) -> str:
    return "n/a" if time is None else f"{time:.0f}"
