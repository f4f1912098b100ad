"""The navigators' INS filter, smoothed."""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxnav.arrays import constant, strongly_typed
from jaxnav.earth import MagneticModel, local_earth
from jaxnav.estimation import smoothed_errors, smoother_gain
from jaxnav.flights import RecordedFlight, Times
from jaxnav.kernels import block_kernel, kernel
from jaxnav.navigators import InitialGuess, Settings
from jaxnav.navigators.inertial import InsEstimate, InsFilter, InsState
from jaxnav.sensors import FRAME_RATE, Measurements, Sensors

# The filter's first minutes are flown twice, because its first guess is too coarse to be linear.
_REHEARSED_FRAMES = 600 * FRAME_RATE
_REHEARSED_ATTITUDE_SIGMA = constant(np.radians([3.0, 3.0, 10.0]))
# Seconds from the nearest fix within which the path is good enough to fit to.
_LONGEST_COAST = 6.0
# The filter needs this many seconds to recover from a restart.
_RECOVERY_TIME = 5.0


class FlightPath(NamedTuple):
    """The smoothed state at the end of each frame. Time lies on the last axis."""

    times: Times
    inertial: InsEstimate
    pitot: Float[np.ndarray, " times"]
    """True airspeed as measured, or zero."""
    sound: Bool[np.ndarray, " times"]
    """IMU and GNSS were there, and agreed."""
    bias_sigma: Float[np.ndarray, " 6"]
    """How well the filter knew the IMU's biases in the end. The smoother knows them no worse."""


class _Record(NamedTuple):
    inertial: InsEstimate
    gain: Float[Array, "states states"]
    correction: Float[Array, " states"]
    pitot: Float[Array, ""]
    fixed: Bool[Array, ""]
    upset: Bool[Array, ""]
    bias_variance: Float[Array, " 6"]


@jax.enable_x64(True)
def reconstruct(sensors: Sensors, magnetic: MagneticModel, flight: RecordedFlight) -> FlightPath:
    """Filter a recorded flight forwards, and smooth it backwards."""
    # The filter coasts through short gaps in GNSS, so that the smoother can bridge them.
    ins = InsFilter(sensors, magnetic, Settings.of(sensors).gate, constant(2.5 * _LONGEST_COAST))
    times = flight.time_s[1:]
    rehearsal = min(_REHEARSED_FRAMES, len(times))
    rehearsed, _ = _smooth(ins, _init(ins, flight.guess), flight, rehearsal)
    first = jax.tree.map(lambda part: part[..., 0], rehearsed)
    state = _init(ins, flight.guess._replace(attitude_sigma=_REHEARSED_ATTITUDE_SIGMA))
    inertial, records = _smooth(ins, state._replace(inertial=first), flight, len(times))
    sound = _near(times, times[records.fixed], _LONGEST_COAST)
    sound &= ~_near(times, times[records.upset], _RECOVERY_TIME)
    inertial = jax.tree.map(lambda part: part[..., 1:], inertial)
    pitot = np.asarray(records.pitot)
    return FlightPath(times, inertial, pitot, sound, np.sqrt(records.bias_variance[-1]))


def _near(times: Times, events: Times, reach: float) -> Bool[np.ndarray, " times"]:
    return np.searchsorted(events, times + reach) > np.searchsorted(events, times - reach)


def _smooth(
    ins: InsFilter, state: InsState, flight: RecordedFlight, frames: int
) -> tuple[InsEstimate, _Record]:
    """Filter the first frames of a flight, and run the Rauch-Tung-Striebel smoother back."""
    first, parts = jax.device_get(state.inertial), []
    for chunk in flight.chunks(frames):
        state, part = _filter(ins, state, chunk)
        parts.append(jax.device_get(part))
    records = jax.tree.map(lambda *each: np.concatenate(each)[:frames], *parts)
    errors = smoothed_errors(records.gain, records.correction)
    filtered = jax.tree.map(lambda a, b: np.c_[a, b.T], first, records.inertial)
    return jax.device_get(_correct(ins, filtered, errors.T)), records


@kernel
def _init(ins: InsFilter, guess: InitialGuess) -> InsState:
    return strongly_typed(ins.init(guess))


@block_kernel(shared=(0,))
def _correct(ins: InsFilter, inertial: InsEstimate, errors: Float[Array, " states"]) -> InsEstimate:
    return inertial.correct(ins.layout.split(errors), local_earth(inertial.navigation.position))


@functools.partial(kernel, sparse=True)
def _filter(ins: InsFilter, state: InsState, chunk: Measurements) -> tuple[InsState, _Record]:
    def step(before: InsState, measurements: Measurements) -> tuple[InsState, _Record]:
        after, taken, change = ins.step(before, measurements)
        gain = smoother_gain(before.covariance, change, taken.prior)
        assert measurements.imu_fresh is not None
        return after, _Record(
            after.inertial,
            # A restart cuts the past off. Single precision halves the smoother's memory.
            jnp.where(taken.restarted, 0.0, gain).astype(jnp.float32),
            taken.correction,
            after.airspeed,
            after.since_fix == 0,
            taken.restarted | ~measurements.imu_fresh,
            jnp.diagonal(after.covariance)[9:15],
        )

    return jax.lax.scan(step, state, chunk)
