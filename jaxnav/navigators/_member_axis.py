"""Kernels see one member at a time, but a user's navigator may be written for a block."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, NamedTuple, Self, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxnav.aircraft._flow import SURFACES
from jaxnav.arrays import Scalar
from jaxnav.motion._state import ImuSample, NavigationState
from jaxnav.navigators._interface import InitialGuess, Navigator, Solution
from jaxnav.navigators._wrapping import Wrapping
from jaxnav.sensors._measurements import STEPS_IN_A_FRAME, Measurements, Reading

T = TypeVar("T")


class BlockOfOne(NamedTuple):
    inner: Any


class WithMemberAxis(Wrapping):
    """Gives the method inside a block of one member."""

    @classmethod
    def around(cls, inner: Navigator) -> Self:
        """In a campaign, each member has its own masses and Δ-coefficients."""
        block = dataclasses.replace(inner.aircraft, delta=_add_axis(inner.aircraft.delta))
        block = eqx.tree_at(lambda x: x.weight_and_balance.moments, block, replace_fn=_add_axis)
        parts = inner.aircraft, inner.sensors, inner.magnetic, inner.settings
        return cls(*parts, inner.with_aircraft(block))

    def init(self, guess: InitialGuess) -> BlockOfOne:
        return BlockOfOne(self.inner.init(guess._replace(navigation=_add_axis(guess.navigation))))

    def step(self, state: BlockOfOne, measurements: Measurements) -> BlockOfOne:
        block = _add_axis(measurements)
        if measurements.imu_fresh is None:  # simulated members get their samples at the same times
            flags = {
                name: getattr(block, name)._replace(valid=reading.valid)
                for name, reading in vars(measurements).items()
                if isinstance(reading, Reading) and name != "outside_wind"
            }
            block = dataclasses.replace(block, **flags)
        return BlockOfOne(self.inner.step(state.inner, block))

    def solution(self, state: BlockOfOne) -> Solution:
        return _drop_axis(self.inner.solution(state.inner))

    def _calibrations(self, state: BlockOfOne) -> dict[str, Scalar]:
        return _drop_axis(super()._calibrations(state))


def needs_member_axis(navigator: Navigator) -> bool:
    """Whether it was written for a block of members, and does not work for one alone.

    Code for a block never sums over its last axis, so without that axis it fails or gives wrong
    shapes. Code for one member could be wrong unnoticed in a block, so that form is tried first.
    """
    return _probe(_Abstract.of(navigator))


class _Abstract(NamedTuple):
    """A navigator without its numbers."""

    structure: Any
    leaves: tuple[jax.ShapeDtypeStruct, ...]

    @staticmethod
    def of(navigator: Navigator) -> "_Abstract":
        leaves, structure = jax.tree.flatten(jax.eval_shape(lambda: navigator))
        return _Abstract(structure, tuple(leaves))


@functools.lru_cache(64)
def _probe(abstract: _Abstract) -> bool:
    navigator = jax.tree.unflatten(*abstract)
    return not _traces(navigator, lambda x: x) and _traces(navigator, WithMemberAxis.around)


def _traces(navigator: Navigator, wrap: Callable[[Navigator], Navigator]) -> bool:
    def step_once(navigator: Navigator, guess: InitialGuess, frame: Measurements) -> Any:
        first = wrap(navigator).init(guess)
        second = wrap(navigator).step(first, frame)
        return first, second, wrap(navigator).solution(second)

    guess, frame = _example_inputs(len(SURFACES) + len(navigator.aircraft.engines))
    try:
        traced = jax.eval_shape(step_once, navigator, guess, frame)
        first, second, solution = jax.tree.map(lambda leaf: leaf.shape, traced)
        vectors = solution.navigation.packed[1:], solution.wind_n, solution.air_velocity_b
        flags = {solution.denied, solution.uses_model, *(solution.alerts or {}).values()}
        return (
            jax.tree.leaves(first) == jax.tree.leaves(second)
            and (*vectors, flags) == ((), (3,), (3,), {()})
            and solution.covariance in (None, (9, 9))
            and solution.rnav5_time_left in (None, ())
        )
    except Exception:  # a mistake that fails both forms shows again in the flight itself
        return False


def _example_inputs(controls: int) -> tuple[InitialGuess, Measurements]:
    samples, vector = np.zeros((STEPS_IN_A_FRAME + 1, 3)), np.zeros(3)

    def reading(size: int) -> Reading:
        return Reading(jnp.zeros(size), jnp.ones(size, bool), jnp.zeros(()))

    sizes = {"magnetic_field_b": 3, "outside_wind": 2, "magnetic_heading": 1, "true_airspeed": 1}
    sizes |= {"pressure_altitude": 1, "indicated_airspeed": 1, "air_temperature": 1}
    state = NavigationState(jnp.zeros(10))
    frame: Any = {name: reading(size) for name, size in sizes.items()}
    frame |= {"controls": np.zeros((len(samples), controls)), "reference": state}
    frame |= {"dt": np.zeros(()), "imu": ImuSample._make([samples, samples]), "gnss": reading(6)}
    return InitialGuess._make([state, vector, vector, vector]), Measurements(**frame)


def _add_axis(tree: T) -> T:
    """Times and flags of a whole frame have no member axis."""
    return jax.tree.map(lambda part: part[..., None] if jnp.ndim(part) else part, tree)


def _drop_axis(tree: T) -> T:
    return jax.tree.map(lambda part: part[..., 0] if jnp.ndim(part) else part, tree)
