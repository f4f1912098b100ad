"""The estimators on a short period that SciPy flies, so that they share no code with the truth."""

import dataclasses
import functools

import jax
import numpy as np
import optax
import pytest
from scipy import signal

from jaxnav import InputError
from jaxnav.aircraft import load_aircraft, trim
from sysid.data import FlightData
from sysid.estimators import (
    EquationError,
    Estimate,
    FilterError,
    Likelihood,
    OutputError,
    estimate_at,
    find_disagreements,
    identify,
    restrict_estimate,
    select_terms,
    train,
)
from sysid.estimators._estimate import Optimum
from sysid.estimators._normal import NormalEquations
from sysid.models import Model, Prior

NAVION, SPEED, GRAVITY, RATE = load_aircraft("navion"), 53.64, 9.80665, 100
TRUE = {"pitch.alpha": -0.683, "pitch.q": -9.96, "pitch.elevator": -0.923}
GUESS = {name: Prior(1.4 * value, abs(value)) for name, value in TRUE.items()}
# The linear flight below leaves out the changes of drag, which these two take up.
GUESS |= {"induced_drag": Prior(sigma=0.1), "drag.alpha": Prior(0, 0.5), "pitch.zero": Prior()}


@functools.cache
def fly(seed=0, gusts=0.0, feedback=0.0, control_noise=0.0, power=1.0, vane=False):
    """Nelson's longitudinal equations for the Navion, with a gust that moves α as a random walk."""
    random, time = np.random.default_rng(seed), np.arange(100 * RATE + 1) / RATE
    level = trim(NAVION, SPEED, 0.0)
    pressure, alpha0 = 0.5 * 1.225 * SPEED**2 * 17.09, float(level.alpha)
    lift, moment, rate = pressure / 1247.4, pressure * 1.74 / 4067, 1.74 / (2 * SPEED)
    # By u / V, α, q, θ and the elevator.
    lifting = lift * np.array([2 * GRAVITY / lift, 4.44, 3.8 * rate, 0, 0.355])
    dragging = lift * np.array([2 * 0.05, 0.33, 0, 0, 0])
    forward, down = np.array([0, GRAVITY, 0, 0, 0]) - dragging, -lifting - [0, 0.05 * lift, 0, 0, 0]
    a = np.zeros((6, 6))
    a[0, :5] = (forward - [0, 0, 0, GRAVITY, 0]) / SPEED
    a[1, :5] = -lifting / SPEED + [0, 0, 1, 0, 0]
    a[2, :5] = moment * np.array([0, -0.683, -9.96 * rate, 0, -0.923 * power])
    a[3, 2], a[4, 2:5], a[5, 5] = 1, [10 * feedback, 20 * feedback, -10], -0.2
    a[1, 5] = -a[5, 5]
    b = np.array([[0, 0, 0, 0, 10, 0], [0, -1, 0, 0, 0, 1]]).T
    wanted = 0.015 * np.sign(np.sin(2.2 * time)) * (time % 20 > 8) * (time % 20 < 13.7)
    driving = np.c_[wanted, gusts / SPEED * RATE**0.5 * random.normal(size=len(time))]
    x = signal.lsim((a, b, np.eye(6), np.zeros((6, 2))), driving, time)[1][:, :5]

    cosine, sine, zero = np.cos(alpha0), np.sin(alpha0), 0 * time
    along, below = x @ forward, x @ down - GRAVITY
    force = np.c_[cosine * along - sine * below, zero, sine * along + cosine * below]
    elevator = level.controls[1] + x[:, 4] + control_noise * random.normal(size=len(time))
    return FlightData.from_arrays(
        time,
        force + 0.05 * random.normal(size=force.shape),
        np.c_[zero, x[:, 2], zero] + 0.002 * random.normal(size=force.shape),
        {"elevator": elevator, "throttle": float(level.controls[-1])},
        airspeed=SPEED * (1 + x[:, 0]) + 0.3 * random.normal(size=len(time)),
        attitude=np.c_[zero, alpha0 + x[:, 3]],
        alpha=alpha0 + x[:, 1] + 0.001 * random.normal(size=len(time)) if vane else None,
        density=1.225,
        frame_rate=10,
    )


def errors(estimate):
    """Each true derivative's relative error, and its error in deviations."""
    values, sigmas = np.transpose([estimate[name] for name in TRUE])
    true = np.array([*TRUE.values()])
    return values / true - 1, (values - true) / sigmas


@pytest.fixture(scope="module")
def model():
    return Model.of(NAVION, GUESS)


@pytest.mark.slow
def test_filter_error_is_sound_in_closed_loop_turbulence(model):
    fits = [identify(model, fly(seed, gusts=0.5, feedback=0.4)) for seed in range(6)]
    assert all(fit.converged and fit.determined[:3].all() for fit in fits)
    relative, standard = np.transpose([errors(fit) for fit in fits], (1, 0, 2))
    assert np.abs(relative.mean(axis=0)).max() < 0.06
    assert 0.4 < np.sqrt(np.mean(standard**2)) < 1.4
    flight, own = fly(0, gusts=0.5, feedback=0.4), fits[0].flights[0]
    counted = np.isfinite(own.residuals)
    np.testing.assert_allclose((own.predictions + own.residuals)[counted], flight.outputs[counted])
    assert np.exp(own.values["noise.vertical_gusts"]) == pytest.approx(0.5, rel=0.4)


@pytest.mark.slow
def test_noise_on_the_logged_elevator_does_not_weaken_it(model):
    flight = fly(control_noise=0.004)
    assert flight.control_noise[1] == pytest.approx(0.004 / 10**0.5, rel=0.05)
    unaware = dataclasses.replace(flight, control_noise=0 * flight.control_noise)
    aware, naive = (errors(identify(model, each))[1][2] for each in (flight, unaware))
    assert abs(aware) < 2 < naive - aware


@pytest.mark.slow
def test_a_fixed_value_and_a_bound_hold(model):
    held = model.fix({"pitch.q": -9.0}).with_priors({"pitch.alpha": Prior(upper=-0.8)})
    fit = identify(held, fly())
    assert fit["pitch.q"] == (-9.0, 0.0)
    assert fit["pitch.alpha"][0] == pytest.approx(-0.8)


@pytest.mark.long
@pytest.mark.parametrize(
    ("estimator", "tolerance"), [(OutputError(), 0.03), (EquationError(), 0.3)]
)
def test_the_others_find_the_derivatives_in_calm_air(model, estimator, tolerance):
    # Equation error takes α from the path, which without a vane or GNSS is far too smooth.
    fit = identify(model, fly(vane=isinstance(estimator, EquationError)), estimator)
    assert fit.converged
    assert np.abs(errors(fit)[0]).max() < tolerance


@pytest.mark.long
def test_a_stack_of_flights_gives_what_each_gives_alone(model):
    flights = [fly(seed) for seed in range(2)]
    stack = jax.tree.map(lambda *each: np.stack(each), *flights)
    together = jax.jit(jax.vmap(lambda each: identify(model, each, OutputError(steps=2))))(stack)
    alone = [identify(model, each, OutputError(steps=2)).values for each in flights]
    np.testing.assert_allclose(together.values, alone, rtol=1e-4, atol=1e-6)


@pytest.mark.long
@pytest.mark.parametrize("estimator", [OutputError(), FilterError()])
def test_optax_reaches_the_optimum_of_gauss_newton(model, estimator):
    best = identify(model, fly(gusts=0.2 * isinstance(estimator, FilterError)), estimator)
    likelihood, optimum = best.optimum.likelihood, best.optimum.unknowns
    moved = optimum + 0.1 * (np.arange(len(optimum)) < 3)
    direction = np.random.default_rng(0).normal(size=len(moved))
    slope = (likelihood(moved + 1e-5 * direction) - likelihood(moved - 1e-5 * direction)) / 2e-5
    # Output error's gradient leaves out how the slopes by each segment's start change.
    tolerance = 0.05 if isinstance(estimator, OutputError) else 0.02
    gradient = jax.grad(likelihood)(moved)
    assert float(gradient @ direction) == pytest.approx(float(slope), rel=tolerance)
    found, costs = train(likelihood, optax.lbfgs(), 60, moved)
    assert costs.min() < costs[0] - 20
    assert (np.abs(estimate_at(likelihood, found).values - best.values) < 2 * best.sigma)[:3].all()


@pytest.mark.long
def test_a_flight_with_another_elevator_is_pointed_out(model):
    flights = [fly(0, gusts=0.1), fly(1, gusts=0.1)]
    assert not find_disagreements(identify(model, flights))
    worst = find_disagreements(identify(model, [flights[0], fly(1, gusts=0.1, power=0.7)]))[0]
    assert (worst.flight, worst.name) == (1, "pitch.elevator")
    assert worst.alone / worst.others == pytest.approx(0.7, abs=0.1)


@pytest.mark.long
def test_selection_takes_the_term_that_is_there_and_no_other():
    candidates = {
        "pitch.q": Prior(0, 10),
        "pitch.alpha^2": Prior(0, 3),
        "lift.elevator^2": Prior(0, 3),
    }
    _, trials = select_terms(Model.of(NAVION, GUESS | candidates), fly(gusts=0.2), list(candidates))
    assert [trial.name for trial in trials if trial.chosen] == ["pitch.q"]
    assert len(trials) == 3


def test_flights_that_cannot_be_fitted_are_named(model):
    flight = fly()
    empty = dataclasses.replace(flight, usable=flight.usable & False)
    twin = Model.of(load_aircraft("twin"), GUESS)
    for arguments, message in [
        ((model, []), "give a FlightData"),
        ((model, [flight, empty]), r"flights\[1\] has no usable frame"),
        ((twin, flight), "1 throttle.*2 engine"),
    ]:
        with pytest.raises(InputError, match=message):
            Likelihood.of(*arguments, FilterError())
    likelihood = Likelihood.of(model, flight, EquationError())
    with jax.enable_x64(False), pytest.raises(InputError, match="needs float64"):
        likelihood(likelihood.start)
    with pytest.raises(InputError, match="multiple of 25"):
        OutputError(frames=10)


def test_flights_can_still_be_compared_once_unchosen_terms_are_dropped(model):
    wide = Model.of(NAVION, {"lift.alpha^2": Prior(0, 0)} | GUESS)
    likelihood = Likelihood.of(wide, [fly(), fly()], EquationError())
    segments, columns = len(likelihood.segments.flight), likelihood.columns.shape[1]
    matrix, vector = np.tile(np.eye(columns), (segments, 1, 1)), np.zeros((segments, columns))
    scores = vector[:, None].repeat(10, axis=1)
    normal = NormalEquations(matrix[:, None], scores, 0 * matrix, vector, matrix, vector)
    optimum = Optimum(likelihood, likelihood.start, normal, 0.0, 1.0, 1)
    estimate = Estimate(wide, wide.parameters.mean, np.eye(7), True, (None, None), optimum)
    assert find_disagreements(restrict_estimate(estimate, model)) == []
