"""The compiled core of a campaign: simulate, sense and navigate a block of members."""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxnav._arrays import Flag, Scalar, Vector
from jaxnav._compile import jit, jit_once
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
from jaxnav.earth._rotations import between, to_rotation_vector
from jaxnav.earth._wgs84 import position_error_n
from jaxnav.flights._measurements import FRAME_RATE, Measurements
from jaxnav.navigators._interface import Navigator, Solution
from jaxnav.navigators._methods import equipped
from jaxnav.simulation._build import build_simulator
from jaxnav.simulation._random import Dice
from jaxnav.simulation._scenario import Scenario
from jaxnav.simulation._simulator import Simulator, World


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


@jit_once
def start_block(
    campaign: Campaign, seed: Int[Array, ""], members: Int[Array, " members"]
) -> tuple[Campaign, BlockState, Sample]:
    """Give each member's navigators their own model errors and initial guess."""
    dice = Dice.of(seed, members)
    world = campaign.simulator.init(dice)
    believed = with_mass_errors(campaign.believed, campaign.mass_sigmas, dice)
    if campaign.coefficient_errors is not None:
        believed = believed.with_delta(campaign.coefficient_errors.draw(dice))
    navigators = tuple(navigator._flying_with(believed) for navigator in campaign.navigators)
    campaign = dataclasses.replace(campaign, navigators=navigators)

    guess = initial_guess(world, campaign.guess_sigmas)
    wandering = campaign.simulator.weather.wind.wandering_n(world.weather.wind)[:2]
    state = BlockState(
        world,
        tuple(navigator.init(guess) for navigator in navigators),
        IdealDrift(wandering, jnp.zeros_like(wandering)),
    )
    return campaign, state, _sample(campaign, state)


@jit
def fly_second(
    campaign: Campaign, state: BlockState, denied: Bool[Array, " frames"]
) -> tuple[BlockState, Sample]:
    wind = campaign.simulator.weather.wind

    def navigate(
        carry: tuple[tuple[Any, ...], IdealDrift], world: World, measurements: Measurements
    ) -> tuple[tuple[tuple[Any, ...], IdealDrift], None]:
        navigation, ideal = carry
        pairs = zip(campaign.navigators, navigation, strict=True)
        navigation = tuple(navigator.step(own, measurements) for navigator, own in pairs)
        true_n = wind.wandering_n(world.weather.wind)[:2]
        drifting = denied[(world.frame - 1) % FRAME_RATE]
        decayed_n = ideal.estimate_n * jnp.exp(-1 / (FRAME_RATE * wind.correlation_time))
        ideal = IdealDrift(
            jnp.where(drifting, decayed_n, true_n),
            jnp.where(drifting, ideal.drift_n + (true_n - decayed_n) / FRAME_RATE, 0.0),
        )
        return (navigation, ideal), None

    world, carry, _ = campaign.simulator.fly_second(state.world, denied, navigate, state[1:])
    state = BlockState(world, *carry)
    return state, _sample(campaign, state)


def _sample(campaign: Campaign, state: BlockState) -> Sample:
    world, true = state.world, state.world.vehicle
    true_air, lost = air_data(world.air_velocity_b), truth_failure(world, campaign.simulator)

    def errors(solution: Solution) -> tuple[Array, ...]:
        computed = solution.navigation
        return (
            position_error_n(true.position, computed.position),
            true.velocity_n - computed.velocity_n,
            to_rotation_vector(between(true.q_nb, computed.q_nb)),
            true_air - air_data(solution.air_velocity_b),
            *reported_accuracy(solution),
            jnp.where(lost > 0, lost, solution_failure(solution, campaign.simulator.aircraft)),
        )

    pairs = zip(campaign.navigators, state.navigation, strict=True)
    solutions = [navigator.solution(own) for navigator, own in pairs]
    truth = true.position, true_air[0], world.wind_n, state.ideal.drift_n
    by_method = map(jnp.stack, zip(*map(errors, solutions), strict=True))
    return Sample._make([*truth, *by_method, tuple(map(alert_flags, solutions))])
