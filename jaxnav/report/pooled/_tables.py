"""The summary of several flights as sentences and tables of plain text."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from jaxnav.report._tables import (
    KeyFigure,
    Table,
    describe_radii,
    distance_between,
    distance_interval,
    duration,
    number,
    percent,
    rough_distance,
)

_LENGTHS_COMPARED = 3
# With fewer flights, the headline says how little they show.
_ENOUGH_FLIGHTS = 5


def everyone(summary: Mapping[str, Any]) -> dict[str, Any]:
    """The figures of the methods, and then of the baselines that are not among them."""
    return summary["methods"] | summary["baselines"] | summary["methods"]


def label(summary: Mapping[str, Any], name: str) -> str:
    return name if name in summary["methods"] else f"{name} (baseline)"


def by_length(rows: Iterable[dict[str, Any]]) -> dict[int, dict[str, Any]]:
    return {row["length_s"]: row for row in rows}


def _shared_lengths(summary: Mapping[str, Any]) -> list[int]:
    """Those that most flights reach, so that one short flight does not hide the long outages."""
    rows = next(iter(summary["methods"].values()))["lengths"]
    most = max(row["flights"] for row in rows)
    return [row["length_s"] for row in rows if row["flights"] > most / 2]


def _compared_lengths(summary: Mapping[str, Any]) -> list[int]:
    shared = _shared_lengths(summary)
    return shared[:: -max(len(shared) // _LENGTHS_COMPARED, 1)][:_LENGTHS_COMPARED][::-1]


def _longest_rows(summary: Mapping[str, Any]) -> tuple[str, dict[str, dict[str, Any]]]:
    """The best method, and everyone's figures, at the longest length that most flights reach."""
    length = _shared_lengths(summary)[-1]
    rows = {
        name: row
        for name, figures in everyone(summary).items()
        if (row := by_length(figures["lengths"]).get(length))
    }
    best = min(
        (name for name in summary["methods"] if name in rows),
        key=lambda name: math.inf if rows[name]["r95_m"] is None else rows[name]["r95_m"],
    )
    return best, rows


def pooled_figures(summary: Mapping[str, Any]) -> list[KeyFigure]:
    """The best method's errors beside the baselines', and how well its radius holds them."""
    best, rows = _longest_rows(summary)
    row, figures = rows[best], []
    for kind, title in (("cep", "Median error (CEP)"), ("r95", "95th percentile (R95)")):
        key = f"{kind}_m"
        lines = [distance_interval(row[f"{kind}_interval_m"])] if row["flights"] > 1 else []
        others = (name for name in summary["baselines"] if name in rows and name != best)
        lines += [f"{name} {rough_distance(rows[name][key])}" for name in others]
        figures.append(KeyFigure(title, rough_distance(row[key]), "\n".join(lines)))
    share = left_out_scores(summary["methods"][best]).get("share_within_radius_95")
    if share is not None:
        detail = "calibrated on the other flights\nan honest radius holds 95 %"
        figures.append(KeyFigure("Errors within the radius", percent(share), detail))
    failed = summary["methods"][best]["failed_outages"]
    total = sum(each["outages"] for each in summary["flights"].values())
    return [*figures, KeyFigure("Failed outages", f"{failed:,}", f"of {total:,}")]


def pooled_headline(summary: Mapping[str, Any]) -> str:
    (best, rows), flights = _longest_rows(summary), len(summary["flights"])
    row = rows.pop(best)
    sentences = [
        f"After {duration(row['length_s'])} without GNSS, {describe_radii(best, row)}, over "
        f"{count_flights(row['flights'])}."
    ]
    if others := [f"{name} is {rough_distance(each['r95_m'])}" for name, each in rows.items()]:
        sentences.append(f"For comparison, the R95 of {', and that of '.join(others)}.")
    if flights < _ENOUGH_FLIGHTS:
        sentences.append(what_flights_show(flights))
    if summary["left_out"]:
        sentences.append(f"Left out: {', '.join(summary['left_out'])}.")
    return " ".join(sentences)


def what_flights_show(count: int) -> str:
    if count == 1:
        return "One flight shows one day's weather, and cannot show how much another day differs."
    # A further flight is as likely as any of these to be the worst.
    return (
        f"These {count} flights show the size of the errors on those days, but not how bad a day "
        f"can be: expect one further flight in {count + 1} to be worse than all of them."
    )


def count_flights(count: int) -> str:
    return f"{count} flight{'s' * (count != 1)}"


def pooled_tables(summary: Mapping[str, Any]) -> list[Table]:
    """What the terminal shows."""
    alone = len(summary["methods"]) == 1
    return [
        *(lengths_table(summary, name) for name in summary["methods"] if alone),
        comparison_table(summary),
        flights_table(summary),
        coverage_table(summary),
        left_out_table(summary),
    ]


def _pair(row: Mapping[str, Any] | None) -> str:
    return "n/a" if row is None else f"{number(row['cep_m'])} / {number(row['r95_m'])}"


def _share(share: float | None) -> str:
    return "n/a" if share is None else percent(share)


def comparison_table(summary: Mapping[str, Any]) -> Table:
    lengths = _compared_lengths(summary)
    rows = [
        [
            label(summary, name),
            *(_pair(by_length(figures["lengths"]).get(length)) for length in lengths),
            str(len(figures["by_flight"])),
            str(figures["failed_outages"]),
        ]
        for name, figures in everyone(summary).items()
    ]
    header = ["", *(f"After {duration(length)}" for length in lengths), "Flights", "Failed outages"]
    return Table("Pooled by flight: CEP / R95 (m)", header, rows)


def flights_table(summary: Mapping[str, Any]) -> Table:
    lengths = _compared_lengths(summary)
    rows = [
        [flight, name, *(_pair(by_length(own).get(length)) for length in lengths)]
        for name, figures in summary["methods"].items()
        for flight, own in figures["by_flight"].items()
    ]
    header = ["Flight", "Method", *(f"After {duration(length)}" for length in lengths)]
    return Table("Each flight: CEP / R95 (m)", header, rows)


def lengths_table(summary: Mapping[str, Any], name: str) -> Table:
    def cell(row: Mapping[str, Any], kind: str) -> str:
        ends = row[f"{kind}_interval_m"] if row["flights"] > 1 else [None, None]
        return distance_between(row[f"{kind}_m"], ends)

    rows = [
        [duration(row["length_s"]), str(row["flights"]), cell(row, "cep"), cell(row, "r95")]
        for row in everyone(summary)[name]["lengths"]
    ]
    return Table(f"Accuracy of {name} (95 % confidence)", ["Length", "Flights", "CEP", "R95"], rows)


def left_out_scores(figures: Mapping[str, Any]) -> dict[str, Any]:
    """How a method's calibration does on flights that it has not seen. It may have no figures."""
    scores = figures["calibration"] and figures["calibration"]["leave_one_out"]
    return scores or {"by_flight": {}, "lengths": []}


def coverage_table(summary: Mapping[str, Any]) -> Table:
    def reported(rows: list[dict[str, Any]]) -> float | None:
        shares = [row["share_within_radius_95"] for row in rows]
        return None if not shares or None in shares else sum(shares) / len(shares)

    rows = [
        [flight, name, *map(_share, (reported(own), left_out_scores(x)["by_flight"].get(flight)))]
        for name, x in summary["methods"].items()
        for flight, own in x["by_flight"].items()
    ]
    header = ["Flight", "Method", "As reported", "Calibrated on the other flights"]
    return Table("Errors within the 95 % radius", header, rows)


def radius_table(summary: Mapping[str, Any], name: str) -> Table:
    def cells(row: Mapping[str, Any]) -> list[str]:
        radius, share = row.get("median_radius_95_m"), row.get("share_within_radius_95")
        return [number(radius, "n/a"), _share(share)]

    figures = summary["methods"][name]
    unseen = by_length(left_out_scores(figures)["lengths"])
    rows = [
        [duration(length), number(row["r95_m"]), *cells(row), *cells(unseen.get(length, {}))]
        for length, row in by_length(figures["lengths"]).items()
    ]
    header = ["Length", "R95 (m)", "Reported (m)", "Within it"]
    header += ["Calibrated on the other flights (m)", "Within it"]
    return Table("The median 95 % radius", header, rows)


def logs_table(summary: Mapping[str, Any]) -> Table:
    rows = [
        [
            name,
            each["log"],
            each["date"],
            duration(each["end_s"] - each["start_s"]),
            str(each["outages"]),
            ", ".join(each["failures"]) or "none",
        ]
        for name, each in summary["flights"].items()
    ]
    header = ["Flight and folder", "Log", "Date", "Length", "Outages", "Failed methods"]
    return Table("The flights", header, rows)


def left_out_table(summary: Mapping[str, Any]) -> Table:
    rows = [[name, each["log"], each["reason"]] for name, each in summary["left_out"].items()]
    return Table("Left out", ["Flight", "Log", "Why"], rows)
