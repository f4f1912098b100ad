"""The core of a campaign: simulate, sense and navigate a block of members.

The truth and each method are kernels of their own, so that a change to one compiles only that.
"""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Int

from jaxnav.aircraft._flow import air_data
from jaxnav.arrays import Flag, Real, Scalar, Vector, strongly_typed
from jaxnav.campaign._alerts import alert_flags
from jaxnav.campaign._failures import solution_failure, truth_failure
from jaxnav.campaign._track import reported_accuracy
from jaxnav.campaign._truth import NEVER_DENIED, Denied, fly_truth, start_truth, wandering_n
from jaxnav.earth._rotations import between, to_rotation_vector
from jaxnav.earth._wgs84 import position_error_n
from jaxnav.kernels._members import block_kernel
from jaxnav.kernels._traces import storable
from jaxnav.navigators._interface import InitialGuess, Navigator, Solution
from jaxnav.navigators._methods import equipped
from jaxnav.sensors._measurements import FRAME_RATE, Measurements
from jaxnav.simulation._model_errors import (
    CoefficientErrors,
    ModelErrors,
    believed_model,
    draw_masses,
    guess_sigmas,
    initial_guess,
    known_sensors,
    mass_sigmas,
    navigation_settings,
)
from jaxnav.simulation._simulator import Simulator, TruthState
from jaxnav.simulation.scenarios._build import build_simulator
from jaxnav.simulation.scenarios._scenario import Scenario

storable(Solution)


class Campaign(eqx.Module):
    """A scenario as arrays. Changing its numbers does not compile anything again."""

    simulator: Simulator
    navigators: tuple[Navigator, ...]
    mass_sigmas: Float[Array, " points"]
    coefficient_errors: CoefficientErrors | None
    """None for exact coefficients, which then cost nothing."""
    guess_sigmas: Float[Array, "3 3"]
    """Of position, velocity and attitude, along north, east and down."""
    guess_scales: Real = 1.0
    """The errors of the guess over those deviations, which is what an error budget varies."""


class IdealDrift(NamedTuple):
    """The drift of an exact wind estimate that decays through the outage (4.1.1)."""

    estimate_n: Float[Array, "2 members"]
    drift_n: Float[Array, "2 members"]


class BlockState(NamedTuple):
    """Every leaf has the members on its last axis."""

    truth: TruthState
    navigation: tuple[Any, ...]
    ideal: IdealDrift
    errors: ModelErrors


class Sample(NamedTuple):
    """What a campaign can record of one instant. Errors are true minus computed."""

    position: Vector
    airspeed: Scalar
    wind_n: Vector
    ideal_drift_n: Float[Array, "2 members"]
    position_error_n: Float[Array, "methods 3 members"]
    velocity_error_n: Float[Array, "methods 3 members"]
    attitude_error_n: Float[Array, "methods 3 members"]
    air_data_error: Float[Array, "methods 3 members"]
    """Airspeed, angle of attack and sideslip."""
    sigmas: Float[Array, "methods 9 members"]
    """Of position, velocity and attitude. These three are NaN where a method reports none."""
    radius_95: Float[Array, "methods members"]
    rnav5_time_left: Float[Array, "methods members"]
    failure: Int[Array, "methods members"]
    alerts: tuple[dict[str, Flag], ...] = ()
    """For each method, those that it can raise."""


def build_campaign(scenario: Scenario, methods: Sequence[type[Navigator]]) -> Campaign:
    simulator, file = build_simulator(scenario), scenario.file
    aircraft, sensors = simulator.aircraft, known_sensors(file, simulator)
    settings = navigation_settings(scenario, aircraft, sensors)
    believed, coefficient_errors = believed_model(scenario, simulator)
    root = None if coefficient_errors is None else coefficient_errors.root
    believed = dataclasses.replace(believed, delta_root=root)
    return Campaign(
        simulator,
        tuple(equipped(kind(believed, sensors, simulator.magnetic, settings)) for kind in methods),
        mass_sigmas(file, aircraft),
        coefficient_errors,
        guess_sigmas(file),
    )


def start_block(
    campaign: Campaign, seed: Int[ArrayLike, ""], members: Int[ArrayLike, " members"]
) -> tuple[BlockState, Sample]:
    """Give each member's navigators their own model errors and initial guess."""
    simulator = campaign.simulator
    truth = start_truth(simulator, seed, members)
    errors, guess, ideal = _draw(truth, dataclasses.replace(campaign, navigators=()))
    started = (_start_navigator(guess, navigator, errors) for navigator in campaign.navigators)
    states, solutions = zip(*started, strict=True)
    # Without an outage, the frames of a second leave no drift.
    still_n = jnp.broadcast_to(ideal.estimate_n, (FRAME_RATE, *ideal.estimate_n.shape))
    _, sample = _next_sample(ideal, simulator, NEVER_DENIED, truth, solutions, still_n)
    return BlockState(truth, states, ideal, errors), sample


def fly_second(
    campaign: Campaign, state: BlockState, denied: Denied, wrap: Callable[[Any], Any] = lambda x: x
) -> tuple[BlockState, Sample]:
    """`wrap` is applied to each of the kernels."""
    simulator, errors = campaign.simulator, state.errors
    truth, second = wrap(fly_truth)(state.truth, simulator, denied)
    pairs = zip(state.navigation, campaign.navigators, strict=True)
    moved = (wrap(navigate)(*pair, errors, second.measurements) for pair in pairs)
    states, solutions = zip(*moved, strict=True)
    ideal, sample = _next_sample(
        state.ideal, simulator, denied, truth, solutions, second.wandering_n
    )
    return BlockState(truth, states, ideal, errors), sample


@block_kernel(shared=(1,))
def navigate(
    state: Any, navigator: Navigator, errors: ModelErrors, frames: Measurements
) -> tuple[Any, Solution]:
    """Through the frames of one second."""
    navigator = with_model_errors(navigator, errors)
    state = navigator._step_second(state, frames)
    return state, navigator.solution(state)


def with_model_errors(navigator: Navigator, errors: ModelErrors) -> Navigator:
    return navigator._flying_with(errors.apply(navigator.aircraft))


@block_kernel(shared=(1,), brief=True)
def _draw(truth: TruthState, campaign: Campaign) -> tuple[ModelErrors, InitialGuess, IdealDrift]:
    coefficients, streams = campaign.coefficient_errors, truth.streams
    errors = ModelErrors(
        draw_masses(campaign.mass_sigmas, streams), coefficients and coefficients.draw(streams)
    )
    true_n = wandering_n(truth, campaign.simulator)
    guess = initial_guess(truth, campaign.guess_sigmas, campaign.guess_scales)
    return errors, guess, IdealDrift(true_n, jnp.zeros_like(true_n))


@block_kernel(shared=(1,), brief=True)
def _start_navigator(
    guess: InitialGuess, navigator: Navigator, errors: ModelErrors
) -> tuple[Any, Solution]:
    navigator = with_model_errors(navigator, errors)
    state = strongly_typed(navigator.init(guess))
    return state, navigator.solution(state)


@block_kernel(shared=(1, 2))
def _next_sample(
    ideal: IdealDrift,
    simulator: Simulator,
    denied: Denied,
    truth: TruthState,
    solutions: Sequence[Solution],
    wandering_n: Float[Array, "frames 2"],
) -> tuple[IdealDrift, Sample]:
    decay = jnp.exp(-1 / (FRAME_RATE * simulator.weather.wind.correlation_time))

    def drifted(ideal: IdealDrift, frame: tuple[Array, Array]) -> tuple[IdealDrift, None]:
        (true_n, denied), decayed_n = frame, decay * ideal.estimate_n
        drift_n = ideal.drift_n + (true_n - decayed_n) / FRAME_RATE
        return IdealDrift(jnp.where(denied, decayed_n, true_n), jnp.where(denied, drift_n, 0)), None

    ideal, _ = jax.lax.scan(drifted, ideal, (wandering_n, jnp.asarray(denied)))
    return ideal, _sample(simulator, truth, ideal, solutions)


def _sample(
    simulator: Simulator, truth: TruthState, ideal: IdealDrift, solutions: Sequence[Solution]
) -> Sample:
    true = truth.vehicle
    true_air, lost = air_data(truth.air_velocity_b), truth_failure(truth, simulator)

    def errors(solution: Solution) -> tuple[Array, ...]:
        computed = solution.navigation
        return (
            position_error_n(true.position, computed.position),
            true.velocity_n - computed.velocity_n,
            to_rotation_vector(between(true.q_nb, computed.q_nb)),
            true_air - air_data(solution.air_velocity_b),
            *reported_accuracy(solution),
            jnp.where(lost > 0, lost, solution_failure(solution, simulator.aircraft)),
        )

    of_truth = true.position, true_air[0], truth.wind_n, ideal.drift_n
    by_method = map(jnp.stack, zip(*map(errors, solutions), strict=True))
    return Sample._make([*of_truth, *by_method, tuple(map(alert_flags, solutions))])
