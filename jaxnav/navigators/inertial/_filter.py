"""The error-state INS filter (A.7), on which every method and every estimator builds."""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.tree_util import Partial
from jaxtyping import Array, Bool, Float

from jaxnav.arrays import Flag, Real, Vector, norm
from jaxnav.earth._atmosphere import LocalAir
from jaxnav.earth._magnetic import MagneticModel
from jaxnav.earth._wgs84 import LocalEarth
from jaxnav.estimation._kalman import (
    Correction,
    Covariance,
    Observations,
    propagate,
    update,
    update_jointly,
    within_gate,
)
from jaxnav.estimation._layout import ErrorLayout, resize
from jaxnav.motion._state import ImuSample, NavigationState
from jaxnav.motion._strapdown import strapdown_change
from jaxnav.navigators._interface import InitialGuess
from jaxnav.navigators.inertial._aiding import (
    aiding_observations,
    course_row,
    has_compass,
    has_fix,
    inflate_after_rejections,
)
from jaxnav.navigators.inertial._error_state import (
    GAP_TURN,
    InsEstimate,
    discount_early_gyro_bias,
    error_dynamics,
    inflate_covariance,
    initial_covariance,
    integrate,
    integrate_with_mean,
    layout_for,
    mean_sample,
)
from jaxnav.navigators.inertial._ins_state import LONGEST_SPAN, Frame, InsState
from jaxnav.navigators.inertial._restart import realign, restart_from_fix
from jaxnav.navigators.inertial._surroundings import Surroundings, measured_airspeed
from jaxnav.navigators.inertial._wind_estimate import WindEstimate
from jaxnav.sensors._descriptions import Sensors
from jaxnav.sensors._measurements import Measurements

# The m/s that manoeuvres can add to the velocity in a second that the IMU misses.
_GAP_PUSH = 3.0
# Added to the time since the start, so that no frame is a large share of it.
_FIRST_SECONDS = 10.0


class InsPath(NamedTuple):
    """The motion through the frames of `InsFilter.predict`. Each part has a leading time axis.

    Attributes:
        mean: The mean of the position, velocity and attitude over each frame.
        end: Their values at the end of each frame.
        imu: The mean IMU sample of each frame, less the estimated biases.
        density: The air's density at the mean height, in kg/m³.
        airspeed: The true airspeed that was measured in each frame in m/s, or zero if none was.
    """

    mean: NavigationState
    end: NavigationState
    imu: ImuSample
    density: Float[Array, "frames *members"]
    airspeed: Float[Array, "frames *members"]


class InsUpdate(NamedTuple):
    """What an update of `InsFilter` found.

    Attributes:
        correction: The estimated errors, true minus computed, with the shape [states]. Those of
            the INS have been fed back. Any further ones are for the caller to apply.
        prior: The covariance before the update, with the shape [states, states].
        restarted: Whether a fix restarted position and velocity, which cuts the past off.
        innovation_variance: That of each row, the caller's first, if all were taken at once.
    """

    correction: Correction
    prior: Covariance
    restarted: Flag
    innovation_variance: Float[Array, "rows *members"] | None


class InsFilter(eqx.Module):
    """An error-state Kalman filter (A.7) around the strapdown equations (2-4 to 2-6).

    GNSS, barometer and magnetometer aid it. `step` runs it through one frame. To add a model of
    your own, enlarge the state's covariance by further states, call `predict`, propagate those
    states yourself, and give your measurements to `update`. All its functions are pure.

    Args:
        sensors: The sensor errors that it expects. With an `installation`, it also calibrates the
            magnetometer and the lag of GNSS.
        magnetic: The Earth's magnetic field.
        gate: The number of deviations beyond which a measurement is left out. None takes all.
        gnss_timeout: The seconds without an accepted fix after which the next fix restarts position
            and velocity. With None it never does.
    """

    sensors: Sensors
    magnetic: MagneticModel
    gate: Real | None = None
    gnss_timeout: Real | None = None

    @property
    def layout(self) -> ErrorLayout:
        """The names and sizes of its error states, in SI units.

        They are `position`, `velocity` and `attitude` along north, east and down,
        `accelerometer_bias`, `gyro_bias` and `barometer_bias`, which makes 16. An installation adds
        `hard_iron`, `soft_iron` and `gnss_lag`, which makes 29.
        """
        return layout_for(self.sensors)

    def init(self, guess: InitialGuess) -> InsState:
        """Return the first state, whose biases are zero."""
        members = guess.navigation.height.shape
        return InsState(
            InsEstimate._unbiased(guess.navigation, self.layout),
            initial_covariance(guess, self.sensors),
            Surroundings.at_start(guess.navigation),
            WindEstimate.calm(members, self.sensors),
            jnp.zeros(members),
            jnp.zeros(members),
        )

    def step(
        self, state: InsState, measurements: Measurements
    ) -> tuple[InsState, InsUpdate, Float[Array, "9 16 *members"]]:
        """Integrate the IMU through one frame, propagate the covariance, and apply the aids.

        Returns:
            The new state, what the update found, and the upper left of Φ − I, which is zero
            elsewhere. A smoother needs the last two.
        """
        frame = Frame.after(state, measurements)
        start, state = state.inertial, self._coast(state, frame, state.wind.wind_n)
        imu = mean_sample(measurements)
        state, change = self._propagate_covariance(state, start, frame.earth, imu, measurements)
        return *self.update(state, frame.earth, measurements), change

    def predict(
        self, state: InsState, earth: LocalEarth, frames: Measurements
    ) -> tuple[InsState, InsPath]:
        """Integrate the IMU through a few frames, and propagate the covariance once (A-159).

        Args:
            state: The state at the start. Any further states in its covariance stay as they are.
            earth: The Earth at the start, which is held. So keep to about a second.
            frames: Measurements with a leading time axis, without gaps in the IMU.

        Returns:
            The state at the end, not yet aided, and the path that led there.
        """

        def coast(
            state: InsState, frame: Measurements
        ) -> tuple[InsState, tuple[InsPath, ImuSample]]:
            end, mean = integrate_with_mean(earth, state.inertial, frame)
            air, imu = state.surroundings.air(mean.height), mean_sample(frame)
            airspeed = jnp.zeros_like(air.density)
            if (reading := measured_airspeed(frame, air)) is not None:
                airspeed = jnp.where(reading.valid[0], reading.value[0], 0.0)
            path = InsPath(mean, end.navigation, end.remove_biases(imu), air.density, airspeed)
            return self._advance(state, end, air, frame), (path, imu)

        start = state.inertial
        state, outputs = jax.lax.scan(coast, state, frames)
        path, samples = outputs
        imu = ImuSample(*(each.mean(axis=0) for each in samples))
        last, count = jax.tree.map(lambda part: part[-1], frames), len(frames.dt)
        return self._propagate_covariance(state, start, earth, imu, last, count)[0], path

    def update(
        self,
        state: InsState,
        earth: LocalEarth,
        measurements: Measurements,
        rows: Observations | None = None,
        estimated: Bool[Array | np.ndarray, "states *#members"] | None = None,
    ) -> tuple[InsState, InsUpdate]:
        """Apply GNSS, barometer and magnetometer at the end of a frame, and correct the INS.

        Args:
            state: The state at the end of the frame.
            earth: The Earth with which that state was predicted.
            measurements: The frame.
            rows: Further measurements, whose Jacobian spans all the states of the covariance.
            estimated: Whether each state is estimated, or only considered (A.8), with the shape
                [states]. If it is given, all rows are taken at once, which is faster for many
                states. Otherwise they are taken one by one, and every state is estimated.

        Returns:
            The corrected state, and what the update found.
        """
        state, aids, restarted = self._observe(state, earth, measurements)
        prior, every = state.covariance, aids
        if len(prior) > self.layout.size:
            every = aids._replace(jacobian=resize(aids.jacobian, len(prior), axis=1))
        if rows is not None:
            every = jax.tree.map(lambda *both: jnp.concatenate(both), rows, every)
        if estimated is None:
            (correction, posterior, used), variance = update(prior, every, self._gate), None
        else:
            correction, posterior, variance = update_jointly(
                prior, every, estimated, gate=self.gate
            )
            used = every.valid if self.gate is None else within_gate(every, variance, self.gate)
        state, used = state._replace(covariance=posterior), used[-len(aids.valid) :]
        state = self._feed_back(state, correction, aids, used, earth)
        return state, InsUpdate(correction, prior, restarted, variance)

    def is_denied(self, state: InsState) -> Flag:
        """Tell whether the last accepted fix is older than `gnss_timeout`."""
        if self.gnss_timeout is None:
            return jnp.zeros_like(state.since_fix, dtype=bool)
        return state.since_fix > self.gnss_timeout

    @property
    def _gate(self) -> Real:
        return jnp.inf if self.gate is None else self.gate

    def _coast(self, state: InsState, frame: Frame, wind_n: Vector) -> InsState:
        """Integrate the strapdown equations through a frame. `wind_n` serves to realign."""
        earth, air, measurements = frame
        end = integrate(Partial(strapdown_change, earth), state.inertial, measurements)
        state, ground_n = self._advance(state, end, air, measurements), end.navigation.velocity_n
        return realign(state, measurements, ground_n, wind_n, self.is_denied(state))[0]

    def _advance(
        self, state: InsState, end: InsEstimate, air: LocalAir, measurements: Measurements
    ) -> InsState:
        """Move the state to the end of a frame, which any inertial model has integrated."""
        aided, duration = ~self.is_denied(state), measurements.duration
        surroundings = state.surroundings.update(
            end.navigation, air, measurements, self.magnetic, aided
        )
        clocks = state.since_fix + duration, state.age + duration
        return InsState(end, state.covariance, surroundings, state.wind, *clocks)

    def _propagate_covariance(
        self,
        state: InsState,
        start: InsEstimate,
        earth: LocalEarth,
        imu: ImuSample,
        measurements: Measurements,
        frames: int = 1,
    ) -> tuple[InsState, Float[Array, "9 16 *members"]]:
        """Propagate over the `frames` since `start`, whose mean sample is `imu`."""
        duration = frames * measurements.duration
        change, noise = error_dynamics(state.covariance, start, earth, imu, duration, self.sensors)
        covariance = propagate(state.covariance, change, noise)
        if self.sensors.installation is not None:
            share = duration / (state.age + _FIRST_SECONDS) * ~self.is_denied(state)
            covariance = discount_early_gyro_bias(covariance, share)
        if measurements.imu_fresh is not None:
            gap = ~measurements.imu_fresh * duration
            # A missed turn takes the velocity round with it.
            push = jnp.hypot(_GAP_PUSH, GAP_TURN * norm(start.navigation.velocity_n + 1e-9))
            covariance = inflate_covariance(
                covariance, gap, attitude=GAP_TURN, velocity=[push, push, _GAP_PUSH]
            )
        return state._replace(covariance=covariance), change

    def _observe(
        self, state: InsState, earth: LocalEarth, measurements: Measurements
    ) -> tuple[InsState, Observations, Flag]:
        """Return the state to which the aids' rows apply, the rows, and where it was restarted."""
        gnss, imu = measurements.gnss, mean_sample(measurements)
        inertial, covariance = state.inertial, state.covariance
        # After an outage, or fixes that kept failing the gate, errors are too large to be linear.
        lost = self.is_denied(state) & has_fix(gnss)
        if self.gnss_timeout is not None:
            inertial, covariance = jax.lax.cond(
                lost.any(),
                lambda: restart_from_fix(state, lost, gnss, self._gate),
                lambda: (state.inertial, state.covariance),
            )
        field_n = state.surroundings.field_n
        interval = jnp.clip(state.surroundings.heading_age, measurements.duration, LONGEST_SPAN)
        rows = aiding_observations(
            inertial, earth, measurements, imu, field_n, self.sensors, interval
        )
        if self.sensors.installation is not None and not has_compass(measurements):
            span = jnp.minimum(state.since_fix, LONGEST_SPAN) * (has_fix(gnss) & ~lost)
            course = course_row(inertial, earth, imu, state.surroundings.airborne, span)
            rows = jax.tree.map(lambda every, last: every.at[-1:].set(last), rows, course)
        return state._replace(inertial=inertial, covariance=covariance), rows, lost

    def _feed_back(
        self,
        state: InsState,
        correction: Correction,
        rows: Observations,
        used: Array,
        earth: LocalEarth,
    ) -> InsState:
        """Correct the INS. `state` has the new covariance, and `rows` are those of `_observe`."""
        covariance, field_n = state.covariance, state.surroundings.field_n
        inertial = state.inertial.correct(self.layout.split(correction), earth)
        if self.sensors.installation is not None:
            inertial, aided = inertial._clip_biases(), ~self.is_denied(state)
            covariance = inflate_after_rejections(covariance, rows, used, aided, field_n)
        heading_age = jnp.where(used[-1], 0.0, state.surroundings.heading_age)
        return state._replace(
            inertial=inertial,
            covariance=covariance,
            surroundings=state.surroundings._replace(heading_age=heading_age),
            since_fix=jnp.where(used[0] & used[1], 0.0, state.since_fix),
        )
