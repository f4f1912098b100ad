"""The data compatibility check: a filter and smoother that join the IMU with air data.

It needs no GNSS. The Earth is flat and at rest, and the velocity is that through the wind without
its gusts. Since that wind wanders, air data hold the tilt only over tens of seconds. The pitot's
scale is not estimated: a larger one makes every gust smaller, so the estimate would lean that way.
"""

import math
import operator
from typing import Any, NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxnav.earth import (
    STANDARD_GRAVITY,
    compose,
    from_rotation_vector,
    normalize_quaternion,
    rotate,
    rotate_back,
    to_euler,
    wrap,
)
from jaxnav.estimation import (
    ErrorLayout,
    Errors,
    Observations,
    propagate,
    smoothed_errors,
    smoother_gain,
    update_jointly,
)
from jaxnav.motion import ImuSample
from jaxnav.navigators import AirStatistics
from jaxnav.navigators.inertial import FLICKER_WALK_TIME, imu_densities
from jaxnav.sensors import Sensors
from sysid.data._sigmas import VANE, compute_bias_sigma

State: TypeAlias = dict[str, Any]
"""The parts of `LAYOUT` by name. The attitude is the quaternion q_nb."""

STEP, SUBSTEPS = 0.1, 5
MOTION = ErrorLayout(velocity=3, attitude=3, height=1, gust=3, flow_error=2, field=3)
"""What begins anew after a gap. The field is the Earth's, as a share of its strength."""
LAYOUT = MOTION.extended(
    imu_bias=6, vane_bias=2, vane_scale=2, height_scale=1, hard_iron=3, soft_iron=9
)
ROWS = ErrorLayout(airspeed=1, flow=2, height=1, euler=3, field=3)

_AIR = AirStatistics()
_GATE = 6.0
_CHUNK, _PASSES = 300, 3
# What a vane misses, and what the flow angles do where zero stands in for a vane: the deviations
# in radians, and the correlation times in seconds.
_VANE_ERROR = math.radians(0.3), 10.0
_FREE_FLOW = np.radians([3.0, 2.0]), np.array([30.0, 5.0])
_VANE_NOISE, _EULER_NOISE = math.radians(0.5), np.radians([0.5, 0.5, 2.0])
# As shares of the Earth's field.
_FIELD_NOISE, _HARD_IRON, _SOFT_IRON, _FIELD_WALK = 0.05, 0.1, 0.02, 2e-4
_FIRST_GUESS = {"velocity": 10.0, "attitude": math.radians(15), "height": 50.0, "field": 0.3}


class Steps(NamedTuple):
    """What the filter is given in each step of `STEP` seconds."""

    imu: Float[np.ndarray, "steps substeps 6"]
    """The means over each substep."""
    measured: Float[np.ndarray, "steps rows"]
    """At the end of the step, in the order of `ROWS`, or NaN."""
    restart: Bool[np.ndarray, " steps"]
    """There is no flight to go on from, so the motion starts again from `guess`."""
    guess: dict[str, Float[np.ndarray, "steps _"]]


class Tuning(NamedTuple):
    sensors: Sensors
    has_vane: Bool[np.ndarray, " 2"]


@jax.enable_x64(True)
def check_compatibility(
    steps: Steps, sensors: Sensors, has_vane: Bool[np.ndarray, " 2"]
) -> tuple[dict[str, np.ndarray], Float[np.ndarray, " 6"]]:
    """Return the smoothed state at the end of each step, and the deviations of the IMU's biases."""
    sizes = LAYOUT.split(jnp.zeros(LAYOUT.size))
    prior = {name: np.zeros(len(part)) for name, part in sizes.items()} | {"attitude": np.eye(4)[0]}
    # A filter that linearises about its own noisy estimates sees biases where nothing shows them.
    # So only the first pass does that, and each later one is a Gauss-Newton step from the last.
    smoothed = {name: np.full((len(steps.restart), len(x)), np.nan) for name, x in prior.items()}
    for _ in range(_PASSES):
        smoothed, sigma = _smooth(prior, steps, smoothed, Tuning(sensors, has_vane))
        steps = steps._replace(guess={name: smoothed[name] for name in steps.guess})
    return smoothed, sigma[LAYOUT.place("imu_bias")]


def _smooth(
    prior: State, steps: Steps, about: State, tuning: Tuning
) -> tuple[dict[str, np.ndarray], Float[np.ndarray, " states"]]:
    """Filter and smooth, linearising `about` a path, or where that is NaN about the estimate."""
    count, parts = len(steps.restart), []
    carry = prior, np.zeros(LAYOUT.size), np.diag(np.asarray(_initial_variances(tuning)))
    # Chunks of one length share a compilation. The last is filled up with restarts.
    for first in range(0, count, _CHUNK):
        rows = first + np.arange(_CHUNK)
        take = operator.itemgetter(np.minimum(rows, count - 1))
        (chunk, points), past = jax.tree.map(take, (steps, about)), rows >= count
        measured = np.where(past[:, None], np.nan, chunk.measured)
        chunk = chunk._replace(measured=measured, restart=chunk.restart | past)
        carry, part = _filter(carry, chunk, points, tuning)
        parts.append(jax.device_get(part))
    points, errors, gains, corrections = jax.tree.map(lambda *x: np.concatenate(x)[:count], *parts)
    smoothed = _correct_all(points, errors + smoothed_errors(gains, corrections)[1:])
    return jax.device_get(smoothed), np.sqrt(np.diagonal(np.asarray(carry[2])))


def _correct(state: State, errors: Errors) -> State:
    """Add errors, true minus computed. That of the heading may be large, and turns all with it."""
    true = {name: state[name] + errors[name] for name in state if name != "attitude"}
    tilt = normalize_quaternion(jnp.r_[1.0, errors["attitude"][:2] / 2, 0.0])
    return _turn(true | {"attitude": compose(tilt, state["attitude"])}, errors["attitude"][2])


def _turn(state: State, angle: Array) -> State:
    """Turn the aircraft and its motion about the vertical, which air data cannot see."""
    turn = jnp.array([jnp.cos(angle / 2), 0.0, 0.0, jnp.sin(angle / 2)])
    turned = {name: rotate(turn, state[name]) for name in ("velocity", "gust")}
    return state | turned | {"attitude": compose(turn, state["attitude"])}


def _subtract(true: State, computed: State) -> Float[Array, " states"]:
    """Invert `_correct`, for small errors."""
    between = compose(true["attitude"], computed["attitude"] * jnp.array([1, -1, -1, -1]))
    turn = 2 * between[1:] / between[0]
    true = _turn(true, -turn[2])
    parts = (turn if name == "attitude" else true[name] - computed[name] for name in LAYOUT.names)
    return jnp.concatenate(list(parts))


_correct_all = jax.jit(jax.vmap(lambda state, errors: _correct(state, LAYOUT.split(errors))))


def _get_flow_errors(tuning: Tuning) -> tuple[Array, Array]:
    sigma, time = (
        jnp.where(tuning.has_vane, *pair) for pair in zip(_VANE_ERROR, _FREE_FLOW, strict=True)
    )
    return sigma, time


def _advance(state: State, imu: Float[Array, "substeps 6"], tuning: Tuning) -> State:
    """Integrate the IMU through one step, while gusts and the errors of the flow angles decay."""
    velocity_n, q_nb, height = state["velocity"], state["attitude"], state["height"]
    dt = STEP / len(imu)
    for sample in imu - state["imu_bias"]:
        half = from_rotation_vector(sample[3:] * dt / 2)
        middle = compose(q_nb, half)
        change_n = dt * (rotate(middle, sample[:3]) + jnp.array([0, 0, STANDARD_GRAVITY]))
        # A barometer misstates a climb on a day that is not standard.
        height -= dt * (velocity_n[2] + change_n[2] / 2) * (1 + state["height_scale"])
        velocity_n, q_nb = velocity_n + change_n, compose(middle, half)
    return state | {
        "velocity": velocity_n,
        "attitude": q_nb,
        "height": height,
        "gust": state["gust"] * math.exp(-STEP / _AIR.gust_time),
        "flow_error": state["flow_error"] * jnp.exp(-STEP / _get_flow_errors(tuning)[1]),
    }


def _predict_rows(state: State) -> Float[Array, " rows"]:
    q_nb = state["attitude"]
    u, v, w = air_velocity_b = rotate_back(q_nb, state["velocity"] - state["gust"])
    flow = jnp.array([jnp.arctan2(w, u), jnp.arctan2(v, jnp.hypot(u, w))])
    field_b = rotate_back(q_nb, state["field"])
    return jnp.r_[
        jnp.linalg.norm(air_velocity_b),
        (1 + state["vane_scale"]) * flow + state["vane_bias"] + state["flow_error"],
        state["height"],
        jnp.stack(to_euler(q_nb)),
        field_b + state["soft_iron"].reshape(3, 3) @ field_b + state["hard_iron"],
    ]


@jax.jit
def _initial_variances(tuning: Tuning) -> Float[Array, " states"]:
    sensors = tuning.sensors
    sigmas = LAYOUT.join(
        (),
        **_FIRST_GUESS,
        gust=_AIR.gust_sigma,
        flow_error=list(_get_flow_errors(tuning)[0]),
        imu_bias=list(compute_bias_sigma(sensors)),
        vane_bias=VANE[0],
        vane_scale=list(jnp.where(tuning.has_vane, VANE[1], 1e-6)),
        height_scale=sensors.barometer_scale,
        hard_iron=_HARD_IRON,
        soft_iron=_SOFT_IRON,
    )
    return sigmas**2


def _compute_noise(imu: Float[Array, " 6"], tuning: Tuning) -> Float[Array, " states"]:
    """Return the variances that the errors gain in one step."""
    sensors, (flow_sigma, flow_time) = tuning.sensors, _get_flow_errors(tuning)
    shaking, turning = imu_densities(ImuSample(imu[:3], imu[3:]), sensors)
    walks = [triad.bias**2 / FLICKER_WALK_TIME for triad in (sensors.accelerometer, sensors.gyro)]
    return STEP * LAYOUT.join(
        (),
        velocity=[shaking + _AIR.wind_diffusion] * 2 + [shaking],
        attitude=turning,
        height=sensors.barometer.flicker**2 / FLICKER_WALK_TIME,
        gust=2 * _AIR.gust_sigma**2 / _AIR.gust_time,
        flow_error=list(2 * flow_sigma**2 / flow_time),
        field=_FIELD_WALK**2,
        imu_bias=[walks[0]] * 3 + [walks[1]] * 3,
    )


def _observe(
    point: State, errors: Float[Array, " states"], measured: Float[Array, " rows"], sensors: Sensors
) -> Observations:
    predicted, jacobian = LAYOUT.linearise(
        lambda errors: _predict_rows(_correct(point, errors)), (), LAYOUT.names
    )
    residual, euler = measured - predicted - jacobian @ errors, ROWS.place("euler")
    residual = residual.at[euler].set(wrap(residual[euler]))
    sigmas = ROWS.join(
        (),
        airspeed=sensors.airspeed.white,
        flow=_VANE_NOISE,
        height=sensors.barometer.white,
        euler=list(_EULER_NOISE),
        field=_FIELD_NOISE,
    )
    valid = ~jnp.isnan(measured)
    return Observations(jnp.where(valid, residual, 0.0), jacobian, sigmas**2, valid)


@jax.jit
def _filter(start: tuple, steps: Steps, about: State, tuning: Tuning) -> tuple[tuple, tuple]:
    """The filter carries the point that it linearises about, its errors, and their covariance."""
    initial, every = _initial_variances(tuning), np.ones(LAYOUT.size, dtype=bool)

    def take_step(before: tuple, given: tuple[Steps, State]) -> tuple[tuple, tuple]:
        (point, errors, covariance), (step, smoothed) = before, given
        mean = jnp.mean(step.imu, axis=0, keepdims=True)
        coarse = _advance(point, mean, tuning)
        _, transition = LAYOUT.linearise(
            lambda errors: _subtract(_advance(_correct(point, errors), mean, tuning), coarse),
            (),
            LAYOUT.names,
        )
        anew = step.restart & (np.arange(LAYOUT.size) < MOTION.size)
        transition = jnp.where(anew[:, None], 0.0, transition)
        change = (transition - jnp.eye(LAYOUT.size))[: MOTION.size]
        noise = jnp.where(anew, initial, _compute_noise(mean[0], tuning))
        prior = propagate(covariance, change, noise)

        ahead = _advance(point, jnp.asarray(step.imu), tuning)
        for name in MOTION.names:
            ahead[name] = jnp.where(step.restart, step.guess.get(name, 0.0), ahead[name])
        is_first = jnp.isnan(smoothed["height"][0])
        point = jax.tree.map(lambda own, other: jnp.where(is_first, own, other), ahead, smoothed)
        errors = transition @ errors + _subtract(ahead, point)
        rows = _observe(point, errors, jnp.asarray(step.measured), tuning.sensors)
        correction, posterior, _ = update_jointly(prior, rows, every, gate=_GATE)
        fed_back = is_first * (errors + correction)
        point, errors = _correct(point, LAYOUT.split(fed_back)), errors + correction - fed_back
        # Single precision halves the smoother's memory.
        gain = smoother_gain(covariance, change, prior).astype(jnp.float32)
        return (point, errors, posterior), (point, errors, gain, correction)

    return jax.lax.scan(take_step, start, (steps, about))
