"""The shapes of inputs. Their arrays are free of units and bounds, so one step size tunes all."""

import abc
import dataclasses
import math
from typing import Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import scipy.special
from jaxtyping import Array, Float

from jaxnav.aircraft import linearise
from jaxnav.analysis import modes
from jaxnav.arrays import constant
from sysid.design._flight_test import FlightTest
from sysid.design._limits import Limits
from sysid.design._motion import INPUT_RATE, INPUTS, QUIET_S, STEERING, Deflections

# A doublet's spectrum peaks at this many radians for each pulse.
_DOUBLET_PHASE = 2.3
# Well above the modes a rigid model no longer holds, and actuators no longer follow.
_BAND_OVER_MODE, _HIGHEST_HZ = 1.5, 4.0
# What a pilot can do by hand, in seconds. Only an aircraft whose modes need it gets shorter steps.
_SHORTEST_STEP, _LONGEST_RAMP, _CARD_TICK = 0.4, 0.5, 0.1
# A sequence and its pause start out as long as so many of the shortest steps.
_STEPS_IN_A_SEQUENCE = 12.5
# A step gains at most so many of the shortest. A longer one is safe only if a pilot fights it.
_SLACK = 3
# An engine follows slowly, and should not be made to do more.
_THROTTLE, _THROTTLE_HZ, _THROTTLE_STEP = INPUTS.index("throttle"), 0.3, 2.0
_START_RAD = math.radians(0.5)


class Waveform(eqx.Module):
    """Inputs with parameters to tune. Subclass it for a shape of your own.

    `tune_inputs` moves every floating-point array of it by steps of about 0.05, so keep sizes as
    logarithms.
    """

    @abc.abstractmethod
    def deflections(self) -> Deflections:
        """Return the inputs at each of the test's `time_s`. It must be a pure JAX function."""

    @abc.abstractmethod
    def scaled(self, factors: Float[np.ndarray, " 4"]) -> Self:
        """Return the same inputs, with each of `INPUTS` times its factor."""

    def rounded(self) -> Self:
        """Return the nearest inputs that a flight card can state. By default they are the same."""
        return self


class Multisine(Waveform):
    """Sums of sines that move all surfaces at once, and start and end at zero.

    Each harmonic of the duration belongs to one surface, so the inputs are orthogonal.

    Attributes:
        log_amplitudes: The logarithm of each harmonic's amplitude in radians, from the first on.
        phases: The phase of each one's cosine at the start of the inputs, in radians.
        surfaces: The control of each harmonic, as its place in `INPUTS`.
        duration: In seconds.
    """

    log_amplitudes: Float[Array, " harmonics"]
    phases: Float[Array, " harmonics"]
    surfaces: tuple[int, ...] = eqx.field(static=True)
    duration: int = eqx.field(static=True)

    @staticmethod
    def of(
        test: FlightTest, throttle: bool = False, highest_hz: float | None = None
    ) -> "Multisine":
        """Return a flat spectrum with Schroeder's phases, which keep the peak low.

        It reaches `highest_hz`, by default half as much again as the fastest oscillation. With
        `throttle`, that gets a share of the harmonics below 0.3 Hz.
        """
        fitted = _fitted_surfaces(test)
        slow = (*fitted, _THROTTLE) if throttle else ()
        surfaces = slow * max(round(_THROTTLE_HZ * test.duration / (len(fitted) + 1)), 2)
        left = (highest_hz or highest_frequency(test)) * test.duration - len(surfaces)
        surfaces += fitted * max(round(left / len(fitted)), 2)
        own = _one_hot(surfaces)
        order, count = (own * own.cumsum(axis=0)).sum(axis=1) - 1, own @ own.sum(axis=0)
        sizes = np.log(_START_RAD / np.sqrt(count))
        # Each surface starts its sweep at another time, so that their peaks do not coincide.
        phases = -math.pi * order**2 / count + math.tau * order * np.array(surfaces) / 3
        return Multisine(constant(sizes), constant(phases), surfaces, test.duration)

    def coefficients(self) -> Array:
        """Return each harmonic's complex amplitude in radians, shifted to start each sum at 0."""
        sizes = jnp.exp(self.log_amplitudes)
        waves, same = sizes * jnp.exp(1j * self.phases), _one_hot(self.surfaces)
        return waves - sizes * (same @ (waves.real @ same)) / (same @ (sizes @ same))

    def deflections(self) -> Deflections:
        """Return the inputs at each of the test's `time_s`."""
        count = self.duration * INPUT_RATE
        spectrum = jnp.pad(self.coefficients()[:, None] * _one_hot(self.surfaces), ((1, 0), (0, 0)))
        period = jnp.fft.irfft(spectrum, count, axis=0) * count / 2
        return jnp.pad(period, ((QUIET_S * INPUT_RATE, QUIET_S * INPUT_RATE + 1), (0, 0)))

    def scaled(self, factors: Float[np.ndarray, " 4"]) -> Self:
        """Return the same inputs, with each control's times its factor."""
        sizes = self.log_amplitudes + np.log(factors)[list(self.surfaces)]
        return dataclasses.replace(self, log_amplitudes=sizes)


class Multistep(Waveform):
    """Sequences of steps to alternate sides, on one surface at a time, each followed by a pause.

    Attributes:
        log_amplitudes: The logarithm of each sequence's amplitude in radians.
        log_lengths: By how much each step and then the pause outlast the `shortest`, in units of
            `slack`: a logit for a step, and a logarithm for a pause. If they do not fit into the
            duration, all shrink alike.
        surfaces: The control of each sequence, as its place in `INPUTS`.
        duration: In seconds.
        ramp: The seconds that a surface takes to move, from the start of a step.
        shortest: The least length of a step or a pause, in seconds. The throttle's is up to 2 s.
        slack: The most seconds by which a step may outlast the shortest.
        tick: The seconds to which `rounded` rounds the times.
    """

    log_amplitudes: Float[Array, " sequences"]
    log_lengths: Float[Array, "sequences steps+1"]
    surfaces: tuple[int, ...] = eqx.field(static=True)
    duration: int = eqx.field(static=True)
    ramp: float = eqx.field(static=True)
    shortest: float = eqx.field(static=True)
    slack: float = eqx.field(static=True)
    tick: float = eqx.field(static=True, default=1 / INPUT_RATE)

    @staticmethod
    def of(test: FlightTest, limits: Limits, throttle: bool = False) -> "Multistep":
        """Return 3-2-1-1 inputs on each surface in turn, to be timed in tenths of a second.

        With `throttle`, that gets one slower sequence first.
        """
        fitted, ramp = _surfaces_in_turn(test), _ramp(limits)
        shortest = max(min(_SHORTEST_STEP, _DOUBLET_PHASE / _mode_frequencies(test).max()), ramp)
        shortest = math.ceil(round(shortest / _CARD_TICK, 6)) * _CARD_TICK
        sequence = _STEPS_IN_A_SEQUENCE * shortest
        surfaces = fitted * max(int(test.duration / (sequence * len(fitted))), 1)
        surfaces = (_THROTTLE,) * throttle + surfaces
        shares = np.tile([1.0, 0.0, -1.0, -1.0, -1.0], (len(surfaces), 1))
        sizes = np.full(len(surfaces), math.log(_START_RAD))
        timing = test.duration, ramp, shortest, _SLACK * shortest, _CARD_TICK
        return Multistep(constant(sizes), constant(shares), surfaces, *timing)

    @staticmethod
    def doublets(
        test: FlightTest, limits: Limits, repeated: bool = False, stretch: float = 1.0
    ) -> "Multistep":
        """Return the usual inputs of a flight test: a doublet on each surface in turn.

        The elevator's is timed to the short period, and the others to the Dutch roll.
        `scale_to_limits` makes them as large as they may be.

        Args:
            test: The flight test.
            limits: Their `surface_rate` sets the ramps.
            repeated: Whether to fill the time with doublets, each with a pause of its own length.
            stretch: The pulses are so many times as long as the modes ask for.
        """
        fitted, ramp = _surfaces_in_turn(test), _ramp(limits)
        pulses = stretch * _DOUBLET_PHASE / _mode_frequencies(test)[list(fitted)]
        pulses = np.clip(pulses, ramp, test.duration / (3 * len(fitted)))
        rounds = max(int(test.duration / (4 * pulses.sum())), 1) if repeated else 1
        pulses = np.tile(pulses, rounds)
        pauses = np.full(len(pulses), (test.duration - 2 * pulses.sum()) / len(pulses))
        sizes, shares = np.full(len(pulses), math.log(_START_RAD)), np.zeros((len(pulses), 3))
        timing = test.duration, ramp, ramp, float(test.duration)
        even = Multistep(constant(sizes), constant(shares), fitted * rounds, *timing)
        return even._with_lengths(np.c_[pulses, pulses, pauses]).rounded()

    def times(self) -> Float[Array, "sequences steps+1"]:
        """Return when each step and each pause starts, in seconds from the start of the flight."""
        extra = jnp.c_[jax.nn.sigmoid(self.log_lengths[:, :-1]), jnp.exp(self.log_lengths[:, -1])]
        spare = self.duration - self._least_lengths().sum()
        lengths = (
            self._least_lengths() + jnp.minimum(self.slack, spare / extra.sum()) * extra
        ).ravel()
        return (QUIET_S + jnp.cumsum(lengths) - lengths).reshape(self.log_lengths.shape)

    def deflections(self) -> Deflections:
        """Return the inputs at each of the test's `time_s`."""
        steps = self.log_lengths.shape[1] - 1
        levels = jnp.exp(self.log_amplitudes)[:, None] * np.r_[(-1.0) ** np.arange(steps), 0.0]
        jumps = jnp.diff(levels, axis=1, prepend=0.0)[..., None] * _one_hot(self.surfaces)[:, None]
        time = np.arange((self.duration + 2 * QUIET_S) * INPUT_RATE + 1) / INPUT_RATE
        done = jnp.clip((time[:, None] - self.times().ravel()) / self.ramp, 0, 1)
        return done @ jumps.reshape(-1, len(INPUTS))

    def scaled(self, factors: Float[np.ndarray, " 4"]) -> Self:
        """Return the same inputs, with each control's times its factor."""
        sizes = self.log_amplitudes + np.log(factors)[list(self.surfaces)]
        return dataclasses.replace(self, log_amplitudes=sizes)

    def rounded(self) -> Self:
        """Return the inputs with their times on whole ticks."""
        ticks = np.round(np.r_[np.ravel(self.times()), QUIET_S + self.duration] / self.tick)
        return self._with_lengths(self.tick * np.diff(ticks).reshape(self.log_lengths.shape))

    def _least_lengths(self) -> Float[np.ndarray, "sequences steps+1"]:
        # In a short test the throttle's steps must leave time for the rest.
        slow = max(min(_THROTTLE_STEP, self.duration // 15 / 2), self.shortest)
        each = np.where(np.equal(self.surfaces, _THROTTLE), slow, self.shortest)
        return np.broadcast_to(each[:, None], self.log_lengths.shape)

    def _with_lengths(self, lengths: np.ndarray) -> Self:
        extra = np.maximum((lengths - self._least_lengths()) / self.slack, 1e-10)
        steps = scipy.special.logit(np.minimum(extra[:, :-1], 1 - 1e-10))
        return dataclasses.replace(self, log_lengths=np.c_[steps, np.log(extra[:, -1])])


def highest_frequency(test: FlightTest) -> float:
    """Return the top of the band in which inputs are worth their while, in hertz."""
    return min(_BAND_OVER_MODE * _mode_frequencies(test).max() / math.tau, _HIGHEST_HZ)


def _mode_frequencies(test: FlightTest) -> Float[np.ndarray, " 3"]:
    """Return that of the oscillation that each surface excites, in rad/s."""
    named = modes(test.aircraft, test.condition).named

    def frequency(name: str) -> float:
        # An overdamped oscillation is two real roots.
        roots = [mode.frequency for key, mode in named.items() if key.endswith(name)]
        return math.prod(roots) ** (1 / len(roots))

    return np.array([frequency("Dutch roll"), frequency("short period"), frequency("Dutch roll")])


def _fitted_surfaces(test: FlightTest) -> tuple[int, ...]:
    """Return the surfaces that do something. A flying wing has no rudder."""
    _, control = linearise(test.aircraft, test.condition)
    return tuple(place for place in range(len(STEERING)) if control[:, place].any())


def _surfaces_in_turn(test: FlightTest) -> tuple[int, ...]:
    """The elevator comes first, so that its phugoid has the longest to show."""
    return tuple(place for place in (1, 0, 2) if place in _fitted_surfaces(test))


def _ramp(limits: Limits) -> float:
    """Return the seconds from one side's limit to the other's, in whole samples."""
    samples = math.ceil(2 * limits.surface / limits.surface_rate * INPUT_RATE)
    return min(samples / INPUT_RATE, _LONGEST_RAMP)


def _one_hot(surfaces: tuple[int, ...]) -> Float[np.ndarray, "inputs 4"]:
    return np.eye(len(INPUTS))[list(surfaces)]
