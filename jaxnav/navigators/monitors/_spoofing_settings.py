"""The keys of the spoofing alarm."""

from typing import NamedTuple

from jaxnav.arrays import Real, constant
from jaxnav.files._schema import Positive, Table


class Spoofing(NamedTuple):
    sigmas: Real


class SpoofingTable(Table):
    """The keys of the `[navigation]` table that set the spoofing alarm."""

    spoofing_alarm: bool = False
    """Whether each GNSS fix is tested against solutions that coast without GNSS. The alarm runs
    three copies of the method and three of `ins`, and costs that much more."""
    spoofing_sigmas: Positive = 6.0
    """The number of standard deviations from any of those solutions at which a fix is suspect."""

    def _spoofing(self) -> Spoofing | None:
        return Spoofing(constant(self.spoofing_sigmas)) if self.spoofing_alarm else None
