"""Linear analyses that need no campaign (2.2, 2.3.2.1).

Aircraft modes, an IMU's noise, and how navigation errors grow and become observable, belong here.
"""

from jaxnav.analysis._allan import AllanCurve, allan_deviation
from jaxnav.analysis._allan_fit import AllanFit, NoiseTerm, fit_allan_curve
from jaxnav.analysis._dead_reckoning import dead_reckoning_error_dynamics, dead_reckoning_errors
from jaxnav.analysis._dynamics import ErrorDynamics
from jaxnav.analysis._history import ErrorHistory
from jaxnav.analysis._inertial import ins_error_dynamics, ins_errors
from jaxnav.analysis._modes import Mode, Modes, modes

__all__ = [
    "AllanCurve",
    "AllanFit",
    "ErrorDynamics",
    "ErrorHistory",
    "Mode",
    "Modes",
    "NoiseTerm",
    "allan_deviation",
    "dead_reckoning_error_dynamics",
    "dead_reckoning_errors",
    "fit_allan_curve",
    "ins_error_dynamics",
    "ins_errors",
    "modes",
]
