"""JSBSim's own linearisation of its c172p and its other aircraft, as an oracle."""

import warnings
from collections.abc import Callable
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
# Its engines give too little power for a trim when they run rich.
_LEAN_MIXTURES = {"c310": 0.9}
_RATES = {"roll": "P", "pitch": "Q", "yaw": "R"}


def trimmed_c172(speed: float = 51.0, height: float = 1060.0, mass: float = 848.0) -> Any:
    return trim_jsbsim("c172p", speed, height, mass)


def trim_jsbsim(model: str, speed: float, height: float, mass: float | None = None) -> Any:
    """In level flight at a true airspeed, with the fuel that gives any mass. Units are SI."""
    jsbsim.FGJSBBase().debug_lvl = 0
    fdm = jsbsim.FGFDMExec(None)
    fdm.load_model(model)
    fdm.disable_output()
    fdm["ic/h-sl-ft"], fdm["ic/vt-fps"] = height / _FOOT, speed / _FOOT
    fdm["ic/lat-geod-deg"], fdm["ic/gamma-deg"] = 48.0, 0.0
    fdm["gear/gear-cmd-norm"] = fdm["gear/gear-pos-norm"] = 0.0
    fdm.run_ic()
    if mass is not None:
        excess = fdm["inertia/weight-lbs"] - mass / _POUND
        for tank in range(2):
            fdm[f"propulsion/tank[{tank}]/contents-lbs"] -= excess / 2
    for engine in range(fdm.get_propulsion().get_num_engines()):
        fdm[f"fcs/mixture-cmd-norm[{engine}]"] = _LEAN_MIXTURES.get(model, 1.0)
    fdm["propulsion/set-running"] = -1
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
    about = {"mass": fdm["inertia/weight-lbs"] * _POUND, "inertia": read_inertia(fdm), "trim": trim}
    alphadot = _pitch_alphadot(fdm)

    matrix, index, columns = linearise_jsbsim(lambda: trimmed_c172(speed, height, mass))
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


def read_inertia(fdm: Any) -> np.ndarray:
    """The tensor in kg m²."""
    with warnings.catch_warnings(action="ignore", category=PendingDeprecationWarning):
        return np.array(fdm.get_mass_balance().get_J()) * _SLUG_FOOT2


def linearise_jsbsim(
    start: Callable[[], Any],
) -> tuple[np.ndarray, dict[str, int], dict[str, np.ndarray]]:
    """The state matrix of `start()`, its states' places, and a column for each cause."""
    fdm = start()
    linear = jsbsim.FGLinearization(fdm)
    index = {name: i for i, name in enumerate(linear.x_names)}
    matrix = np.array(linear.system_matrix)
    columns = {name.lower(): matrix[:, index[name]] for name in ("Alpha", "Beta", "P", "Q", "R")}
    for name, (command, *properties) in _CONTROLS.items():
        gearing = _gearing(start(), *properties)
        columns[name] = np.array(linear.input_matrix)[:, linear.u_names.index(command)] / gearing
    return matrix, index, columns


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
