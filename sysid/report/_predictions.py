"""What a fit and a validation both say of predictions and residuals, as plain data and tables."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxnav.campaign import finite_or_none
from jaxnav.report import KeyFigure, Table
from sysid.data import OUTPUTS, FlightData
from sysid.estimators import FlightFit
from sysid.report._text import (
    display_unit,
    format_bounds,
    format_number,
    format_quantity,
    format_share,
    join_words,
    with_unit,
)
from sysid.validation import (
    SIGNALS,
    FreeFlight,
    Whiteness,
    measure_whiteness,
    median_airspeed,
    score_predictions,
)

SHOWN_SIGNALS = *OUTPUTS, "forward air velocity", "pitch angle"
GRADES = {
    "poor": "badly",
    "fair": "only fairly",
    "untested": "only in part",
    "disturbed": "as well as its gusts and noise allow",
    "good": "well",
}
THEIL_NOTE = (
    "Theil's coefficient is 0 for a perfect prediction, up to 0.3 for a good one, and 1 for "
    "holding each segment's mean. The headline's airspeed is the forward air velocity."
)
CAUSE_NOTE = (
    "Bias is the share of the squared error that comes from a wrong mean, and variance the share "
    "from a response of the wrong size. Both should be small beside covariance, the remainder."
)
WHITENESS_NOTE = (
    "White noise leaves the band at 5 % of the lags. A small p means that the errors are not "
    "white. Innovations are the errors of a filter's prediction one step ahead."
)
_LAGS = 50
_UNITS = {
    "bias.accelerometer": "m/s²",
    "bias.gyro": "rad/s",
    "bias.pitot": "m/s",
    "bias": "rad",
    "scale": "1",
    "trim.thrust": "g",
    "trim": "rad",
    "added_mass": "kg",
}


def summarise_outputs(flights: Sequence[FreeFlight]) -> dict[str, dict[str, Any]]:
    rows = {}
    for name, score in score_predictions(flights).items():
        figures = score._asdict() | {"theil": score.theil.coefficient}
        figures |= {f"{key}_share": getattr(score.theil, key) for key in score.theil._fields[1:]}
        if name in SHOWN_SIGNALS:
            rows[name] = {"unit": SIGNALS[name]} | {
                k: finite_or_none(x) for k, x in figures.items()
            }
    return rows


@np.errstate(all="ignore")  # residuals that are not finite are reported as such
def measure_outputs_whiteness(residuals: Sequence[ArrayLike]) -> dict[str, Whiteness]:
    """Test each output that was measured. Flights count alike, however noisy each is."""
    found = {}
    for column, name in enumerate(OUTPUTS):
        series = [np.asarray(each)[:, column] for each in residuals]
        scaled = [(x - np.nanmean(x)) / np.nanstd(x) for x in series if np.isfinite(x).any()]
        if scaled:
            joined = np.concatenate([np.append(x, [np.nan] * _LAGS) for x in scaled])
            found[name] = measure_whiteness(joined[:-_LAGS], _LAGS)
    return found


def list_free_errors(flights: Sequence[FreeFlight]) -> list[np.ndarray]:
    return [np.column_stack([each.errors(name) for name in OUTPUTS]) for each in flights]


def summarise_whiteness(fits: Sequence[FlightFit], flights: Sequence[FreeFlight]) -> dict[str, Any]:
    kinds: dict[str, Sequence[ArrayLike]] = {
        "residuals": [x.residuals for x in fits],
        "free_flight": list_free_errors(flights),
    }
    return {
        kind: {
            name: {key: finite_or_none(getattr(each, key)) for key in Whiteness._fields[2:]}
            | {"lags": int(np.isfinite(each.band).sum())}
            for name, each in measure_outputs_whiteness(residuals).items()
        }
        for kind, residuals in kinds.items()
    }


def summarise_flight(
    data: FlightData, values: Mapping[str, Any], sigmas: Mapping[str, Any]
) -> dict[str, Any]:
    """Return a flight's length, its gusts, and those of its own parameters that play a part."""
    measured = np.isfinite(np.asarray(data.outputs)[:, -2:]).any(axis=0)
    absent = tuple(
        f"{x}_vane" for x, seen in zip(("alpha", "beta"), measured, strict=True) if not seen
    )
    offsets = {}
    for name, value in values.items():
        unit = next((unit for start, unit in _UNITS.items() if name.startswith(start)), None)
        if unit and (value != 0 or sigmas[name] != 0) and not name.endswith(absent):
            sizes = {"value": finite_or_none(value), "sigma": finite_or_none(sigmas[name])}
            offsets[name] = sizes | {"unit": unit}

    def gusts(way: str) -> float | None:
        # They are estimated as the logarithms of a random walk, and of the length that ends it.
        walk, length = (values.get(f"noise.{way}_{x}", math.nan) for x in ("gusts", "length"))
        return finite_or_none(np.exp(walk + length / 2) / math.sqrt(2 * median_airspeed(data)))

    return {
        "seconds": float(np.sum(data.usable) * data.dt),
        "gusts_m_s": {way: gusts(way) for way in ("horizontal", "vertical")},
        "offsets": offsets,
    }


def describe_airspeed_error(row: Mapping[str, Any]) -> str:
    """Return a clause on the error of a row of `summarise_outputs`, beside its baseline."""
    error, baseline = (format_quantity(row[key], "m/s") for key in ("rms", "mean_held_rms"))
    return f"misses the airspeed by {error} RMS, against {baseline} for holding the mean"


def list_key_errors(outputs: Mapping[str, Mapping[str, Any]]) -> list[KeyFigure]:
    """Return the errors of the airspeed and the rates, each beside that of holding the mean."""
    names = {"forward air velocity": "Airspeed"}
    names |= {f"{axis} rate": f"{axis.capitalize()} rate" for axis in ("roll", "pitch", "yaw")}
    return [
        KeyFigure(
            f"{label} error",
            format_quantity(row["rms"], row["unit"]),
            f"RMS; holding the mean gives {format_quantity(row['mean_held_rms'], row['unit'])}",
        )
        for name, label in names.items()
        if (row := outputs.get(name))
    ]


def explain_errors(judgement: Mapping[str, Any]) -> list[str]:
    """Say what causes the errors that are notable, but not those of a poor model."""
    sentences = {
        "disturbed": "The errors in {} are about as large between the manoeuvres as in them, "
        "which points to gusts or noise and not to the model.",
        "fair": "Part of the errors in {} is the model's own, and not the air's.",
        "untested": "Without distinct manoeuvres, the flight cannot show whether the errors in {} "
        "come from gusts or from the model.",
    }
    return [text.format(join_words(judgement[k])) for k, text in sentences.items() if judgement[k]]


def format_errors(name: str, row: Mapping[str, Any], *errors: float | None) -> list[str]:
    """Return the name of a signal with its unit, and these errors in that unit."""
    unit, factor = display_unit(row["unit"])
    sizes = (format_number(None if x is None else factor * x, "unbounded") for x in errors)
    return [with_unit(name, unit), *sizes]


def format_theil(row: Mapping[str, Any]) -> str:
    return "n/a" if row["theil"] is None else f"{row['theil']:.2f}"


def cause_table(title: str, outputs: Mapping[str, Mapping[str, Any]]) -> Table:
    def cells(name: str, row: Mapping[str, Any]) -> list[str]:
        label, *sizes = format_errors(name, row, row["manoeuvre_rms"], row["quiet_rms"])
        shares = (format_share(row[f"{key}_share"]) for key in ("bias", "variance", "covariance"))
        sizes = [x.replace("unbounded", "n/a") for x in sizes]
        return [label, format_theil(row), *shares, *sizes]

    header = ["", "Theil", "Bias", "Variance", "Covariance", "RMS in manoeuvres", "Between them"]
    return Table(title, header, [cells(*each) for each in outputs.items()])


def whiteness_table(whiteness: Mapping[str, Any], residuals: str) -> Table:
    def cells(row: Mapping[str, Any] | None) -> list[str]:
        if row is None or row["p_value"] is None:
            return ["n/a"] * 2
        chance = "< 0.001" if row["p_value"] < 0.001 else f"{row['p_value']:.3f}"
        return [format_share(row["share_outside"]), chance]

    return Table(
        "Whiteness: lags outside the 95 % band, and Ljung-Box p",
        ["", residuals, "p", "Free flight", "p"],
        [
            [name, *cells(row), *cells(whiteness["free_flight"].get(name))]
            for name, row in whiteness["residuals"].items()
        ],
    )


def offset_table(title: str, flights: Mapping[str, Mapping[str, Any]]) -> Table:
    """Tabulate what `summarise_flight` gave, with a column for each flight."""
    units = {name: row["unit"] for x in flights.values() for name, row in x["offsets"].items()}
    rows = []
    # The trim comes first, since a pilot can check it.
    for name in sorted(units, key=lambda name: (not name.startswith("trim"), name)):
        unit, factor = ("%", 100.0) if units[name] == "1" else display_unit(units[name])
        kind, _, part = name.replace("_", " ").partition(".")
        cells = [with_unit(f"{part} {kind}".strip(), unit)]
        for flight in flights.values():
            row = flight["offsets"].get(name, {})
            value, sigma = (row.get(key) and factor * row[key] for key in ("value", "sigma"))
            cells.append(format_number(value) if sigma == 0 else format_bounds(value, sigma))
        rows.append(cells)
    for way in ("horizontal", "vertical"):
        if any(sizes := [flight["gusts_m_s"][way] for flight in flights.values()]):
            rows.append([f"{way} gusts, RMS (m/s)", *(f"{x:.2f}" if x else "" for x in sizes)])
    return Table(title, ["", *flights], rows)
