"""Exported aircraft in JSBSim, against their own response to doublets"""

import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

import sysid
from jaxnav.aircraft import SURFACES, Aircraft
from jaxnav.arrays import constant
from jaxnav.motion import FlightState, TimeSeries, solve

from ._output import heading, row
from ._setup import Setup

FOOT = 0.3048
POSITIONS = [f"fcs/{name.replace('aileron', 'left-aileron')}-pos-rad" for name in SURFACES]
SIGNALS = {
    "airspeed": "velocities/vt-fps",
    "alpha": "aero/alpha-rad",
    "beta": "aero/beta-rad",
    **{name: f"velocities/{name}i-rad_sec" for name in "pqr"},
    "roll": "attitude/phi-rad",
    "pitch": "attitude/theta-rad",
}
_LATERAL, _LONGITUDINAL = ("beta", "p", "r", "roll"), ("airspeed", "alpha", "q", "pitch")
DOUBLETS = {
    "aileron": ("fcs/aileron-cmd-norm", 0.1, _LATERAL),
    "elevator": ("fcs/elevator-cmd-norm", 0.08, _LONGITUDINAL),
    "rudder": ("fcs/rudder-cmd-norm", 0.15, _LATERAL),
    "throttle": ("fcs/throttle-cmd-norm", 0.15, ("airspeed",)),
}
"""For each control: its command, the size of its doublet, and the signals that are compared."""
_SECONDS = 10
_CASES = {"0.1 s edges, 120 Hz": (0.1, 120), "steps, 120 Hz": (0, 120), "steps, 480 Hz": (0, 480)}


def load_in_jsbsim(folder: Path) -> Any:
    """Load an exported folder at its initial conditions, without JSBSim's own files."""
    import jsbsim

    jsbsim.FGJSBBase().debug_lvl = 0
    fdm = jsbsim.FGFDMExec(str(folder.parent))
    fdm.set_aircraft_path(str(folder.parent))
    if not (fdm.load_model(folder.name) and fdm.load_ic("reset00", True) and fdm.run_ic()):
        raise RuntimeError(f"JSBSim does not load {folder}.")
    return fdm


def read_controls(fdm: Any, aircraft: Aircraft) -> np.ndarray:
    throttles = (f"fcs/throttle-pos-norm[{i}]" for i in range(len(aircraft.engines)))
    return np.array([fdm[name] for name in (*POSITIONS, *throttles)])


def fly_doublet(
    aircraft: Aircraft, folder: Path, control: str, edge_s: float, rate_hz: int
) -> tuple[dict, dict]:
    """Fly a doublet of 1 s each way from JSBSim's trim. Return JSBSim's signals, and ours."""
    fdm, (command, size, _) = load_in_jsbsim(folder), DOUBLETS[control]
    fdm.set_dt(1 / rate_hz)
    fdm["simulation/do_simple_trim"] = 1
    # The first record is one step after the start.
    start, times = _read_state(fdm), np.arange(1, _SECONDS * rate_hz + 1) / rate_hz
    # Our controls are JSBSim's samples joined by lines, so the corners fall on its steps.
    corners = np.add.outer(np.arange(1, 4) * rate_hz, [0, max(round(edge_s * rate_hz), 1)]).ravel()
    doublet = np.interp(times, times[corners], [0, 1, 1, -1, -1, 0])
    positions, records = [], []
    for value in fdm[command] + size * doublet:
        fdm[command] = value
        fdm.run()  # It integrates first, and then reads the commands.
        positions.append(read_controls(fdm, aircraft))
        records.append([fdm[name] for name in SIGNALS.values()])
    theirs = dict(zip(SIGNALS, np.transpose(records), strict=True))
    theirs["airspeed"] *= FOOT

    inputs = TimeSeries(constant(times[corners]), constant(positions)[corners])
    flight = solve(aircraft, start, inputs, _SECONDS, time_s=times)
    return theirs, _signals(aircraft, flight.states)


def _read_state(fdm: Any) -> FlightState:
    """Read a trimmed state, in which the IMU moves as the centre of gravity does."""
    position = fdm["position/lat-geod-rad"], fdm["position/long-gc-rad"]
    velocity = [fdm[f"velocities/v-{axis}-fps"] * FOOT for axis in ("north", "east", "down")]
    angles = [fdm[f"attitude/{name}-rad"] for name in ("psi", "theta", "phi")]
    q_nb = Rotation.from_euler("ZYX", angles).as_quat(scalar_first=True)
    rate = [fdm[SIGNALS[name]] for name in "pqr"]
    height = fdm["position/h-sl-meters"]
    return FlightState(constant([*position, height, *velocity, *q_nb, *rate, 0]))


def _signals(aircraft: Aircraft, states: FlightState) -> dict[str, np.ndarray]:
    """Return our signals at the centre of gravity, where JSBSim has them."""
    attitude = Rotation.from_quat(states.q_nb.T, scalar_first=True)
    centre = np.asarray(aircraft.weight_and_balance.after().centre_of_gravity)
    u, v, w = (
        attitude.inv().apply(states.velocity_n.T.copy()) + np.cross(states.rate_b.T, centre)
    ).T
    air_data = np.sqrt(u * u + v * v + w * w), np.arctan2(w, u), np.arctan2(v, np.hypot(u, w))
    _, pitch, roll = attitude.as_euler("ZYX").T
    return dict(zip(SIGNALS, (*air_data, *states.rate_b, roll, pitch), strict=True))


def doublet_errors(
    aircraft: Aircraft, folder: Path, control: str, edge_s: float = 0.1, rate_hz: int = 120
) -> tuple[float, float]:
    """Return the worst signal's RMS and peak error, over the RMS and the peak of its response."""
    theirs, ours = fly_doublet(aircraft, folder, control, edge_s, rate_hz)
    names = DOUBLETS[control][2]
    errors = np.array([theirs[name] - ours[name] for name in names])
    responses = np.array([ours[name] - ours[name][0] for name in names])
    rms, peak = (
        max(np.linalg.norm(errors, order, axis=1) / np.linalg.norm(responses, order, axis=1))
        for order in (2, np.inf)
    )
    return rms, peak


def compare(name: str | Path, cases: Iterable[str] = _CASES) -> None:
    """Print the table's rows for a built-in aircraft or an aircraft file."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "exported")
        aircraft = sysid.export_aircraft(name, format="jsbsim", out=folder).aircraft
        for case in cases:
            errors = (doublet_errors(aircraft, folder, each, *_CASES[case]) for each in DOUBLETS)
            row(
                f"`{aircraft.name}`, {case}",
                *(f"{100 * rms:.1f} / {100 * peak:.1f}" for rms, peak in errors),
            )


def run(setup: Setup) -> None:
    heading("RMS / peak error (%)", *map(str.capitalize, DOUBLETS))
    for name in setup.cases(["navion", "twin", "beaver", "ultra-stick-25e"]):
        compare(name, setup.cases(_CASES))
