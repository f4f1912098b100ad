"""The methods in which the aerodynamic model carries the position beside an INS.

The model's constraints, calibration and add-on covariance belong here too.
"""

from jaxnav.navigators.model._constraints import apply_constraints
from jaxnav.navigators.model._trim_calibration import (
    TRIM_OFFSET_SIGMAS,
    TrimOffsets,
    apply_trim_offsets,
)

__all__ = ["TRIM_OFFSET_SIGMAS", "TrimOffsets", "apply_constraints", "apply_trim_offsets"]
