"""`jaxnav-sysid design`."""

import itertools
import json
import shlex
from pathlib import Path
from typing import Any

import jax
import pandas as pd

from jaxnav import InputError, Run
from jaxnav.commands import Progress, noting_warnings, quiet, suggestion, warn
from jaxnav.files import claim_outputs, write_text
from sysid.commands._design_summary import describe_accuracy, describe_flight, describe_inputs
from sysid.design import (
    WATCHED,
    Drift,
    FlightTest,
    Information,
    Limits,
    Multisine,
    Multistep,
    RelativeSigma,
    Waveform,
    drift_scenario,
    drift_sensitivity,
    inputs_csv,
    peak_shares,
    scale_to_limits,
    scenario_toml,
    tune_inputs,
    usual_model,
)
from sysid.report._design import flight_card

_SHAPES, _GOALS = ("multisine", "multistep"), ("derivatives", "drift")
_FILES = ("inputs.csv", "scenario.toml", "summary.json", "card.html")
# Others than those from which the room for the wind was found.
_TRIAL_MEMBERS = range(100, 104)


@jax.enable_x64(True)
def design_inputs(
    aircraft: str | Path,
    *,
    shape: str = "multisine",
    goal: str = "derivatives",
    duration: float = 60,
    airspeed: float | None = None,
    height: float = 1000,
    scenario: str | Path = "flight-test",
    imu: str | Path | None = None,
    feedback: str = "pilot",
    max_surface: float | None = None,
    max_surface_rate: float | None = None,
    max_load_factor: float | None = None,
    max_alpha: float | None = None,
    max_beta: float | None = None,
    max_bank: float | None = None,
    max_speed_change: float | None = None,
    max_throttle: float | None = None,
    out: str | Path | None = None,
    progress: Progress = quiet,
) -> Run[pd.DataFrame]:
    """Design the inputs of a flight test, and predict what a fit of that flight will leave.

    `shape` is "multisine" or "multistep", and `goal` is "derivatives" or "drift". The limits are
    departures from trim in degrees, °/s, g, m/s and shares of full throttle, with the defaults of
    `sysid.design.Limits.of`. The other arguments are those of `sysid.design.FlightTest.of`. With
    `out`, that folder gets `inputs.csv`, `scenario.toml`, `summary.json` and `card.html`.

    Returns:
        The summary, and a table of the inputs and the expected response at 50 Hz.
    """
    options = dict(locals())
    for option, choices in ("shape", _SHAPES), ("goal", _GOALS):
        if (value := options[option]) not in choices:
            raise InputError(f"--{option}: unknown '{value}'. {suggestion(value, choices)}")
    test = FlightTest.of(aircraft, duration, airspeed, height, scenario, imu, feedback)
    limits = Limits.of(
        test.aircraft,
        test.condition,
        surface_deg=max_surface,
        surface_rate_deg_s=max_surface_rate,
        load_factor=max_load_factor,
        alpha_deg=max_alpha,
        beta_deg=max_beta,
        bank_deg=max_bank,
        airspeed_m_s=max_speed_change,
        throttle=max_throttle,
    )
    paths = [Path(out or "", name) for name in _FILES]
    with claim_outputs([] if out is None else paths, test.input_paths):
        with noting_warnings() as notes:
            model = usual_model(test)
            information = Information.of(model, test)
            sigma, drift = RelativeSigma.of(model, information), None
            if goal == "drift":
                drift = Drift(information, drift_sensitivity(model, drift_scenario(aircraft)))
            # A model navigates by the throttle's effects too, but no derivative depends on them.
            start: Multisine | Multistep = Multisine.of(test, throttle=goal == "drift")
            if shape == "multistep":
                start = Multistep.of(test, limits, throttle=goal == "drift")
            inputs = tune_inputs(start, test, limits, drift or sigma, progress=progress)
            _warn_of_rough_air(inputs, test, limits)
        compared: dict[str, Waveform] = {"designed": inputs}
        for name, repeated in ("doublets", False), ("repeated doublets", True):
            doublets = Multistep.doublets(test, limits, repeated)
            compared[name] = scale_to_limits(doublets, test, limits)
        flight, history = describe_flight(inputs, test, limits)
        summary = {
            "format_version": 1,
            "command": _command(options),
            **{key: options[key] for key in ("shape", "goal", "feedback")},
            **flight,
            **describe_inputs(inputs),
            **describe_accuracy(compared, test, model, sigma, drift),
            "warnings": notes,
        }
        if out is not None:
            text = scenario_toml(test, paths[0])
            contents = [
                inputs_csv(test, inputs.deflections()),
                text,
                json.dumps(summary, indent=2) + "\n",
                flight_card(summary, history, text),
            ]
            for path, content in zip(paths, contents, strict=True):
                write_text(path, content)
    return Run(summary, history)


def _warn_of_rough_air(inputs: Waveform, test: FlightTest, limits: Limits) -> None:
    if test.gusts.roll_rate > 0:
        warn(
            "In turbulence the predicted σ are lower bounds, which a fit may miss by several "
            "times. Calm air tells much more."
        )
    deflections = inputs.deflections()
    flights = [peak_shares(deflections, test, limits, i) for i in _TRIAL_MEMBERS]
    shares = dict(zip(WATCHED, map(max, *flights), strict=True))
    broken = [f"{name} ({100 * share:.0f} %)" for name, share in shares.items() if share > 1]
    if max(shares.values()) == float("inf"):
        warn("The limits hold in still air, but the aircraft was lost in the scenario's air.")
    elif broken:
        warn(
            "The limits hold in still air. The scenario's wind adds to the motion, and took "
            f"trial flights past the limit of the {', '.join(broken)}. Wait "
            "for calmer air, or widen that limit if it is safe to."
        )


def _command(options: dict[str, Any]) -> str:
    defaults = design_inputs.__wrapped__.__kwdefaults__
    given = [
        (f"--{name.replace('_', '-')}", str(value))
        for name, value in options.items()
        if name not in ("aircraft", "out", "progress") and value != defaults[name]
    ]
    return shlex.join(
        ["jaxnav-sysid", "design", str(options["aircraft"]), *itertools.chain(*given)]
    )
