"""Flight data from simulated measurements, as a pure function for `jit` and `vmap`."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxnav import InputError
from jaxnav.aircraft import SURFACES
from jaxnav.arrays import strongly_typed
from jaxnav.earth import (
    SEA_LEVEL_DENSITY,
    Atmosphere,
    LocalAir,
    MagneticModel,
    compose,
    from_rotation_vector,
    geometric_height,
    local_earth,
    rotate,
    rotate_back,
    true_airspeed,
)
from jaxnav.kernels import kernel
from jaxnav.motion import NavigationState
from jaxnav.navigators import AirStatistics, InitialGuess
from jaxnav.navigators.inertial import InsFilter, InsState
from jaxnav.sensors import FRAME_RATE, Measurements, Reading, Sensors
from sysid.data._control_noise import estimate_sample_noise, flatten_still_controls
from sysid.data._flight_data import FlightData
from sysid.data._grid import count_frame_samples
from sysid.data._sigmas import (
    SIDESLIP_INFORMATION,
    compute_bias_sigma,
    compute_sigmas_without_pitot,
    get_scale_sigma,
)

_BIASES = slice(9, 15)
_SETTLING_TIME = 15
# The seconds over which the air is averaged. Without a pitot, only turns show the wind.
_AVERAGING_TIME, _TURNING_TIME = 10, 1200
# What a second of air data tells of the wind if a pitot is among them, in s/m².
_AIR_DATA_INFORMATION = 0.4


def frame_measurements(
    measurements: Measurements,
    sensors: Sensors,
    guess: InitialGuess | None,
    magnetic: MagneticModel | None,
    navigation: NavigationState | None,
    frame_rate: float,
) -> FlightData:
    """Do the work of `FlightData.from_measurements`."""
    if jnp.ndim(measurements.dt) != 1 or measurements.controls is None:
        raise InputError(
            "measurements: give one member's, with its controls and a leading axis of frames. Map "
            "over several members with jax.vmap."
        )
    if (navigation is None) == (guess is None or magnetic is None):
        raise InputError("Give either guess and magnetic for the INS filter, or navigation.")
    if navigation is not None and len(navigation.packed) != len(measurements.dt) + 1:
        raise InputError(
            f"navigation: has {len(navigation.packed)} records, but needs "
            f"{len(measurements.dt) + 1}, one at each edge of a frame. Use record_interval_s=0.1."
        )
    steps = measurements.controls.shape[1] - 1
    count = count_frame_samples(1 / (FRAME_RATE * steps), frame_rate)
    with jax.enable_x64(True):
        if navigation is None:
            assert magnetic is not None
            path = _reconstruct(InsFilter(sensors, magnetic), guess, measurements)
        else:
            packed = navigation.packed[:, :10]
            path = packed, jnp.zeros((len(packed), 6)), compute_bias_sigma(sensors)
        return _cut_frames(measurements, sensors, *path, count)


@functools.partial(kernel, sparse=True)
def _filter_twice(
    ins: InsFilter, guess: InitialGuess, measurements: Measurements
) -> tuple[Array, ...]:
    """Return the second pass. The first learns the biases."""
    fresh = strongly_typed(ins.init(guess))

    def step(state: InsState, frame: Measurements) -> tuple[InsState, tuple[Array, ...]]:
        after, taken, _ = ins.step(state, frame)
        turn_n = ins.layout.split(taken.correction)["attitude"]
        return after, (after.inertial.navigation.packed, after.inertial.biases[:6], turn_n)

    def run(learnt: InsState, _: None) -> tuple[InsState, tuple[Array, ...]]:
        biases = fresh.inertial.biases.at[:6].set(learnt.inertial.biases[:6])
        covariance = fresh.covariance.at[_BIASES, _BIASES].set(learnt.covariance[_BIASES, _BIASES])
        start = fresh._replace(inertial=fresh.inertial._replace(biases=biases))
        return jax.lax.scan(step, start._replace(covariance=covariance), measurements)

    end, records = jax.lax.scan(run, fresh, length=2)
    states, biases, turns_n = (each[1] for each in records)
    return states, biases, turns_n, jnp.sqrt(jnp.diagonal(end.covariance)[_BIASES])


@jax.jit
def _reconstruct(
    ins: InsFilter, guess: InitialGuess, measurements: Measurements
) -> tuple[Float[Array, "edges 10"], Float[Array, "edges 6"], Float[Array, " 6"]]:
    """Return the path, the IMU's biases and their deviations."""
    states, biases, turns_n, bias_sigma = _filter_twice(ins, guess, measurements)
    path = jnp.concatenate([guess.navigation.packed[None, :10], states])
    # While the filter settles, what it will correct of the attitude is wrong already.
    to_come = jnp.cumsum(turns_n[: _SETTLING_TIME * FRAME_RATE][::-1], axis=0)[::-1]
    settled = compose(from_rotation_vector(to_come.T), path[: len(to_come), 6:].T)
    return path.at[: len(to_come), 6:].set(settled.T), jnp.r_[biases[:1], biases], bias_sigma


@functools.partial(jax.jit, static_argnames="count")
def _cut_frames(
    measurements: Measurements,
    sensors: Sensors,
    path: Float[Array, "edges 10"],
    biases: Float[Array, "edges 6"],
    bias_sigma: Float[Array, " 6"],
    count: int,
) -> FlightData:
    """Cut frames of `count` samples. `path` and `biases` are at the edges of the measurements'."""
    assert measurements.controls is not None
    steps, interval = measurements.controls.shape[1] - 1, measurements.dt[0]
    total = steps * len(measurements.dt)
    # The slow sensors sample at multiples of `steps`, which this puts near a frame's middle.
    first = count - count // 2
    frames, dt = (total - first) // count, count * interval
    firsts = first + count * np.arange(frames)
    before, part = np.divmod((firsts - 0.5) / steps, 1)
    before = before.astype(int)

    def group(samples: Array, shift: int = 0) -> Array:
        return samples[first + shift :][: frames * count].reshape(frames, count, -1)

    def at_starts(series: Array) -> Array:
        return (series[before].T * (1 - part) + series[before + 1].T * part).T

    def average_reading(reading: Reading) -> Array:
        at = steps * np.arange(1, len(path)) - reading.age / interval
        frame = jnp.floor((at - first + 0.5) / count).astype(int)
        valid = reading.valid[:, 0] & (frame >= 0)
        sums = (
            jnp.zeros((frames, 2))
            .at[frame]
            .add(jnp.c_[jnp.where(valid, reading.value[:, 0], 0.0), valid], mode="drop")
        )
        return jnp.where(sums[:, 1] > 0, sums[:, 0] / jnp.maximum(sums[:, 1], 1), jnp.nan)

    imu = _join(jnp.concatenate(measurements.imu, axis=-1) - biases[1:, None])
    rate, controls = imu[:, 3:], _join(measurements.controls)
    # The gyros carry the attitude from the last edge of the measurements' frames to each start.
    turned = jnp.cumsum(rate, axis=0)
    turn_b = interval * (turned[firsts - 1] - (turned - rate / 2)[steps * before])
    q_nb = compose(path[before, 6:].T, from_rotation_vector(turn_b.T))
    gravity = local_earth(path[0, :3]).gravity

    air, pitot = _compute_air(measurements, path[:, 2]), measurements.true_airspeed
    if pitot is None and (pitot := measurements.indicated_airspeed) is not None:
        speed = true_airspeed(pitot.value[:, 0], jax.tree.map(lambda part: part[1:], air))
        pitot = pitot._replace(value=speed[:, None])
    air_velocity_n = path[:, 3:6] - _estimate_wind(path, pitot)
    airspeed_sigmas = sensors.airspeed.flicker, getattr(sensors.installation, "pitot_scale", 0.0)
    if pitot is None:
        each_second = (np.arange(1, len(path)) % FRAME_RATE == 0)[:, None]
        speed = jnp.linalg.norm(air_velocity_n[1:], axis=1, keepdims=True)
        pitot = Reading(speed, jnp.asarray(each_second), jnp.zeros(len(speed)))
        nose_n = rotate(q_nb, jnp.eye(3)[:, :1]).T
        airspeed_sigmas = compute_sigmas_without_pitot(nose_n, total * interval)

    usable = jnp.ones(frames, dtype=bool)
    for fresh in (measurements.imu_fresh, measurements.controls_fresh):
        if fresh is not None:
            usable &= group(jnp.repeat(fresh, steps)).all(axis=(1, 2))
    # As in a log, a sample stands until half way to the next if each half of a frame has one.
    # Otherwise the line through the samples gives its neighbour this share of each half.
    share = 0.25 if count == 1 else 0.0
    sides = [(1 - share) * group(controls) + share * group(controls, side) for side in (-1, 1)]
    halves = jnp.stack(sides, axis=2).reshape(frames, 2, count, -1).mean(axis=2)
    estimate = functools.partial(estimate_sample_noise, rate=steps * FRAME_RATE)
    noise = jax.vmap(estimate, (1, None))(controls[first:][: frames * count], usable.repeat(count))
    halves, still = flatten_still_controls(halves, usable, noise)
    gain = np.linalg.norm(np.convolve(np.ones(count), [share / 2, 1 - share, share / 2])) / count

    density = at_starts(air.density)
    burn = halves[..., len(SURFACES) :].mean(axis=1) * density[:, None] / SEA_LEVEL_DENSITY
    no_vanes = jnp.full((frames, 2), jnp.nan)
    return FlightData(
        dt=dt,
        time_s=(firsts - 0.5) * interval,
        usable=usable,
        outputs=jnp.c_[group(imu).mean(axis=1), average_reading(pitot), no_vanes],
        controls=halves,
        control_noise=jnp.where(still, 0.0, gain * noise),
        density=density,
        gravity_b=rotate_back(q_nb, jnp.outer(jnp.array([0, 0, gravity]), jnp.ones(frames))).T,
        air_velocity_b=rotate_back(q_nb, at_starts(air_velocity_n).T).T,
        rate_b=(rate[firsts - 1] + rate[firsts]) / 2,
        climb_rate=-at_starts(path[:, 5]),
        throttle_time=dt * (jnp.cumsum(burn, axis=0) - burn),
        bias_sigma=jnp.r_[bias_sigma, airspeed_sigmas[0], 0.0, 0.0],
        scale_sigma=jnp.r_[get_scale_sigma(sensors), airspeed_sigmas[1], 0.0, 0.0],
    )


def _join(fast: Float[Array, "frames samples channels"]) -> Float[Array, "times channels"]:
    """Each frame's first sample repeats the last of the one before."""
    return jnp.concatenate([fast[0, :1], fast[:, 1:].reshape(-1, fast.shape[-1])])


def _sum_nearby(values: Float[Array, "frames *shape"], seconds: int) -> Array:
    """Return the sums over these seconds around each edge of the frames."""
    summed = jnp.cumulative_sum(values, axis=0, include_initial=True)
    edges, half = np.arange(len(summed)), seconds * FRAME_RATE // 2
    return summed[np.minimum(edges + half, len(values))] - summed[np.maximum(edges - half, 0)]


def _compute_air(measurements: Measurements, height: Float[Array, " edges"]) -> LocalAir:
    def average_excess(reading: Reading, measured: Array, expected: Array) -> Array:
        valid = reading.valid[:, 0]
        sums = _sum_nearby(jnp.c_[valid * (measured - expected[1:]), valid], _AVERAGING_TIME)
        return sums[:, 0] / jnp.maximum(sums[:, 1], 1)

    if (reading := measurements.pressure_altitude) is not None:
        height += average_excess(reading, geometric_height(reading.value[:, 0]), height)
    air = Atmosphere().at(height)
    if (reading := measurements.air_temperature) is not None:
        air = air.warmed(average_excess(reading, reading.value[:, 0], air.temperature))
    return air


def _estimate_wind(path: Float[Array, "edges 10"], pitot: Reading | None) -> Array:
    """Return the horizontal wind that best fits the airspeed nearby, with no sideslip."""
    normal, pull = jnp.zeros((len(path) - 1, 2, 2)), jnp.zeros((len(path) - 1, 2))
    rows = [(1, 0.0, 1.0), *([(0, pitot.value[:, 0], pitot.valid[:, 0])] if pitot else [])]
    for axis, measured, valid in rows:
        axis_n = rotate(path[1:, 6:].T, jnp.eye(3)[:, [axis]]).T
        along = (axis_n * path[1:, 3:6]).sum(axis=1) - measured
        if pitot is None:
            # Quick yawing brings its own sideslip, and would pass for a turn in a strong tailwind.
            sums = _sum_nearby(jnp.c_[axis_n, along, jnp.ones(len(along))], _AVERAGING_TIME)[1:]
            axis_n, along = sums[:, :3] / sums[:, 4:], sums[:, 3] / sums[:, 4]
        slope = (valid * axis_n[:, :2].T).T
        normal, pull = normal + slope[:, None] * slope[..., None], pull + slope * along[:, None]
    seconds = _TURNING_TIME if pitot is None else _AVERAGING_TIME
    information = SIDESLIP_INFORMATION if pitot is None else _AIR_DATA_INFORMATION
    prior = jnp.eye(2) * FRAME_RATE / (information * AirStatistics().steady_sigma ** 2)
    (a, b), (_, d) = jnp.moveaxis(_sum_nearby(normal, seconds) + prior, 0, -1)
    north, east = _sum_nearby(pull, seconds).T / (a * d - b**2)
    return jnp.c_[d * north - b * east, a * east - b * north, jnp.zeros(len(path))]
