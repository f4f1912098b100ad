"""`last-fix`: the position stays where the last GNSS fix put it."""

from typing import ClassVar, NamedTuple

import jax.numpy as jnp

from jaxnav.arrays import Flag, Scalar, stack
from jaxnav.earth._wgs84 import local_earth
from jaxnav.motion._state import NavigationState
from jaxnav.navigators._interface import InitialGuess, Navigator, Solution
from jaxnav.navigators.fixes._fix import PositionFix
from jaxnav.navigators.inertial._aiding import has_fix
from jaxnav.sensors._measurements import Measurements


class LastFixState(NamedTuple):
    navigation: NavigationState
    since_fix: Scalar


class LastFix(Navigator):
    """The method `last-fix`, the simplest baseline, which any other has to beat.

    The position stays where the last GNSS fix put it. The velocity is the receiver's until GNSS
    counts as denied, and then zero. It knows no wind, keeps the attitude of the start, and reports
    no covariance.

    It needs no sensor but GNSS. It is not in the thesis.
    """

    name: ClassVar[str] = "last-fix"
    needs: ClassVar[frozenset[str]] = frozenset()
    _filters_fixes: ClassVar[bool] = True

    def init(self, guess: InitialGuess) -> LastFixState:
        return LastFixState(guess.navigation, jnp.zeros_like(guess.navigation.height))

    def step(self, state: LastFixState, measurements: Measurements) -> LastFixState:
        gnss, navigation = measurements.gnss, state.navigation
        since_fix = state.since_fix + measurements.duration
        # Members may share their flags.
        fixed = jnp.broadcast_to(has_fix(gnss), since_fix.shape)
        taken = stack(*(fixed & valid for valid in gnss.valid))
        held = navigation.packed[:6].at[3:].multiply(~fixed & ~self._is_denied(since_fix))
        motion = jnp.where(taken, gnss.value, held)
        navigation = navigation.replace(position=motion[:3], velocity_n=motion[3:])
        return LastFixState(navigation, jnp.where(fixed, 0.0, since_fix))

    def solution(self, state: LastFixState) -> Solution:
        still, denied = jnp.zeros_like(state.navigation.position), self._is_denied(state.since_fix)
        return Solution(state.navigation, still, still, denied, jnp.zeros_like(denied))

    def _apply_fix(self, state: LastFixState, fix: PositionFix) -> tuple[LastFixState, Flag]:
        """It knows nothing by which to doubt a fix."""
        position = state.navigation.position
        position += local_earth(position).position_rate(stack(*fix.offset_n, 0.0)) * fix.valid
        return state._replace(navigation=state.navigation.replace(position=position)), fix.valid

    def _is_denied(self, since_fix: Scalar) -> Flag:
        return since_fix > self.settings.gnss_timeout
