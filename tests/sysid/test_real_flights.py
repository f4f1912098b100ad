"""From a log and three numbers to a track, on flights that jaxnav did not simulate."""

import numpy as np
import pandas as pd
import pytest

import jaxnav
import sysid
from experiments._jsbsim_c172 import c172_reference
from experiments.c172 import DATE, HEIGHT, SIZE, SPEED, find_derivatives, find_sigmas
from tests.support import ROOT, shared_flight

pytestmark = [pytest.mark.filterwarnings("ignore::jaxnav.InputWarning"), pytest.mark.long]


@pytest.fixture(scope="module")
def c172():
    log = shared_flight("c172_flight_test.csv.gz")
    return sysid.fit(log, **SIZE, date=DATE).data


def test_the_c172s_derivatives_are_jsbsims(c172):
    ours, theirs = find_derivatives(c172).to_dict(), c172_reference(SPEED, HEIGHT)
    assert ours == pytest.approx({name: theirs[name] for name in ours}, rel=0.1)


def test_the_bounds_hold_for_a_cruise_in_which_only_a_damper_moves_the_rudder():
    run = sysid.fit(shared_flight("c172_cruise.csv.gz"), **SIZE, date=DATE)
    ours, theirs = find_derivatives(run.data), c172_reference(SPEED, HEIGHT)
    errors = ours - [theirs[name] for name in ours.index]
    assert (errors.abs() < 3 * find_sigmas(run.data)).mean() >= 0.9
    assert run.summary["parameters"]["yaw.rudder"]["known_from"] == "prior"


def test_the_c172_drifts_little_more_than_the_wind_changes(c172):
    log = shared_flight("c172_cruise.csv.gz")
    run = jaxnav.navigate(log, aircraft=c172, deny=600, date=DATE)
    wind = pd.read_csv(shared_flight("c172_cruise_wind.csv"), index_col="time_s").loc[600:]
    north, east, _ = (wind - wind.iloc[0]).cumsum().to_numpy().T
    explained = np.hypot(north, east).max()
    print(f"worst error {run.summary['worst_error_m']:.0f} m; the wind's {explained:.0f} m")
    assert run.summary["worst_error_m"] < explained + 1.5 * 900


def test_thor_does_as_well_as_dead_reckoning_with_a_pitot():
    names = ("thor_flight79_2012_10_30.mat", "thor_flight75_2012_10_10.mat")
    first, second = (shared_flight(name, "thor") for name in names)
    options = {"map": ROOT / "examples" / "maps" / "thor.toml", "date": "2012-10-10"}
    thor = sysid.fit(first, mass=1.959, span=1.27, wing_area=0.3097, **options).data
    # The autopilot flies from 234.56 s to 533 s.
    summary = jaxnav.navigate(second, aircraft=thor, deny="354.56:533", sweep=24, **options).summary
    assert summary["worst_error_m"] < 416
    assert summary["velocity_rms_m_s"] < 3.2

    frozen, reckoned = (summary["baselines"][name] for name in ("last-fix", "dead-reckoning"))
    # Thor's circuits are so small that freezing the fix has the least worst error of all.
    assert frozen["worst_error_m"] == pytest.approx(189, abs=10)
    assert summary["worst_error_m"] < reckoned["worst_error_m"]
    model_cep, frozen_cep, reckoned_cep = (
        {row["length_s"]: row["cep_m"] for row in each["sweep"]["lengths"]}
        for each in (summary, frozen, reckoned)
    )
    for length in (10, 30, 60):
        assert model_cep[length] < frozen_cep[length] / 2
    assert model_cep[60] < 1.25 * reckoned_cep[60]
