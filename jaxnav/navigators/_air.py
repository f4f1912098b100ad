"""The motion of the air as the filters model it: a steady wind, a wandering one, and gusts."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.arrays import Real, Scalar, Vector, stack
from jaxnav.earth._rotations import rotate_back
from jaxnav.estimation._layout import Errors
from jaxnav.motion._state import NavigationState
from jaxnav.navigators.joint._processes import Process, Processes

AIR_NOISES = {"wind_noise": 3, "gust_noise": 3, "swirl_noise": 3}
"""White, of unit density."""

# The densities of Dryden's p, q and r over that of the gusts' acceleration, times the airspeed².
_SWIRL_SHARES = (4.0, 1.5, 1.5)


class AirStatistics(NamedTuple):
    """Deviations in m/s and correlation times in seconds."""

    steady_sigma: Real
    wind_sigma: Real
    vertical_sigma: Real
    wind_time: Real
    gust_sigma: Real
    gust_time: Real

    @property
    def fast(self) -> Processes:
        """Those that an aircraft's motion answers to."""
        sigmas = self.wind_sigma, self.wind_sigma, self.vertical_sigma
        return {
            "wind": [Process(sigma, 1 / self.wind_time) for sigma in sigmas],
            "gust": [Process(self.gust_sigma, 1 / self.gust_time)] * 3,
        }

    @property
    def slow(self) -> Processes:
        return {"steady_wind": [Process(self.steady_sigma)] * 2}

    def rates(self, values: Errors) -> tuple[Vector, Vector]:
        """Of the wandering wind and of the gusts."""

        def rate(name: str) -> Vector:
            parts = zip(self.fast[name], values[name], values[f"{name}_noise"], strict=True)
            return stack(*(p.sigma * jnp.sqrt(2 * p.rate) * w - p.rate * x for p, x, w in parts))

        return rate("wind"), rate("gust")

    def swirl_b(self, values: Errors, airspeed: Scalar) -> Vector:
        """The air's angular rate."""
        size = self.gust_sigma * jnp.sqrt(2 / self.gust_time) / airspeed
        parts = zip(_SWIRL_SHARES, values["swirl_noise"], strict=True)
        return stack(*(share**0.5 * size * noise for share, noise in parts))


def smooth_wind_n(values: Errors) -> Vector:
    return values["wind"] + stack(*values["steady_wind"], 0.0)


def whole_wind_n(values: Errors) -> Vector:
    return smooth_wind_n(values) + values["gust"]


def through_air_b(navigation: NavigationState, values: Errors) -> Vector:
    """The velocity through the whole wind, in body axes."""
    return rotate_back(navigation.q_nb, navigation.velocity_n - whole_wind_n(values))


def drifting(values: Errors, air_velocity_n: Vector) -> Float[Array, "8 *members"]:
    """The errors whose covariance `time_left` needs."""
    parts = values["position"], air_velocity_n, smooth_wind_n(values), values["steady_wind"]
    return jnp.concatenate([part[:2] for part in parts])
