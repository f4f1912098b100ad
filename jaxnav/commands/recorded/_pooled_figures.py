"""The figures and the calibration that `navigate_flights` makes of its flights' runs."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from jaxnav._errors import warn
from jaxnav.campaign.recorded import _radius_calibration as calibrating
from jaxnav.campaign.recorded._pooling import Sweep, pool_sweeps
from jaxnav.campaign.recorded._radius_calibration import RadiusCalibration
from jaxnav.campaign.recorded._radius_curve import score_left_out
from jaxnav.commands.recorded._navigate import FlightRun

# A calibration that holds less of the flights that it has not seen is warned of.
_LEAST_SHARE = 0.9


def pool_flights(
    runs: Mapping[str, FlightRun], aircraft: str | None
) -> tuple[dict[str, Any], RadiusCalibration | None]:
    """Return the pooled part of the summary, and the calibration.

    `aircraft` is the name of the model that was given, even if no method used it.
    """
    first = next(iter(runs.values())).summary
    sweeps, settings = _sweeps(runs, "methods"), _shared_settings(runs)
    used = (each["aircraft"] for run in runs.values() for each in run.summary["methods"].values())
    aircraft = next(filter(None, used), aircraft)
    facts = {"aircraft": aircraft, "imu": first["imu"], "settings": settings}
    calibration = calibrating.calibrate(
        sweeps, **facts, flights=list(runs), ground_speed_m_s=_usual_speed(runs)
    )
    curves = {} if calibration is None else calibration._file.methods
    methods = {}
    for name, each in sweeps.items():
        own = None
        if name in curves:
            own = curves[name].model_dump(mode="json", exclude_none=True)
            own["leave_one_out"] = score_left_out(each)
        methods[name] = pool_sweeps(each) | {"calibration": own}
        _warn_of_method(name, methods[name])
    baselines = {name: pool_sweeps(each) for name, each in _sweeps(runs, "baselines").items()}
    return facts | {"methods": methods, "baselines": baselines}, calibration


def _sweeps(runs: Mapping[str, FlightRun], group: str) -> dict[str, dict[str, Sweep]]:
    """By method and flight. A baseline is missing from a flight that lacks its sensors."""
    sweeps: dict[str, dict[str, Sweep]] = {}
    for flight, run in runs.items():
        for name, figures in run.summary[group].items():
            sweeps.setdefault(name, {})[flight] = figures["sweep"]
    return sweeps


def _shared_settings(runs: Mapping[str, FlightRun]) -> dict[str, Any]:
    """Those of the first flight. Some defaults follow a log's sensors, and so may differ."""
    each = {name: calibrating.changed_settings(x.summary["settings"]) for name, x in runs.items()}
    first, shared = next(iter(each.items()))
    for name, own in each.items():
        if keys := [key for key in shared | own if shared.get(key) != own.get(key)]:
            warn(
                f"{name} and {first} were navigated with different {', '.join(keys)}, so the "
                "pooled figures mix two ways of navigating. Choose one with --set."
            )
    return shared


def _usual_speed(runs: Mapping[str, FlightRun]) -> float | None:
    speeds = {name: x for name, run in runs.items() if (x := calibrating.ground_speed(run.data))}
    if not speeds:
        return None
    slowest, *_, fastest = sorted([*speeds] * 2, key=speeds.__getitem__)
    if speeds[fastest] > calibrating.SPEED_RATIO * speeds[slowest]:
        warn(
            f"{slowest} reaches about {speeds[slowest]:.0f} m/s and {fastest} "
            f"{speeds[fastest]:.0f} m/s, so they seem to be of different aircraft. Pool the "
            "flights of one aircraft only."
        )
    return round(float(np.median(list(speeds.values()))), 1)


def _warn_of_method(name: str, figures: Mapping[str, Any]) -> None:
    if (calibration := figures["calibration"]) is None:
        warn(f"{name} failed in too many outages, so its radius is not calibrated.")
        return
    if failed := figures["failed_outages"]:
        warn(
            f"{name} failed in {failed} of {figures['outages']} outages. From then on they count "
            "as unbounded errors, outside any radius. The calibration is fitted to the rest."
        )
    scores = calibration["leave_one_out"]
    if scores is not None and scores["share_within_radius_95"] < _LEAST_SHARE:
        warn(
            f"The calibrated radius of {name} holds only "
            f"{100 * scores['share_within_radius_95']:.0f} % of the errors of a flight that it "
            "has not seen. Add flights before you rely on it."
        )


def tabulate(summary: Mapping[str, Any]) -> pd.DataFrame:
    """A row for each method or baseline, and length. What is unbounded is infinite."""
    rows = []
    for name, figures in (summary["methods"] | summary["baselines"]).items():
        for row in figures["lengths"]:
            cells = {key: value for key, value in row.items() if "interval" not in key}
            for kind in ("cep", "r95"):
                keys = f"{kind}_m", f"{kind}_low_m", f"{kind}_high_m"
                values = row[f"{kind}_m"], *row[f"{kind}_interval_m"]
                cells |= {k: np.inf if x is None else x for k, x in zip(keys, values, strict=True)}
            rows.append({"method": name, **cells})
    table = pd.DataFrame(rows).set_index(["method", "length_s"])
    return table.astype({"share_within_radius_95": float, "median_radius_95_m": float})
