"""The spoofing alarm: each fix is tested against GNSS-free solutions before the method sees it."""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxnav.arrays import Flag, Scalar, norm
from jaxnav.earth._wgs84 import local_earth, position_error_n
from jaxnav.estimation._layout import variances
from jaxnav.navigators._interface import InitialGuess, Solution
from jaxnav.navigators._wrapping import Wrapping
from jaxnav.navigators.inertial._aiding import aiding_observations, has_fix
from jaxnav.navigators.inertial._error_state import mean_sample
from jaxnav.navigators.inertial._ins import Ins
from jaxnav.navigators.inertial._ins_state import InsState
from jaxnav.navigators.monitors._coasting import FilterBank
from jaxnav.sensors._measurements import Measurements

# Seconds between new copies of the INS, and of the method.
_INERTIAL_INTERVAL, _METHOD_INTERVAL = 15.0, 300.0
# Beyond this many seconds of coasting, a poor INS's errors are no longer linear.
_LONGEST_COAST = 60.0
# Three seconds of suspect fixes raise the alarm. One fix stands for a second at most.
_PATIENCE, _LONGEST_SHARE = 2.95, 1.0
# Deviations of drift in m/s: what rough air adds to a method's covariance, and the whole drift of
# a method that reports none. They count from some seconds earlier, which covers a fix's own errors.
_UNFORESEEN_DRIFT, _UNREPORTED_DRIFT, _HEAD_START = 2.0, 6.0, 20.0
# Below this many m/s, or this share of a solution's airspeed, the aircraft may be on the ground.
_TAXI_SPEED, _LEAST_SPEED_SHARE = 5.0, 0.5
# A copy that is this many deviations from a fix does not agree with it.
_ASTRAY = 3.0


class FixResiduals(NamedTuple):
    """How far a fix is from each aided state and its coasting copies, in deviations."""

    inertial: Float[Array, "3 *members"]
    method: Float[Array, "3 *members"]
    grounded: Bool[Array, "3 *members"]
    """That state of the method cannot judge, now or later."""


class AlarmState(NamedTuple):
    method: FilterBank
    inertial: FilterBank
    suspicion: Scalar
    """Seconds for which all fixes have been suspect. It stops at the alarm."""
    since_offered: Scalar
    since_taken: Scalar

    @property
    def inner(self) -> Any:
        return self.method.aided

    @property
    def alarm(self) -> Flag:
        return self.suspicion > _PATIENCE


class SpoofingAlarm(Wrapping):
    """Withholds suspect fixes from the method inside, and raises the alert `spoofing`.

    Coasting copies of an INS catch what is sudden, and those of the method a long, smooth pull.
    """

    def init(self, guess: InitialGuess) -> AlarmState:
        zero = jnp.zeros_like(guess.navigation.height)
        method, inertial = (FilterBank.at_start(each, guess) for each in (self.inner, self._ins))
        return AlarmState(method, inertial, zero, zero, zero)

    def step(self, state: AlarmState, measurements: Measurements) -> AlarmState:
        state = state._replace(
            since_offered=state.since_offered + measurements.duration,
            since_taken=state.since_taken + measurements.duration,
        )
        state = state._replace(inertial=state.inertial.disqualify(_lacks_imu(measurements)[None]))
        offered = has_fix(measurements.gnss) & ~state.alarm
        state = self._test_fix(state, measurements, offered)
        verdict = state.suspicion == 0, state.since_taken > self.settings.gnss_timeout
        return state._replace(
            method=state.method.step(self.inner, measurements, *verdict),
            inertial=state.inertial.step(self._ins, measurements, *verdict),
        )

    def solution(self, state: AlarmState) -> Solution:
        solution = self.inner.solution(state.inner)._with_alert("spoofing", state.alarm)
        return solution._replace(denied=solution.denied | state.alarm)

    @property
    def _ins(self) -> Ins:
        return self._sibling(Ins)

    def _test_fix(self, state: AlarmState, measurements: Measurements, offered: Flag) -> AlarmState:
        """Test a fix against the states of the frame's start, none of which has seen it."""
        assert self.settings.spoofing is not None
        gnss = measurements.gnss._replace(age=measurements.gnss.age - measurements.duration)
        ahead = dataclasses.replace(measurements, gnss=gnss)
        none = jnp.zeros_like(state.method.ages)
        residuals = jax.lax.cond(
            offered.any(),
            lambda: self._fix_residuals(state, ahead),
            lambda: FixResiduals(none, none, none > 0),
        )
        limit = self.settings.spoofing.sigmas
        suspect = offered & ((residuals.inertial > limit) | (residuals.method > limit)).any(axis=0)
        taken = offered & ~suspect
        suspicion = state.suspicion + suspect * jnp.minimum(state.since_offered, _LONGEST_SHARE)

        # Where the aided state agrees with the false fix and a copy does not, it was led astray.
        far = residuals.method > _ASTRAY
        astray = suspect & (suspicion > _PATIENCE) & ~far[0] & far
        method = state.method.disqualify(residuals.grounded & offered)
        method = method.spawn(taken, _METHOD_INTERVAL)
        return AlarmState(
            method.roll_back_to(1, astray[1]).roll_back_to(2, astray[2]),
            state.inertial.spawn(taken, _INERTIAL_INTERVAL),
            jnp.where(taken, 0.0, suspicion),
            jnp.where(offered, 0.0, state.since_offered),
            jnp.where(taken, 0.0, state.since_taken),
        )

    def _fix_residuals(self, state: AlarmState, measurements: Measurements) -> FixResiduals:
        inertial = jax.lax.map(
            lambda each: self._inertial_residual(each, measurements), state.inertial.states
        )
        method, speed, airspeed = jax.lax.map(
            lambda each: self._method_residual(each[0], each[1], measurements),
            (state.method.states, state.method.ages),
        )
        # Without GNSS a method does not notice a landing, and flies on.
        moving = jnp.maximum(speed[0], state.inertial.aided.surroundings.pitot)
        grounded = moving < jnp.maximum(_LEAST_SPEED_SHARE * airspeed, _TAXI_SPEED)
        # Stray fields and handling on the ground mislead a coasting INS.
        longest = jnp.where(moving < _TAXI_SPEED, self.settings.gnss_timeout, _LONGEST_COAST)
        inertial = jnp.where(state.inertial.ages < longest, inertial, 0.0)
        return FixResiduals(inertial, jnp.where(grounded, 0.0, method), grounded)

    def _inertial_residual(self, state: InsState, measurements: Measurements) -> Scalar:
        """Return the largest of the fix's six residuals, in deviations."""
        inertial, field_n = state.inertial, state.surroundings.field_n
        earth, imu = local_earth(inertial.navigation.position), mean_sample(measurements)
        rows = aiding_observations(inertial, earth, measurements, imu, field_n, self.sensors)
        residual, slope, noise, _ = (part[:6] for part in rows)
        spread = (slope[:, :, None] * state.covariance[None]).sum(axis=1)
        return (jnp.abs(residual) / jnp.sqrt((spread * slope).sum(axis=1) + noise)).max(axis=0)

    def _method_residual(
        self, state: Any, age: Scalar, measurements: Measurements
    ) -> tuple[Scalar, Scalar, Scalar]:
        """Return the horizontal residual in deviations, the speed and the airspeed."""
        solution, gnss = self.inner.solution(state), measurements.gnss
        navigation = solution.navigation
        fix = gnss.value[:3].at[2].set(navigation.height)
        residual = position_error_n(fix, navigation.position) + gnss.age * navigation.velocity_n
        drift = _UNREPORTED_DRIFT if solution.covariance is None else _UNFORESEEN_DRIFT
        variance = (drift * (age + _HEAD_START)) ** 2
        if solution.covariance is not None:
            variance = variance + variances(solution.covariance)[:2]
        misfit = jnp.sqrt((residual[:2] ** 2 / variance).sum(axis=0))
        return misfit, norm(navigation.velocity_n), norm(solution.air_velocity_b)


def _lacks_imu(measurements: Measurements) -> Flag:
    """Gyros or accelerometers that a log lacks read exactly zero, and so do gyros in a gap."""
    force, rate = ((samples == 0).all(axis=(0, 1)) for samples in measurements.imu)
    return force | rate
