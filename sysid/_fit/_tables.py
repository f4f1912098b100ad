"""A fit's summary as sentences and tables of plain text."""

import math
from typing import Any

from jaxnav.report import Table


def _format_number(value: float | None, missing: str = "n/a") -> str:
    return missing if value is None else f"{value:.3g}" if abs(value) < 1000 else f"{value:.0f}"


def headline(summary: dict[str, Any]) -> str:
    error = summary["prediction"]["forward air velocity"]["held_out_rms"]
    within = "ran away" if error is None else f"held the airspeed to {error:.2g} m/s RMS"
    return (
        f"Fitted to {summary['seconds']:.0f} s of flight. On flight left out of the fit, flying "
        f"up to {summary['horizon_s']:.0f} s from the controls, the model {within}."
    )


def prediction_table(summary: dict[str, Any]) -> Table:
    return Table(
        "Prediction errors, RMS",
        ["", "Left out", "Fitted", "Signal's own spread"],
        [
            [
                name if row["unit"] == "1" else f"{name} ({row['unit']})",
                *(
                    _format_number(row[key], "unbounded")
                    for key in ("held_out_rms", "fitted_rms", "spread")
                ),
            ]
            for name, row in summary["prediction"].items()
        ],
    )


def mode_table(summary: dict[str, Any]) -> Table:
    def row(name: str, real: float, imaginary: float) -> list[str]:
        size = math.hypot(real, imaginary)
        swing = [math.tau / imaginary, -real / size] if imaginary else [None, None]
        time = f"{'doubles' if real > 0 else 'halves'} in {math.log(2) / abs(real or 1e-9):.3g} s"
        return [name, _format_number(size), *(_format_number(value, "") for value in swing), time]

    return Table(
        f"Modes at {summary['envelope']['true airspeed (m/s)'][1]:.0f} m/s",
        ["", "Frequency (rad/s)", "Period (s)", "Damping", "Amplitude"],
        [row(*mode.values()) for mode in summary["modes"]],
    )


def detail_tables(summary: dict[str, Any]) -> list[Table]:
    def span(each: dict[str, Any]) -> list[str]:
        return [summary["logs"][each["log"]], f"{each['start_s']:.0f} to {each['end_s']:.0f}"]

    parameters = [
        [
            name,
            *(_format_number(value) for value in row.values()),
            "logs" if row["sigma"] < 0.7 * row["prior_sigma"] else "mostly the prior",
        ]
        for name, row in summary["parameters"].items()
    ]
    sensors = ("gnss_lag_s", "pitot_scale", "hard_iron_nT", "largest_soft_iron")
    offsets = zip(summary["logs"][1:], summary["trim_offsets"], strict=True)
    return [
        Table(
            "Envelope covered",
            ["", "1 %", "Median", "99 %"],
            [[name, *map(_format_number, values)] for name, values in summary["envelope"].items()],
        ),
        Table("Parameters", ["", "Value", "σ", "Prior", "Its σ", "Known from"], parameters),
        Table(
            "Sensor errors found by the smoother",
            ["Log", "Time (s)", "GNSS lag (s)", "Pitot scale", "Hard iron (nT)", "Soft iron"],
            [
                [*span(each), *(_format_number(each[key]) for key in sensors)]
                for each in summary["sensors"]
            ],
        ),
        Table(
            "Trim offsets from the first log",
            ["Log", "Aileron (°)", "Elevator (°)", "Rudder (°)", "Thrust (g)"],
            [[name, *map(_format_number, values)] for name, values in offsets],
        ),
        Table(
            "Odd stretches, which counted for little",
            ["Log", "Time (s)"],
            [span(each) for each in summary["odd_stretches"]],
        ),
    ]
