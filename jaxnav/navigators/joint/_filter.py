"""One Kalman filter for the INS, the wind, and whatever a method knows of the flight in the air."""

import abc
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxnav.arrays import Flag, Scalar, Vector, cross, select, stack
from jaxnav.estimation._kalman import (
    Correction,
    Observations,
    SharedNoise,
    transform_covariance,
    update_jointly,
)
from jaxnav.estimation._layout import ErrorLayout, Errors, diagonal, resize
from jaxnav.estimation._transition import relax_states, remap_states
from jaxnav.motion._state import ImuSample
from jaxnav.navigators._accuracy import time_left
from jaxnav.navigators._air import (
    AirStatistics,
    drift_errors,
    smooth_wind_n,
    steady_processes,
    total_wind_n,
    wind_processes,
)
from jaxnav.navigators._bounds import PITOT_SCALE_BOUNDS
from jaxnav.navigators._interface import InitialGuess, Solution
from jaxnav.navigators._processes import Processes, pack_processes, propagate_processes, sizes_of
from jaxnav.navigators.fixes._fix import PositionFix
from jaxnav.navigators.inertial._error_state import (
    InsEstimate,
    layout_for,
    mean_sample,
    turn_in_frame,
)
from jaxnav.navigators.inertial._ins_state import Frame, InsState
from jaxnav.navigators.inertial._two_rates import TwoRateNavigator
from jaxnav.navigators.inertial._wind_estimate import outside_change
from jaxnav.navigators.model._takeover import SETTLING_TIME
from jaxnav.navigators.model._trim_calibration import clip_offsets
from jaxnav.sensors._measurements import Measurements

# A turn counts for this many seconds, if it is one of this many radians.
TURN_MEMORY, TELLING_TURN = 30.0, 0.2


class Window(NamedTuple):
    """The frames since the last update."""

    start: InsEstimate
    imu_sum: ImuSample
    complete: Flag
    """The method's own inputs were all there."""


class JointState(NamedTuple):
    ins: InsState
    """Its covariance is that of all the states."""
    estimates: Float[Array, "states *members"]
    """Of the processes, and zero for the other states."""
    own: Any
    window: Window
    frames: Int[Array, ""]
    running: Flag
    running_time: Scalar
    recent_turn: Scalar
    """The radians by which the heading has changed lately."""


class OwnObservations(NamedTuple):
    """A method's own measurements, and its state as predicted for them."""

    state: JointState
    observations: Observations
    propagated: slice = slice(0, 0)
    """The states whose covariance it has propagated."""
    shared_noise: SharedNoise | None = None


class Restart(NamedTuple):
    """How a method would begin afresh now, and whether it can."""

    own: Any
    sigmas: Processes
    """Of its states that begin afresh."""
    air_velocity_n: Vector
    possible: Flag


class JointFilter(TwoRateNavigator):
    """A filter whose states move in every frame, and whose covariance follows at a slower rate.

    While GNSS is good, a method's own rows only consider the INS (A.8), so that a wrong model of
    the aircraft or the air cannot spoil its biases.
    """

    _filters_fixes: ClassVar[bool] = True

    def init(self, guess: InitialGuess) -> JointState:
        return self._init_from_ins(self._ins.init(guess))

    def _init_from_ins(self, ins: InsState) -> JointState:
        layout = self._layout
        zero = jnp.zeros_like(ins.age)
        own = self._init_own(ins)
        sigmas, _ = pack_processes(self._processes(own, zero > 0), layout, zero.shape)
        covariance = resize(resize(ins.covariance, layout.size), layout.size, axis=1)
        ins = ins._replace(covariance=covariance + diagonal(sigmas**2))
        estimates = layout.join(zero.shape, steady_wind=list(ins.wind.outside_n[:2]))
        frames = jnp.zeros((), dtype=int)
        return JointState(ins, estimates, own, _open_window(ins), frames, zero > 0, zero, zero)

    @property
    def _frames_per_update(self) -> int:
        return self.settings.frames_per_update

    def _propagate(self, state: JointState, frame: Frame) -> JointState:
        measurements, layout = frame.measurements, self._layout
        _, rates = pack_processes(self._processes_of(state), layout, state.running.shape)
        estimates = state.estimates * jnp.exp(-rates * measurements.duration)
        ins = self._filter._coast(state.ins, frame, total_wind_n(self._values(state)))
        ins = ins._replace(wind=self._ins._propagate_wind(state.ins, measurements))
        if measurements.wind_n is not None:
            estimates = estimates.at[layout.place("wind")].set(measurements.wind_n[-1])
        elif measurements.outside_wind is not None:
            estimates += outside_change(layout, state.ins.wind, ins.wind)
        imu_sum = jax.tree.map(jnp.add, state.window.imu_sum, mean_sample(measurements))
        complete = state.window.complete & self._has_inputs(measurements)
        # A model must start afresh from the attitude that is found after a gap in the IMU.
        complete &= state.ins.surroundings.imu_gap == 0
        after = state._replace(
            ins=ins,
            estimates=estimates,
            window=Window(state.window.start, imu_sum, complete),
            frames=state.frames + 1,
            running_time=(state.running_time + measurements.duration) * state.running,
            recent_turn=state.recent_turn * (1 - measurements.duration / TURN_MEMORY)
            + turn_in_frame(state.ins.inertial, measurements),
        )
        return after._replace(own=self._propagate_own(state, after, frame))

    def solution(self, state: JointState) -> Solution:
        values = self._values(state)
        ins = state.ins._replace(wind=state.ins.wind._replace(wind_n=total_wind_n(values)))

        def drift(errors: Errors) -> Float[Array, "8 *members"]:
            return drift_errors(errors, errors["velocity"] - total_wind_n(errors))

        varied = ("position", "velocity", "wind", "gust", "steady_wind")
        _, slope = self._layout.linearise(drift, state.running.shape, varied)
        left = self._time_left(state, transform_covariance(ins.covariance, slope))
        return self._ins.solution(ins)._replace(wind_n=smooth_wind_n(values), rnav5_time_left=left)

    def _time_left(self, state: JointState, covariance: Float[Array, "8 8 *members"]) -> Scalar:
        air = self.settings.expected.air
        return time_left(covariance, air.wind_sigma, air.wind_time)

    def _apply_fix(self, state: JointState, fix: PositionFix) -> tuple[JointState, Flag]:
        estimated = self._estimated_states(state, self._filter.is_denied(state.ins))
        ins, correction, used = self._ins._condition_on_fix(state.ins, fix, self._layout, estimated)
        return self._apply_correction(state._replace(ins=ins), correction), used

    def _calibrations(self, state: JointState) -> dict[str, Scalar]:
        values = self._values(state)
        pitot = {"pitot_scale": 1 + values["pitot_scale"][0]} if "pitot_scale" in values else {}
        return super()._calibrations(state) | pitot

    @property
    @abc.abstractmethod
    def _own_sizes(self) -> dict[str, int]:
        """The sizes of the method's own states. Those that move with wind and gusts come first."""

    @abc.abstractmethod
    def _init_own(self, ins: InsState) -> Any:
        """Return the first value of `own`, which is whatever else the method keeps."""

    @abc.abstractmethod
    def _own_processes(self, own: Any) -> Processes:
        """Return those of the method's states that are Gauss-Markov processes or constants."""

    @abc.abstractmethod
    def _propagate_own(self, before: JointState, after: JointState, frame: Frame) -> Any:
        """Return `own` a frame later. In `after`, all else has already moved."""

    @abc.abstractmethod
    def _observe(self, state: JointState, frame: Frame) -> OwnObservations:
        """Linearise the method's own measurements at the end of a window."""

    @abc.abstractmethod
    def _propose_restart(self, state: JointState, frame: Frame) -> Restart:
        """Return how the method would begin now. That applies wherever its rows are unused."""

    def _correct_own(self, state: JointState, correction: Errors) -> JointState:
        """Correct `own`. This default suits an air velocity that is the INS's less the wind."""
        change_n = correction["velocity"] - total_wind_n(correction)

        def wind_error(errors: Errors) -> Vector:
            return errors["wind"] - cross(errors["attitude"], change_n)

        return self._reset_errors(
            state, wind_error, ("attitude", "wind"), self._layout.place("wind")
        )

    def _adapt_own(
        self, state: JointState, rows: Observations, variance: Array, frame: Frame
    ) -> Any:
        """Return `own` after the method's rows, whose innovations had this variance."""
        return state.own

    def _has_inputs(self, measurements: Measurements) -> Flag:
        return jnp.array(True) if measurements.imu_fresh is None else measurements.imu_fresh

    def _consider_states(self, denied: Flag) -> dict[str, Flag | bool]:
        """Name the states that no row may correct (A.8), and for which members."""
        return {}

    def _air_statistics(self, own: Any, denied: Flag) -> AirStatistics:
        return self.settings.expected.air

    @property
    def _layout(self) -> ErrorLayout:
        air = self.settings.expected.air
        sizes = {
            **sizes_of(wind_processes(air)),
            **self._own_sizes,
            **sizes_of(steady_processes(air)),
        }
        return layout_for(self.sensors).extended(**sizes)

    def _processes(self, own: Any, denied: Flag) -> Processes:
        air = self._air_statistics(own, denied)
        return {**wind_processes(air), **steady_processes(air), **self._own_processes(own)}

    def _processes_of(self, state: JointState) -> Processes:
        return self._processes(state.own, self._filter.is_denied(state.ins))

    def _values(self, state: JointState) -> Errors:
        return self._layout.split(state.estimates)

    def _window_duration(self, frame: Frame) -> Scalar:
        """Return the seconds between two updates."""
        return self.settings.frames_per_update * frame.measurements.duration

    def _at_estimates(
        self, state: JointState, function: Callable[[Errors], Array]
    ) -> Callable[[Errors], Array]:
        """Turn a function of the processes' values and the other errors into one of errors."""
        estimates = self._values(state)
        return lambda errors: function({k: x + estimates.get(k, 0.0) for k, x in errors.items()})

    def _update(self, state: JointState, frame: Frame) -> JointState:
        """End a window: propagate, apply the method's rows and then the aids, and restart."""
        (earth, _, measurements), count = frame, self.settings.frames_per_update
        layout, denied = self._layout, self._filter.is_denied(state.ins)
        # In an outage there is no time to wait.
        settled = (state.running_time > SETTLING_TIME) | denied
        active = state.running & state.window.complete & settled

        state, rows, propagated, shared_noise = self._observe(state, frame)
        duration, processes = self._window_duration(frame), self._processes_of(state)
        covariance = propagate_processes(
            state.ins.covariance, processes, layout, duration, propagated
        )
        imu = ImuSample(*(total / count for total in state.window.imu_sum))
        ins = state.ins._replace(covariance=covariance)
        ins, _ = self._filter._propagate_covariance(
            ins, state.window.start, earth, imu, measurements, count
        )

        rows = rows._replace(valid=rows.valid & active)
        inertial = dict.fromkeys(layout_for(self.sensors).names, ~denied)
        correction, covariance, variance = update_jointly(
            ins.covariance, rows, self._estimated_states(state, denied, **inertial), shared_noise
        )
        ins = ins._replace(
            inertial=ins.inertial.correct(layout.split(correction), earth), covariance=covariance
        )
        state = self._apply_correction(state._replace(ins=ins), correction)
        state = state._replace(own=self._adapt_own(state, rows, variance, frame))
        state = self._apply_restart(self._apply_aiding(state, frame), frame, ~active)
        return state._replace(window=_open_window(state.ins))

    def _apply_aiding(self, state: JointState, frame: Frame) -> JointState:
        """Apply GNSS, barometer and magnetometer."""
        estimated = self._estimated_states(state, self._filter.is_denied(state.ins))
        ins, found = self._filter.update(
            state.ins, frame.earth, frame.measurements, None, estimated
        )
        return self._apply_correction(state._replace(ins=ins), found.correction)

    def _estimated_states(
        self, state: JointState, denied: Flag, **considered: Flag
    ) -> Bool[Array, "states *members"]:
        if "pitot_scale" in self._own_sizes:
            # Only a turn tells the scale from a tailwind. Between turns, gusts would drive both.
            considered["pitot_scale"] = jnp.abs(state.recent_turn) < TELLING_TURN
        return self._layout.join(denied.shape, **considered, **self._consider_states(denied)) == 0

    def _apply_correction(self, state: JointState, correction: Correction) -> JointState:
        """Correct all the states but those of the INS."""
        layout, members = self._layout, state.running.shape
        is_process = layout.join(members, **dict.fromkeys(self._processes_of(state), 1.0))
        estimates = self._clip_calibrations(state.estimates + is_process * correction)
        return self._correct_own(state._replace(estimates=estimates), layout.split(correction))

    def _clip_calibrations(self, estimates: Float[Array, "states *members"]) -> Array:
        """Keep the calibrations of a real installation plausible."""
        if self.sensors.installation is None:
            return estimates
        limits = {
            "pitot_scale": lambda x: PITOT_SCALE_BOUNDS.clip(1 + x) - 1,
            "offsets": clip_offsets,
        }
        for name in filter(self._own_sizes.__contains__, limits):
            place = self._layout.place(name)
            estimates = estimates.at[place].set(limits[name](estimates[place]))
        return estimates

    def _reset_errors(
        self,
        state: JointState,
        remaining: Callable[[Errors], Array],
        varied: tuple[str, ...],
        block: slice,
    ) -> JointState:
        """Restate the errors in `block`, so that what a method's rows cannot see stays unseen.

        Else a part of each correction passes for a measurement of the attitude, and as the
        corrections go with the innovations, that biases a precise filter or makes it diverge.
        """
        _, slope = self._layout.linearise(remaining, state.running.shape, varied)
        covariance = remap_states(state.ins.covariance, slope, block)
        return state._replace(ins=state.ins._replace(covariance=covariance))

    def _apply_restart(self, state: JointState, frame: Frame, where: Flag) -> JointState:
        """Restart the method `where` asked. With GNSS, also guess the wind, to stay linear."""
        layout, members, ins = self._layout, where.shape, state.ins
        restart, denied = self._propose_restart(state, frame), self._filter.is_denied(state.ins)
        air = self._air_statistics(state.own, denied)
        learning = where & ~denied & (frame.measurements.wind_n is None)
        winds = {**wind_processes(air), **steady_processes(air)}
        renewed = dict.fromkeys(restart.sigmas, where) | dict.fromkeys(winds, learning)
        sigmas, _ = pack_processes({**winds, **restart.sigmas}, layout, members)
        kept = 1 - layout.join(members, **renewed)

        outside_n = ins.wind.outside_n
        north, east, _ = ins.inertial.navigation.velocity_n - restart.air_velocity_n - outside_n
        seen = stack(north, east, 0.0) * restart.possible
        steady = air.steady_sigma**2 / (air.steady_sigma**2 + air.wind_sigma**2 + 1e-30) * seen
        guess = layout.join(
            members, wind=list(seen - steady), steady_wind=list((steady + outside_n)[:2])
        )
        return state._replace(
            ins=ins._replace(covariance=relax_states(ins.covariance, sigmas, kept)),
            estimates=jnp.where(kept > 0, state.estimates, guess),
            own=select(where, restart.own, state.own),
            running=restart.possible | (state.running & denied),
        )


def _open_window(ins: InsState) -> Window:
    none = jnp.zeros_like(ins.inertial.navigation.position)
    return Window(ins.inertial, ImuSample(none, none), jnp.ones_like(ins.surroundings.airborne))
