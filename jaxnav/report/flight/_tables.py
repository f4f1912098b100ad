"""The summary of a recorded flight as tables of plain text."""

from collections.abc import Callable
from typing import Any

from jaxnav.report._tables import (
    Table,
    duration,
    number,
    percent,
    reported_cells,
    span,
    within_rnav5,
)
from jaxnav.report.flight._headline import method_label, scored_outages

_LENGTHS_COMPARED, _SPANS_NAMED = 3, 3


def flight_tables(summary: dict[str, Any]) -> list[Table]:
    sweep = sweep_table if len(summary["methods"]) == 1 else sweep_comparison
    tables = [*outage_tables(summary), misses_table(summary), sweep(summary)]
    tables += [*baseline_tables(summary), *reported_tables(summary), smoothing_table(summary)]
    return [*tables, position_fixes_table(summary), alerts_table(summary)]


def _baselines(summary: dict[str, Any]) -> dict[str, dict[str, Any]]:
    return {
        f"{name} (baseline)": figures | {"aircraft": None}
        for name, figures in summary["baselines"].items()
        if name not in summary["methods"]
    }


def misses_table(summary: dict[str, Any]) -> Table:
    """For each real outage that ended, every method and the baselines."""
    keys, rows = ("miss_m", "miss_along_m", "miss_across_m", "reported_radius_95_m"), []
    for index, outage in enumerate(summary["real_outages"]):
        if outage["gnss_returned"]:
            cells = {
                method_label(name, figures): [
                    number(figures["real_outages"][index][key], "n/a") for key in keys
                ]
                for name, figures in (summary["methods"] | _baselines(summary)).items()
            }
            rows += _under(outage, cells)
    header = ["", "Miss (m)", "Along (m)", "Across (m)", "95 % radius (m)"]
    return Table("The miss when GNSS returned", header, rows)


def smoothing_table(summary: dict[str, Any]) -> Table:
    def cells(outage: dict[str, Any]) -> list[str]:
        errors = [number(outage[key], "n/a") for key in ("worst_error_m", "rms_error_m")]
        radius, share = outage["largest_radius_95_m"], outage["share_within_radius_95"]
        return [*errors, number(radius, "n/a"), "n/a" if share is None else percent(share)]

    rows = []
    if smoothed := summary["smoothed"]:
        baseline = smoothed["linear_baseline"]
        tracks = {"navigated": summary, "linear (baseline)": baseline, "smoothed": smoothed}
        for kind in ("outages", "real_outages"):
            for index, outage in enumerate(summary[kind]):
                each = {k: cells(x[kind][index]) for k, x in tracks.items()}
                rows += _under(outage, {k: x for k, x in each.items() if set(x) != {"n/a"}})
    header = ["", "Worst (m)", "RMS (m)", "Largest 95 % radius (m)", "Within it"]
    return Table(f"Smoothing {summary['method']} after the fact", header, rows)


def _under(outage: dict[str, Any], cells: dict[str, list[str]]) -> list[list[str]]:
    """A row that names the outage, and one for each label. Nothing if there are none."""
    rows = [[label, *row] for label, row in cells.items()]
    return rows and [
        [f"Outage {span(outage).removeprefix('from ')}:", *[""] * (len(rows[0]) - 1)],
        *rows,
    ]


def position_fixes_table(summary: dict[str, Any]) -> Table:
    def cells(fixes: dict[str, Any]) -> list[str]:
        when = _first_few([f"{time:.0f} s" for time in fixes["rejected_s"]])
        return [*(str(fixes[key]) for key in ("count", "accepted", "rejected")), when]

    rows = [
        [name, *cells(figures["position_fixes"])]
        for name, figures in summary["methods"].items()
        if figures["position_fixes"]
    ]
    return Table(
        "Position fixes", ["Method", "In the log", "Accepted", "Rejected", "Rejected at"], rows
    )


def _first_few(items: list[str]) -> str:
    more = f" and {len(items) - _SPANS_NAMED} more" if len(items) > _SPANS_NAMED else ""
    return ", ".join(items[:_SPANS_NAMED]) + more


def baseline_tables(summary: dict[str, Any]) -> list[Table]:
    """Every method beside the baselines: over all outages, and in any sweep."""
    baselines = _baselines(summary)
    if not baselines:
        return []
    everyone, keys = summary["methods"] | baselines, ("worst_error_m", "final_error_m")
    rows = [
        [method_label(name, figures), *(number(figures[key], "n/a") for key in keys)]
        for name, figures in everyone.items()
    ]
    sweep = sweep_comparison(summary | {"methods": everyone})
    return [
        Table(
            "Beside the baselines",
            ["", "Worst (m)", "At the end (m)"],
            rows if scored_outages(summary, summary) else [],
        ),
        sweep._replace(title=f"{sweep.title}, beside the baselines"),
    ]


def alerts_table(summary: dict[str, Any]) -> Table:
    rows = [
        [method, name, _first_few(list(map(span, spans))) or "never"]
        for method, figures in summary["methods"].items()
        for name, spans in figures["alerts"].items()
    ]
    return Table("Alerts", ["Method", "Alert", "Raised"], rows)


def outage_tables(summary: dict[str, Any]) -> list[Table]:
    def cells(outage: dict[str, Any]) -> list[str]:
        keys = ("worst_error_m", "final_error_m", "velocity_rms_m_s")
        return [*(number(outage[key], "n/a") for key in keys), within_rnav5(outage)]

    def sides(outage: dict[str, Any]) -> list[str]:
        keys = ("worst_along_m", "worst_across_m", "final_along_m", "final_across_m")
        return [] if outage[keys[0]] is None else [number(outage[key], "n/a") for key in keys]

    header = ["Worst (m)", "At the end (m)", "Velocity RMS (m/s)", "Within RNAV 5"]
    split = ["Worst along (m)", "Worst across (m)", "Along at the end (m)", "Across at the end (m)"]
    source = "reference" if summary["reference"] else "withheld GNSS"
    return [
        *_by_outage(summary, f"Errors against the {source}", header, cells),
        *_by_outage(summary, "Along and across the true track", split, sides),
    ]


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
            method_label(name, figures),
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
    # Biases are small numbers, which two decimals would hide.
    rows = [
        [name, f"{value:z.2g}" if value and abs(value) < 0.1 else number(value, "n/a")]
        for name, value in summary["calibration"].items()
    ]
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

    outages = scored_outages(summary, summary)
    if len(summary["methods"]) == 1:
        return [table(title, "Denied", {span(outage): outage for outage in outages})]
    labelled = {
        method_label(name, figures): figures for name, figures in summary["methods"].items()
    }
    return [
        table(
            f"{title} {span(outage)}",
            "Method",
            {label: scored_outages(summary, each)[index] for label, each in labelled.items()},
        )
        for index, outage in enumerate(outages)
    ]
