"""A filter of the drift behind a method that has no Kalman filter of its own to take a fix."""

from typing import Any, NamedTuple

import jax.numpy as jnp

from jaxnav.arrays import Flag, Vector, select, stack
from jaxnav.earth._wgs84 import local_earth
from jaxnav.navigators._accuracy import time_left
from jaxnav.navigators._air import USUAL_AIR, AirStatistics
from jaxnav.navigators._drift import DriftFilter, drift_processes, drift_velocity, drift_wind
from jaxnav.navigators._interface import InitialGuess, Solution
from jaxnav.navigators._wrapping import Wrapping
from jaxnav.navigators.fixes._fix import PositionFix
from jaxnav.navigators.inertial._aiding import has_fix
from jaxnav.sensors._measurements import Measurements

# In m². While GNSS is good, the method is taken to be off by no more than this.
_AIDED_VARIANCE = 9.0


class CorrectedState(NamedTuple):
    inner: Any
    drift: DriftFilter
    corrected: Flag
    """A fix has been used in this outage."""


class WithDriftFilter(Wrapping):
    """Adds the drift that fixes have shown to a method's position, velocity and wind.

    The method itself goes on as if there were no fixes, so a wrong one cannot upset it.
    """

    def init(self, guess: InitialGuess) -> CorrectedState:
        # Until GNSS has been seen, nothing is known of the wind.
        air = self._air._replace(steady_sigma=USUAL_AIR.steady_sigma)
        drift = DriftFilter.at_start(guess.position_sigma, drift_processes(air))
        return CorrectedState(self.inner.init(guess), drift, jnp.array(False))

    def step(self, state: CorrectedState, measurements: Measurements) -> CorrectedState:
        inner = self.inner.step(state.inner, measurements)
        solution = self.inner.solution(inner)
        air_velocity_n, aided = _air_velocity_n(solution), ~solution.denied
        drift = state.drift.propagate(self._air, air_velocity_n, measurements.duration)
        none, seen = jnp.zeros(2), aided & has_fix(measurements.gnss)
        gnss = PositionFix(none, none + _AIDED_VARIANCE, none[0], seen, 1.0, seen)
        drift, _ = drift.apply_fix(gnss, air_velocity_n)
        drift = drift._replace(estimates=drift.estimates * ~seen)
        return CorrectedState(inner, drift, state.corrected & ~seen)

    def solution(self, state: CorrectedState) -> Solution:
        own = self.inner.solution(state.inner)
        navigation, values, air = own.navigation, state.drift.values, self._air
        air_velocity_n, earth = _air_velocity_n(own), local_earth(navigation.position)
        moved = navigation.replace(
            position=navigation.position + earth.position_rate(stack(*values["position"], 0.0)),
            velocity_n=navigation.velocity_n + stack(*drift_velocity(values, air_velocity_n), 0.0),
        )
        wind_n = own.wind_n + stack(*drift_wind(values), 0.0)
        corrected = own._replace(navigation=moved, wind_n=wind_n)
        if own.covariance is not None:
            covariance = state.drift.reported(air, air_velocity_n, own.covariance)
            corrected = corrected._replace(covariance=covariance)
        if own.rnav5_time_left is not None:
            motion = state.drift.motion_covariance(air_velocity_n)
            left = time_left(motion, air.wind_sigma, air.wind_time)
            corrected = corrected._replace(rnav5_time_left=left)
        return select(state.corrected, corrected, own)

    def _apply_fix(self, state: CorrectedState, fix: PositionFix) -> tuple[CorrectedState, Flag]:
        air_velocity_n = _air_velocity_n(self.inner.solution(state.inner))
        drift, used = state.drift.apply_fix(fix, air_velocity_n)
        return CorrectedState(state.inner, drift, state.corrected | used), used

    @property
    def _air(self) -> AirStatistics:
        return self.settings.expected.air


def _air_velocity_n(solution: Solution) -> Vector:
    return solution.navigation.velocity_n - solution.wind_n
