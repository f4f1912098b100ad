"""The keys of the spoofing alarm."""

from typing import NamedTuple

from jaxnav.arrays import Real, constant
from jaxnav.files._schema import Positive, Table


class Spoofing(NamedTuple):
    sigmas: Real


class SpoofingTable(Table):
    spoofing_alarm: bool = False
    spoofing_sigmas: Positive = 6.0

    def _spoofing(self) -> Spoofing | None:
        return Spoofing(constant(self.spoofing_sigmas)) if self.spoofing_alarm else None
