"""Linear analyses that need no campaign (2.2, 2.3.2.1).

Aircraft modes, and how navigation errors grow and become observable, belong here.
"""

from jaxnav.analysis._dead_reckoning import dead_reckoning_error_dynamics, dead_reckoning_errors
from jaxnav.analysis._dynamics import ErrorDynamics
from jaxnav.analysis._history import ErrorHistory
from jaxnav.analysis._inertial import ins_error_dynamics, ins_errors
from jaxnav.analysis._modes import Mode, Modes, modes

__all__ = [
    "ErrorDynamics",
    "ErrorHistory",
    "Mode",
    "Modes",
    "dead_reckoning_error_dynamics",
    "dead_reckoning_errors",
    "ins_error_dynamics",
    "ins_errors",
    "modes",
]
