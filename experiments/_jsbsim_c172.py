"""JSBSim's own linearisation of its c172p, as an oracle for `fit`."""

import warnings
from typing import Any

import jsbsim
import numpy as np

_FOOT, _POUND, _SLUG_FOOT2 = 0.3048, 0.45359237, 1.3558179483
# The command, and the surface that the aerodynamics read and the test flights log.
_CONTROLS = {
    "aileron": ("DaCmd", "fcs/aileron-cmd-norm", "fcs/left-aileron-pos-rad"),
    "elevator": ("DeCmd", "fcs/elevator-cmd-norm", "fcs/elevator-pos-rad"),
    "rudder": ("DrCmd", "fcs/rudder-cmd-norm", "fcs/rudder-pos-rad"),
}
_RATES = {"roll": "P", "pitch": "Q", "yaw": "R"}


def trimmed_c172(speed: float = 51.0, height: float = 1060.0, mass: float = 848.0) -> Any:
    """In level flight at a true airspeed, with the fuel that gives the mass. Units are SI."""
    jsbsim.FGJSBBase().debug_lvl = 0
    fdm = jsbsim.FGFDMExec(None)
    fdm.load_model("c172p")
    fdm.disable_output()
    fdm["ic/h-sl-ft"], fdm["ic/vt-fps"] = height / _FOOT, speed / _FOOT
    fdm["ic/lat-geod-deg"], fdm["ic/gamma-deg"] = 48.0, 0.0
    fdm.run_ic()
    excess = fdm["inertia/weight-lbs"] - mass / _POUND
    for tank in range(2):
        fdm[f"propulsion/tank[{tank}]/contents-lbs"] -= excess / 2
    fdm["propulsion/set-running"], fdm["fcs/mixture-cmd-norm"] = -1, 1.0
    fdm.run_ic()
    fdm["simulation/do_simple_trim"] = 1
    return fdm


def c172_reference(
    speed: float = 51.0, height: float = 1060.0, mass: float = 848.0
) -> dict[str, Any]:
    """Derivatives of the body's angular accelerations, in 1/s and 1/s², per radian of surface.

    `roll_p` is dṗ/dp, and so on; `lift_alpha` is dα̇/dα, and `side_beta` likewise. They are entries
    of the state matrices, so they include the products of inertia, and the pitch derivatives
    include JSBSim's term in α̇. That is what a model without such a term should find. The `_direct`
    ones hold α̇ at zero instead.
    """
    fdm = trimmed_c172(speed, height, mass)
    trim = {f"{name}_rad": fdm[surface] for name, (*_, surface) in _CONTROLS.items()}
    trim |= {"throttle": fdm["fcs/throttle-cmd-norm"], "alpha_rad": fdm["aero/alpha-rad"]}
    with warnings.catch_warnings(action="ignore", category=PendingDeprecationWarning):
        inertia = np.array(fdm.get_mass_balance().get_J()) * _SLUG_FOOT2
    about = {"mass": fdm["inertia/weight-lbs"] * _POUND, "inertia": inertia, "trim": trim}
    alphadot = _pitch_alphadot(fdm)

    linear = jsbsim.FGLinearization(fdm)
    index = {name: i for i, name in enumerate(linear.x_names)}
    matrix = np.array(linear.system_matrix)
    columns = {name.lower(): matrix[:, index[name]] for name in ("Alpha", "Beta", "P", "Q", "R")}
    for name, (command, *properties) in _CONTROLS.items():
        gearing = _gearing(trimmed_c172(speed, height, mass), *properties)
        columns[name] = np.array(linear.input_matrix)[:, linear.u_names.index(command)] / gearing
    causes = {
        "roll": ("p", "r", "beta", "aileron", "rudder"),
        "pitch": ("alpha", "q", "elevator"),
        "yaw": ("p", "r", "beta", "aileron", "rudder"),
    }
    derivatives = {
        f"{axis}_{cause}": float(columns[cause][index[rate]])
        for axis, rate in _RATES.items()
        for cause in causes[axis]
    }
    derivatives["lift_alpha"] = float(columns["alpha"][index["Alpha"]])
    derivatives["side_beta"] = float(columns["beta"][index["Beta"]])
    for cause in causes["pitch"]:
        through_alphadot = alphadot * float(columns[cause][index["Alpha"]])
        derivatives[f"pitch_{cause}_direct"] = derivatives[f"pitch_{cause}"] - through_alphadot
    return derivatives | about | {"pitch_alphadot": alphadot, "modes": _modes(matrix, index)}


def _gearing(fdm: Any, command: str, surface: str) -> float:
    """Radians for each unit of command. It differs between the two sides of neutral."""
    before, step = fdm[surface], 1e-4
    fdm[command] += step
    fdm.run()
    return (fdm[surface] - before) / step


def _pitch_alphadot(fdm: Any) -> float:
    """dq̇/dα̇, from the coefficient in the aircraft's file."""
    moment = fdm["aero/qbar-psf"] * fdm["metrics/Sw-sqft"] * fdm["metrics/cbarw-ft"]
    return -7.27 * moment * fdm["aero/ci2vel"] / fdm["inertia/iyy-slugs_ft2"]


def _modes(matrix: np.ndarray, index: dict[str, int]) -> dict[str, complex]:
    """Eigenvalues of the eight rigid-body states, at constant height and propeller speed."""
    states = [index[name] for name in ("Vt", "Alpha", "Theta", "Q", "Beta", "Phi", "P", "R")]
    roots = sorted(np.linalg.eigvals(matrix[np.ix_(states, states)]), key=abs)
    phugoid, dutch_roll, short_period = (complex(root) for root in roots if root.imag > 0)
    spiral, roll = (complex(root) for root in roots if root.imag == 0)
    return {
        "short_period": short_period,
        "phugoid": phugoid,
        "dutch_roll": dutch_roll,
        "roll": roll,
        "spiral": spiral,
    }
