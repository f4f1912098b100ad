"""`wind-tracking`: `covariance-free` aids a second INS, which feels the wind change."""

import dataclasses
from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp

from jaxnav.arrays import Flag, Scalar, select
from jaxnav.navigators._interface import InitialGuess, Navigator, Solution
from jaxnav.navigators.joint._filter import JointState
from jaxnav.navigators.model._closed_form import closed_form_solution, wind_error_variance
from jaxnav.navigators.model._covariance_free import CovarianceFree, CovarianceFreeState
from jaxnav.navigators.model._tracker import WindTracker
from jaxnav.sensors._measurements import Measurements, Reading


class WindTrackingState(NamedTuple):
    base: CovarianceFreeState
    """The method that aids the tracker, and to which it falls back."""
    tracker: JointState
    fallen_back: Flag
    """The tracker has turned inconsistent, and waits for GNSS."""


class WindTracking(Navigator):
    """The method `wind-tracking`, which follows the wind through an outage without a pitot.

    `CovarianceFree` runs as it always does, and its model's airspeed and sideslip aid a second INS
    with wind states, which gives the solution. That filter never corrects the model. When it turns
    inconsistent, the method falls back to `CovarianceFree` and raises the alert `fallback`. It is
    not in the thesis.

    It needs the aircraft's model, the controls, an IMU, a barometer, and a magnetometer or compass.
    """

    name: ClassVar[str] = "wind-tracking"
    needs: ClassVar[frozenset[str]] = CovarianceFree.needs

    def init(self, guess: InitialGuess) -> WindTrackingState:
        base = self._base.init(guess)
        return WindTrackingState(base, self._tracker.init(guess), jnp.zeros_like(base.running))

    def step(self, state: WindTrackingState, measurements: Measurements) -> WindTrackingState:
        trapped = state.tracker.own.monitor.trapped
        base = self._base.step(state.base, without_pitot(measurements, trapped))
        modelled = self._base.solution(base)
        air_data = state.tracker.own._replace(
            modelled_b=modelled.air_velocity_b, modelled=modelled.uses_model
        )
        tracker = self._tracker.step(state.tracker._replace(own=air_data), measurements)

        fallen_back = state.fallen_back | self._is_inconsistent(tracker, modelled)
        renewed = fallen_back & (base.ins.since_fix == 0)

        def afresh() -> JointState:
            fresh = select(renewed, self._tracker._init_from_ins(base.ins), tracker)
            return fresh._replace(frames=tracker.frames)

        tracker = jax.lax.cond(renewed.any(), afresh, lambda: tracker)
        return WindTrackingState(base, tracker, fallen_back & ~renewed)

    def solution(self, state: WindTrackingState) -> Solution:
        base = closed_form_solution(self._base, state.base)
        tracked = self._tracker.solution(state.tracker)._replace(uses_model=base.uses_model)
        chosen = select(state.fallen_back, base, tracked)
        return chosen._with_alert("fallback", state.fallen_back)

    def _calibrations(self, state: WindTrackingState) -> dict[str, Scalar]:
        scale = self._tracker._calibrations(state.tracker)["pitot_scale"]
        return self._base._calibrations(state.base) | {"pitot_scale": scale}

    @property
    def _base(self) -> CovarianceFree:
        settings = dataclasses.replace(self.settings, adds_covariance=False)
        return CovarianceFree(self.aircraft, self.sensors, self.magnetic, settings)

    @property
    def _tracker(self) -> WindTracker:
        return self._sibling(WindTracker)

    def _is_inconsistent(self, tracker: JointState, base: Solution) -> Flag:
        """Tell whether the tracker's residuals persist, or its wind is not believable."""
        north, east, _ = self._tracker.solution(tracker).wind_n - base.wind_n
        widest = 2 * self.settings.gate**2 * wind_error_variance(self._base)
        believable = (north**2 + east**2 < widest) & ~self._tracker.persistent_misfit(tracker)
        finite = jnp.isfinite(tracker.ins.inertial.navigation.packed).all(axis=0)
        # With GNSS, a wrong model spoils no more than the wind, and that mends itself.
        return ~finite | (base.denied & base.uses_model & ~believable)


def without_pitot(measurements: Measurements, where: Flag) -> Measurements:
    def masked(reading: Reading | None) -> Reading | None:
        return None if reading is None else reading._replace(valid=reading.valid & ~where)

    return dataclasses.replace(
        measurements,
        true_airspeed=masked(measurements.true_airspeed),
        indicated_airspeed=masked(measurements.indicated_airspeed),
    )
