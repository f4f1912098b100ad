"""The parameters that a flight test at one trim is usually flown for."""

from jaxnav.aircraft import Aircraft
from jaxnav.earth import STANDARD_GRAVITY
from sysid.models import Model, Prior, leaf_values

_LONGITUDINAL = ("zero", "alpha", "q", "elevator")
_LATERAL = ("zero", "beta", "p", "r", "aileron", "rudder")
_TERMS = {
    **dict.fromkeys(("drag", "x"), _LONGITUDINAL[:2]),
    **dict.fromkeys(("lift", "z", "pitch"), _LONGITUDINAL),
    **dict.fromkeys(("side", "y"), ("zero", "beta", "p", "r", "rudder")),
    **dict.fromkeys(("roll", "yaw"), _LATERAL),
}
# Deviations of the thrust as a share of the weight, and of the surfaces' and engines' lags.
_THRUST_SIGMA, _DELAY_SIGMA_S, _ENGINE_LAG_SIGMA_S = 0.15, 0.2, 0.6


def usual_model(aircraft: Aircraft) -> Model:
    """Free the linear terms of an aircraft from a file, its polar, its thrust and its delays.

    The priors are as wide as the terms themselves. Nonlinear terms are taken as known.
    """
    own, aerodynamics = leaf_values(aircraft), aircraft.aerodynamics
    names = [f"{axis}.{t}" for axis in _TERMS if hasattr(aerodynamics, axis) for t in _TERMS[axis]]
    names += [x for x in own if x == "induced_drag" or x.endswith(".alpha_rate")]
    weight = STANDARD_GRAVITY * aircraft.weight_and_balance.moments[0]
    thrust = Prior(sigma=_THRUST_SIGMA * weight / len(aircraft.engines))
    priors = dict.fromkeys(names, Prior()) | {
        "delta.thrust_zero": thrust,
        "delta.thrust_throttle": thrust,
        "surface_delay": Prior(sigma=_DELAY_SIGMA_S),
        "engine_lag": Prior(sigma=_ENGINE_LAG_SIGMA_S),
    }
    return Model.of(aircraft, priors)
