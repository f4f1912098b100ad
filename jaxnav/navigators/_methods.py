"""The methods by name."""

from typing import TypeAlias

from jaxnav._errors import InputError, suggestion
from jaxnav.navigators._interface import Navigator
from jaxnav.navigators._last_fix import LastFix
from jaxnav.navigators._member_axis import WithMemberAxis
from jaxnav.navigators._outside_wind import Informed
from jaxnav.navigators.inertial._dead_reckoning import DeadReckoning
from jaxnav.navigators.inertial._ins import Ins
from jaxnav.navigators.joint._airspeed_ins import AirspeedIns
from jaxnav.navigators.joint._signal_fusion import SignalFusion
from jaxnav.navigators.joint._state_fusion import StateFusion
from jaxnav.navigators.joint._tuned_fusion import TunedFusion
from jaxnav.navigators.model._aided_vdm import AidedVdm
from jaxnav.navigators.model._covariance_free import CovarianceFree
from jaxnav.navigators.model._wind_tracking import WindTracking
from jaxnav.navigators.monitors._spoofing import SpoofingAlarm

Method: TypeAlias = str | type[Navigator]
"""The name of a built-in method, or a user's subclass of `Navigator`."""

_METHODS = (
    CovarianceFree,
    DeadReckoning,
    Ins,
    AirspeedIns,
    AidedVdm,
    SignalFusion,
    StateFusion,
    TunedFusion,
    WindTracking,
    LastFix,
)
BUILTIN: dict[str, type[Navigator]] = {method.name: method for method in _METHODS}


def find_method(method: Method) -> type[Navigator]:
    if not isinstance(method, str):
        return method
    if method not in BUILTIN:
        raise InputError(f"--method: unknown method '{method}'. {suggestion(method, BUILTIN)}")
    return BUILTIN[method]


def equipped(method: Navigator) -> Navigator:
    """With what its settings add to any method."""
    if type(method) not in _METHODS:
        method = WithMemberAxis.around(method)
    if method.settings.spoofing is not None:
        method = SpoofingAlarm.around(method)
    if method.settings.wind_source is not None:
        method = Informed.around(method)
    return method
