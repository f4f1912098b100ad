"""The summary of an error budget as sentences and tables of plain text."""

from typing import Any

from jaxnav.report._tables import KeyFigure, Table, distance, duration, number, span


def budget_headline(summary: dict[str, Any]) -> str:
    members, failed, outage = summary["members"], summary["failed_members"], summary["outage"]
    if summary["rms_m"] is None:
        return f"All {members} members failed with {summary['method']}, so there is no budget."
    first = summary["sources"][0]
    return (
        f"After {duration(outage['end_s'] - outage['start_s'])} without GNSS, the largest source "
        f"of error for {summary['method']} is {first['source']}, with {distance(first['rms_m'])} "
        f"RMS. The whole error is {distance(summary['rms_m'])} RMS, and the sources explain it to "
        f"within {distance(summary['unexplained']['rms_m'])}. "
        + (f"{failed} of {members} members failed, and are left out." if failed else "")
        + ("" if failed else f"None of {members} members failed.")
    )


def budget_figures(summary: dict[str, Any]) -> list[KeyFigure]:
    """The whole error, its largest sources, and what no source explains."""
    if summary["rms_m"] is None:
        return []

    def of_part(label: str, row: dict[str, Any]) -> KeyFigure:
        share = "" if row["share"] is None else f"{100 * row['share']:z.1f} % of the squared error"
        return KeyFigure(label, distance(row["rms_m"]), share)

    ideal = f"ideal wind drift {distance(summary['ideal_wind_drift_rms_m'])}"
    return [
        KeyFigure("Whole error (RMS)", distance(summary["rms_m"]), ideal),
        *(of_part(f"From {row['source']}", row) for row in summary["sources"][:2] if row["rms_m"]),
        of_part("Unexplained", summary["unexplained"]),
    ]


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
        Table(f"Sources, with GNSS denied {span(summary['outage'])}", header, sources),
        Table("Groups of sources", [*header, "Root sum square (m)"], groups),
        Table("Failed members", ["Member", "Time (s)", "Cause"], failures),
    ]


def _cells(row: dict[str, Any]) -> list[str]:
    return [number(row["rms_m"]), "n/a" if row["share"] is None else f"{100 * row['share']:z.1f}"]


def _seconds(time: float | None) -> str:
    return "n/a" if time is None else f"{time:.0f}"
