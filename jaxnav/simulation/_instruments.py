"""The errors that sensors add to the truth (4.1.4)."""

from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxnav.arrays import Scalar, Vector, stack
from jaxnav.earth._rotations import compose, from_rotation_vector
from jaxnav.earth._wgs84 import LocalEarth
from jaxnav.estimation._layout import ErrorLayout, Errors
from jaxnav.motion._state import ImuSample, NavigationState
from jaxnav.sensors._descriptions import ChannelErrors, ReferenceErrors, Sensors, TriadErrors
from jaxnav.sensors._measurements import SAMPLE_RATE, Measurements, Reading
from jaxnav.simulation import _flicker as flicker
from jaxnav.simulation._random import START, RandomStreams, Stream

_SLOW = {"barometer": 1, "airspeed": 1, "magnetometer": 3, "gnss": 6}


class Signals(NamedTuple):
    """What ideal sensors would read: fast channels over a frame, and slow ones at its end."""

    imu: ImuSample
    controls: Float[Array, "samples controls *members"]
    navigation: NavigationState
    pressure_altitude: Scalar
    airspeed: Scalar
    temperature: Scalar
    magnetic_field_b: Vector


class InstrumentState(NamedTuple):
    flicker: flicker.Flicker
    turn_on: Float[Array, "6 *members"]
    last_white: Float[Array, "fast *members"]
    """The noise on the sample that two frames share."""


class Instruments(eqx.Module):
    sensors: Sensors
    frames_per_fix: int
    controls: int = eqx.field(static=True)
    has_pitot: bool = eqx.field(static=True)
    has_reference: bool = eqx.field(static=True, default=False)

    @property
    def _layout(self) -> ErrorLayout:
        # Each triad has 3 biases, 3 scale factors and 6 misalignments.
        return ErrorLayout(accelerometer=12, gyro=12, **_SLOW, controls=self.controls)

    def init(self, streams: RandomStreams) -> InstrumentState:
        return InstrumentState(
            streams.normal(Stream.FLICKER, START, len(flicker.TIME_CONSTANTS), self._layout.size),
            streams.normal(Stream.TURN_ON, START, 6),
            streams.normal(Stream.WHITE, START, 6 + self.controls),
        )

    def advance_flicker(
        self, state: InstrumentState, streams: RandomStreams, second: Int[Array, ""]
    ) -> InstrumentState:
        """One second later. Flicker noise is too slow to need more steps than that."""
        noise = streams.normal(Stream.FLICKER, second, *state.flicker.shape[:2])
        return state._replace(flicker=flicker.flicker_step(state.flicker, noise, 1.0))

    def measure(
        self,
        state: InstrumentState,
        streams: RandomStreams,
        frame: Int[Array, ""],
        true: Signals,
        earth: LocalEarth,
    ) -> tuple[InstrumentState, Measurements]:
        sensors, slow_layout = self.sensors, ErrorLayout(**_SLOW)
        steps, fast_size = len(true.controls) - 1, len(state.last_white)
        noise = streams.normal(Stream.WHITE, frame, slow_layout.size + steps * fast_size)
        white = slow_layout.split(noise)
        fast = noise[slow_layout.size :].reshape(steps, *state.last_white.shape)
        fast = jnp.concatenate([state.last_white[None], fast])
        drift = self._layout.split(flicker.flicker_value(state.flicker))
        slow_drift = self._layout.split(flicker.low_passed_value(state.flicker))

        def triad(name: str, signal: Array, channels: slice) -> Array:
            return with_triad_errors(
                getattr(sensors, name),
                signal,
                fast[:, channels],
                state.turn_on[channels],
                drift[name],
                slow_drift[name],
            )

        def reading(name: str, value: Array) -> Reading:
            return _reading(value + _error(getattr(sensors, name), white[name], drift[name]), True)

        kinds = sensors.of_controls(self.controls)
        control_errors = [
            _error(kinds[i], fast[:, 6 + i], drift["controls"][i]) for i in range(self.controls)
        ]
        has_fix = (frame + 1) % self.frames_per_fix == 0
        measurements = Measurements(
            dt=jnp.array(1 / SAMPLE_RATE),
            imu=ImuSample(
                triad("accelerometer", true.imu.specific_force_b, slice(0, 3)),
                triad("gyro", true.imu.rate_b, slice(3, 6)),
            ),
            gnss=_reading(self._fix(true.navigation, earth, white, drift), has_fix),
            controls=true.controls + jnp.stack(control_errors, axis=1),
            pressure_altitude=reading("barometer", true.pressure_altitude),
            magnetic_field_b=reading("magnetometer", true.magnetic_field_b),
            true_airspeed=reading("airspeed", true.airspeed) if self.has_pitot else None,
            air_temperature=_reading(true.temperature[None], True),
            reference=_reference(true.navigation, earth, streams, frame)
            if self.has_reference
            else None,
        )
        return state._replace(last_white=fast[-1]), measurements

    def _fix(
        self, true: NavigationState, earth: LocalEarth, white: Errors, drift: Errors
    ) -> Float[Array, "6 *members"]:
        sensors = self.sensors
        kinds = [
            *[sensors.gnss_horizontal] * 2,
            sensors.gnss_vertical,
            *[sensors.gnss_velocity] * 3,
        ]
        errors = stack(*map(_error, kinds, white["gnss"], drift["gnss"]))
        return true.packed[:6] + jnp.concatenate([earth.position_rate(errors[:3]), errors[3:]])


def _reference(
    true: NavigationState, earth: LocalEarth, streams: RandomStreams, frame: Int[Array, ""]
) -> NavigationState:
    sigma, white = ReferenceErrors(), streams.normal(Stream.REFERENCE, frame, 3, 3)
    turn_n = stack(*(sigma.tilt * white[2, :2]), sigma.heading * white[2, 2])
    return NavigationState.of(
        true.position + earth.position_rate(sigma.position * white[0]),
        true.velocity_n + sigma.velocity * white[1],
        compose(from_rotation_vector(turn_n), true.q_nb),
    )


def _reading(value: Float[Array, "components *members"], valid: Bool[Array, ""] | bool) -> Reading:
    return Reading(jnp.where(valid, value, 0.0), jnp.full(len(value), valid), jnp.zeros(()))


def _error(errors: ChannelErrors, white: Array, drift: Array) -> Array:
    return errors.white * white + errors.flicker * drift


def with_triad_errors(
    errors: TriadErrors,
    signal: Float[Array, "samples 3 *members"],
    white: Float[Array, "samples 3 *members"],
    turn_on: Vector,
    drift: Float[Array, "12 *members"],
    slow_drift: Float[Array, "12 *members"],
) -> Float[Array, "samples 3 *members"]:
    bias = errors.turn_on_bias * turn_on + errors.bias * drift[:3]
    scale = 1 + errors.scale_factor * slow_drift[3:6]
    leak = errors.misalignment * drift[6:]
    axes = [
        scale[i] * signal[:, i] + leak[i] * signal[:, i - 1] + leak[3 + i] * signal[:, i - 2]
        for i in range(3)
    ]
    return jnp.stack(axes, axis=1) + bias + errors.noise * SAMPLE_RATE**0.5 * white
