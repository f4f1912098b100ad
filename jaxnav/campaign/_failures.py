"""When a member counts as failed."""

import enum
import functools
import math

import jax.numpy as jnp
from jaxtyping import Array, Int

from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.arrays import Flag, Scalar, norm
from jaxnav.estimation._layout import variances
from jaxnav.navigators._interface import Solution
from jaxnav.simulation._simulator import Simulator
from jaxnav.simulation._truth import TruthState

# Shares of the cruise speed between which an aerodynamic model can be believed.
_SLOWEST, _FASTEST = 0.25, 3.0
_FASTEST_GROUND_SPEED, _LOWEST, _HIGHEST = 1000.0, -2000.0, 30000.0
_HIGHEST_LATITUDE = math.radians(89)


class Failure(enum.IntEnum):
    """Why a member failed. Flights and result files hold these codes."""

    # Add to the end, and never renumber.
    NONE = 0
    NOT_FINITE = 1
    MODEL_AIRSPEED_OUT_OF_LIMITS = 2
    SOLUTION_OUT_OF_LIMITS = 3
    TRUE_AIRCRAFT_LOST_CONTROL = 4
    TRUE_AIRCRAFT_HIT_THE_GROUND = 5
    TRUE_AIRCRAFT_OUT_OF_FUEL = 6
    REPORTED_ACCURACY_INVALID = 7
    STOPPED_BY_AN_ERROR = 8
    TRUE_AIRCRAFT_LEFT_THE_WIND_GRID = 9

    @property
    def words(self) -> str:
        """The cause, for a message."""
        return self.name.lower().replace("_", " ")


def solution_failure(solution: Solution, aircraft: Aircraft) -> Int[Array, "*members"]:
    navigation = solution.navigation
    values = jnp.concatenate([navigation.packed, solution.wind_n, solution.air_velocity_b])
    within_limits = (
        (norm(navigation.velocity_n) < _FASTEST_GROUND_SPEED)
        & (navigation.height > _LOWEST)
        & (navigation.height < _HIGHEST)
        & (jnp.abs(navigation.position[0]) < _HIGHEST_LATITUDE)
    )
    stalled_or_diving = solution.uses_model & ~_can_fly(norm(solution.air_velocity_b), aircraft)
    return _first(
        {
            Failure.NOT_FINITE: ~jnp.isfinite(values).all(axis=0),
            Failure.MODEL_AIRSPEED_OUT_OF_LIMITS: stalled_or_diving,
            Failure.SOLUTION_OUT_OF_LIMITS: ~within_limits,
            Failure.REPORTED_ACCURACY_INVALID: ~_accuracy_is_valid(solution),
        }
    )


def truth_failure(truth: TruthState, simulator: Simulator) -> Int[Array, "*members"]:
    """Return the `Failure` of the true aircraft in this state, or 0 if it flies as it should."""
    aircraft, q_nb = simulator.aircraft, truth.vehicle.q_nb
    upright = q_nb[1] ** 2 + q_nb[2] ** 2 < 0.5
    flying = upright & _can_fly(norm(truth.air_velocity_b), aircraft)
    left = truth.weather.left_field
    return _first(
        {
            Failure.TRUE_AIRCRAFT_LOST_CONTROL: ~flying,
            Failure.TRUE_AIRCRAFT_HIT_THE_GROUND: truth.vehicle.height
            < simulator.weather.ground_height,
            Failure.TRUE_AIRCRAFT_OUT_OF_FUEL: truth.fuel_used
            > aircraft.weight_and_balance.fuel_mass,
        }
        | ({} if left is None else {Failure.TRUE_AIRCRAFT_LEFT_THE_WIND_GRID: left})
    )


def first_failure(*causes: Int[Array, "*members"]) -> Int[Array, "*members"]:
    return functools.reduce(lambda early, late: jnp.where(early > 0, early, late), causes)


def _accuracy_is_valid(solution: Solution) -> Flag:
    """Results mark what a method omits with NaN, so a NaN that it reports must be flagged."""
    valid = jnp.ones_like(solution.navigation.height, dtype=bool)
    if (covariance := solution.covariance) is not None:
        valid &= jnp.isfinite(covariance).all(axis=(0, 1))
        valid &= (variances(covariance) >= 0).all(axis=0)
    if (left := solution.rnav5_time_left) is not None:
        valid &= jnp.isfinite(left) & (left >= 0)
    return valid


def _can_fly(airspeed: Scalar, aircraft: Aircraft) -> Flag:
    share = airspeed / aircraft.cruise_airspeed
    return (share > _SLOWEST) & (share < _FASTEST)


def _first(causes: dict[Failure, Flag]) -> Int[Array, "*members"]:
    return jnp.select(list(causes.values()), [int(cause) for cause in causes], 0)
