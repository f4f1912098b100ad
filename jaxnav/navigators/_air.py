"""The motion of the air as the filters model it: a steady wind, a wandering one, and gusts."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.arrays import Real, Scalar, Vector, array_module, stack
from jaxnav.earth._rotations import rotate_back
from jaxnav.estimation._layout import Errors
from jaxnav.motion._state import NavigationState
from jaxnav.navigators._processes import GaussMarkov, Processes

AIR_NOISES = {"wind_noise": 3, "gust_noise": 3, "air_rate_noise": 3}
"""The sizes of the white noises, of unit density, that drive the air."""

# The densities of Dryden's p, q and r over that of the gusts' acceleration, times the airspeed².
_AIR_RATE_SHARES = (4.0, 1.5, 1.5)


class AirStatistics(NamedTuple):
    """The air that a filter expects: the sum of a steady wind, a wandering wind and gusts.

    The last two are first-order Gauss-Markov processes. The defaults are the wind of 4.1.3 on top
    of any steady one, and the mean of that section's intermittent turbulence.

    Attributes:
        steady_sigma: The deviation of the steady wind, north and east, in m/s.
        wind_sigma: The deviation of the wandering wind, north and east, in m/s.
        vertical_sigma: The deviation of the wandering wind downwards, in m/s.
        wind_time: The correlation time of the wandering wind, in seconds.
        gust_sigma: The deviation of the gusts on each axis, in m/s.
        gust_time: The correlation time of the gusts, in seconds.
    """

    steady_sigma: Real = 15.0
    wind_sigma: Real = 5.0
    vertical_sigma: Real = 1.0
    wind_time: Real = 400.0
    gust_sigma: Real = 1.0
    gust_time: Real = 5.0

    @property
    def wind_diffusion(self) -> Real:
        """The variance that the wandering wind gains north and east, 2 σ² / T, in m²/s³."""
        return wind_processes(self)["wind"][0].diffusion

    def random_walk(self, duration: Real) -> tuple[Vector, Vector, Vector]:
        """Describe the wind without its gusts by three states, for filters that keep no more.

        The horizontal wind starts like the steady one, and walks as fast as the wandering one
        changes. The vertical wind stays a Gauss-Markov process.

        Args:
            duration: The seconds of one step, which must be short beside `wind_time`.

        Returns:
            The deviations at the start in m/s, the shares that a step keeps, and the variances
            that it adds in m²/s². Each has the shape [3], for north, east and down.
        """
        numpy, wind = array_module(self, duration), wind_processes(self)["wind"]
        return (
            numpy.array([self.steady_sigma, self.steady_sigma, self.vertical_sigma]),
            numpy.array([1.0, 1.0, numpy.exp(-duration * wind[2].rate)]),
            numpy.array([axis.diffusion for axis in wind]) * duration,
        )


USUAL_AIR = AirStatistics()


def wind_processes(air: AirStatistics) -> Processes:
    """Return the wandering wind and the gusts, to which an aircraft's motion responds."""
    sigmas = air.wind_sigma, air.wind_sigma, air.vertical_sigma
    return {
        "wind": [GaussMarkov(sigma, 1 / air.wind_time) for sigma in sigmas],
        "gust": [GaussMarkov(air.gust_sigma, 1 / air.gust_time)] * 3,
    }


def steady_processes(air: AirStatistics) -> Processes:
    """Return the steady wind north and east, which only carries an aircraft along."""
    return {"steady_wind": [GaussMarkov(air.steady_sigma)] * 2}


def wind_rates(air: AirStatistics, values: Errors) -> tuple[Vector, Vector]:
    """Return how fast the wandering wind and the gusts change, given them and `AIR_NOISES`."""

    def rate(name: str) -> Vector:
        parts = zip(wind_processes(air)[name], values[name], values[f"{name}_noise"], strict=True)
        return stack(*(p.sigma * jnp.sqrt(2 * p.rate) * w - p.rate * x for p, x, w in parts))

    return rate("wind"), rate("gust")


def air_angular_rate(air: AirStatistics, values: Errors, airspeed: Scalar) -> Vector:
    """Return the air's angular rate in body axes, which the filters take for white noise."""
    size = air.gust_sigma * jnp.sqrt(2 / air.gust_time) / airspeed
    parts = zip(_AIR_RATE_SHARES, values["air_rate_noise"], strict=True)
    return stack(*(share**0.5 * size * noise for share, noise in parts))


def smooth_wind_n(values: Errors) -> Vector:
    """Return the wind without its gusts."""
    return values["wind"] + stack(*values["steady_wind"], 0.0)


def total_wind_n(values: Errors) -> Vector:
    """Return the wind with its gusts."""
    return smooth_wind_n(values) + values["gust"]


def body_air_velocity(navigation: NavigationState, values: Errors) -> Vector:
    """Return the velocity through the total wind, in body axes."""
    return rotate_back(navigation.q_nb, navigation.velocity_n - total_wind_n(values))


def drift_errors(values: Errors, air_velocity_n: Vector) -> Float[Array, "8 *members"]:
    """Return the errors whose covariance `time_left` needs."""
    parts = values["position"], air_velocity_n, smooth_wind_n(values), values["steady_wind"]
    return jnp.concatenate([part[:2] for part in parts])
