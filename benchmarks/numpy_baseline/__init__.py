"""The strapdown, modified INS and VDM steps in batched NumPy: float64, and the VDM also float32.

This is both the speed baseline and a test oracle for jaxnav, so it shares no code with it.
Equation numbers are those of Görcke (2018); units are SI and radians.

Every component is a contiguous row with the members last. Results are written into their final
rows, and constant linear maps go to BLAS, because NumPy's cost is one pass per operation.
"""

from .airframe import Airframe, read_airframe
from .earth import LocalEarth, local_earth
from .inertial import ImuSample, Reference, modified_step, strapdown_step
from .vehicle import Vehicle, VehicleInputs

__all__ = [
    "Airframe",
    "ImuSample",
    "LocalEarth",
    "Reference",
    "Vehicle",
    "VehicleInputs",
    "local_earth",
    "modified_step",
    "read_airframe",
    "strapdown_step",
]
