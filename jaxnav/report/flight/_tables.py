"""The summary of a recorded flight as sentences and tables of plain text."""

import math
from collections.abc import Callable
from typing import Any

from jaxnav.report._tables import (
    Table,
    distance,
    duration,
    number,
    reported_cells,
    span,
    within_rnav5,
)

_LENGTHS_COMPARED, _SPANS_NAMED = 3, 3


def of_method(summary: dict[str, Any], name: str) -> dict[str, Any]:
    """The summary as it would be with this method alone."""
    figures = summary["methods"][name]
    return summary | figures | {"method": name, "methods": {name: figures}}


def flight_headline(summary: dict[str, Any]) -> str:
    return " ".join([_methods_headline(summary), *_baselines_headline(summary)])


def _baselines_headline(summary: dict[str, Any]) -> list[str]:
    scores = [
        f"{name} is {'unbounded' if figures['failure'] else distance(_score(figures))}"
        for name, figures in summary["baselines"].items()
        if name not in summary["methods"] and (figures["failure"] or _score(figures) is not None)
    ]
    if not scores:
        return []
    figure = "worst error" if summary["outages"] else "R95"
    return [f"For comparison, the {figure} of {', and that of '.join(scores)}."]


def _methods_headline(summary: dict[str, Any]) -> str:
    methods = summary["methods"]
    if len(methods) == 1:
        return method_headline(summary)
    sound = [of_method(summary, name) for name in methods if methods[name]["failure"] is None]
    ranked = sorted(
        (each for each in sound if _score(each) is not None), key=lambda each: _score(each) or 0.0
    )
    # With nothing to score against, a reported radius is the only answer.
    unranked = sorted(sound, key=lambda each: not _reports_radius(each))
    sentences = [method_headline(each) for each in (ranked or unranked)[:1]]
    if len(ranked) > 1:
        last, error = _label(ranked[-1]["method"], ranked[-1]), distance(_score(ranked[-1]))
        sentences.append(f"No other method did better; {last} reached {error}.")
    for name, figures in methods.items():
        if (failure := figures["failure"]) is not None:
            sentences.append(
                f"With {name}, navigation failed at {failure['time_s']:.1f} s: {failure['cause']}."
            )
    return " ".join(sentences)


def method_headline(summary: dict[str, Any]) -> str:
    if (failure := summary["failure"]) is not None:
        return f"Navigation failed at {failure['time_s']:.1f} s: {failure['cause']}."
    if summary["worst_error_m"] is not None:
        worst = distance(summary["worst_error_m"])
        method = "the INS alone (the model never started)" if _idle(summary) else summary["method"]
        return f"Without GNSS, {method} stayed within {worst} of the recorded fixes."
    if summary["denied_spans"] and not summary["sweep"]:
        length = duration(sum(s["end_s"] - s["start_s"] for s in summary["denied_spans"]))
        text = f"GNSS was lacking for {length}, and the log has no fixes there to score against."
        radii = [each["reported_radius_95_m"] for each in summary["denied_spans"]]
        if None not in radii:
            text += (
                f" The 95 % radius that {summary['method']} reports reached {distance(max(radii))}."
            )
        return text
    if summary["sweep"] and (rows := summary["sweep"]["lengths"]):
        cep, r95 = (distance(rows[-1][key]) for key in ("cep_m", "r95_m"))
        return (
            f"After {duration(rows[-1]['length_s'])} without GNSS, the CEP of {summary['method']} "
            f"is {cep} and its R95 {r95}, over {rows[-1]['outages']} outages."
        )
    if summary["outages"]:
        return "No fix within the outages could be scored."
    return "GNSS was never denied. Give --deny to see the drift without it."


def flight_tables(summary: dict[str, Any]) -> list[Table]:
    sweep = sweep_table if len(summary["methods"]) == 1 else sweep_comparison
    tables = [*outage_tables(summary), sweep(summary), *baseline_tables(summary)]
    return [*tables, *reported_tables(summary), alerts_table(summary)]


def baseline_tables(summary: dict[str, Any]) -> list[Table]:
    """Every method beside the baselines: over all outages, and in any sweep."""
    baselines = {
        f"{name} (baseline)": figures | {"aircraft": None}
        for name, figures in summary["baselines"].items()
        if name not in summary["methods"]
    }
    if not baselines:
        return []
    everyone, keys = summary["methods"] | baselines, ("worst_error_m", "final_error_m")
    rows = [
        [_label(name, figures), *(number(figures[key], "n/a") for key in keys)]
        for name, figures in everyone.items()
    ]
    sweep = sweep_comparison(summary | {"methods": everyone})
    return [
        Table(
            "Beside the baselines",
            ["", "Worst (m)", "At the end (m)"],
            rows if summary["outages"] else [],
        ),
        sweep._replace(title=f"{sweep.title}, beside the baselines"),
    ]


def alerts_table(summary: dict[str, Any]) -> Table:
    def when(spans: list[dict[str, float]]) -> str:
        more = f" and {len(spans) - _SPANS_NAMED} more" if len(spans) > _SPANS_NAMED else ""
        return ", ".join(map(span, spans[:_SPANS_NAMED])) + more or "never"

    rows = [
        [method, name, when(spans)]
        for method, figures in summary["methods"].items()
        for name, spans in figures["alerts"].items()
    ]
    return Table("Alerts", ["Method", "Alert", "Raised"], rows)


def outage_tables(summary: dict[str, Any]) -> list[Table]:
    def cells(outage: dict[str, Any]) -> list[str]:
        keys = ("worst_error_m", "final_error_m", "velocity_rms_m_s")
        return [*(number(outage[key], "n/a") for key in keys), within_rnav5(outage)]

    header = ["Worst (m)", "At the end (m)", "Velocity RMS (m/s)", "Within RNAV 5"]
    return _by_outage(summary, "Errors against the withheld GNSS", header, cells)


def reported_tables(summary: dict[str, Any]) -> list[Table]:
    def cells(outage: dict[str, Any]) -> list[str]:
        reported = reported_cells(outage)
        return reported and [number(outage["final_error_m"], "n/a"), *reported]

    header = [
        "Error at the end (m)",
        "95 % radius at the end (m)",
        "Fixes within it",
        "Time left at the start",
    ]
    return _by_outage(summary, "Reported accuracy", header, cells)


def sweep_comparison(summary: dict[str, Any]) -> Table:
    """A row for each method, at a few of the lengths up to the longest."""
    if summary["sweep"] is None:
        return Table("Sweep", [], [])
    methods = summary["methods"]
    radii = {
        name: {row["length_s"]: row for row in figures["sweep"]["lengths"]}
        for name, figures in methods.items()
    }
    common = sorted(set.intersection(*map(set, radii.values())))
    lengths = common[:: -max(len(common) // _LENGTHS_COMPARED, 1)][:_LENGTHS_COMPARED][::-1]
    rows = [
        [
            _label(name, figures),
            *(
                " / ".join(number(radii[name][length][key]) for key in ("cep_m", "r95_m"))
                for length in lengths
            ),
            str(figures["sweep"]["failed_outages"]),
        ]
        for name, figures in methods.items()
    ]
    title = f"Sweep of {len(summary['sweep']['starts_s'])} outages: CEP / R95 (m)"
    return Table(title, ["", *(f"After {duration(length)}" for length in lengths), "Failed"], rows)


def sweep_table(summary: dict[str, Any]) -> Table:
    sweep = summary["sweep"] or {"lengths": [], "starts_s": [], "failed_outages": 0}
    return Table(
        f"Sweep of {len(sweep['starts_s'])} outages, of which {sweep['failed_outages']} failed",
        ["Length", "Outages", "CEP (m)", "R95 (m)"],
        [
            [
                duration(row["length_s"]),
                str(row["outages"]),
                *map(number, (row["cep_m"], row["r95_m"])),
            ]
            for row in sweep["lengths"]
        ],
    )


def calibration_table(summary: dict[str, Any]) -> Table:
    when = "before the first outage" if summary["outages"] else "by the end"
    rows = [[name, number(value, "n/a")] for name, value in summary["calibration"].items()]
    return Table(f"Calibrated {when}", ["", "Value"], rows)


def _by_outage(
    summary: dict[str, Any],
    title: str,
    header: list[str],
    cells: Callable[[dict[str, Any]], list[str]],
) -> list[Table]:
    """One table of the outages, or for each outage one of the methods. Empty rows are left out."""

    def table(title: str, first: str, outages: dict[str, dict[str, Any]]) -> Table:
        rows = [[label, *row] for label, outage in outages.items() if (row := cells(outage))]
        return Table(title, [first, *header], rows)

    if len(summary["methods"]) == 1:
        return [table(title, "Denied", {span(outage): outage for outage in summary["outages"]})]
    labelled = {_label(name, figures): figures for name, figures in summary["methods"].items()}
    return [
        table(
            f"{title} {span(outage)}",
            "Method",
            {label: figures["outages"][index] for label, figures in labelled.items()},
        )
        for index, outage in enumerate(summary["outages"])
    ]


def _score(figures: dict[str, Any]) -> float | None:
    """The error in metres that `method_headline` gives."""
    if figures["worst_error_m"] is None and figures["sweep"] and figures["sweep"]["lengths"]:
        r95 = figures["sweep"]["lengths"][-1]["r95_m"]
        return math.inf if r95 is None else r95
    return figures["worst_error_m"]


def _reports_radius(figures: dict[str, Any]) -> bool:
    return any(each["reported_radius_95_m"] is not None for each in figures["denied_spans"])


def _idle(figures: dict[str, Any]) -> bool:
    return figures["aircraft"] is not None and not figures["model_ran"]


def _label(name: str, figures: dict[str, Any]) -> str:
    if figures["failure"] is not None:
        return f"{name} (failed)"
    return f"{name} (INS alone)" if _idle(figures) else name
