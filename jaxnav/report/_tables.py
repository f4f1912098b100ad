"""Summaries as sentences and tables of plain text, for the terminal and the reports alike."""

from typing import Any, NamedTuple

_IDEAL = "ideal wind drift"


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]


def number(value: float | None, missing: str = "unbounded") -> str:
    if value is None:
        return missing
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:z.2f}"


def campaign_headline(summary: dict[str, Any]) -> str:
    outage, members = summary["outage"], summary["members"]
    sentences = []
    for name, figures in summary["methods"].items():
        failed = f"{figures['failed_members'] or 'None'} of {members} members failed."
        if outage is None:
            sentences.append(f"With {name}, GNSS was never denied. {failed}")
        else:
            cep, r95 = (_distance(figures[key]) for key in ("cep_m", "r95_m"))
            length = _duration(outage["end_s"] - outage["start_s"])
            sentences.append(
                f"After {length} without GNSS, the CEP of {name} is {cep} and its R95 {r95}. "
                f"{failed}"
            )
    return " ".join(sentences)


def drift_table(summary: dict[str, Any]) -> Table:
    def row(name: str, figures: dict[str, Any]) -> list[str]:
        rates = (number(figures[key]) for key in ("cep_nm_per_h", "r95_nm_per_h"))
        return [name, *rates, _rnav(figures), str(figures.get("failed_members", ""))]

    header = ["", "CEP (NM/h)", "R95 (NM/h)", "Within RNAV 5", "Failed"]
    if (outage := summary["outage"]) is None:
        return Table("Drift", header, [])
    ideal = summary["ideal_wind_drift"]
    closed = [number(ideal[f"closed_form_{name}_nm_per_h"]) for name in ("cep", "r95")]
    rows = [row(name, figures) for name, figures in summary["methods"].items()]
    rows += [row(_IDEAL, ideal), ["its closed form", *closed, "", ""]]
    return Table(f"Drift with GNSS denied {_span(outage)}", header, rows)


def campaign_tables(summary: dict[str, Any]) -> list[Table]:
    """The details below `drift_table`."""
    methods = summary["methods"].items()
    outages = [
        [name, _span(outage), number(outage["cep_m"]), number(outage["r95_m"])]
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
    when = "" if summary["outage"] is None else " while GNSS is denied"
    return [
        Table("Error at the end of each outage", ["", "Denied", "CEP (m)", "R95 (m)"], outages),
        Table(f"Errors{when}, 95th percentile", ["", *kinds, "α (°)", "β (°)"], errors),
        Table("Failed members", ["Method", "Member", "Time (s)", "Cause"], failures),
    ]


def flight_headline(summary: dict[str, Any]) -> str:
    if (failure := summary["failure"]) is not None:
        return f"Navigation failed at {failure['time_s']:.1f} s: {failure['cause']}."
    if summary["worst_error_m"] is not None:
        worst = _distance(summary["worst_error_m"])
        idle = summary["aircraft"] is not None and not summary["model_ran"]
        method = "the INS alone (the model never started)" if idle else summary["method"]
        return f"Without GNSS, {method} stayed within {worst} of the recorded fixes."
    if summary["denied_spans"] and not summary["sweep"]:
        length = _duration(sum(s["end_s"] - s["start_s"] for s in summary["denied_spans"]))
        return f"GNSS was lacking for {length}, and the log has no fixes there to score against."
    if summary["sweep"] and (rows := summary["sweep"]["lengths"]):
        cep, r95 = (_distance(rows[-1][key]) for key in ("cep_m", "r95_m"))
        return (
            f"After {_duration(rows[-1]['length_s'])} without GNSS, the CEP of {summary['method']} "
            f"is {cep} and its R95 {r95}, over {rows[-1]['outages']} outages."
        )
    if summary["outages"]:
        return "No fix within the outages could be scored."
    return "GNSS was never denied. Give --deny to see the drift without it."


def outage_table(summary: dict[str, Any]) -> Table:
    keys = ("worst_error_m", "final_error_m", "velocity_rms_m_s")
    return Table(
        "Errors against the withheld GNSS",
        ["Denied", "Worst (m)", "At the end (m)", "Velocity RMS (m/s)", "Within RNAV 5"],
        [
            [_span(outage), *(number(outage[key], "n/a") for key in keys), _rnav(outage)]
            for outage in summary["outages"]
        ],
    )


def sweep_table(summary: dict[str, Any]) -> Table:
    sweep = summary["sweep"] or {"lengths": [], "starts_s": [], "failed_outages": 0}
    return Table(
        f"Sweep of {len(sweep['starts_s'])} outages, of which {sweep['failed_outages']} failed",
        ["Length", "Outages", "CEP (m)", "R95 (m)"],
        [
            [
                _duration(row["length_s"]),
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


def _rnav(figures: dict[str, Any]) -> str:
    if figures["time_within_rnav5_s"] is None:
        return "n/a"
    return _duration(figures["time_within_rnav5_s"]) if figures["leaves_rnav5"] else "throughout"


def _span(outage: dict[str, Any]) -> str:
    return f"from {outage['start_s']:g} to {outage['end_s']:g} s"


def _duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 300 else f"{seconds / 60:.3g} min"


def _distance(metres: float | None) -> str:
    if metres is None:
        return "unbounded"
    return f"{metres:.3g} m" if metres < 999 else f"{metres / 1000:.1f} km"
