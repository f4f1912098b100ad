"""Array shapes, and the rows of a state."""

from typing import TypeAlias

import numpy as np
from jaxtyping import Float

Scalars: TypeAlias = Float[np.ndarray, " members"]
Vectors: TypeAlias = Float[np.ndarray, "3 members"]
Quaternions: TypeAlias = Float[np.ndarray, "4 members"]
Matrices: TypeAlias = Float[np.ndarray, "3 3 members"]
NavigationStates: TypeAlias = Float[np.ndarray, "10 members"]
VehicleStates: TypeAlias = Float[np.ndarray, "13 members"]

POSITION = slice(0, 3)  # latitude, longitude, height
HEIGHT = 2
VELOCITY = slice(3, 6)  # north, east, down
ATTITUDE = slice(6, 10)  # q_nb: Hamilton, scalar first
RATE = slice(10, 13)  # inertial, in body axes; vehicle states only
