"""The methods by name."""

from typing import TypeAlias

from jaxnav._errors import InputError, suggestion
from jaxnav.navigators._interface import Navigator
from jaxnav.navigators._last_fix import LastFix
from jaxnav.navigators._member_axis import WithMemberAxis, needs_member_axis
from jaxnav.navigators._outside_wind import WithOutsideWind
from jaxnav.navigators.adaptive._method import Adaptive
from jaxnav.navigators.fixes._wrapper import WithPositionFixes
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
    Adaptive,
)
BUILTIN: dict[str, type[Navigator]] = {method.name: method for method in _METHODS}
METHOD_NAMES = tuple(BUILTIN)
"""The names of the built-in methods."""


def find_method(method: Method | Navigator) -> type[Navigator]:
    if isinstance(method, type) and issubclass(method, Navigator):
        return method
    if not isinstance(method, str):
        raise InputError(
            f"--method: a {type(method).__name__} cannot be used here. Give the name of a method, "
            "or a subclass of Navigator. `rollout` and `run_navigator` take a navigator itself."
        )
    if method not in BUILTIN:
        raise InputError(f"--method: unknown method '{method}'. {suggestion(method, BUILTIN)}")
    return BUILTIN[method]


def find_navigator(method: Method | Navigator) -> type[Navigator] | Navigator:
    """Like `find_method`, for the commands that also take a navigator that a user has built."""
    return method if isinstance(method, Navigator) else find_method(method)


def add_wrappers(method: Navigator) -> Navigator:
    """Wrap a method in what its settings add to any: fixes, spoofing alarm and outside wind."""
    if type(method) not in _METHODS and needs_member_axis(method):
        method = WithMemberAxis.around(method)
    if method.settings.takes_fixes:
        method = WithPositionFixes.around(method)
    if method.settings.spoofing is not None:
        method = SpoofingAlarm.around(method)
    if method.settings.wind_source is not None:
        method = WithOutsideWind.around(method)
    return method
