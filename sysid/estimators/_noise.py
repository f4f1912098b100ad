"""The noises that filter error estimates for each flight, and a first guess of them."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.arrays import Real, Scalar, stack
from jaxnav.earth import STANDARD_GRAVITY
from sysid.data import FlightData
from sysid.estimators._dynamics import Disturbances, gradient_lengths
from sysid.estimators._gain import Noise
from sysid.estimators._segments import robust_scatter
from sysid.models import Prior

_PITOT_DRIFT_TIME = 30.0
# No sensor is trusted beyond these: m/s², rad/s, m/s and rad. They keep the filter well posed.
_LEAST_NOISE = (2e-4,) * 3 + (2e-5,) * 3 + (0.01, 2e-4, 2e-4)
# A noise may be wrong by this power of e in its first guess, and may move by the second.
_DOUBT, _REACH = 1.5, 9.0
# The lift slope over the lift coefficient of an aircraft in cruise, per radian.
_USUAL_LIFT_RATIO = 10.0


class NoiseLevels(NamedTuple):
    """Each is estimated as its logarithm. A random walk is in its unit per root second."""

    horizontal_gusts: Real
    vertical_gusts: Real
    """The random walks of the gusts over short times."""
    horizontal_length: Real
    vertical_length: Real
    """The distances in metres over which they forget themselves."""
    rolling_gusts: Real
    pitching_gusts: Real
    yawing_gusts: Real
    """The random walks of the air's own rotation, beyond what the gusts' gradients give it."""
    horizontal_wind: Real
    vertical_wind: Real
    """The random walks of the wind, which take up the slow errors of the attitude too."""
    force_x: Real
    force_y: Real
    force_z: Real
    moment_x: Real
    moment_y: Real
    moment_z: Real
    """The random walks of the specific forces and angular accelerations that the model lacks."""
    model_error_time: Real
    buffet_x: Real
    buffet_y: Real
    buffet_z: Real
    """The random walks that white moments give the angular rates."""
    pitot_drift: Real
    accelerometer_x: Real
    accelerometer_y: Real
    accelerometer_z: Real
    gyro_x: Real
    gyro_y: Real
    gyro_z: Real
    pitot: Real
    vanes: Real
    """The white noise of one measurement."""


def noise_priors(flight: FlightData, span: Real) -> dict[str, Prior]:
    """Guess the noises from how the sensors' readings scatter, with manoeuvres as outliers."""
    outputs = jnp.where(flight.usable[:, None], flight.outputs[:, :6], jnp.nan)
    speed = jnp.median(jnp.linalg.norm(flight.air_velocity_b, axis=1))

    white = robust_scatter(jnp.diff(outputs, 2, axis=0)) / 6**0.5 + jnp.array(_LEAST_NOISE[:6])
    walk = robust_scatter(jnp.diff(outputs[::4], 2, axis=0)) / jnp.sqrt(8 * flight.dt)
    walk += 0.1 * white
    gusts = walk[2] * speed / (_USUAL_LIFT_RATIO * STANDARD_GRAVITY)
    guess = NoiseLevels._make(
        (
            *(gusts, gusts, 200.0, 200.0),
            *(gusts / span, 0.1 * gusts / span, 0.1 * gusts / span),
            *(0.001 * speed, 0.0003 * speed),
            *(0.1 * walk[:3]),
            *(0.1 * walk[3:]),
            10.0,
            *(0.1 * walk[3:]),
            0.001 * speed,
            *(0.5 * white),
            *(0.005 * speed, 0.002),
        )
    )
    priors = {}
    for name, value in guess._asdict().items():
        mean, reach = jnp.log(value), 3.0 if name.endswith(("length", "time")) else _REACH
        priors[f"noise.{name}"] = Prior(
            mean, _DOUBT * reach / _REACH * 2, mean - reach, mean + reach
        )
    return priors | {"noise.gust_gradient": Prior(0.7, 0.5, -1.0, 3.0)}


def describe_noise(
    values: Float[Array, " noises"], span: Real, speed: Scalar, down: Float[Array, "3 3"]
) -> tuple[Disturbances, Noise]:
    """Turn the values of `noise_priors` into processes. `down` projects onto the vertical."""
    level = NoiseLevels(*jnp.exp(values[:-1]))
    pitch_length, yaw_length = gradient_lengths(span)
    lengths = *[level.horizontal_length] * 2, level.vertical_length, *[pitch_length] * 2, yaw_length
    times = *[level.model_error_time] * 6, _PITOT_DRIFT_TIME
    decay = jnp.concatenate([speed / stack(*lengths), 1 / stack(*times)])
    driving = stack(
        *[level.horizontal_gusts] * 2,
        *(level.vertical_gusts, level.rolling_gusts, level.pitching_gusts, level.yawing_gusts),
        *(level.force_x, level.force_y, level.force_z),
        *(level.moment_x, level.moment_y, level.moment_z, level.pitot_drift),
    )
    wind = level.horizontal_wind**2 * (jnp.eye(3) - down) + level.vertical_wind**2 * down
    buffet = stack(0.0, 0.0, 0.0, level.buffet_x, level.buffet_y, level.buffet_z)
    sensors = stack(*level[-8:], level.vanes)
    return Disturbances(decay, values[-1]), Noise(
        driving,
        jnp.diag(buffet**2).at[:3, :3].set(wind),
        jnp.hypot(sensors, jnp.array(_LEAST_NOISE)),
    )
