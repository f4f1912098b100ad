"""The summary of a campaign as sentences and tables of plain text."""

import math
from typing import Any

from jaxnav.report._tables import (
    Table,
    distance,
    distance_between,
    duration,
    number,
    percent,
    reported_cells,
    span,
    within_rnav5,
)

_IDEAL = "ideal wind drift"
_METRES_A_MINUTE = 1852 / 60  # in 1 NM/h


def campaign_headline(summary: dict[str, Any]) -> str:
    outage, methods = summary["outage"], summary["methods"]
    if not _has_drift(summary):
        return f"GNSS was never denied. {_failed(summary)}{_alerts(summary)}"

    def radii(name: str) -> list[float]:
        values = methods[name]["r95_m"], methods[name]["cep_m"]
        return [math.inf if value is None else value for value in values]

    best, *others = sorted(methods, key=radii)
    figures = methods[best]
    if outage is None:
        own = summary["own_outages"]
        when = (
            f"{own['members']} of {summary['members']} members lose GNSS, for a median of "
            f"{duration(own['median_s'])} at a stretch. At the end of that"
        )
    else:
        when = f"After {duration(outage['end_s'] - outage['start_s'])} without GNSS"
    text = (
        f"{when}, the CEP of {best} is {distance(figures['cep_m'])} and its "
        f"R95 {distance(figures['r95_m'])}."
    )
    if others and figures["r95_m"] is not None:
        worst = distance(methods[others[-1]]["r95_m"])
        text += f" No other method has a smaller R95; that of {others[-1]} is {worst}."
    elif not others and figures["share_within_radius_95"] is not None:
        share = percent(figures["share_within_radius_95"])
        text += f" {share} of the members are within the 95 % radius that they report."
    return f"{text} {_failed(summary)}{_alerts(summary)}"


def _has_drift(summary: dict[str, Any]) -> bool:
    return bool(summary["outage"] or summary.get("own_outages", {}).get("members"))


def _failed(summary: dict[str, Any]) -> str:
    counts = [
        f"{figures['failed_members']} of {summary['members']} members failed with {name}."
        for name, figures in summary["methods"].items()
        if figures["failed_members"]
    ]
    return " ".join(counts) or f"None of {summary['members']} members failed."


def _alerts(summary: dict[str, Any]) -> str:
    return "".join(
        f" {method} raised '{name}' in {alert['members']} of {summary['members']} members, at a "
        f"median of {alert['median_s']:.0f} s."
        for method, figures in summary["methods"].items()
        for name, alert in figures["alerts"].items()
        if alert["members"]
    )


def alerts_table(summary: dict[str, Any]) -> Table:
    rows = [
        [method, name, str(alert["members"])]
        + [f"{alert[key]:.0f}" if alert["members"] else "" for key in ("first_s", "median_s")]
        for method, figures in summary["methods"].items()
        for name, alert in figures["alerts"].items()
    ]
    return Table("Alerts", ["Method", "Alert", "Members", "First (s)", "Median (s)"], rows)


def reported_table(summary: dict[str, Any]) -> Table:
    """For the longest outage, like `drift_table`."""
    rows = [
        [name, number(figures["r95_m"]), *cells]
        for name, figures in summary["methods"].items()
        if (cells := reported_cells(figures))
    ]
    header = [
        "Actual R95 (m)",
        "95 % radius at the end (m)",
        "Members within their own",
        "Time left at the start",
    ]
    return Table("Reported accuracy, as the median over the members", ["", *header], rows)


def _own_drift_table(summary: dict[str, Any]) -> Table:
    """Members lose GNSS for spans of their own, which are often too short for miles an hour."""

    def row(name: str, figures: dict[str, Any]) -> list[str]:
        radii = (
            distance_between(figures[f"{x}_m"], figures[f"{x}_interval_m"]) for x in ("cep", "r95")
        )
        rate = figures["cep_nm_per_h"] and figures["cep_nm_per_h"] * _METRES_A_MINUTE
        return [name, *radii, number(rate), str(figures.get("failed_members", ""))]

    rows = {**summary["methods"], _IDEAL: summary["ideal_wind_drift"]}
    return Table(
        "Navigation error after each member's longest span without GNSS (95 % confidence)",
        ["", "CEP", "R95", "Median drift (m/min)", "Failed"],
        [row(*each) for each in rows.items()],
    )


def drift_table(summary: dict[str, Any]) -> Table:
    if summary["outage"] is None and _has_drift(summary):
        return _own_drift_table(summary)

    def rate(figures: dict[str, Any], radius: str) -> str:
        if (value := figures[f"{radius}_nm_per_h"]) is None:
            return number(value)
        low, high = (number(end, "∞") for end in figures[f"{radius}_interval_nm_per_h"])
        return f"{number(value)} ({low}–{high})"

    def row(name: str, figures: dict[str, Any]) -> list[str]:
        rates = rate(figures, "cep"), rate(figures, "r95")
        return [name, *rates, within_rnav5(figures), str(figures.get("failed_members", ""))]

    header = ["", "CEP (NM/h)", "R95 (NM/h)", "Within RNAV 5", "Failed"]
    if (outage := summary["outage"]) is None:
        return Table("Drift", header, [])
    ideal = summary["ideal_wind_drift"]
    closed = [number(ideal[f"closed_form_{name}_nm_per_h"]) for name in ("cep", "r95")]
    rows = [row(name, figures) for name, figures in summary["methods"].items()]
    rows += [row(_IDEAL, ideal), ["its closed form", *closed, "", ""]]
    return Table(f"Drift with GNSS denied {span(outage)} (95 % confidence)", header, rows)


def campaign_tables(summary: dict[str, Any]) -> list[Table]:
    """The details below `drift_table`."""
    methods = summary["methods"].items()
    outages = [
        [name, span(outage), number(outage["cep_m"]), number(outage["r95_m"])]
        for name, figures in methods
        for outage in figures["outages"]
        if len(figures["outages"]) > 1
    ]
    errors = [[name, *map(number, figures["errors_95"].values())] for name, figures in methods]
    kinds = ["Velocity (m/s)", "Height (m)", "Tilt (°)", "Heading (°)", "Airspeed (m/s)"]
    failures = [
        [name, str(failure["member"]), f"{failure['time_s']:.0f}", failure["cause"]]
        for name, figures in methods
        for failure in figures["failures"]
    ]
    when = " while GNSS is denied" if _has_drift(summary) else ""
    return [
        Table("Error at the end of each outage", ["", "Denied", "CEP (m)", "R95 (m)"], outages),
        Table(f"Errors{when}, 95th percentile", ["", *kinds, "α (°)", "β (°)"], errors),
        Table("Failed members", ["Method", "Member", "Time (s)", "Cause"], failures),
    ]
