"""The INS filter, which every method builds on, and the methods that need no aircraft model.

The modified INS and the wind estimate that follows the filter belong here too.
"""

from jaxnav.navigators._bounds import PITOT_SCALE_BOUNDS
from jaxnav.navigators.inertial._error_state import FLICKER_WALK_TIME, InsEstimate, imu_densities
from jaxnav.navigators.inertial._filter import InsFilter, InsPath, InsUpdate
from jaxnav.navigators.inertial._ins_state import InsState

__all__ = [
    "FLICKER_WALK_TIME",
    "PITOT_SCALE_BOUNDS",
    "InsEstimate",
    "InsFilter",
    "InsPath",
    "InsState",
    "InsUpdate",
    "imu_densities",
]
