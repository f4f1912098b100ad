"""JSBSim's c310, stepped from Python at jaxnav's rate, with no output and no property read.

It is the richer aircraft: tables, piston engines, propellers, landing gear, and Earth, air and
masses at every step. But it evaluates its forces once a step where RK4 does so four times, and it
simulates none of the navigation sensors. Loading and trimming are not timed.
"""

from typing import Any

import numpy as np

from .inputs import DT, STEPS_PER_SECOND
from .trial import Trial

_FOOT = 0.3048
_HEIGHT, _AIRSPEED = 1200.0, 70.0  # as in the scenario `thesis`
_THROTTLE = 0.8
_SETTLING_STEPS, _STEPS = 20 * STEPS_PER_SECOND, 30 * STEPS_PER_SECOND
_DRYDEN, _LIGHT = 3, 3  # JSBSim's codes for MIL-F-8785C, and for an exceedance of 1e-2


def truth(_: object = None) -> Trial:
    """In light turbulence, with the autopilot holding heading and height."""
    import jsbsim

    jsbsim.FGJSBBase().debug_lvl = 0
    fdm: Any = None

    def reset() -> None:
        nonlocal fdm
        fdm = jsbsim.FGFDMExec(None)
        _start_cruising(fdm)

    def run() -> None:
        step = fdm.run
        for _ in range(_STEPS):
            step()

    return Trial(run, _STEPS, lambda _: np.array([fdm["position/h-sl-meters"] - _HEIGHT]), reset)


def _start_cruising(fdm: Any) -> None:
    fdm.load_model("c310")
    fdm.disable_output()
    fdm.set_dt(DT)
    fdm["ic/h-sl-ft"], fdm["ic/vt-fps"] = _HEIGHT / _FOOT, _AIRSPEED / _FOOT
    fdm["ic/lat-geod-deg"], fdm["ic/gamma-deg"] = 48.0, 0.0
    fdm["gear/gear-cmd-norm"] = fdm["gear/gear-pos-norm"] = 0.0
    for engine in range(2):
        fdm[f"fcs/mixture-cmd-norm[{engine}]"] = fdm[f"fcs/advance-cmd-norm[{engine}]"] = 1.0
        fdm[f"fcs/throttle-cmd-norm[{engine}]"] = _THROTTLE
    fdm.run_ic()
    fdm["propulsion/set-running"] = -1
    fdm["ap/altitude_setpoint"] = _HEIGHT / _FOOT
    fdm["ap/heading_hold"] = fdm["ap/altitude_hold"] = 1
    # JSBSim's trim routine fails on this aircraft's propellers, so its autopilot trims it.
    for _ in range(_SETTLING_STEPS):
        fdm.run()
    fdm["atmosphere/turb-type"] = _DRYDEN
    fdm["atmosphere/turbulence/milspec/severity"] = _LIGHT
    fdm["atmosphere/turbulence/milspec/windspeed_at_20ft_AGL-fps"] = 25.0
