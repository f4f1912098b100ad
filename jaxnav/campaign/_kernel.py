"""The core of a campaign: simulate, sense and navigate a block of members.

The truth and each method are kernels of their own, so that a change to one compiles only that.
"""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from jaxnav._arrays import Flag, Scalar, Vector, strongly_typed
from jaxnav._compile import jit, jit_once
from jaxnav._traces import jit_stored, on_device, storable
from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.aircraft._flow import air_data
from jaxnav.campaign._alerts import alert_flags
from jaxnav.campaign._failures import solution_failure, truth_failure
from jaxnav.campaign._ignorance import (
    CoefficientErrors,
    believed_model,
    guess_sigmas,
    initial_guess,
    known_sensors,
    mass_sigmas,
    navigation_settings,
    with_mass_errors,
)
from jaxnav.campaign._track import reported_accuracy
from jaxnav.campaign._truth import Denied, fly_truth, start_truth, wandering_n
from jaxnav.earth._rotations import between, to_rotation_vector
from jaxnav.earth._wgs84 import position_error_n
from jaxnav.flights._measurements import FRAME_RATE, Measurements
from jaxnav.navigators._interface import InitialGuess, Navigator, Solution
from jaxnav.navigators._methods import equipped
from jaxnav.simulation._build import build_simulator
from jaxnav.simulation._scenario import Scenario
from jaxnav.simulation._simulator import Simulator, World

storable(Solution)


class Campaign(eqx.Module):
    """A scenario as arrays. Changing its numbers does not compile anything again."""

    simulator: Simulator
    navigators: tuple[Navigator, ...]
    believed: Aircraft
    """What the navigators start from, before each member's errors."""
    mass_sigmas: Float[Array, " points"]
    coefficient_errors: CoefficientErrors | None
    """None for exact coefficients, which then cost nothing."""
    guess_sigmas: Float[Array, "3 3"]
    """Of position, velocity and attitude, along north, east and down."""


class IdealDrift(NamedTuple):
    """The drift of an exact wind estimate that decays through the outage (4.1.1)."""

    estimate_n: Float[Array, "2 members"]
    drift_n: Float[Array, "2 members"]


class BlockState(NamedTuple):
    world: World
    navigation: tuple[Any, ...]
    ideal: IdealDrift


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
        believed,
        mass_sigmas(file, aircraft),
        coefficient_errors,
        guess_sigmas(file),
    )


def start_block(
    campaign: Campaign, seed: Int[ArrayLike, ""], members: Int[ArrayLike, " members"]
) -> tuple[Campaign, BlockState, Sample]:
    """Give each member's navigators their own model errors and initial guess."""
    campaign = on_device(campaign)
    world = start_truth(campaign.simulator, seed, members)
    believed, guess, ideal = _draw(dataclasses.replace(campaign, navigators=()), world)
    navigators = tuple(navigator._flying_with(believed) for navigator in campaign.navigators)
    states, solutions = zip(*(_start_navigator(each, guess) for each in navigators), strict=True)
    sample = _sample(campaign.simulator, world, ideal, solutions)
    campaign = dataclasses.replace(campaign, navigators=navigators)
    return campaign, BlockState(world, states, ideal), sample


def fly_second(campaign: Campaign, state: BlockState, denied: Denied) -> tuple[BlockState, Sample]:
    simulator = campaign.simulator
    world, second = fly_truth(state.world, simulator, denied)
    pairs = zip(state.navigation, campaign.navigators, strict=True)
    states, solutions = zip(*(navigate(*pair, second.measurements) for pair in pairs), strict=True)
    ideal, sample = _next_sample(
        simulator, world, state.ideal, solutions, (second.wandering_n, denied)
    )
    return BlockState(world, states, ideal), sample


@jit_stored
def navigate(state: Any, navigator: Navigator, frames: Measurements) -> tuple[Any, Solution]:
    state, _ = jax.lax.scan(lambda *both: (navigator.step(*both), None), state, frames)
    return state, navigator.solution(state)


@jit_once
def _draw(campaign: Campaign, world: World) -> tuple[Aircraft, InitialGuess, IdealDrift]:
    believed = with_mass_errors(campaign.believed, campaign.mass_sigmas, world.dice)
    if campaign.coefficient_errors is not None:
        believed = believed.with_delta(campaign.coefficient_errors.draw(world.dice))
    true_n = wandering_n(world, campaign.simulator)
    ideal = IdealDrift(true_n, jnp.zeros_like(true_n))
    return believed, initial_guess(world, campaign.guess_sigmas), ideal


@jit_once
def _start_navigator(navigator: Navigator, guess: InitialGuess) -> tuple[Any, Solution]:
    state = strongly_typed(navigator.init(guess))
    return state, navigator.solution(state)


@jit
def _next_sample(
    simulator: Simulator,
    world: World,
    ideal: IdealDrift,
    solutions: Sequence[Solution],
    frames: tuple[Float[Array, "frames 2 members"], Bool[Array, " frames"]],
) -> tuple[IdealDrift, Sample]:
    """`frames` holds the wandering wind, and whether GNSS was denied."""
    decay = jnp.exp(-1 / (FRAME_RATE * simulator.weather.wind.correlation_time))

    def drifted(ideal: IdealDrift, frame: tuple[Array, Array]) -> tuple[IdealDrift, None]:
        (true_n, denied), decayed_n = frame, decay * ideal.estimate_n
        drift_n = ideal.drift_n + (true_n - decayed_n) / FRAME_RATE
        return IdealDrift(jnp.where(denied, decayed_n, true_n), jnp.where(denied, drift_n, 0)), None

    ideal, _ = jax.lax.scan(drifted, ideal, frames)
    return ideal, _sample(simulator, world, ideal, solutions)


@jit_once
def _sample(
    simulator: Simulator, world: World, ideal: IdealDrift, solutions: Sequence[Solution]
) -> Sample:
    true = world.vehicle
    true_air, lost = air_data(world.air_velocity_b), truth_failure(world, simulator)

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

    truth = true.position, true_air[0], world.wind_n, ideal.drift_n
    by_method = map(jnp.stack, zip(*map(errors, solutions), strict=True))
    return Sample._make([*truth, *by_method, tuple(map(alert_flags, solutions))])
