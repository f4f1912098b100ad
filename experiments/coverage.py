"""Whether the bounds of identification hold, in calm air, in turbulence and in closed loop."""

import functools
import itertools
from typing import NamedTuple

import jax
import numpy as np
from loky import get_reusable_executor

from jaxnav.aircraft import FLOW_VARIABLES, Aircraft, Flow, load_aircraft, trim
from jaxnav.arrays import constant
from sysid.estimators import EquationError, OutputError, choose_estimator, identify
from sysid.models import Model, leaf_values

from ._flight_tests import AIRCRAFT, AXES, CASES, build_flight_test, fly_and_read, guess_model
from ._output import heading, row
from ._setup import Setup

_FLIGHTS = 100
# The other estimators, and the choice that `fit` makes, are tried on the first few flights.
_COMPARED = 5
_NORMAL_95 = 1.96


class _Errors(NamedTuple):
    """One fit's errors in its own deviations."""

    derivatives: dict[str, float]
    relative_sigma: float
    converged: bool


def run(setup: Setup) -> None:
    count = 2 if setup.quick else setup.members or _FLIGHTS
    heading(
        *("Aircraft", "Air", "Estimator", "Flights", "Not settled", "Within the 95 % interval"),
        *("Least for one", "Greatest mean error / σ", "Median σ", "Chosen by `fit`"),
    )
    for aircraft, case in setup.resumable("coverage", itertools.product(AIRCRAFT, CASES)):
        work = functools.partial(_fit_flight, aircraft, case, setup.seed)
        spread = map if setup.quick else get_reusable_executor(setup.workers).map
        fits, picks = zip(*spread(work, range(count)), strict=True)
        for estimator in fits[0]:
            errors = [each[estimator] for each in fits if estimator in each]
            chosen = f"{picks.count(estimator)} of {min(count, _COMPARED)}"
            row(f"`{aircraft}`", case, estimator, *_describe(errors), chosen)


def _describe(fits: list[_Errors]) -> tuple[object, ...]:
    names, errors = list(fits[0].derivatives), np.array([[*f.derivatives.values()] for f in fits])
    inside, bias = np.abs(errors) < _NORMAL_95, errors.mean(axis=0)
    worst = np.abs(bias).argmax()
    return (
        len(fits),
        sum(not each.converged for each in fits),
        f"{100 * inside.mean():.1f} %",
        f"{100 * inside.mean(axis=0).min():.0f} %",
        f"{bias[worst]:+.2f}, `{names[worst]}`",
        f"{100 * np.median([each.relative_sigma for each in fits]):.1f} %",
    )


def _fit_flight(name: str, case: str, seed: int, member: int) -> tuple[dict[str, _Errors], str]:
    true, flight = load_aircraft(name), fly_and_read(build_flight_test(name, case), seed, member)
    model = guess_model(true, np.random.default_rng([seed, member]))
    fits, picked = {"filter error": identify(model, flight)}, ""
    if member < _COMPARED:
        chosen, _ = choose_estimator(fits["filter error"], [flight])
        assert chosen.optimum is not None
        picked = chosen.optimum.likelihood.estimator.name.replace("-", " ")
        fits["output error"] = identify(model, flight, OutputError(), iterations=20)
        fits["equation error"] = identify(model, flight, EquationError(), iterations=20)

    numbers = leaf_values(true)
    truth = np.array([numbers.get(each, 0.0) for each in model.names])
    names, slopes = _derivatives_by_parameter(model, true)
    errors = {}
    for estimator, fit in fits.items():
        sigma = np.sqrt(np.diagonal(slopes @ fit.covariance @ slopes.T))
        errors[estimator] = _Errors(
            dict(zip(names, slopes @ (fit.values - truth) / sigma, strict=True)),
            float(np.median(sigma / np.abs(slopes @ truth))),
            bool(fit.converged),
        )
    return errors, picked


@jax.enable_x64(True)
def _derivatives_by_parameter(model: Model, true: Aircraft) -> tuple[list[str], np.ndarray]:
    """The stability and control derivatives in cruise, which are linear in the parameters."""
    level = trim(true, float(true.cruise_airspeed), 500.0)
    linear = [name.split(".") for name in model.names if name.partition(".")[2] in FLOW_VARIABLES]
    pairs = [(axis, variable) for axis, variable in linear if axis in AXES]
    at = dict.fromkeys(FLOW_VARIABLES, 0.0) | {"alpha": level.alpha, "elevator": level.controls[1]}

    def derivatives(values: np.ndarray) -> np.ndarray:
        aerodynamics, step = model.aircraft(constant(values)).aerodynamics, 1e-4

        def moved(axis: str, variable: str, by: float) -> float:
            flow = Flow(**at | {variable: at[variable] + by}, axes=None)  # type: ignore[arg-type]
            return getattr(aerodynamics.coefficients(flow), axis)

        return np.array([moved(*pair, step) - moved(*pair, -step) for pair in pairs]) / (2 * step)

    slopes = np.transpose([derivatives(unit) for unit in np.eye(len(model.names))])
    return [".".join(pair) for pair in pairs], slopes
