"""Designed inputs against doublets, in flights that are simulated and fitted."""

import jax
import numpy as np

import jaxnav
from sysid import design
from sysid.data import FlightData, choose_frame_rate
from sysid.estimators import EquationError, FilterError, identify
from sysid.models import Model, Prior

from ._output import heading, row
from ._setup import Setup

AIRCRAFT = ("ultra-stick-25e", "twin")
# Each fit starts from, and has its prior about, parameters that are wrong by this share.
GUESS_ERROR = 0.2


@jax.enable_x64(True)
def run(setup: Setup) -> None:
    members, steps = (2, 50) if setup.quick else (setup.members or 10, 600)
    for name in setup.cases(AIRCRAFT):
        test = design.FlightTest.of(name, duration=15 if setup.quick else 60)
        limits = design.Limits.of(test.aircraft, test.condition)
        model = design.usual_model(test.aircraft)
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
            "Multisine for drift": (design.Multisine.of(test), drift),
        }
        inputs = {key: design.scale_to_limits(x, test, limits) for key, x in baselines.items()}
        for key, (start, goal) in designs.items():
            inputs[key] = design.tune_inputs(start, test, limits, goal, steps)

        print(f"\n{name}: {members} flights each. σ and errors are means over the derivatives.\n")
        heading(
            *("Inputs", "Predicted σ (%)", "Fits' σ (%)", "RMS error (%)", "Predicted drift (m)"),
            *("Fits' drift (m)", "Most of a limit (%)", "Converged"),
        )
        for key, each in inputs.items():
            deflections = each.deflections()
            motion = test.fly(deflections)
            errors, sigmas, converged = _fit(test, deflections, model, setup.seed, members)
            chosen = list(sigma.places)
            reported, actual = (
                np.mean(np.sqrt(np.mean(x[:, chosen] ** 2, axis=0)) / sigma.sizes)
                for x in (sigmas, errors)
            )
            shares = [
                design.peak_shares(deflections, test, limits, 200 + i) for i in range(members)
            ]
            row(
                key,
                *(f"{100 * x:.2f}" for x in (sigma(motion), reported, actual)),
                f"{drift(motion):.1f}",
                f"{np.linalg.norm(errors @ sensitivity.T) / np.sqrt(members):.1f}",
                f"{100 * np.max(shares):.0f}",
                f"{converged.sum()} of {members}",
            )


def _fit(
    test: design.FlightTest, deflections: jax.Array, model: Model, seed: int, members: int
) -> tuple[np.ndarray, ...]:
    """Return the errors, the reported deviations and the convergence of each member's fit."""
    scenario = test.scenario(deflections)
    simulator, true = scenario.simulator(), model.parameters.mean
    rate = choose_frame_rate(float(test.condition.airspeed), float(test.aircraft.span))
    random, fits = np.random.default_rng(seed), []
    for member in range(members):
        key = jaxnav.member_key(seed, member)
        flown = jaxnav.simulate_measurements(simulator, key, scenario.duration)
        flight = FlightData.from_measurements(
            flown.measurements,
            test.sensors,
            guess=flown.guess,
            magnetic=simulator.magnetic,
            frame_rate=rate,
        )
        wrong = true * (1 + GUESS_ERROR * random.standard_normal(len(true)))
        guess = model.with_priors(dict(zip(model.names, map(Prior, wrong), strict=True)))
        fit = identify(guess, flight, FilterError(), start=identify(guess, flight, EquationError()))
        fits.append((fit.values - true, fit.sigma, fit.converged))
    return tuple(map(np.array, zip(*fits, strict=True)))
