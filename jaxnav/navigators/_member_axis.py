"""Kernels see one member at a time, but users' navigators are promised a member axis."""

from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp

from jaxnav._arrays import Scalar
from jaxnav.flights._measurements import Measurements
from jaxnav.navigators._interface import InitialGuess, Solution
from jaxnav.navigators._wrapping import Wrapping

T = TypeVar("T")


class BlockOfOne(NamedTuple):
    inner: Any


class WithMemberAxis(Wrapping):
    """Gives the method inside a block of one member."""

    def init(self, guess: InitialGuess) -> BlockOfOne:
        return BlockOfOne(self.inner.init(guess._replace(navigation=_add_axis(guess.navigation))))

    def step(self, state: BlockOfOne, measurements: Measurements) -> BlockOfOne:
        return BlockOfOne(self.inner.step(state.inner, _add_axis(measurements)))

    def solution(self, state: BlockOfOne) -> Solution:
        return _drop_axis(self.inner.solution(state.inner))

    def _calibrations(self, state: BlockOfOne) -> dict[str, Scalar]:
        return _drop_axis(super()._calibrations(state))


def _add_axis(tree: T) -> T:
    """Times and flags of a whole frame have no member axis."""
    return jax.tree.map(lambda part: part[..., None] if jnp.ndim(part) else part, tree)


def _drop_axis(tree: T) -> T:
    return jax.tree.map(lambda part: part[..., 0] if jnp.ndim(part) else part, tree)
