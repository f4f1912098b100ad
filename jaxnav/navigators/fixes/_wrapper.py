"""Giving any method the position fixes of an outage, however late they come."""

from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.arrays import Scalar, select, stack
from jaxnav.earth._wgs84 import position_error_n
from jaxnav.estimation._layout import variances
from jaxnav.navigators._interface import InitialGuess, Navigator, Solution
from jaxnav.navigators._wrapping import Wrapping
from jaxnav.navigators.fixes._corrected import WithDriftFilter
from jaxnav.navigators.fixes._fix import PositionFix
from jaxnav.navigators.fixes._odometer import Odometer
from jaxnav.sensors._measurements import OLDEST_FIX, Measurements, Reading

# Until a fix comes, the odometer misses so many m/s, and this share of the velocity's error.
_ODOMETER_ERROR, _ODOMETER_SHARE = 1.0, 0.5
# So many rejected fixes that agree, over so many seconds, show that the method is what is wrong.
_WITNESSES, _PATIENCE = 3, 60.0
# Two fixes agree if a drift of so many m/s explains how they differ.
_FASTEST_DRIFT = 20.0


class Rejections(NamedTuple):
    """The fixes that have been rejected since one was last used."""

    agreeing: Scalar
    """How many of the newest agree with each other. It is 0 if the last fix was used."""
    offset_n: Float[Array, " 2"]
    since_last: Scalar
    """The seconds since the last fix, used or not."""
    since_first: Scalar
    """The seconds since the first of those that agree with the last."""


class FixesState(NamedTuple):
    inner: Any
    odometer: Odometer
    rejections: Rejections


class WithPositionFixes(Wrapping):
    """Compares each fix with where the method was when it was true, and has the method take it.

    A fix that is too far off is left out, and raises the alert `fix_rejected`. While GNSS is good,
    fixes are not used.
    """

    @classmethod
    def around(cls, inner: Navigator) -> Self:
        return super().around(inner if inner._filters_fixes else WithDriftFilter.around(inner))

    def init(self, guess: InitialGuess) -> FixesState:
        zero = jnp.zeros(())
        odometer = Odometer.at_start(guess.navigation.velocity_n[:2])
        return FixesState(
            self.inner.init(guess),
            odometer,
            Rejections(zero, jnp.zeros(2), zero + OLDEST_FIX, zero),
        )

    def step(self, state: FixesState, measurements: Measurements) -> FixesState:
        inner, duration = self.inner.step(state.inner, measurements), measurements.duration
        solution, (agreeing, offset_n, *clocks) = self.inner.solution(inner), state.rejections
        state = FixesState(
            inner,
            state.odometer.advance(solution.navigation.velocity_n[:2], duration),
            Rejections(agreeing * solution.denied, offset_n, *(x + duration for x in clocks)),
        )
        if (reading := measurements.position_fix) is None:
            return state
        due = reading.valid.all() & solution.denied
        return jax.lax.cond(due, lambda: self._take(state, solution, reading), lambda: state)

    def solution(self, state: FixesState) -> Solution:
        solution = self.inner.solution(state.inner)
        return solution._with_alert("fix_rejected", state.rejections.agreeing > 0)

    def _take(self, state: FixesState, before: Solution, reading: Reading) -> FixesState:
        latitude, longitude, sigma, delay = reading.value
        navigation, age, earlier = before.navigation, delay + reading.age, state.rejections
        apart_n = position_error_n(
            stack(latitude, longitude, navigation.height), navigation.position
        )
        offset_n = apart_n[:2] + state.odometer.flown_in(age)
        unsure = jnp.zeros(2) if before.covariance is None else variances(before.covariance)[3:5]
        # Fixes that are on their way together share the odometer's error, which must count once.
        sharing = jnp.maximum(age / earlier.since_last, 1.0)
        variance = sigma**2 + sharing * age**2 * (_ODOMETER_ERROR**2 + _ODOMETER_SHARE**2 * unsure)

        gate = self.settings.gate
        allowed = 2 * gate**2 * variance[0] + (_FASTEST_DRIFT * earlier.since_last) ** 2
        agrees = (earlier.agreeing > 0) & (((offset_n - earlier.offset_n) ** 2).sum() < allowed)
        agreeing = 1 + agrees * earlier.agreeing
        forced = (agreeing >= _WITNESSES) & (earlier.since_first >= _PATIENCE)
        fix = PositionFix(offset_n, variance, age, age <= OLDEST_FIX + 1, gate, forced)
        inner, used = self.inner._apply_fix(state.inner, fix)

        change_n = self.inner.solution(inner).navigation.velocity_n - navigation.velocity_n
        return FixesState(
            select(used, inner, state.inner),
            state.odometer.correct(change_n[:2] * used),
            Rejections(agreeing * ~used, offset_n, 0 * age, earlier.since_first * agrees),
        )
