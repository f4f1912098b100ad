"""Uncertainty models (4.1.5): many simulated flight tests, and the errors that their fits leave.

`sysid.uncertainty` is also the command's function, so take these names with `from ... import`.
"""

from typing import TYPE_CHECKING

from jaxnav import load_on_first_use

if TYPE_CHECKING:
    from sysid.uncertainty._prior import DeltaAndMasses, expected_air
    from sysid.uncertainty._runs import Status
    from sysid.uncertainty._simulation import FlightTestMember, SimulatedIdentification

__all__ = [
    "DeltaAndMasses",
    "FlightTestMember",
    "SimulatedIdentification",
    "Status",
    "expected_air",
]

__getattr__ = load_on_first_use(__name__)
