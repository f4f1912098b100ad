"""The states that are added to those of the INS: how they drift, and what they do to the frames."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxnav.arrays import Real, stack
from jaxnav.earth import STANDARD_GRAVITY
from jaxnav.estimation import ErrorLayout, Errors, diagonal
from jaxnav.navigators import AirStatistics
from jaxnav.sensors import Sensors
from sysid.estimators.delta._tracking import FrameMeans

# Flicker noise is taken as two Gauss-Markov processes with these times in seconds, and half its
# variance each. The quick one lasts as long as a manoeuvre, so it does not average out in one.
_QUICK_TIME, _SLOW_TIME = 10.0, 1000.0


def add_states(inertial: ErrorLayout, controls: int, parameters: int) -> ErrorLayout:
    """`wind` is that at the window's end, and `wind_lag` its mean over the window less that."""
    return inertial.extended(
        wind=3,
        wind_lag=3,
        quick_force_bias=2,
        force_scale=3,
        force_leak=2,
        airspeed_bias=2,
        control_bias=controls,
        quick_control_bias=controls,
        parameters=parameters,
    )


def sensor_drift(layout: ErrorLayout, sensors: Sensors) -> tuple[Array, Array]:
    """Return the steady variance of each sensor error, and its rate of decay in 1/s."""
    force, place = sensors.accelerometer, layout.place("control_bias")
    controls = [each.flicker**2 / 2 for each in sensors.of_controls(place.stop - place.start)]
    variance = layout.join(
        (),
        # In level flight a misalignment acts as a bias. The INS has the slow half.
        quick_force_bias=(force.bias**2 + (STANDARD_GRAVITY * force.misalignment) ** 2) / 2,
        force_scale=force.scale_factor**2,
        force_leak=force.misalignment**2,
        airspeed_bias=sensors.airspeed.flicker**2 / 2,
        control_bias=controls,
        quick_control_bias=controls,
    )
    quick, slow = 1 / _QUICK_TIME, 1 / _SLOW_TIME
    decay = layout.join(
        (),
        quick_force_bias=quick,
        force_scale=slow,
        force_leak=slow,
        airspeed_bias=[slow, quick],
        control_bias=slow,
        quick_control_bias=quick,
    )
    return variance, decay


def transition(
    layout: ErrorLayout, sensors: Sensors, air: AirStatistics, duration: Real
) -> tuple[Float[Array, " states"], Float[Array, "states states"]]:
    """Return the share of each state that outlasts a window, and the covariance that it adds."""
    (variance, decay), winds = sensor_drift(layout, sensors), layout.span("wind", "wind_lag")
    kept, (_, wind_kept, step) = jnp.exp(-decay * duration), air.random_walk(duration)
    # The covariance of a random walk's step with its mean, less its end.
    walk = jnp.kron(np.array([[1, -1 / 2], [-1 / 2, 1 / 3]]), diagonal(step))
    noise = diagonal(variance * (1 - kept**2)).at[winds, winds].set(walk)
    return kept.at[winds].set(stack(*wind_kept, 0.0, 0.0, 0.0)), noise


def control_bias(states: Errors) -> Array:
    return states["control_bias"] + states["quick_control_bias"]


def remove_errors(frame: FrameMeans, states: Errors) -> FrameMeans:
    """Correct a frame's means by these errors of the INS and of the sensors."""
    frame = frame.correct(states["velocity"], states["attitude"], -states["gyro_bias"])
    manoeuvre_b = frame.imu.specific_force_b + stack(0.0, 0.0, STANDARD_GRAVITY)
    across = states["quick_force_bias"] + states["force_leak"] * manoeuvre_b[2]
    error_b = states["accelerometer_bias"] + states["force_scale"] * manoeuvre_b
    force_b = frame.imu.specific_force_b - error_b - stack(*across, 0.0)
    return frame._replace(
        imu=frame.imu._replace(specific_force_b=force_b),
        controls=frame.controls - control_bias(states),
        airspeed=frame.airspeed - states["airspeed_bias"].sum(),
    )
