"""`wind-tracking`: the covariance-free pair aids a second INS, which feels the wind change."""

import dataclasses
from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp

from jaxnav.arrays import Flag, Scalar, select
from jaxnav.navigators._interface import InitialGuess, Navigator, Solution
from jaxnav.navigators.joint._filter import JointState
from jaxnav.navigators.model._covariance_free import CovarianceFree, CovarianceFreeState
from jaxnav.navigators.model._pair_accuracy import wind_error_variance, with_rough_accuracy
from jaxnav.navigators.model._tracker import Tracker
from jaxnav.sensors._measurements import Measurements, Reading


class WindTrackingState(NamedTuple):
    pair: CovarianceFreeState
    tracker: JointState
    fallen_back: Flag
    """The tracker has turned inconsistent, and waits for GNSS."""


class WindTracking(Navigator):
    """The tracker never corrects the pair, so that `covariance-free` is always at hand."""

    name: ClassVar[str] = "wind-tracking"
    needs: ClassVar[frozenset[str]] = CovarianceFree.needs

    def init(self, guess: InitialGuess) -> WindTrackingState:
        pair = self._pair.init(guess)
        return WindTrackingState(pair, self._tracker.init(guess), jnp.zeros_like(pair.running))

    def step(self, state: WindTrackingState, measurements: Measurements) -> WindTrackingState:
        trapped = state.tracker.own.monitor.trapped
        pair = self._pair.step(state.pair, _without_pitot(measurements, trapped))
        modelled = self._pair.solution(pair)
        air_data = state.tracker.own._replace(
            modelled_b=modelled.air_velocity_b, modelled=modelled.uses_model
        )
        tracker = self._tracker.step(state.tracker._replace(own=air_data), measurements)

        fallen_back = state.fallen_back | self._inconsistent(tracker, modelled)
        renewed = fallen_back & (pair.ins.since_fix == 0)

        def afresh() -> JointState:
            fresh = select(renewed, self._tracker._started_from(pair.ins), tracker)
            return fresh._replace(frames=tracker.frames)

        tracker = jax.lax.cond(renewed.any(), afresh, lambda: tracker)
        return WindTrackingState(pair, tracker, fallen_back & ~renewed)

    def solution(self, state: WindTrackingState) -> Solution:
        pair = with_rough_accuracy(self._pair, state.pair)
        tracked = self._tracker.solution(state.tracker)._replace(uses_model=pair.uses_model)
        chosen = select(state.fallen_back, pair, tracked)
        return chosen._with_alert("fallback", state.fallen_back)

    def _calibrations(self, state: WindTrackingState) -> dict[str, Scalar]:
        scale = self._tracker._calibrations(state.tracker)["pitot_scale"]
        return self._pair._calibrations(state.pair) | {"pitot_scale": scale}

    @property
    def _pair(self) -> CovarianceFree:
        settings = dataclasses.replace(self.settings, adds_covariance=False)
        return CovarianceFree(self.aircraft, self.sensors, self.magnetic, settings)

    @property
    def _tracker(self) -> Tracker:
        return self._sibling(Tracker)

    def _inconsistent(self, tracker: JointState, pair: Solution) -> Flag:
        """Its residuals persist, or it explains them by a wind that cannot be."""
        north, east, _ = self._tracker.solution(tracker).wind_n - pair.wind_n
        widest = 2 * self.settings.gate**2 * wind_error_variance(self._pair)
        believable = (north**2 + east**2 < widest) & ~self._tracker.persistent_misfit(tracker)
        finite = jnp.isfinite(tracker.ins.inertial.navigation.packed).all(axis=0)
        # With GNSS, a wrong model spoils no more than the wind, and that mends itself.
        return ~finite | (pair.denied & pair.uses_model & ~believable)


def _without_pitot(measurements: Measurements, where: Flag) -> Measurements:
    def masked(reading: Reading | None) -> Reading | None:
        return None if reading is None else reading._replace(valid=reading.valid & ~where)

    return dataclasses.replace(
        measurements,
        true_airspeed=masked(measurements.true_airspeed),
        indicated_airspeed=masked(measurements.indicated_airspeed),
    )
