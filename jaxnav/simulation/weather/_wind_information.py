"""Wind information that is made from the true wind, north and east (chapter 5)."""

from typing import NamedTuple, TypeAlias

import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from jaxnav.arrays import Real
from jaxnav.sensors._measurements import FRAME_RATE
from jaxnav.simulation._random import START, RandomStreams, Stream, gauss_markov
from jaxnav.simulation.weather._weather import Weather, WeatherState

Horizontal: TypeAlias = Float[Array, "2 *members"]


class LowPass(NamedTuple):
    """The whole wind through a running first-order low-pass (5.1). Its state is its output."""

    time_constant: Real

    def init(self, weather: Weather, air: WeatherState, streams: RandomStreams) -> Horizontal:
        """Drawn from its steady state, given the present wind."""
        wind = weather.wind
        passed = wind.correlation_time / (wind.correlation_time + self.time_constant)
        unseen = jnp.sqrt(passed * (1 - passed)) * streams.normal(Stream.INFORMATION, START, 2)
        return weather.mean_n(air)[:2] + wind.sigma[0] * (passed * air.wind.unit[:2] + unseen)

    def step(
        self,
        state: Horizontal,
        weather: Weather,
        air: WeatherState,
        streams: RandomStreams,
        frame: Int[Array, ""],
    ) -> tuple[Horizontal, Horizontal]:
        state -= jnp.expm1(-1 / (FRAME_RATE * self.time_constant)) * (air.motion[:2] - state)
        return state, state


class AircraftAhead(NamedTuple):
    """Its reports, weighted against the mean wind by their age and error (5.2).

    What it met, plus its error, is our Gauss-Markov wind times their correlation, plus a process
    of its own with the same time constant. That one is the state, in deviations.
    """

    explained: Real
    """The share of the Gauss-Markov wind's variance that the weighted reports explain."""

    def init(self, weather: Weather, air: WeatherState, streams: RandomStreams) -> Horizontal:
        return streams.normal(Stream.INFORMATION, START, 2)

    def step(
        self,
        state: Horizontal,
        weather: Weather,
        air: WeatherState,
        streams: RandomStreams,
        frame: Int[Array, ""],
    ) -> tuple[Horizontal, Horizontal]:
        wind, share = weather.wind, self.explained
        noise = streams.normal(Stream.INFORMATION, frame, 2)
        state = gauss_markov(state, noise, 1 / (FRAME_RATE * wind.correlation_time))
        reported = share * air.wind.unit[:2] + jnp.sqrt(share * (1 - share)) * state
        return state, weather.mean_n(air)[:2] + wind.sigma[0] * reported


WindInformation: TypeAlias = LowPass | AircraftAhead
