"""`dead-reckoning` (2.1.1): the measured airspeed along the heading, plus the last known wind."""

from typing import ClassVar, NamedTuple

import jax.numpy as jnp

from jaxnav.arrays import Scalar, Vector, select
from jaxnav.earth._rotations import to_euler
from jaxnav.motion._dead_reckoning import advance_position
from jaxnav.navigators._interface import InitialGuess, Navigator, Solution
from jaxnav.navigators.inertial._compass import CompassReckoning, CompassState, reckoned_velocity
from jaxnav.navigators.inertial._error_state import turn_in_frame
from jaxnav.navigators.inertial._ins import InsBasedNavigator
from jaxnav.navigators.inertial._ins_state import Frame, InsState, aided_span
from jaxnav.navigators.inertial._levelling import LoopTimers
from jaxnav.navigators.inertial._modified_ins import (
    PositionSource,
    step_modified_ins,
    with_velocity,
)
from jaxnav.sensors._measurements import Measurements


class FilterState(NamedTuple):
    ins: InsState
    loops: LoopTimers


class FilterReckoning(InsBasedNavigator):
    """Dead reckoning that is `ins` with GNSS, and has the modified INS's heading without."""

    def init(self, guess: InitialGuess) -> FilterState:
        zero = jnp.zeros_like(guess.navigation.height)
        return FilterState(self._ins.init(guess), LoopTimers(zero, zero))

    def step(self, state: FilterState, measurements: Measurements) -> FilterState:
        ins, start = state.ins, state.ins.inertial.navigation
        frame = Frame.after(ins, measurements)
        sensed = ins._replace(surroundings=ins.surroundings.with_pitot(measurements, frame.air))
        before_n = _velocity_n(ins, jnp.zeros(()))
        after_n = _velocity_n(sensed, turn_in_frame(ins.inertial, measurements))
        position = advance_position(
            start.position, frame.earth, before_n, after_n, measurements.duration
        )
        source = PositionSource(before_n, after_n, position, self._filter.is_denied(ins))
        moved, loops, _ = step_modified_ins(self._ins, ins, state.loops, source, frame)
        span = aided_span(ins, moved, measurements)
        return FilterState(self._ins._update_wind(moved, span, measurements), loops)

    def solution(self, state: FilterState) -> Solution:
        ins, inertial = state.ins, state.ins.inertial
        reckoning = with_velocity(inertial.navigation, _velocity_n(ins, jnp.zeros(())))
        navigation = select(self._filter.is_denied(ins), reckoning, inertial.navigation)
        reported = ins._replace(inertial=inertial._replace(navigation=navigation))
        return self._ins.solution(reported)._replace(covariance=None)


def _velocity_n(ins: InsState, turn: Scalar) -> Vector:
    navigation = ins.inertial.navigation
    heading = to_euler(navigation.q_nb)[2] + turn
    return reckoned_velocity(ins.surroundings, ins.wind, heading, navigation.velocity_n[2])


class DeadReckoning(Navigator):
    """The method `dead-reckoning` (2.1.1), the baseline that needs no aircraft model.

    In an outage it integrates the measured airspeed along the heading, plus the last estimate of
    the wind (2-1). The key `dead_reckoning_heading` chooses the source of the heading: the modified
    INS (2-28), or a compass or levelled magnetometer. It reports no covariance.

    It needs a pitot, and a magnetometer or compass. The modified INS also needs an IMU and a
    barometer.
    """

    name: ClassVar[str] = "dead-reckoning"
    needs: ClassVar[frozenset[str]] = frozenset({"airspeed", "heading"})

    @property
    def _variant(self) -> Navigator:
        kind = CompassReckoning if self.settings.heading == "compass" else FilterReckoning
        return self._sibling(kind)

    def init(self, guess: InitialGuess) -> FilterState | CompassState:
        return self._variant.init(guess)

    def step(
        self, state: FilterState | CompassState, measurements: Measurements
    ) -> FilterState | CompassState:
        if measurements.true_airspeed is None and measurements.indicated_airspeed is None:
            raise ValueError("Dead reckoning needs the measured airspeed.")
        return self._variant.step(state, measurements)

    def solution(self, state: FilterState | CompassState) -> Solution:
        return self._variant.solution(state)

    def _calibrations(self, state: FilterState | CompassState) -> dict[str, Scalar]:
        return self._variant._calibrations(state)
