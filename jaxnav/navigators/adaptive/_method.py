"""`adaptive`: the method that uses whatever the aircraft has, and is told no statistics."""

import dataclasses
from typing import ClassVar, NamedTuple, TypeVar

import jax.numpy as jnp

from jaxnav.arrays import Flag, Scalar, norm
from jaxnav.navigators._air import USUAL_AIR
from jaxnav.navigators._interface import InitialGuess, Navigator, Solution
from jaxnav.navigators.adaptive._reckoning import AdaptiveReckoning, ReckoningState
from jaxnav.navigators.adaptive._tracker import AdaptiveTracker
from jaxnav.navigators.fixes._fix import PositionFix
from jaxnav.navigators.joint._filter import JointState
from jaxnav.navigators.model._covariance_free import CovarianceFree, CovarianceFreeState
from jaxnav.navigators.model._wind_tracking import without_pitot
from jaxnav.sensors._measurements import Measurements

N = TypeVar("N", bound=Navigator)

# Shares of the cruise speed between which the model is listened to.
_SLOWEST, _FASTEST = 0.3, 2.5
# In seconds, for the wind estimate that the model's trim is calibrated against.
_WIND_AVERAGING_TIME = 30.0


class AdaptiveState(NamedTuple):
    tracker: JointState | ReckoningState
    model: CovarianceFreeState | None
    """It is not stepped in a flight without controls."""


class Adaptive(Navigator):
    """The method `adaptive`, which learns from the flight what the other methods must be told.

    While GNSS is good, it learns the wind's mean, its change with height, how fast and how far it
    wanders, the turbulence, and how well model and pitot agree. Its solution and its radius in an
    outage follow from that. It ignores the wind's statistics in its settings.

    With an IMU it is an INS that the pitot aids, or the aerodynamic model of `CovarianceFree`, or
    both. It flies the model wherever the measurements have controls. With the key
    `dead_reckoning_heading` at "compass" it needs no IMU, and reckons by airspeed and compass. It
    is not in the thesis.
    """

    name: ClassVar[str] = "adaptive"
    needs: ClassVar[frozenset[str]] = frozenset({"heading"})
    _filters_fixes: ClassVar[bool] = True

    def init(self, guess: InitialGuess) -> AdaptiveState:
        model = None if self._by_compass else self._model.init(guess)
        return AdaptiveState(self._tracker.init(guess), model)

    def step(self, state: AdaptiveState, measurements: Measurements) -> AdaptiveState:
        tracker, model = state
        if isinstance(tracker, JointState) and model and measurements.controls is not None:
            trapped = tracker.own.monitor.trapped
            model = self._model.step(model, without_pitot(measurements, trapped))
            tracker = self._with_model(tracker, self._model.solution(model))
        elif measurements.true_airspeed is None and measurements.indicated_airspeed is None:
            raise ValueError("The method adaptive needs the airspeed, or the IMU and the controls.")
        return AdaptiveState(self._tracker.step(tracker, measurements), model)

    def solution(self, state: AdaptiveState) -> Solution:
        solution, tracker = self._tracker.solution(state.tracker), state.tracker
        if not isinstance(tracker, JointState):
            return solution
        alone = ~tracker.own.monitor.works(tracker.ins.surroundings.pitot)
        return solution._replace(uses_model=tracker.own.modelled & tracker.running & alone)

    def _apply_fix(self, state: AdaptiveState, fix: PositionFix) -> tuple[AdaptiveState, Flag]:
        tracker, used = self._tracker._apply_fix(state.tracker, fix)
        return state._replace(tracker=tracker), used

    def _calibrations(self, state: AdaptiveState) -> dict[str, Scalar]:
        trim = state.model and state.model.trim_filter
        return (trim.calibrations() if trim else {}) | self._tracker._calibrations(state.tracker)

    @property
    def _by_compass(self) -> bool:
        return self.settings.heading == "compass"

    @property
    def _tracker(self) -> Navigator:
        return self._untold(AdaptiveReckoning if self._by_compass else AdaptiveTracker)

    @property
    def _model(self) -> CovarianceFree:
        return self._untold(CovarianceFree)

    def _untold(self, kind: type[N]) -> N:
        """Return a part of this method, with settings that say nothing of the day's wind."""
        settings = dataclasses.replace(
            self.settings,
            adds_covariance=False,
            expected=self.settings.expected._replace(air=USUAL_AIR),
            wind_averaging_time=_WIND_AVERAGING_TIME,
            wind_decay_rate=0.0,
            wind_blend_rate=0.0,
        )
        return kind(self.aircraft, self.sensors, self.magnetic, settings)

    def _with_model(self, tracker: JointState, model: Solution) -> JointState:
        """Give the tracker the model's air velocity, unless no aircraft could fly like that."""
        share = norm(model.air_velocity_b + 1e-9) / self.aircraft.cruise_airspeed
        modelled = model.uses_model & (share > _SLOWEST) & (share < _FASTEST)
        modelled_b = jnp.where(modelled, model.air_velocity_b, 0.0)
        return tracker._replace(own=tracker.own._replace(modelled_b=modelled_b, modelled=modelled))
