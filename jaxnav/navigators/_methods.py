"""The methods by name."""

from typing import TypeAlias

from jaxnav._errors import InputError, suggestion
from jaxnav.navigators._aided_vdm import AidedVdm
from jaxnav.navigators._airspeed_ins import AirspeedIns
from jaxnav.navigators._covariance_free import CovarianceFree
from jaxnav.navigators._dead_reckoning import DeadReckoning
from jaxnav.navigators._informed import Informed
from jaxnav.navigators._ins import Ins
from jaxnav.navigators._interface import Navigator
from jaxnav.navigators._last_fix import LastFix
from jaxnav.navigators._member_axis import WithMemberAxis
from jaxnav.navigators._signal_fusion import SignalFusion
from jaxnav.navigators._spoofing import SpoofingAlarm
from jaxnav.navigators._state_fusion import StateFusion
from jaxnav.navigators._tuned_fusion import TunedFusion
from jaxnav.navigators._wind_tracking import WindTracking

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
