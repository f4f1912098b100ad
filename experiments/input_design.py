"""Designed inputs against doublets, in flights that are simulated and fitted."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import numpy as np

import jaxnav
import sysid
from jaxnav.aircraft import FLOW_VARIABLES, Aircraft, Coefficients, save_aircraft
from jaxnav.simulation import Scenario
from sysid import design
from sysid.data import FlightData, choose_frame_rate
from sysid.estimators import EquationError, FilterError, identify
from sysid.models import Model, Prior, leaf_values

from ._output import heading, row
from ._setup import Setup

AIRCRAFT = ("ultra-stick-25e", "twin")
FITTED = ("Doublets", "Repeated doublets", "Designed multistep", "Designed multisine")
# Each fit starts from, and has its prior about, derivatives that are wrong by this share.
GUESS_ERROR = 0.2
Fitted = tuple[dict[str, tuple[Any, Any]], bool]
"""Each parameter's estimate and deviation, and whether the fit converged."""


@jax.enable_x64(True)
def run(setup: Setup) -> None:
    members, steps = (1, 50) if setup.quick else (setup.members or 10, 600)
    fitters, chosen = {"identify": _identify, "fit": _fit}, setup.cases(FITTED)
    for name in setup.cases(AIRCRAFT):
        test = design.FlightTest.of(name, duration=15 if setup.quick else 60)
        limits = design.Limits.of(test.aircraft, test.condition)
        model = design.usual_model(test)
        information = design.Information.of(model, test)
        sigma = design.RelativeSigma.of(model, information)
        sensitivity = design.drift_sensitivity(model, design.drift_scenario(name))
        drift = design.Drift(information, sensitivity)

        baselines = {
            "Doublets": design.Multistep.doublets(test, limits),
            "Doublets, twice as long": design.Multistep.doublets(test, limits, stretch=2),
            "Repeated doublets": design.Multistep.doublets(test, limits, repeated=True),
            "Flat multisine": design.Multisine.of(test),
        }
        designs = {
            "Designed multistep": (design.Multistep.of(test, limits), sigma),
            "Designed multisine": (design.Multisine.of(test), sigma),
            "Multisine for drift, surfaces only": (design.Multisine.of(test), drift),
            "Multisine for drift": (design.Multisine.of(test, throttle=True), drift),
        }
        inputs = {key: design.scale_to_limits(x, test, limits) for key, x in baselines.items()}
        for key, (start, goal) in designs.items():
            inputs[key] = design.tune_inputs(start, test, limits, goal, steps)

        print(f"\n{name}, {members} flights a row. Each % is a mean over the derivatives.\n")
        heading(
            *("Inputs", "Most of a limit (%)", "Predicted drift (m)", "Predicted σ (%)"),
            *(f"σ / RMS error of `{by}` (%)" for by in fitters),
        )
        names = [model.names[place] for place in sigma.places]
        for key, each in inputs.items():
            deflections = each.deflections()
            motion, scenario = test.fly(deflections), test.scenario(deflections)
            shares = [design.peak_shares(deflections, test, limits, 200 + i) for i in range(20)]
            fitted = [
                _score(fit, test, scenario, names, setup.seed, members) if key in chosen else ""
                for fit in fitters.values()
            ]
            predicted = f"{drift(motion):.1f}", f"{100 * sigma(motion):.2f}"
            row(key, f"{100 * np.max(shares):.0f}", *predicted, *fitted)


def _score(
    fit: Callable[..., Fitted],
    test: design.FlightTest,
    scenario: Scenario,
    names: list[str],
    seed: int,
    members: int,
) -> str:
    """Fit each member from a wrong guess, and state the relative σ and error of the derivatives."""
    derivatives = Model.of(test.aircraft, dict.fromkeys(names, Prior()))
    true, random, fits = derivatives.parameters.mean, np.random.default_rng(seed), []
    for member in range(members):
        guess = derivatives.aircraft(true * (1 + GUESS_ERROR * random.standard_normal(len(true))))
        found, settled = fit(test, scenario, guess, seed, member)
        fits.append(([found[name] for name in names], settled))
    estimates, converged = map(np.array, zip(*fits, strict=True))
    values, sigmas = estimates.transpose(2, 0, 1)
    means = (np.mean(np.sqrt(np.mean((x / true) ** 2, axis=0))) for x in (sigmas, values - true))
    unsettled = "" if converged.all() else f" ({(~converged).sum()} not settled)"
    return " / ".join(f"{100 * x:.2f}" for x in means) + unsettled


def _identify(
    test: design.FlightTest, scenario: Scenario, guess: Aircraft, seed: int, member: int
) -> Fitted:
    """Filter error on all linear terms, with the engines and the place of the IMU known."""
    simulator = scenario.simulator()
    flown = jaxnav.simulate_measurements(
        simulator, jaxnav.member_key(seed, member), scenario.duration
    )
    flight = FlightData.from_measurements(
        flown.measurements,
        test.sensors,
        guess=flown.guess,
        magnetic=simulator.magnetic,
        frame_rate=choose_frame_rate(float(test.condition.airspeed), float(guess.span)),
    )
    axes = Coefficients._fields
    terms = [f"{axis}.{variable}" for axis in axes for variable in FLOW_VARIABLES]
    free = [name for name in leaf_values(guess) if name in terms]
    free += [*(f"{axis}.zero" for axis in axes), "induced_drag"]
    model = Model.of(guess, dict.fromkeys(free, Prior()))
    fit = identify(model, flight, FilterError(), start=identify(model, flight, EquationError()))
    return {name: fit[name] for name in model.names}, bool(fit.converged)


def _fit(
    test: design.FlightTest, scenario: Scenario, guess: Aircraft, seed: int, member: int
) -> Fitted:
    """The command, which also estimates the thrust curve, positions and nonlinear terms."""
    log, _ = jaxnav.simulate(scenario, seed=seed, member=member)
    with tempfile.TemporaryDirectory() as folder:
        save_aircraft(guess, path := Path(folder, "guess.toml"))
        fit = sysid.fit(log, aircraft=path, imu="high", date=scenario.file.date).summary
    found = {name: (each["value"], each["sigma"]) for name, each in fit["parameters"].items()}
    return found, fit["converged"]
