"""Kernels see one member at a time, but users' navigators are promised a member axis."""

import dataclasses
from typing import Any, NamedTuple, Self, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp

from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.arrays import Scalar
from jaxnav.navigators._interface import InitialGuess, Solution
from jaxnav.navigators._wrapping import Wrapping
from jaxnav.sensors._measurements import Measurements, Reading

T = TypeVar("T")


class BlockOfOne(NamedTuple):
    inner: Any


class WithMemberAxis(Wrapping):
    """Gives the method inside a block of one member."""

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

    def _flying_with(self, aircraft: Aircraft) -> Self:
        """In a campaign, each member has its own masses and Δ-coefficients."""
        block = dataclasses.replace(aircraft, delta=_add_axis(aircraft.delta))
        block = eqx.tree_at(lambda x: x.weight_and_balance.moments, block, replace_fn=_add_axis)
        return dataclasses.replace(self, aircraft=aircraft, inner=self.inner._flying_with(block))


def _add_axis(tree: T) -> T:
    """Times and flags of a whole frame have no member axis."""
    return jax.tree.map(lambda part: part[..., None] if jnp.ndim(part) else part, tree)


def _drop_axis(tree: T) -> T:
    return jax.tree.map(lambda part: part[..., 0] if jnp.ndim(part) else part, tree)
