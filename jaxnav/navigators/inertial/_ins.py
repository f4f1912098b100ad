"""`ins`: an error-state INS/GNSS filter (A.7) that coasts when GNSS is denied."""

from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
from jax.tree_util import Partial
from jaxtyping import Array, Float

from jaxnav.arrays import Flag, Scalar, Vector, norm
from jaxnav.earth._atmosphere import LocalAir
from jaxnav.earth._rotations import rotate_back
from jaxnav.earth._wgs84 import LocalEarth
from jaxnav.estimation._kalman import Correction, Covariance, Observations, propagate, update
from jaxnav.motion._state import ImuSample
from jaxnav.motion._strapdown import strapdown_change
from jaxnav.navigators._interface import InitialGuess, Navigator, Solution
from jaxnav.navigators.inertial._aiding import (
    aiding_observations,
    has_compass,
    has_fix,
    inflate_after_rejections,
    reported_covariance,
)
from jaxnav.navigators.inertial._course_aiding import course_row
from jaxnav.navigators.inertial._error_state import (
    GAP_TURN,
    InsEstimate,
    discount_early_gyro_bias,
    error_dynamics,
    inflate_covariance,
    initial_covariance,
    integrate,
    layout_for,
    mean_sample,
)
from jaxnav.navigators.inertial._ins_restart import restart_from_fix
from jaxnav.navigators.inertial._ins_state import LONGEST_SPAN, Frame, InsState, aided_span
from jaxnav.navigators.inertial._realignment import realign
from jaxnav.navigators.inertial._surroundings import BLOCKED_PITOT, Surroundings
from jaxnav.navigators.inertial._wind_estimate import WindEstimate
from jaxnav.sensors._measurements import Measurements

# The m/s that manoeuvres can add to the velocity in a second that the IMU misses.
_GAP_PUSH = 3.0
# Added to the time since the start, so that no frame is a large share of it.
_FIRST_SECONDS = 10.0


class FilterStep(NamedTuple):
    """What a smoother needs to know of one frame."""

    change: Float[Array, "9 16 *members"]
    prior: Covariance
    correction: Correction
    restarted: Flag


class Ins(Navigator):
    """Barometer and magnetometer aid it always. Airspeed serves only to estimate the wind."""

    name: ClassVar[str] = "ins"

    def init(self, guess: InitialGuess) -> InsState:
        members = guess.navigation.height.shape
        return InsState(
            InsEstimate.unbiased(guess.navigation, layout_for(self.sensors)),
            initial_covariance(guess, self.sensors),
            Surroundings.at_start(guess.navigation),
            WindEstimate.calm(members, self.sensors),
            jnp.zeros(members),
            jnp.zeros(members),
        )

    def step(self, state: InsState, measurements: Measurements) -> InsState:
        moved, _ = self._inertial_step(state, measurements)
        return self._update_wind(moved, aided_span(state, moved, measurements), measurements)

    def solution(self, state: InsState) -> Solution:
        navigation, wind_n = state.inertial.navigation, state.wind.wind_n
        air_velocity_b = rotate_back(navigation.q_nb, navigation.velocity_n - wind_n)
        denied = self._is_denied(state)
        covariance = reported_covariance(
            state.covariance, state.surroundings.field_n, state.since_fix, self.sensors
        )
        return Solution(
            navigation, wind_n, air_velocity_b, denied, jnp.zeros_like(denied), covariance
        )

    def _calibrations(self, state: InsState) -> dict[str, Scalar]:
        if (calibration := state.inertial.calibration) is None:
            return {}
        hard_iron = zip("xyz", calibration.hard_iron * 1e9, strict=True)
        biases = jnp.abs(state.inertial.biases)
        return {
            "largest_accelerometer_bias_m_s2": biases[:3].max(axis=0),
            "largest_gyro_bias_deg_s": jnp.degrees(biases[3:6].max(axis=0)),
            "pitot_scale": state.wind.pitot_scale,
            "gnss_lag_s": calibration.gnss_lag,
            **{f"hard_iron_{axis}_nT": value for axis, value in hard_iron},
            "largest_soft_iron": jnp.abs(calibration.soft_iron).max(axis=0),
        }

    def _inertial_step(
        self, state: InsState, measurements: Measurements
    ) -> tuple[InsState, FilterStep]:
        frame = Frame.after(state, measurements)
        coasted = self._coast(state, frame, state.wind.wind_n)
        return self._run_filter(coasted, state.inertial, frame.earth, measurements)

    def _coast(self, state: InsState, frame: Frame, wind_n: Vector) -> InsState:
        earth, air, measurements = frame
        moved = integrate(Partial(strapdown_change, earth), state.inertial, measurements)
        state, ground_n = (
            self._advance(state, moved, air, measurements),
            moved.navigation.velocity_n,
        )
        return realign(state, measurements, ground_n, wind_n, self._is_denied(state))[0]

    def _is_denied(self, state: InsState) -> Flag:
        return state.since_fix > self.settings.gnss_timeout

    def _advance(
        self, state: InsState, moved: InsEstimate, air: LocalAir, measurements: Measurements
    ) -> InsState:
        """The state at the end of a frame, before the filter has seen it."""
        denied, duration = self._is_denied(state), measurements.duration
        wind = state.wind.propagate(measurements, denied, self.settings)
        surroundings = state.surroundings.update(
            moved.navigation, air, measurements, self.magnetic, ~denied
        )
        clocks = state.since_fix + duration, state.age + duration
        return InsState(moved, state.covariance, surroundings, wind, *clocks)

    def _run_filter(
        self, state: InsState, start: InsEstimate, earth: LocalEarth, measurements: Measurements
    ) -> tuple[InsState, FilterStep]:
        """Propagate the covariance over the frame that began at `start`, and apply the aiding."""
        imu = mean_sample(measurements)
        state, change = self._propagate_covariance(state, start, earth, imu, measurements)
        state, rows, lost = self._observe_aids(state, earth, imu, measurements)
        correction, posterior, used = update(state.covariance, rows, self.settings.gate)
        step = FilterStep(change, state.covariance, correction, lost)
        state = state._replace(covariance=posterior)
        return self._feed_back(state, correction, rows, used, earth), step

    def _propagate_covariance(
        self,
        state: InsState,
        start: InsEstimate,
        earth: LocalEarth,
        imu: ImuSample,
        measurements: Measurements,
        frames: int = 1,
    ) -> tuple[InsState, Float[Array, "9 16 *members"]]:
        """`imu` is the mean of the `frames` since `start`. Further states may follow the INS's."""
        duration = frames * measurements.duration
        change, noise = error_dynamics(state.covariance, start, earth, imu, duration, self.sensors)
        covariance = propagate(state.covariance, change, noise)
        if self.sensors.installation is not None:
            share = duration / (state.age + _FIRST_SECONDS) * ~self._is_denied(state)
            covariance = discount_early_gyro_bias(covariance, share)
        if measurements.imu_fresh is not None:
            gap = ~measurements.imu_fresh * duration
            # A missed turn takes the velocity round with it.
            push = jnp.hypot(_GAP_PUSH, GAP_TURN * norm(start.navigation.velocity_n + 1e-9))
            covariance = inflate_covariance(
                covariance, gap, attitude=GAP_TURN, velocity=[push, push, _GAP_PUSH]
            )
        return state._replace(covariance=covariance), change

    def _observe_aids(
        self, state: InsState, earth: LocalEarth, imu: ImuSample, measurements: Measurements
    ) -> tuple[InsState, Observations, Flag]:
        """The state to which the aids' rows apply, those rows, and where a fix restarted it."""
        gnss = measurements.gnss
        # After an outage, or fixes that kept failing the gate, errors are too large to be linear.
        lost = self._is_denied(state) & has_fix(gnss)
        inertial, covariance = jax.lax.cond(
            lost.any(),
            lambda: restart_from_fix(state, lost, gnss, self.settings.gate),
            lambda: (state.inertial, state.covariance),
        )
        field_n = state.surroundings.field_n
        rows = aiding_observations(inertial, earth, measurements, imu, field_n, self.sensors)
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
        """Feed back what the rows of `_observe_aids` gave. `state` has the new covariance."""
        covariance, field_n = state.covariance, state.surroundings.field_n
        inertial = state.inertial.correct(layout_for(self.sensors).split(correction), earth)
        if self.sensors.installation is not None:
            inertial, aided = inertial.clip_biases(), ~self._is_denied(state)
            covariance = inflate_after_rejections(covariance, rows, used, aided, field_n)
        return state._replace(
            inertial=inertial,
            covariance=covariance,
            since_fix=jnp.where(used[0] & used[1], 0.0, state.since_fix),
        )

    def _update_wind(
        self,
        state: InsState,
        span: Scalar,
        measurements: Measurements,
        modelled_airspeed: Scalar | None = None,
    ) -> InsState:
        """Update the wind. A modelled airspeed stands in for a pitot that is absent or blocked."""
        if measurements.wind_n is not None:
            return state
        airspeed = state.surroundings.pitot
        if modelled_airspeed is not None:
            airspeed = jnp.where(airspeed > BLOCKED_PITOT, airspeed, modelled_airspeed)
        wind = jax.lax.cond(
            (span > 0).any(),
            lambda: state.wind.update(state.inertial.navigation, airspeed, span, self.settings),
            lambda: state.wind,
        )
        return state._replace(wind=wind)


class InsBasedNavigator(Navigator):
    """A method that has `ins` inside, in the field `ins` of its state."""

    @property
    def _ins(self) -> Ins:
        return self._sibling(Ins)

    def _calibrations(self, state: Any) -> dict[str, Scalar]:
        return self._ins._calibrations(state.ins)
