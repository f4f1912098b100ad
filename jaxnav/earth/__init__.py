"""The world that an aircraft flies in.

Rotations, the WGS84 ellipsoid and its gravity, the atmosphere and the magnetic field belong here.
"""

from jaxnav.earth._atmosphere import (
    SEA_LEVEL_DENSITY,
    Atmosphere,
    LocalAir,
    geometric_height,
    true_airspeed,
)
from jaxnav.earth._magnetic import MagneticModel, magnetic_model
from jaxnav.earth._rotations import (
    compose,
    from_euler,
    from_rotation_vector,
    normalize_quaternion,
    rotate,
    rotate_back,
    to_euler,
    wrap,
)
from jaxnav.earth._wgs84 import STANDARD_GRAVITY, LocalEarth, local_earth, position_error_n

__all__ = [
    "SEA_LEVEL_DENSITY",
    "STANDARD_GRAVITY",
    "Atmosphere",
    "LocalAir",
    "LocalEarth",
    "MagneticModel",
    "compose",
    "from_euler",
    "from_rotation_vector",
    "geometric_height",
    "local_earth",
    "magnetic_model",
    "normalize_quaternion",
    "position_error_n",
    "rotate",
    "rotate_back",
    "to_euler",
    "true_airspeed",
    "wrap",
]
