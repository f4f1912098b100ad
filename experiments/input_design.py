"""Designed inputs against doublets, in flights that are simulated and fitted."""

import tempfile
from pathlib import Path

import jax
import numpy as np

import jaxnav
import sysid
from jaxnav.aircraft import save_aircraft
from sysid import design
from sysid.models import Model, Prior

from ._output import heading, row
from ._setup import Setup

AIRCRAFT = ("ultra-stick-25e", "twin")
FITTED = ("Doublets", "Repeated doublets", "Designed multistep", "Designed multisine")
# Each fit starts from, and has its prior about, derivatives that are wrong by this share.
GUESS_ERROR = 0.2


@jax.enable_x64(True)
def run(setup: Setup) -> None:
    members, steps = (1, 50) if setup.quick else (setup.members or 10, 600)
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
            *("Fits' σ (%)", "RMS error (%)", "Converged"),
        )
        names = [model.names[place] for place in sigma.places]
        for key, each in inputs.items():
            deflections, fitted = each.deflections(), ["", "", ""]
            motion = test.fly(deflections)
            shares = [design.peak_shares(deflections, test, limits, 200 + i) for i in range(20)]
            if key in setup.cases(FITTED):
                *sizes, converged = _fit(test, deflections, names, setup.seed, members)
                means = (np.mean(np.sqrt(np.mean(x**2, axis=0)) / sigma.sizes) for x in sizes)
                fitted = [*(f"{100 * x:.2f}" for x in means), f"{converged.sum()} of {members}"]
            predicted = f"{drift(motion):.1f}", f"{100 * sigma(motion):.2f}"
            row(key, f"{100 * np.max(shares):.0f}", *predicted, *fitted)


def _fit(
    test: design.FlightTest,
    deflections: jax.Array | np.ndarray,
    names: list[str],
    seed: int,
    members: int,
) -> tuple[np.ndarray, ...]:
    """Return the reported deviations, the errors and the convergence of each member's fit."""
    scenario, random, fits = test.scenario(deflections), np.random.default_rng(seed), []
    derivatives = Model.of(test.aircraft, dict.fromkeys(names, Prior()))
    true = derivatives.parameters.mean
    for member in range(members):
        log, _ = jaxnav.simulate(scenario, seed=seed, member=member)
        wrong = true * (1 + GUESS_ERROR * random.standard_normal(len(true)))
        with tempfile.TemporaryDirectory() as folder:
            save_aircraft(derivatives.aircraft(wrong), guess := Path(folder, "guess.toml"))
            fit = sysid.fit(log, aircraft=guess, imu="high", date=scenario.file.date).summary
        sigmas, values = ([fit["parameters"][n][key] for n in names] for key in ("sigma", "value"))
        fits.append((sigmas, np.subtract(values, true), fit["converged"]))
    return tuple(map(np.array, zip(*fits, strict=True)))
