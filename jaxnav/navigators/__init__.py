"""The navigation methods behind one interface, and their settings.

Each is built from an aircraft, sensors, the magnetic field and `Settings`. The subpackages hold the
methods by kind, and the monitors that wrap them.
"""

from jaxnav.navigators._accuracy import radius_95
from jaxnav.navigators._air import AirStatistics
from jaxnav.navigators._interface import InitialGuess, Navigator, Solution
from jaxnav.navigators._last_fix import LastFix
from jaxnav.navigators._methods import METHOD_NAMES
from jaxnav.navigators._settings import Settings
from jaxnav.navigators.adaptive._method import Adaptive
from jaxnav.navigators.inertial._dead_reckoning import DeadReckoning
from jaxnav.navigators.inertial._ins import Ins
from jaxnav.navigators.joint._airspeed_ins import AirspeedIns
from jaxnav.navigators.joint._signal_fusion import SignalFusion
from jaxnav.navigators.joint._state_fusion import StateFusion
from jaxnav.navigators.joint._tuned_fusion import TunedFusion
from jaxnav.navigators.model._aided_vdm import AidedVdm
from jaxnav.navigators.model._covariance_free import CovarianceFree
from jaxnav.navigators.model._wind_tracking import WindTracking

__all__ = [
    "METHOD_NAMES",
    "Adaptive",
    "AidedVdm",
    "AirStatistics",
    "AirspeedIns",
    "CovarianceFree",
    "DeadReckoning",
    "InitialGuess",
    "Ins",
    "LastFix",
    "Navigator",
    "Settings",
    "SignalFusion",
    "Solution",
    "StateFusion",
    "TunedFusion",
    "WindTracking",
    "radius_95",
]
