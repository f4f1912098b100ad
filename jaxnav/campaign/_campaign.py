"""A campaign: several methods on the same members, each member with model errors of its own."""

import dataclasses
from collections import OrderedDict
from collections.abc import Sequence
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Int

from jaxnav._errors import InputError
from jaxnav.aircraft._flow import air_data
from jaxnav.arrays import Flag, Scalar, Vector, constant
from jaxnav.campaign._alerts import alert_flags
from jaxnav.campaign._failures import first_failure, solution_failure, truth_failure
from jaxnav.campaign._loop import scan_minute
from jaxnav.campaign._steps import RolloutState, fly_second, start_flight
from jaxnav.campaign._track import navigation_errors, reported_accuracy
from jaxnav.kernels._members import flight_kernel
from jaxnav.kernels._traces import storable
from jaxnav.navigators._interface import Navigator, Solution
from jaxnav.navigators._methods import Method, find_navigator
from jaxnav.sensors._measurements import FRAME_RATE
from jaxnav.simulation._model_errors import ModelErrors, ModelUncertainty, draw_model_errors
from jaxnav.simulation._random import member_key
from jaxnav.simulation._simulator import Simulator
from jaxnav.simulation._truth import Passage, TruthState
from jaxnav.simulation.scenarios._navigation import build_model_uncertainty, build_navigators
from jaxnav.simulation.scenarios._scenario import Scenario
from jaxnav.simulation.scenarios._schema import FIRST, TRUTH

# Outages that never begin fill the list to a multiple of this, so that most lists compile once.
_OUTAGE_ROWS = 16


class IdealDrift(NamedTuple):
    """The drift of an exact wind estimate that decays through the outage (4.1.1)."""

    estimate_n: Float[Array, "2 *members"]
    drift_n: Float[Array, "2 *members"]


class MemberState(NamedTuple):
    """In a block, every leaf has the members on its last axis."""

    flight: RolloutState
    ideal: IdealDrift
    errors: ModelErrors


class Sample(NamedTuple):
    """What a campaign records of one instant, in SI units. Errors are true minus computed."""

    position: Vector
    airspeed: Scalar
    wind_n: Vector
    ideal_drift_n: Float[Array, "2 *members"]
    position_error_n: Float[Array, "methods 3 *members"]
    velocity_error_n: Float[Array, "methods 3 *members"]
    attitude_error_n: Float[Array, "methods 3 *members"]
    air_data_error: Float[Array, "methods 3 *members"]
    """Airspeed, angle of attack and sideslip."""
    sigmas: Float[Array, "methods 9 *members"]
    """Of position, velocity and attitude. These three are NaN where a method reports none."""
    radius_95: Float[Array, "methods *members"]
    rnav5_time_left: Float[Array, "methods *members"]
    failure: Int[Array, "methods *members"]
    alerts: tuple[OrderedDict[str, Flag], ...] = ()
    """For each method, those that it can raise."""
    denied: Flag | None = None
    """Whether GNSS is denied, where members can differ in that."""
    passages: Passage | None = None
    outside_geofence: Flag | None = None


storable(Sample, Passage)


class Campaign(eqx.Module):
    """What `montecarlo` flies: several navigators on a block of members, a second at a time.

    It is a pytree, so changing its numbers compiles nothing again. Its states and samples have the
    members on their last axes. Its functions need float64.
    """

    simulator: Simulator
    navigators: tuple[Navigator, ...]
    uncertainty: ModelUncertainty
    """Each member draws its model errors from this, and adds them to every navigator's model."""
    steering: int | None = eqx.field(static=True, default=None)
    """The place of the navigator that the autopilot goes by. Without one it goes by the truth."""

    @staticmethod
    def of(scenario: Scenario, methods: Sequence[Method | Navigator]) -> "Campaign":
        """Build it from a scenario, and methods as `montecarlo` takes them."""
        simulator = scenario.simulator()
        never = np.full((_OUTAGE_ROWS - len(simulator.outages) % _OUTAGE_ROWS, 2), np.inf)
        navigators = build_navigators(scenario, simulator, list(map(find_navigator, methods)))
        return Campaign(
            dataclasses.replace(simulator, outages=constant([*simulator.outages, *never])),
            navigators,
            build_model_uncertainty(scenario, simulator),
            _find_steering(scenario, [each.name for each in navigators]),
        )

    def start(
        self, seed: Int[ArrayLike, ""], members: Int[ArrayLike, " members"]
    ) -> tuple[MemberState, Sample]:
        """Return the first state and sample of the members with these numbers."""
        return _start_block(self, seed, members)

    def step(self, state: MemberState) -> tuple[MemberState, Sample]:
        """Return the state and the sample one second later."""
        return _advance_block(self, state)

    def _navigators_with(self, errors: ModelErrors) -> list[Navigator]:
        return [each.with_aircraft(errors.apply(each.aircraft)) for each in self.navigators]


def _find_steering(scenario: Scenario, names: list[str]) -> int | None:
    name = scenario.file.steer_by
    if name in (None, TRUTH) or (name == FIRST and not names):
        return None
    if name != FIRST and name not in names:
        raise InputError(f"{scenario.name}: steer_by: '{name}' is not among the methods. Add it.")
    return 0 if name == FIRST else names.index(name)


def start_member(
    campaign: Campaign, seed: Int[ArrayLike, ""], member: Int[ArrayLike, ""]
) -> tuple[MemberState, Sample]:
    simulator, key = campaign.simulator, member_key(seed, member)
    errors = draw_model_errors(campaign.uncertainty, key)
    navigators = campaign._navigators_with(errors)
    flight, solutions = start_flight(simulator, navigators, key, campaign.steering)
    # A second with GNSS leaves the ideal estimate exact, and no drift.
    wind_n = jnp.tile(simulator.observe(flight.truth).wandering_wind_n, (FRAME_RATE, 1))
    ideal, denied = IdealDrift(wind_n[0], wind_n[0]), jnp.full(FRAME_RATE, flight.truth.frame < 0)
    ideal, sample = _observe(
        ideal, simulator._for_kernels(), flight.truth, solutions, wind_n, denied
    )
    progress = flight.truth.autopilot.progress
    passages = progress and jax.tree.map(
        lambda leaf: jnp.stack([leaf] * FRAME_RATE),
        Passage(progress.waypoint, progress.phase, progress.offset_n),
    )
    return MemberState(flight, ideal, errors), _with_places(sample, simulator, denied, passages)


def advance_member(campaign: Campaign, state: MemberState) -> tuple[MemberState, Sample]:
    """One second later."""
    simulator, navigators = campaign.simulator, campaign._navigators_with(state.errors)
    flight, second = fly_second(state.flight, simulator, navigators, steering=campaign.steering)
    solutions = jax.tree.map(lambda leaf: leaf[0], second.solutions)
    _, truth, denied, passages = second.simulated
    ideal, sample = _observe(
        state.ideal,
        simulator._for_kernels(),
        flight.truth,
        solutions,
        truth.wandering_wind_n,
        denied,
    )
    sample = _with_places(sample, simulator, denied, passages)
    return MemberState(flight, ideal, state.errors), sample


def _with_places(
    sample: Sample, simulator: Simulator, denied: Flag, passages: Passage | None
) -> Sample:
    """Add what depends on where a member is, in a mission or among jammed areas."""
    if passages is None and simulator.jammed_areas is None:
        return sample
    outside = simulator.geofence and simulator.geofence.is_breached(sample.position)
    return sample._replace(denied=denied[-1], passages=passages, outside_geofence=outside)


_start_block = jax.jit(jax.vmap(start_member, (None, None, 0), -1))
_advance_block = jax.jit(jax.vmap(advance_member, (None, -1), -1))


@jax.jit
def advance_block_a_minute(state: MemberState, campaign: Campaign) -> tuple[MemberState, Sample]:
    # Mapping inside the scan keeps the members last, where kernels want them.
    return scan_minute(campaign.step, state)


@flight_kernel()
def _observe(
    ideal: IdealDrift,
    simulator: Simulator,
    state: TruthState,
    solutions: Sequence[Solution],
    wandering_n: Float[Array, "frames 2"],
    denied: Flag,
) -> tuple[IdealDrift, Sample]:
    decay = jnp.exp(-1 / (FRAME_RATE * simulator.weather.wind.correlation_time))

    def drift(ideal: IdealDrift, frame: tuple[Array, Array]) -> tuple[IdealDrift, None]:
        (true_n, denied), decayed_n = frame, decay * ideal.estimate_n
        drift_n = ideal.drift_n + (true_n - decayed_n) / FRAME_RATE
        return IdealDrift(jnp.where(denied, decayed_n, true_n), jnp.where(denied, drift_n, 0)), None

    ideal, _ = jax.lax.scan(drift, ideal, (wandering_n, denied))
    true_air, lost = air_data(state.air_velocity_b), truth_failure(state, simulator)

    def score(solution: Solution) -> tuple[Array, ...]:
        return (
            *navigation_errors(state.vehicle, solution.navigation),
            true_air - air_data(solution.air_velocity_b),
            *reported_accuracy(solution),
            first_failure(lost, solution_failure(solution, simulator.aircraft)),
        )

    of_truth = state.vehicle.position, true_air[0], state.wind_n, ideal.drift_n
    by_method = map(jnp.stack, zip(*map(score, solutions), strict=True))
    fields: list[Any] = [*of_truth, *by_method, tuple(map(alert_flags, solutions))]
    return ideal, Sample(*fields)
