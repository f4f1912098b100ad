"""The equations of motion, and their integration in time.

Strapdown, the modified INS, dead reckoning and the vehicle dynamics model (VDM) belong here.
"""

from jaxnav.motion._continuous import FlightSetup, FlightState, TimeSeries, vector_field
from jaxnav.motion._modified import Guidance, modified_step
from jaxnav.motion._solve import Trajectory, solve
from jaxnav.motion._state import ImuSample, NavigationState, VehicleState
from jaxnav.motion._strapdown import integrate_strapdown, strapdown_step
from jaxnav.motion._vdm import VehicleInputs, VehicleModel

__all__ = [
    "FlightSetup",
    "FlightState",
    "Guidance",
    "ImuSample",
    "NavigationState",
    "TimeSeries",
    "Trajectory",
    "VehicleInputs",
    "VehicleModel",
    "VehicleState",
    "integrate_strapdown",
    "modified_step",
    "solve",
    "strapdown_step",
    "vector_field",
]
