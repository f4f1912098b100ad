"""The one interface of all navigation methods."""

import abc
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

import equinox as eqx
import jax
from jaxtyping import Array, Float

from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.arrays import Flag, Scalar, Vector
from jaxnav.earth._magnetic import MagneticModel
from jaxnav.motion._state import NavigationState
from jaxnav.navigators._settings import Settings
from jaxnav.navigators.fixes._fix import PositionFix
from jaxnav.sensors._descriptions import Sensors
from jaxnav.sensors._measurements import Measurements

N = TypeVar("N", bound="Navigator")

ALERTS = ("spoofing", "wind_information_lost", "fallback", "fix_rejected")
"""GNSS is no longer believed; the outside wind does not cover this place and time; a filter has
turned inconsistent, and a simpler method has taken over; the last position fix was not believed."""


class InitialGuess(NamedTuple):
    """Where navigation starts. It counts as a fix.

    Its deviations are in m, m/s and rad, each along north, east and down.
    """

    navigation: NavigationState
    position_sigma: Vector
    velocity_sigma: Vector
    attitude_sigma: Vector


class Solution(NamedTuple):
    """A navigator's answer at the end of a frame."""

    navigation: NavigationState
    wind_n: Vector
    """The estimated wind, in m/s along north, east and down."""
    air_velocity_b: Vector
    """The velocity through the air, in m/s along the body axes."""
    denied: Flag
    """No GNSS fix has been accepted lately."""
    uses_model: Flag
    """The air velocity comes from the aerodynamic model."""
    covariance: Float[Array, "9 9 *members"] | None = None
    """Of the errors of position (m), velocity and attitude, each along north, east and down."""
    rnav5_time_left: Scalar | None = None
    """Seconds until the 95 % radius would pass RNAV 5 without GNSS, up to ten hours."""
    alerts: Mapping[str, Flag] | None = None
    """Those of `ALERTS` that it can raise, and where each holds now."""

    def _with_alert(self, name: str, raised: Flag) -> "Solution":
        return self._replace(alerts={**(self.alerts or {}), name: raised})


class Navigator(eqx.Module):
    """A navigation method. Its three functions are pure, and see measurements, never the truth.

    Write them for one member: `jax.vmap` and the commands add the others. A navigator is a pytree,
    so `eqx.tree_at` changes any of its numbers and `jax.grad` differentiates them.

    Args:
        aircraft: The model that it believes, which need not be the true aircraft.
        sensors: The sizes of the sensor errors that it expects.
        magnetic: The Earth's magnetic field on the day of the flight.
        settings: The choices of the `[navigation]` table.
    """

    name: ClassVar[str]
    """What results and reports call the method."""
    needs: ClassVar[frozenset[str]] = frozenset({"imu"})
    """What a log must hold beyond GNSS: "imu", "controls", "barometer", "heading", "airspeed"."""
    _filters_fixes: ClassVar[bool] = False
    """It has an `_apply_fix`. Any other method gets a filter of its drift for position fixes."""

    aircraft: Aircraft
    sensors: Sensors
    magnetic: MagneticModel
    settings: Settings

    @abc.abstractmethod
    def init(self, guess: InitialGuess) -> Any:
        """Return the first state, which may be any pytree of arrays."""

    @abc.abstractmethod
    def step(self, state: Any, measurements: Measurements) -> Any:
        """Return the state one frame of about 0.1 s later, with the same shapes."""

    @abc.abstractmethod
    def solution(self, state: Any) -> Solution:
        """Return the position, velocity, attitude and wind that a state stands for."""

    def with_aircraft(self, aircraft: Aircraft) -> Self:
        """Return the same navigator with another aircraft model."""
        return eqx.tree_at(lambda navigator: navigator.aircraft, self, aircraft)

    def _step_second(self, state: Any, frames: Measurements) -> Any:
        """`step` through one second, which begins a whole number of seconds after `init`."""
        return jax.lax.scan(lambda *both: (self.step(*both), None), state, frames)[0]

    def _apply_fix(self, state: Any, fix: PositionFix) -> tuple[Any, Flag]:
        """Return the state after a position fix, and whether the fix was used."""
        raise NotImplementedError

    def _calibrations(self, state: Any) -> dict[str, Scalar]:
        """What it has learnt of this flight's aircraft and sensors, by names with units."""
        return {}

    def _sibling(self, kind: type[N]) -> N:
        """Another method with the same aircraft, sensors and settings."""
        return kind(self.aircraft, self.sensors, self.magnetic, self.settings)
