"""`ins`: an error-state INS/GNSS filter (A.7) that coasts when GNSS is denied."""

from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jaxtyping import Array

from jaxnav.arrays import Flag, Scalar
from jaxnav.earth._rotations import rotate_back
from jaxnav.earth._wgs84 import local_earth
from jaxnav.estimation._kalman import Correction
from jaxnav.estimation._layout import ErrorLayout
from jaxnav.navigators._interface import InitialGuess, Navigator, Solution
from jaxnav.navigators.fixes._fix import PositionFix
from jaxnav.navigators.inertial._aiding import (
    reported_covariance,
)
from jaxnav.navigators.inertial._filter import InsFilter
from jaxnav.navigators.inertial._ins_state import InsState, aided_span
from jaxnav.navigators.inertial._surroundings import BLOCKED_PITOT
from jaxnav.navigators.inertial._wind_estimate import WindEstimate
from jaxnav.sensors._measurements import Measurements


class Ins(Navigator):
    """The method `ins`, an error-state INS/GNSS filter (A.7) that coasts when GNSS is denied.

    It integrates the strapdown equations (2-4 to 2-6). GNSS aids it, and so do a barometer
    (2.3.2.2) and a magnetometer or compass (2.3.2.4), also in an outage. The first fix after one
    restarts position and velocity. A second filter estimates the wind from the airspeed, and never
    corrects the INS.

    It needs an IMU, uses the other sensors where they exist, and makes no use of the aircraft. Its
    state is a `jaxnav.navigators.inertial.InsState`.
    """

    name: ClassVar[str] = "ins"
    _filters_fixes: ClassVar[bool] = True

    def init(self, guess: InitialGuess) -> InsState:
        return self._filter.init(guess)

    def step(self, state: InsState, measurements: Measurements) -> InsState:
        after, _, _ = self._filter.step(state, measurements)
        after = after._replace(wind=self._propagate_wind(state, measurements))
        return self._update_wind(after, aided_span(state, after, measurements), measurements)

    def solution(self, state: InsState) -> Solution:
        navigation, wind_n = state.inertial.navigation, state.wind.wind_n
        air_velocity_b = rotate_back(navigation.q_nb, navigation.velocity_n - wind_n)
        denied = self._filter.is_denied(state)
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

    def _apply_fix(self, state: InsState, fix: PositionFix) -> tuple[InsState, Flag]:
        state, _, used = self._condition_on_fix(state, fix, self._filter.layout)
        return state, used

    def _condition_on_fix(
        self, state: InsState, fix: PositionFix, layout: ErrorLayout, estimated: Array | None = None
    ) -> tuple[InsState, Correction, Flag]:
        """Correct the INS by a fix. The correction also covers any further states of `layout`."""
        correction, covariance, used = fix.apply(
            state.covariance, layout, lambda errors: errors["velocity"][:2], estimated
        )
        earth = local_earth(state.inertial.navigation.position)
        inertial = state.inertial.correct(layout.split(correction), earth)
        return state._replace(inertial=inertial, covariance=covariance), correction, used

    @property
    def _filter(self) -> InsFilter:
        return InsFilter(
            self.sensors, self.magnetic, self.settings.gate, self.settings.gnss_timeout
        )

    def _propagate_wind(self, state: InsState, measurements: Measurements) -> WindEstimate:
        return state.wind.propagate(measurements, self._filter.is_denied(state), self.settings)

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

    @property
    def _filter(self) -> InsFilter:
        return self._ins._filter

    def _calibrations(self, state: Any) -> dict[str, Scalar]:
        return self._ins._calibrations(state.ins)
