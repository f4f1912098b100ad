"""JSBSim's Cessna 172 as `fit` finds it, against JSBSim's own linearisation"""

import numpy as np
import pandas as pd

import jaxnav
import sysid
from jaxnav.aircraft import Aircraft, DeltaModel, linearise, load_aircraft, trim

from ._output import heading, row
from ._setup import Setup

SPEED, HEIGHT, DATE = 50.0, 1060.0, "2026-07-01"
SIZE = {"mass": 848, "span": 10.91, "wing_area": 16.17}
MAIN = (
    *("lift_alpha", "pitch_alpha", "pitch_q", "pitch_elevator"),
    *("side_beta", "roll_beta", "roll_p", "roll_r", "roll_aileron"),
    *("yaw_beta", "yaw_p", "yaw_r", "yaw_rudder"),
)
_STEP = 1e-3


def find_derivatives(aircraft: Aircraft) -> pd.Series:
    """Return the main entries of the state matrices, in which the inertia does not matter."""
    level = trim(aircraft, SPEED, HEIGHT)
    matrix = np.hstack(linearise(aircraft, level))
    # This turns a change of α into those of the velocity's components, and back.
    across = np.array([-np.sin(level.alpha), 0.0, np.cos(level.alpha)])
    causes = {"alpha": SPEED * matrix[:, :3] @ across, "beta": SPEED * matrix[:, 1]}
    causes |= dict(zip("pqr", matrix.T[3:], strict=False))
    causes |= dict(zip(("aileron", "elevator", "rudder"), matrix.T[8:], strict=False))
    found: dict[str, float] = {}
    for cause, column in causes.items():
        effects = {"lift": column[:3] @ across / SPEED, "side": column[1] / SPEED}
        effects |= dict(zip(("roll", "pitch", "yaw"), column[3:], strict=False))
        found |= {f"{axis}_{cause}": float(value) for axis, value in effects.items()}
    return pd.Series(found)[list(MAIN)]


def find_sigmas(aircraft: Aircraft) -> pd.Series:
    """Return the deviations of those derivatives under the covariance in the aircraft's file."""
    root = np.eye(24)[:1] if aircraft.delta_root is None else aircraft.delta_root.T
    moved = [aircraft.with_delta(DeltaModel(_STEP * each)) for each in (0 * root[0], *root)]
    first, *others = map(find_derivatives, moved)
    return np.sqrt(sum((each - first) ** 2 for each in others)) / _STEP  # type: ignore[return-value]


def compare(fits: dict[str, Aircraft]) -> None:
    """Print each fit's errors as shares of JSBSim's values, and in its own σ."""
    from experiments._jsbsim_c172 import c172_reference  # it needs JSBSim

    reference = c172_reference(SPEED, HEIGHT)
    true = pd.Series({name: reference[name] for name in MAIN})
    errors = pd.DataFrame({case: find_derivatives(x) - true for case, x in fits.items()})
    shares = errors.div(true, axis=0)
    sigmas = errors.abs() / pd.DataFrame({case: find_sigmas(x) + 1e-9 for case, x in fits.items()})
    heading("Derivative", "JSBSim", *fits)
    for name in MAIN:
        cells = (f"{100 * shares.at[name, c]:+z.1f} % ({sigmas.at[name, c]:.1f} σ)" for c in fits)
        row(name, f"{true[name]:.3g}", *cells)
    row("Within 10 %", "", *(shares.abs() <= 0.1).sum())
    row("Within 3 σ", "", *(sigmas <= 3).sum())


def run(setup: Setup) -> None:
    if setup.quick:
        compare({"navion": load_aircraft("navion")})
        return
    test, cruise = (setup.citation.with_name(f"c172_{n}.csv.gz") for n in ("flight_test", "cruise"))
    if not (test.exists() and cruise.exists()):
        print(f"Skipped: {test} is not distributed with jaxnav. Put it beside --citation.")
        return
    table = pd.read_csv(test)
    cases: dict[str, list] = {
        "test": [test],
        "test-without-gnss": [table.loc[:, ~table.columns.str.startswith("gnss_")]],
        "test-and-cruise": [test, cruise],
        "cruise": [cruise],
    }
    fits = {
        case: sysid.fit(logs, **SIZE, date=DATE, out=setup.out / f"c172-{case}.toml").data  # type: ignore[arg-type]
        for case, logs in cases.items()
    }
    compare(fits)
    flown = jaxnav.navigate(cruise, aircraft=fits["test"], deny=600, date=DATE).summary
    print(f"\nFitted to the test, 15 min of cruise drift {flown['worst_error_m']:.0f} m at worst.")
