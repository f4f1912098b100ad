"""A small Kalman filter of what a reckoned path misses: the wind, and errors of the air data."""

import math
from typing import NamedTuple, Self

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.arrays import Flag, Real, Vector, stack
from jaxnav.estimation._kalman import Correction, Covariance, propagate, transform_covariance
from jaxnav.estimation._layout import ErrorLayout, Errors, diagonal
from jaxnav.estimation._transition import relax_states
from jaxnav.navigators._air import AirStatistics, steady_processes
from jaxnav.navigators._processes import GaussMarkov, Processes, pack_processes
from jaxnav.navigators.fixes._fix import PositionFix

LAYOUT = ErrorLayout(position=2, wind=2, steady_wind=2, shear=2, speed=1, heading=1)
"""The pairs are north and east. `speed` is the share to add to the airspeed, and `heading` the
radians to add to the heading."""

# The errors of airspeed and heading change with the trim and the course, over about three hours.
_AIR_DATA = {"speed": [GaussMarkov(0.04, 1e-4)], "heading": [GaussMarkov(math.radians(2), 1e-4)]}


def drift_processes(air: AirStatistics) -> Processes:
    wandering = GaussMarkov(air.wind_sigma, 1 / air.wind_time)
    return {"wind": [wandering] * 2, **steady_processes(air), **_AIR_DATA}


def drift_wind(values: Errors) -> Float[Array, " 2"]:
    """Return the wind that the reckoned path misses, north and east."""
    return values["wind"] + values["steady_wind"]


def drift_velocity(values: Errors, air_velocity_n: Vector) -> Float[Array, " 2"]:
    """Return the true velocity less the reckoned one, north and east."""
    north, east, _ = air_velocity_n
    own = values["speed"] * stack(north, east) + values["heading"] * stack(-east, north)
    return drift_wind(values) + own


class DriftFilter(NamedTuple):
    """Its position is the true one less the reckoned one, in metres."""

    estimates: Correction
    covariance: Covariance

    @classmethod
    def at_start(cls, position_sigma: Vector, processes: Processes) -> Self:
        sigmas, _ = pack_processes(processes, LAYOUT, ())
        return cls(jnp.zeros(LAYOUT.size), diagonal(sigmas.at[:2].set(position_sigma[:2]) ** 2))

    @property
    def values(self) -> Errors:
        return LAYOUT.split(self.estimates)

    def propagate(
        self, air: AirStatistics, air_velocity_n: Vector, duration: Real, moving: Flag | bool = True
    ) -> "DriftFilter":
        """Drift for some seconds. The gusts count as white noise on the velocity."""

        def moved(values: Errors) -> Float[Array, " 2"]:
            return drift_velocity(values, air_velocity_n) * duration * moving

        _, change = LAYOUT.linearise(moved, (), LAYOUT.names)
        noise = LAYOUT.join((), position=2 * air.gust_sigma**2 * air.gust_time * duration)
        sigmas, rates = pack_processes(drift_processes(air), LAYOUT, ())
        kept = jnp.exp(-rates * duration)
        return DriftFilter(
            self.estimates.at[:2].add(moved(self.values)) * kept,
            relax_states(propagate(self.covariance, change, noise), sigmas, kept),
        )

    def apply_fix(
        self, fix: PositionFix, air_velocity_n: Vector, calibrating: Flag | bool = True
    ) -> tuple["DriftFilter", Flag]:
        """Take a fix whose offset is from the corrected path. Also tell whether it was used.

        Unless it is `calibrating`, the errors of airspeed and heading are only considered (A.8).
        """
        considered = LAYOUT.join((), **dict.fromkeys(_AIR_DATA, jnp.logical_not(calibrating)))
        correction, covariance, used = fix.apply(
            self.covariance,
            LAYOUT,
            lambda errors: drift_velocity(errors, air_velocity_n),
            considered == 0,
        )
        return DriftFilter(self.estimates + correction, covariance), used

    def motion_covariance(self, air_velocity_n: Vector) -> Float[Array, "8 8"]:
        """Return the covariance of position, air velocity, wind and steady wind."""

        def parts(errors: Errors) -> Float[Array, " 8"]:
            wind_n = drift_wind(errors)
            own = drift_velocity(errors, air_velocity_n) - wind_n
            return jnp.concatenate([errors["position"], own, wind_n, errors["steady_wind"]])

        _, slope = LAYOUT.linearise(parts, (), LAYOUT.names)
        return transform_covariance(self.covariance, slope)

    def reported(
        self, air: AirStatistics, air_velocity_n: Vector, others: Float[Array, "9 9"]
    ) -> Float[Array, "9 9"]:
        """Put its horizontal position and velocity into a `Solution.covariance`."""

        def horizontal(errors: Errors) -> Float[Array, " 9"]:
            velocity_n = drift_velocity(errors, air_velocity_n)
            return stack(*errors["position"], 0.0, *velocity_n, 0.0, 0.0, 0.0, 0.0)

        _, slope = LAYOUT.linearise(horizontal, (), LAYOUT.names)
        kept = jnp.array([0.0, 0, 1, 0, 0, 1, 1, 1, 1])
        gusts = diagonal(jnp.zeros(9).at[3:5].set(air.gust_sigma**2))
        return transform_covariance(self.covariance, slope) + gusts + others * kept[:, None] * kept
