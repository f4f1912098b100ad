"""Looking up the outside wind where a method believes that it is (5.2)."""

import dataclasses
from typing import Any, NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.arrays import Flag
from jaxnav.navigators._interface import InitialGuess, Solution
from jaxnav.navigators._wind_settings import WindSource
from jaxnav.navigators._wrapping import Wrapping
from jaxnav.sensors._measurements import Measurements, Reading
from jaxnav.sensors._wind_fields import WindSeries

# In m/s². The position jumps when GNSS returns, and a wind that jumped too would be a false gust.
_FASTEST_CHANGE = 0.5


class OutsideWindState(NamedTuple):
    inner: Any
    time: Float[Array, ""]
    wind_n: Float[Array, "2 *members"]
    covered: Flag


class WithOutsideWind(Wrapping):
    """Adds a file's wind and its deviation to the measurements, at the computed position."""

    def init(self, guess: InitialGuess) -> OutsideWindState:
        field, time = self._source
        wind_n, covered = field.at(time, guess.navigation.position)
        return OutsideWindState(self.inner.init(guess), jnp.asarray(time), wind_n[:2], covered)

    def step(self, state: OutsideWindState, measurements: Measurements) -> OutsideWindState:
        field, time = self._source.field, state.time + measurements.duration
        position = self.inner.solution(state.inner).navigation.position
        found_n, covered = field.at(time, position)
        wind_n = found_n[:2]
        if not isinstance(field, WindSeries):
            most = _FASTEST_CHANGE * measurements.duration
            followed_n = jnp.clip(wind_n, state.wind_n - most, state.wind_n + most)
            wind_n = jnp.where(state.covered[None], followed_n, wind_n)
        reading = Reading(wind_n, covered[None], jnp.zeros(()))
        informed = dataclasses.replace(
            measurements, outside_wind=reading, outside_wind_sigma=field.sigma_at(time, position)
        )
        return OutsideWindState(self.inner.step(state.inner, informed), time, wind_n, covered)

    def solution(self, state: OutsideWindState) -> Solution:
        return self.inner.solution(state.inner)._with_alert("wind_information_lost", ~state.covered)

    @property
    def _source(self) -> WindSource:
        assert self.settings.wind_source is not None
        return self.settings.wind_source
