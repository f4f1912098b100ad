"""Designed inputs in plain numbers and a pilot's units, for a summary and a flight card."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from jaxnav.aircraft import linearise
from jaxnav.earth import SEA_LEVEL_DENSITY
from sysid.design import (
    INPUTS,
    OUTAGE_S,
    QUIET_S,
    STEERING,
    WATCHED,
    Drift,
    FlightTest,
    Limits,
    Multisine,
    Multistep,
    RelativeSigma,
    Waveform,
    excursions,
)
from sysid.models import Model

_COLUMNS = (
    *(f"{surface}_deg" for surface in STEERING),
    *(f"{surface}_rate_deg_s" for surface in STEERING),
    *("load_factor_g", "alpha_deg", "beta_deg", "roll_deg", "true_airspeed_m_s"),
    "throttle_input_percent",
)
_UNITS = (*["°"] * 3, *["°/s"] * 3, "g", "°", "°", "°", "m/s", "%")
_FACTORS = {"°": math.degrees(1), "°/s": math.degrees(1), "%": 100.0}
_INPUT_UNITS = ("°", "°", "°", "%")
_INPUT_FACTORS = np.array([_FACTORS[unit] for unit in _INPUT_UNITS])
_EFFECTS = (
    ("rolls left", "rolls right"),
    ("pitches down", "pitches up"),
    ("yaws left", "yaws right"),
)


def describe_flight(
    inputs: Waveform, test: FlightTest, limits: Limits
) -> tuple[dict[str, Any], pd.DataFrame]:
    """Return the trim and the use of each limit, and the table of the flight in still air."""
    at, deflections = test.condition, np.asarray(inputs.deflections())
    units = np.array([_FACTORS.get(unit, 1.0) for unit in _UNITS])
    level = np.cos(at.pitch), at.alpha, at.beta, 0, at.airspeed
    trims = units * [*at.controls[:3], 0, 0, 0, *level, 0]
    flown = units * excursions(deflections, test.fly(deflections), at)
    history = {"time_s": test.time_s}
    history |= {
        f"{name}_input_deg": np.degrees(deflections[:, i]) for i, name in enumerate(STEERING)
    }
    history |= dict(zip(_COLUMNS, (trims + flown).T, strict=True))
    figures = np.c_[trims, units * limits.bounds, flown.min(axis=0), flown.max(axis=0)].tolist()
    keys = ("column", "unit", "trim", "limit", "least", "greatest")
    powers = np.diagonal(linearise(test.aircraft, at)[1][3:6])
    trim = {
        "true_airspeed_m_s": at.airspeed,
        "equivalent_airspeed_m_s": at.airspeed * math.sqrt(at.density / SEA_LEVEL_DENSITY),
        "height_m": test.height,
        "mass_kg": test.aircraft.weight_and_balance.moments[0],
        "pitch_deg": math.degrees(at.pitch),
        "throttle": at.controls[-1],
        **dict(zip(_COLUMNS[:3], trims, strict=False)),
    }
    return {
        "aircraft": test.aircraft.name,
        "inputs_s": [QUIET_S, QUIET_S + test.duration],
        "trim": {name: float(value) for name, value in trim.items()},
        "positive": {
            surface: effects[bool(power > 0)]
            for surface, effects, power in zip(STEERING, _EFFECTS, powers, strict=True)
            if power
        },
        "limits": {
            name: dict(zip(keys, (column, unit, *own), strict=True))
            for name, column, unit, own in zip(WATCHED, _COLUMNS, _UNITS, figures, strict=True)
            if any(own[2:])
        },
    }, pd.DataFrame(history)


def describe_inputs(inputs: Multisine | Multistep) -> dict[str, Any]:
    """Return each control's harmonics, or each sequence of steps, with sizes in their `unit`."""
    places = list(inputs.surfaces)
    if isinstance(inputs, Multistep):
        sizes, times = _INPUT_FACTORS[places] * np.exp(inputs.log_amplitudes), inputs.times()
        steps = [
            {"control": INPUTS[i], "unit": _INPUT_UNITS[i], "amplitude": size, "times_s": own}
            for i, size, own in zip(places, sizes.tolist(), times.round(2).tolist(), strict=True)
        ]
        return {"multisines": {}, "multisteps": steps, "ramp_s": inputs.ramp}
    waves, sines = _INPUT_FACTORS[places] * np.asarray(inputs.coefficients()), {}
    peaks = _INPUT_FACTORS * np.abs(inputs.deflections()).max(axis=0)
    for place in sorted(set(places)):
        own = np.flatnonzero(np.equal(places, place))
        sines[INPUTS[place]] = {
            "unit": _INPUT_UNITS[place],
            "frequency_hz": ((own + 1) / inputs.duration).tolist(),
            "amplitude": np.abs(waves[own]).tolist(),
            "phase_deg": np.angle(waves[own], deg=True).tolist(),
            "peak": float(peaks[place]),
            "rms": float(np.linalg.norm(waves[own]) / math.sqrt(2)),
        }
    return {"multisines": sines, "multisteps": [], "ramp_s": None}


def describe_accuracy(
    compared: Mapping[str, Waveform],
    test: FlightTest,
    model: Model,
    sigma: RelativeSigma,
    drift: Drift | None,
) -> dict[str, Any]:
    """Return what is predicted of a fit after each of the compared inputs."""
    motions = {name: test.fly(inputs.deflections()) for name, inputs in compared.items()}
    shares = {name: sigma.each(motion) for name, motion in motions.items()}
    return {
        "derivatives": {
            model.names[place]: {
                "value": float(model.parameters.mean[place]),
                "relative_sigma": {name: float(own[row]) for name, own in shares.items()},
            }
            for row, place in enumerate(sigma.places)
        },
        "mean_relative_sigma": {name: float(own.mean()) for name, own in shares.items()},
        "drift_m": drift and {name: float(drift(motion)) for name, motion in motions.items()},
        "outage_s": drift and OUTAGE_S,
    }
