"""All motion of the air at the aircraft, frame by frame."""

from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxnav.arrays import Flag, Real, Scalar, Vector, norm, stack
from jaxnav.kernels._precision import narrowed, widened
from jaxnav.motion._state import NavigationState
from jaxnav.sensors._measurements import FRAME_RATE, SAMPLE_RATE, STEPS_IN_A_FRAME
from jaxnav.sensors._wind_fields import WindGrid, WindSeries
from jaxnav.simulation._random import START, RandomStreams, Stream, gauss_markov
from jaxnav.simulation.weather._dryden import DRYDEN_DRAWS, DRYDEN_STATES, DrydenState, dryden_run
from jaxnav.simulation.weather._intensity import INTERMITTENCY_TIME, Intensity, scales
from jaxnav.simulation.weather._wind import WIND_DRAWS, WindModel, WindState


class WeatherState(NamedTuple):
    wind: WindState
    roughness: Scalar
    """The standard normal process behind the intermittent turbulence level."""
    dryden: DrydenState
    smooth_n: Vector
    """The wind without its turbulence."""
    motion: Float[Array, "6 *members"]
    """The whole wind in NED, and its angular rate in body axes."""
    field_n: Vector | None = None
    """The part that a file gives. It is held once the aircraft has `left_field`."""
    left_field: Flag | None = None


class Weather(eqx.Module):
    wind: WindModel
    intensity: Intensity
    ground_height: Real
    field: WindGrid | WindSeries | None
    turbulence_scale: Real = 1.0
    """Turbulence is linear in this, which is what an error budget varies."""

    def init(self, streams: RandomStreams, position: Vector) -> WeatherState:
        noise = streams.normal(Stream.WIND, START, WIND_DRAWS + 1)
        wind = self.wind.init(noise[:-1])
        smooth_n, field_n, left = self.wind.velocity_n(wind), None, None
        if self.field is not None:
            field_n, covered = self.field.at(0.0, position)
            smooth_n, left = smooth_n + field_n, ~covered
        # Turbulence starts from rest, or the first step would hit the trimmed aircraft as a jolt.
        dryden = jnp.zeros((DRYDEN_STATES, *noise.shape[1:]))
        motion = jnp.concatenate([smooth_n, jnp.zeros_like(smooth_n)])
        return WeatherState(wind, noise[-1], dryden, smooth_n, motion, field_n, left)

    def mean_n(self, state: WeatherState) -> Vector:
        """The wind without its random parts."""
        known_n = jnp.zeros_like(state.smooth_n) if state.field_n is None else state.field_n
        return stack(*(known_n[i] + self.wind.steady_n[i] for i in range(3)))

    def step(
        self,
        state: WeatherState,
        streams: RandomStreams,
        frame: Int[Array, ""],
        aircraft: NavigationState,
        span: Real,
    ) -> tuple[WeatherState, Float[Array, "samples 6 *members"]]:
        """The next state, and `motion` at each sample from the frame's start to its end."""
        noise = streams.normal(Stream.WIND, frame, WIND_DRAWS + 1)
        wind = self.wind.step(state.wind, noise[:-1], 1 / FRAME_RATE)
        smooth_n, field_n, left = self.wind.velocity_n(wind), None, None
        if self.field is not None:
            assert state.field_n is not None
            assert state.left_field is not None
            field_n, covered = self.field.at((frame + 1) / FRAME_RATE, aircraft.position)
            left = state.left_field | ~covered
            field_n = jnp.where(left, state.field_n, field_n)
            smooth_n += field_n
        roughness = gauss_markov(state.roughness, noise[-1], 1 / (FRAME_RATE * INTERMITTENCY_TIME))
        level = self.intensity.level(roughness, frame / FRAME_RATE)
        path_n = aircraft.velocity_n - state.smooth_n
        gusting = streams.normal(Stream.TURBULENCE, frame, STEPS_IN_A_FRAME, DRYDEN_DRAWS)
        driving = (
            state.dryden,
            self.turbulence_scale * gusting,
            scales(level, aircraft.height - self.ground_height),
            norm(path_n),
            span,
        )
        dryden, turbulence = widened(dryden_run(*narrowed(driving), 1 / SAMPLE_RATE))
        # Turbulence velocities lie along and across the path through the air, and vertically.
        cosine, sine = path_n[:2] / jnp.hypot(path_n[0], path_n[1])
        along, across, down, *rates = turbulence.swapaxes(0, 1)
        share = np.linspace(0, 1, STEPS_IN_A_FRAME + 1)[(slice(1, None), *[None] * along[0].ndim)]
        ramp = [state.smooth_n[i] + share * (smooth_n[i] - state.smooth_n[i]) for i in range(3)]
        north, east = cosine * along - sine * across, sine * along + cosine * across
        motion = jnp.stack([ramp[0] + north, ramp[1] + east, ramp[2] + down, *rates], axis=1)
        following = WeatherState(wind, roughness, dryden, smooth_n, motion[-1], field_n, left)
        return following, jnp.concatenate([state.motion[None], motion])
