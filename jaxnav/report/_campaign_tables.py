"""The summary of a campaign as sentences and tables of plain text."""

import math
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
    reported_cells,
    rough_distance,
    span,
    within_rnav5,
)

_IDEAL = "ideal wind drift"
# Not that of the navigators, whose import would make --help wait for JAX.
_NAUTICAL_MILE = 1852.0
_METRES_A_MINUTE = _NAUTICAL_MILE / 60  # in 1 NM/h
_MOST_COMPARED = 4


def campaign_headline(summary: dict[str, Any]) -> str:
    outage, methods = summary["outage"], summary["methods"]
    if not _has_drift(summary):
        return f"GNSS was never denied. {_failed(summary)}{_alerts(summary)}"
    best, *others = _rank_methods(summary)
    figures = methods[best]
    if outage is None:
        own = summary["own_outages"]
        text = (
            f"At the end of each member's longest outage, {describe_radii(best, figures)}. "
            f"{own['members']} of {summary['members']} members lose GNSS, for a median of "
            f"{duration(own['median_s'])} at a stretch."
        )
    else:
        length = duration(outage["end_s"] - outage["start_s"])
        text = f"After {length} without GNSS, {describe_radii(best, figures)}."
    if others and figures["r95_m"] is not None:
        worst = rough_distance(methods[others[-1]]["r95_m"])
        text += f" No other method has a smaller R95; that of {others[-1]} is {worst}."
    return f"{text} {_failed(summary)}{_alerts(summary)}"


def campaign_figures(summary: dict[str, Any]) -> list[KeyFigure]:
    """One method's errors beside ideal wind drift, or the R95 of the best few methods."""
    if not _has_drift(summary):
        return []
    methods, ideal = summary["methods"], summary["ideal_wind_drift"]

    def of_radius(label: str, figures: dict[str, Any], kind: str, beside: str) -> KeyFigure:
        interval = distance_interval(_interval_m(summary, figures, kind))
        size = figures[f"{kind}_m"]
        detail = "too many members fail" if size is None else interval
        return KeyFigure(label, rough_distance(size), f"{detail}\n{beside}")

    if len(methods) > 1:
        compared = {name: methods[name] for name in _rank_methods(summary)[:_MOST_COMPARED]}
        return [
            of_radius(f"R95 of {name}", x, "r95", f"median {rough_distance(x['cep_m'])}")
            for name, x in (compared | {_IDEAL: ideal}).items()
        ]
    (own,) = methods.values()
    figures = [
        of_radius(label, own, kind, f"{_IDEAL} {rough_distance(ideal[f'{kind}_m'])}")
        for kind, label in (("cep", "Median error (CEP)"), ("r95", "95th percentile (R95)"))
    ]
    if (share := own["share_within_radius_95"]) is not None:
        detail = "an honest radius holds 95 %"
        figures.append(KeyFigure("Within their reported radius", percent(share), detail))
    failed = f"{own['failed_members']:,}"
    return [*figures, KeyFigure("Failed members", failed, f"of {summary['members']:,}")]


def _interval_m(summary: dict[str, Any], figures: dict[str, Any], kind: str) -> list[float | None]:
    if (outage := summary["outage"]) is None:
        return list(figures[f"{kind}_interval_m"])
    metres = _NAUTICAL_MILE * (outage["end_s"] - outage["start_s"]) / 3600
    return [end and end * metres for end in figures[f"{kind}_interval_nm_per_h"]]


def _rank_methods(summary: dict[str, Any]) -> list[str]:
    def radii(name: str) -> list[float]:
        values = (summary["methods"][name][key] for key in ("r95_m", "cep_m"))
        return [math.inf if value is None else value for value in values]

    return sorted(summary["methods"], key=radii)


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
