"""What the INS filter carries from frame to frame, also inside the other methods."""

from typing import NamedTuple

import jax.numpy as jnp

from jaxnav.arrays import Scalar
from jaxnav.earth._atmosphere import LocalAir
from jaxnav.earth._wgs84 import LocalEarth, local_earth
from jaxnav.estimation._kalman import Covariance
from jaxnav.navigators.inertial._error_state import InsEstimate
from jaxnav.navigators.inertial._surroundings import BLOCKED_PITOT, Surroundings
from jaxnav.navigators.inertial._wind_estimate import WindEstimate
from jaxnav.sensors._measurements import Measurements

LONGEST_SPAN = 2.0
"""Gusts decorrelate in about this many seconds, so one sample can stand for no more."""


class InsState(NamedTuple):
    """The state of `InsFilter`, and of the method `ins`.

    Attributes:
        inertial: The navigation solution and the sensors' biases.
        covariance: That of their errors, in the order of `InsFilter.layout`, and then of any
            further states. Its shape is [states, states].
        surroundings: What the filter remembers of the air, the magnetic field and the ground.
            Pass it on as it is.
        wind: The estimate of the wind, whose `wind_n` is in m/s. The method `ins` updates it,
            and `InsFilter` only carries it.
        since_fix: The seconds since the last accepted fix.
        age: The seconds since the start.
    """

    inertial: InsEstimate
    covariance: Covariance
    surroundings: Surroundings
    wind: WindEstimate
    since_fix: Scalar
    age: Scalar

    @property
    def density(self) -> Scalar:
        """The air's density in kg/m³, from the barometer and any thermometer."""
        return self.surroundings.air(self.inertial.navigation.height).density

    @property
    def airspeed(self) -> Scalar:
        """The measured true airspeed in m/s, or zero if it is stale or too low to be believed."""
        pitot = self.surroundings.pitot
        return jnp.where(pitot > BLOCKED_PITOT, pitot, 0.0)


class Frame(NamedTuple):
    """The measurements of one frame, and the Earth and the air that are held through it."""

    earth: LocalEarth
    air: LocalAir
    measurements: Measurements

    @staticmethod
    def after(state: InsState, measurements: Measurements) -> "Frame":
        start = state.inertial.navigation
        return Frame(
            local_earth(start.position), state.surroundings.air(start.height), measurements
        )


def aided_span(before: InsState, after: InsState, measurements: Measurements) -> Scalar:
    """Return the seconds of flight since the previous fix if this frame took one, and else zero.

    Learning only in such frames keeps the pitot of an outage's first seconds out of the wind.
    """
    span = jnp.minimum(before.since_fix + measurements.duration, LONGEST_SPAN)
    return jnp.where((after.since_fix == 0) & after.surroundings.airborne, span, 0.0)
