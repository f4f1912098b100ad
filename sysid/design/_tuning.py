"""Tuning inputs by gradient, and sizing them so that the nonlinear flight keeps its limits."""

from collections.abc import Callable
from typing import Any, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Array, Float

from jaxnav import InputError
from jaxnav.aircraft import Trim
from jaxnav.arrays import array_module, constant
from jaxnav.commands import Progress, quiet
from sysid.design._flight_test import FlightTest
from sysid.design._limits import WATCHED, Limits, excursions
from sysid.design._motion import INPUTS, Deflections, LinearResponse, Motion
from sysid.design._waveforms import Waveform

W = TypeVar("W", bound=Waveform)

# In still air inputs use a share of each limit between these two, and leave the rest to the wind.
_LEAST_SHARE, _GREATEST_SHARE = 0.5, 0.97
_STEPS_IN_A_ROUND, _ROUNDED_AFTER = 50, 0.7
_FIRST_STEP, _LAST_STEP = 0.08, 0.002
# The penalty on the mean squared excess over the limits stiffens from the first to the last.
_FIRST_WEIGHT, _LAST_WEIGHT = 30.0, 30_000.0
_MOST_FLIGHTS, _CLOSE_ENOUGH = 40, 0.005


def planned_shares(test: FlightTest, limits: Limits) -> Float[np.ndarray, " 12"]:
    """Return the share of each limit that inputs may use in still air, in the order of `WATCHED`.

    It leaves room for what the test's air does alone, but never more than half of a limit.
    """
    return np.maximum(_GREATEST_SHARE - test.wind_peaks / limits.bounds, _LEAST_SHARE)


def peak_shares(
    deflections: Deflections, test: FlightTest, limits: Limits, member: int | None = None
) -> Float[np.ndarray, " 12"]:
    """Fly the inputs as `FlightTest.fly` does, and return the share of each limit that they use.

    The shares are in the order of `WATCHED`. They are infinite if the aircraft is lost.
    """
    deflections = np.asarray(deflections)
    reached = _sizes(deflections, test.fly(deflections, member), test.condition).max(axis=0)
    return np.nan_to_num(reached / limits.bounds, nan=np.inf)


@jax.enable_x64(True)
def scale_to_limits(inputs: W, test: FlightTest, limits: Limits, together: bool = False) -> W:
    """Return the inputs at the largest size at which the nonlinear flight keeps its limits.

    Each control's input grows until it meets a limit, or all grow `together`. The flight is in
    still air, and stays within `planned_shares` of the limits.

    Raises:
        InputError: If the flight breaks a limit even without inputs.
    """
    deflections = np.asarray(_deflections(inputs))
    planned = planned_shares(test, limits)
    idle = peak_shares(0 * deflections, test, limits) / planned
    if idle.max() >= 1:
        raise InputError(
            f"The limit of the {WATCHED[idle.argmax()]} is reached even without inputs. Widen it, "
            "or choose another --feedback."
        )

    def grow(fixed: Deflections, growing: Deflections) -> float:
        """Return the largest factor on `growing`. The result has always been flown."""
        safe, unsafe, factor = 0.0, np.inf, 1.0
        for _ in range(_MOST_FLIGHTS):
            share = np.max(peak_shares(fixed + factor * growing, test, limits) / planned)
            safe, unsafe = (factor, unsafe) if share <= 1 else (safe, factor)
            if safe > (1 - _CLOSE_ENOUGH) * unsafe:
                break
            # The response is nearly proportional. Where that guess is no news, bisect.
            factor *= np.clip(1 / share, 0.2, 5) * (1 + _CLOSE_ENOUGH / 2 * np.sign(1 - share))
            if not safe < factor < unsafe:
                factor = (safe + unsafe) / 2
        return safe

    factors = np.ones(len(INPUTS))
    alone = {i: deflections * np.eye(4)[i] for i in np.flatnonzero(deflections.any(axis=0))}
    if not together:
        for place, own in alone.items():
            factors[place] = grow(0 * own, own)
    factors *= grow(0 * deflections, factors * deflections)
    if not together:
        # One surface's lasting response may have held another back that has room of its own.
        for place, own in alone.items():
            own = factors[place] * own
            factors[place] *= max(grow(factors * deflections - own, own), 1)
    return inputs.scaled(factors)


@jax.enable_x64(True)
def tune_inputs(
    inputs: W,
    test: FlightTest,
    limits: Limits,
    goal: Callable[[Motion], Array],
    steps: int = 600,
    progress: Progress = quiet,
) -> W:
    """Tune inputs with Adam for the least value of a goal, within the limits.

    Gradients come from the linear response. Every 50 steps the nonlinear model flies the inputs,
    and what the linear response missed is added to it. At the end `scale_to_limits` makes sure.

    Args:
        inputs: The start, such as `Multisine.of(test)`. Its size does not matter.
        test: The flight test.
        limits: The limits of the flight.
        goal: A positive, pure function of the flight's `Motion`, such as `RelativeSigma`.
        steps: How many steps to take.
        progress: It is called with the share of the steps that are done.

    Returns:
        Inputs of the same shape. They are a local optimum, and the same in every run.
    """
    inputs = scale_to_limits(inputs, test, limits)
    state = optax.scale_by_adam().init(eqx.filter(inputs, eqx.is_inexact_array))
    rounds = max(round(steps / _STEPS_IN_A_ROUND), 1)
    done = np.linspace(0, 1, rounds * _STEPS_IN_A_ROUND).reshape(rounds, -1)
    sizes = _LAST_STEP + (_FIRST_STEP - _LAST_STEP) * np.cos(np.pi / 2 * done) ** 2
    weights = _FIRST_WEIGHT * (_LAST_WEIGHT / _FIRST_WEIGHT) ** done
    bounds = planned_shares(test, limits) * limits.bounds
    problem = _Problem(goal, test.predict, test.condition, bounds)
    free = _find_unchanged(inputs, inputs)
    for number, schedule in enumerate(zip(sizes, weights, strict=True)):
        if number == int(_ROUNDED_AFTER * rounds):
            # What rounding moves is held from here on, and the rest makes up for it.
            exact, inputs = inputs, inputs.rounded()
            free = _find_unchanged(exact, inputs)
        flown = test.fly(_deflections(inputs))
        if not np.isfinite(flown.states).all():
            inputs = scale_to_limits(inputs, test, limits, together=True)
            flown = test.fly(_deflections(inputs))
        # NumPy's arrays and JAX's would each compile once.
        inputs, state = jax.device_put((inputs, state))
        inputs, state = _descend(problem, inputs, state, free, flown, schedule)
        if not np.isfinite(_deflections(inputs)).all():
            raise FloatingPointError("The goal or its gradient is not finite at these inputs.")
        progress((number + 1) / rounds)
    return scale_to_limits(jax.device_get(inputs), test, limits, together=True)


class _Problem(eqx.Module):
    goal: Callable[[Motion], Array]
    predict: LinearResponse
    condition: Trim
    bounds: Float[np.ndarray, " 12"]


def _find_unchanged(before: W, after: W) -> W:
    """Return 1 for each array of parameters that is the same in both, and 0 for the others."""
    arrays = eqx.filter((before, after), eqx.is_inexact_array)
    return jax.tree.map(lambda a, b: np.float64(np.array_equal(a, b)), *arrays)


def _sizes(deflections: Deflections, motion: Motion, condition: Trim) -> Float[Array, "samples 12"]:
    """The inputs alone count too, since a real pilot may not take from them what ours does."""
    alone = Motion(0 * motion.states, constant(deflections), 0 * motion.load_factor)
    sizes = (abs(excursions(deflections, each, condition)) for each in (motion, alone))
    return array_module(deflections, motion).maximum(*sizes)


@eqx.filter_jit
def _deflections(inputs: Waveform) -> Deflections:
    return inputs.deflections()


@eqx.filter_jit
def _descend(
    problem: _Problem, inputs: W, state: optax.OptState, free: W, flown: Motion, schedule: Any
) -> tuple[W, optax.OptState]:
    """Take a round of steps from inputs whose nonlinear flight is `flown`."""
    start = inputs.deflections()

    def loss(inputs: W, weight: Array) -> Array:
        deflections = inputs.deflections()
        motion = jax.tree.map(jnp.add, flown, problem.predict(deflections - start))
        shares = _sizes(deflections, motion, problem.condition) / problem.bounds
        excess = jnp.mean(jnp.sum(jax.nn.relu(shares - 1) ** 2, axis=1))
        return jnp.log(problem.goal(motion)) + weight * excess

    def step(before: tuple[W, Any], now: tuple[Array, Array]) -> tuple[tuple[W, Any], None]:
        (inputs, state), (size, weight) = before, now
        direction, state = optax.scale_by_adam().update(
            eqx.filter_grad(loss)(inputs, weight), state
        )
        change = jax.tree.map(lambda x, is_free: -size * is_free * x, direction, free)
        return (
            eqx.apply_updates(inputs, change),
            state,
        ), None

    return jax.lax.scan(step, (inputs, state), schedule)[0]
