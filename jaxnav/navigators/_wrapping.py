"""A navigator that adds something to any method."""

from typing import Any, Self

from jaxnav.arrays import Scalar
from jaxnav.navigators._interface import Navigator


class Wrapping(Navigator):
    """It passes for the method inside, whose state is the field `inner` of its own."""

    inner: Navigator

    @classmethod
    def around(cls, inner: Navigator) -> Self:
        return cls(inner.aircraft, inner.sensors, inner.magnetic, inner.settings, inner)

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.inner.name

    @property
    def needs(self) -> frozenset[str]:  # type: ignore[override]
        return self.inner.needs

    def _calibrations(self, state: Any) -> dict[str, Scalar]:
        return self.inner._calibrations(state.inner)
