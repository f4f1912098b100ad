"""Late and wrong position fixes, on a flight whose truth is a closed form."""

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import jaxnav
from jaxnav.estimation import ErrorLayout
from jaxnav.navigators.fixes._fix import PositionFix
from jaxnav.navigators.fixes._odometer import Odometer
from tests.commands.test_dead_reckoning import DAY, POSITION, flight

pytestmark = pytest.mark.filterwarnings("ignore::jaxnav.InputWarning")
LOSS, FRESHENING = 500, 0.008
METHODS = ["adaptive", "dead-reckoning", "last-fix"]


@pytest.fixture(scope="module")
def table():
    return flight(FRESHENING, turn_rate=0.01)


def with_fixes(table, age=20, wrong=()):
    """One in every 100 s of the outage. Those in `wrong` are 20 km too far north."""
    seen = np.arange(LOSS + 80, 1100, 100)
    latitude, longitude = table.loc[seen, POSITION].to_numpy().T
    fixes = {
        "fix_latitude_deg": latitude + 0.18 * np.isin(np.arange(len(seen)), wrong),
        "fix_longitude_deg": longitude,
        "fix_sigma_m": 10.0,
        "fix_age_s": float(age),
    }
    return table.join(pd.DataFrame(fixes, seen + age))


def navigate(table, methods=METHODS, **options):
    return jaxnav.navigate(table, methods=methods, deny=LOSS, date=DAY, **options)


def worst(run, method):
    return run.summary["methods"][method]["worst_error_m"]


@pytest.fixture(scope="module")
def fixed(table):
    return navigate(with_fixes(table))


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS[:2])
def test_late_fixes_correct_the_position_and_the_wind(fixed, method):
    # Holding the wind would end 1960 m off, and 4.6 m/s short of that at the last fix.
    assert worst(fixed, method) < 250
    last = fixed.tracks[method].iloc[-1]
    assert last["wind_e_m_s"] == pytest.approx(-8 + 1080 * FRESHENING, abs=2.0)
    assert fixed.summary["methods"][method]["position_fixes"]["accepted"] == 6


@pytest.mark.slow
def test_a_fix_narrows_the_radius_and_last_fix_goes_to_it(fixed, table):
    track = fixed.tracks["adaptive"]
    rows = np.flatnonzero(track["fix_accepted"])
    assert (track["radius_95_m"].to_numpy()[rows] < track["radius_95_m"].to_numpy()[rows - 1]).all()
    last = fixed.tracks["last-fix"].iloc[-1][["latitude_deg", "longitude_deg"]]
    np.testing.assert_allclose(last.astype(float), table.loc[1080, POSITION], atol=1e-6)


@pytest.mark.slow
def test_a_wrong_fix_is_rejected_and_reported(table):
    with pytest.warns(jaxnav.InputWarning, match="'fix_rejected' was raised at 800"):
        run = navigate(with_fixes(table, wrong=[2]), METHODS[:2])
    for method in METHODS[:2]:
        assert run.summary["methods"][method]["position_fixes"]["rejected_s"] == [800]
        assert worst(run, method) < 700


@pytest.mark.slow
def test_fixes_that_agree_with_each_other_win_in_the_end(table):
    track = navigate(with_fixes(table, wrong=[2, 3, 4, 5]), METHODS[:1]).data.set_index("time_s")
    north = 111_000 * (
        track["latitude_deg"].loc[[950, 1050]] - table[POSITION[0]].loc[[950, 1050]].values
    )
    np.testing.assert_allclose(north, [0, 20_000], atol=400)


def test_the_odometer_knows_the_way_flown_on_a_circle():
    def velocity(time):
        return 60 * np.array([np.cos(0.05 * time), np.sin(0.05 * time)])

    def place(time):
        return 1200 * np.array([np.sin(0.05 * time), -np.cos(0.05 * time)])

    odometer = Odometer.at_start(velocity(0.0))
    for time in np.arange(0.35, 140, 0.7):
        odometer = odometer.advance(velocity(time), 0.7)
    for age in (0.0, 0.3, 1.9, 20.0, 119.5):
        np.testing.assert_allclose(odometer.flown_in(age), place(140) - place(140 - age), atol=1.6)
    faster = odometer.correct(jnp.array([1.0, 0.0])).flown_in(20.0) - odometer.flown_in(20.0)
    np.testing.assert_allclose(faster, [20, 0], atol=1e-9)


@pytest.mark.parametrize(("north", "used"), [(49.0, True), (51.0, False)])
def test_a_late_fix_is_weighed_and_gated_as_in_closed_form(north, used):
    # The innovation's variance is 60 + 10² × 0.15 + 25 = 100 on each axis.
    layout, covariance = ErrorLayout(position=2, velocity=2), np.diag([60, 60, 0.15, 0.15])
    yes = jnp.array(True)
    fix = PositionFix(jnp.array([north, 0.0]), jnp.full(2, 25.0), 10.0, yes, 5.0, ~yes)
    correction, _, taken = fix.apply(covariance, layout, lambda errors: errors["velocity"])
    assert taken == used
    np.testing.assert_allclose(correction, used * north * np.array([0.6, 0, -0.015, 0]), atol=1e-12)
