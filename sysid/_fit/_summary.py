"""What a fit found, as plain data."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from jaxnav import InputError
from jaxnav.aircraft import Aircraft, trim
from jaxnav.analysis import modes
from jaxnav.campaign import finite_or_none
from jaxnav.commands import warn
from jaxnav.sensors import FRAME_RATE
from sysid._fit._objective import OFFSETS, Misfit
from sysid._fit._prediction import OUTPUTS
from sysid._fit._search import Estimate
from sysid._fit._structure import Structure
from sysid.data._flights import Flight
from sysid.data._stretches import Stretch

# A stretch whose errors are this many times the usual, in the mean square, is pointed out.
_ODD = 15.0


def envelope(flights: Sequence[Flight]) -> pd.DataFrame:
    """Tabulate the conditions of each instant that was fitted to."""
    parts = []
    for flight in flights:
        (u, v, w), (q0, q1, q2, q3) = flight.air_velocity_b.T, flight.state[:, 6:10].T
        columns = {
            "true airspeed (m/s)": flight.airspeed,
            "height (m)": flight.state[:, 2],
            "α (°)": np.degrees(np.arctan2(w, u)),
            "β (°)": np.degrees(np.arctan2(v, np.hypot(u, w))),
            "bank (°)": np.degrees(np.arctan2(q2 * q3 + q0 * q1, 0.5 - q1**2 - q2**2)),
            **{
                f"{name} (°)": np.degrees(flight.control(index, flight.times))
                for index, name in enumerate(("aileron", "elevator", "rudder"))
            },
            "throttle": flight.control(-1, flight.times),
        }
        parts.append(pd.DataFrame(columns)[flight.usable])
    return pd.concat(parts, ignore_index=True)


def summarise(
    structure: Structure,
    stretches: Sequence[Stretch],
    estimate: Estimate,
    aircraft: Aircraft,
    flown: pd.DataFrame,
) -> dict[str, Any]:
    names, final = structure.names, estimate.misfit
    sigma = np.sqrt(np.diagonal(estimate.covariance))
    columns = zip(names, final.unknowns, sigma, *estimate.prior, strict=False)
    keys = ("value", "sigma", "prior", "prior_sigma")
    offsets = final.unknowns[len(names) :].reshape(-1, OFFSETS)
    return {
        "seconds": float(final.lengths.sum() / FRAME_RATE),
        "held_out_seconds": float(final.lengths[estimate.held_out].sum() / FRAME_RATE),
        "horizon_s": float(final.lengths.max() / FRAME_RATE),
        "converged": estimate.converged,
        "parameters": {n: dict(zip(keys, map(float, rest), strict=True)) for n, *rest in columns},
        "prediction": _prediction_errors(estimate.trial, estimate.held_out),
        "modes": _modes(aircraft, float(structure.usual.height)),
        "envelope": {
            name: list(values.quantile([0.01, 0.5, 0.99])) for name, values in flown.items()
        },
        "trim_offsets": [[*np.degrees(each[:3]).tolist(), float(each[3])] for each in offsets],
        "odd_stretches": _find_odd_stretches(stretches, final),
    }


def _prediction_errors(trial: Misfit, held_out: np.ndarray) -> dict[str, dict[str, Any]]:
    def rms(where: np.ndarray) -> list[float | None]:
        if not where.any():
            return [None] * len(OUTPUTS)
        squares = np.average(trial.mean_square[where, : len(OUTPUTS)], 0, trial.lengths[where])
        return [finite_or_none(each) for each in np.sqrt(squares)]

    spread = np.asarray(trial.parts.measured).transpose(0, 2, 1)[trial.real].std(axis=0)
    rows = zip(OUTPUTS.items(), spread, rms(~held_out), rms(held_out), strict=True)
    return {
        name: {"unit": unit, "spread": float(own), "fitted_rms": fitted, "held_out_rms": left}
        for (name, unit), own, fitted, left in rows
    }


def _modes(aircraft: Aircraft, height: float) -> list[dict[str, Any]]:
    try:
        found = modes(aircraft, trim(aircraft, float(aircraft.cruise_airspeed), height))
    except InputError as error:
        warn(f"{error} So its modes are unknown, and campaigns cannot fly it.")
        return []
    return [
        {"name": name, "real_1_s": mode.eigenvalue.real, "imaginary_rad_s": mode.eigenvalue.imag}
        for name, mode in found.named.items()
    ]


def _find_odd_stretches(stretches: Sequence[Stretch], misfit: Misfit) -> list[dict[str, float]]:
    noise = misfit.noise(np.ones(len(stretches), dtype=bool))
    odd = (misfit.mean_square / noise.variance)[:, : len(OUTPUTS)].mean(axis=1) > _ODD
    return [
        {"log": each.flight.log, "start_s": float(each.times[0]), "end_s": float(each.times[-1])}
        for each, flagged in zip(stretches, odd, strict=True)
        if flagged
    ]
