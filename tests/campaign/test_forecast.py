"""Campaigns through a forecast grid. They keep one shape, so that one compilation serves all."""

import numpy as np
import pytest

import jaxnav
from jaxnav.campaign._statistics import horizontal
from jaxnav.simulation import load_scenario
from tests.flights.forecasts import forecast, saved

pytestmark = [pytest.mark.filterwarnings("error::jaxnav.InputWarning"), pytest.mark.slow]
METHODS = ("dead-reckoning", "airspeed-ins")


def front(hours, _, latitude, longitude):
    """Along the first leg, the wind changes by 13 m/s."""
    return 10 - 50 * (longitude - 11.3), 4 * hours + 10 * (latitude - 48)


def fly(folder, true_to=12.0, told_to=12.0):
    """The files have missing values east of these longitudes."""
    grid = forecast([47.9, 48.4], np.arange(112, 118) / 10, front)
    true, told = (
        str(saved(grid.where(grid.longitude <= east), folder / name))
        for name, east in (("true.nc", true_to), ("told.nc", told_to))
    )
    changes = {
        "start_utc": "09:30:00",
        "wind": {"file": true, "horizontal_sigma_m_s": 0.2, "vertical_sigma_m_s": 0},
        "gusts": {"per_hour": 0},
        "turbulence": {"level": "none"},
        "navigation": {"wind_file": told},
    }
    scenario = load_scenario("thesis", changes)
    return jaxnav.montecarlo(scenario, members=4, methods=METHODS, duration=260, deny=80, workers=1)


def test_the_truth_follows_the_grid_and_so_do_the_methods(tmp_path):
    run = fly(tmp_path)
    data = run.data
    given = front(0.5 + data["time"] / 3600, None, data["latitude"], data["longitude"])
    for axis, part in zip(("north", "east"), given, strict=True):
        assert abs(data["wind"].sel(axis=axis) - part).max() < 0.8
    denied = data["wind"].sel(time=slice(80, None))
    assert horizontal((denied - denied.isel(time=0)).integrate("time")).min() > 700
    assert run.summary["ideal_wind_drift"]["r95_m"] < 60
    for figures in run.summary["methods"].values():
        assert figures["r95_m"] < 250
        assert figures["alerts"]["wind_information_lost"]["members"] == 0


def test_leaving_the_forecast_is_reported(tmp_path):
    with pytest.warns(jaxnav.InputWarning, match="'wind_information_lost' was raised in 4 of 4"):
        run = fly(tmp_path, told_to=11.5)
    for figures in run.summary["methods"].values():
        assert figures["failed_members"] == 0
        assert figures["alerts"]["wind_information_lost"]["members"] == 4


def test_a_true_aircraft_that_leaves_its_grid_has_failed(tmp_path):
    run = fly(tmp_path, true_to=11.5)
    failures = run.summary["methods"]["dead-reckoning"]["failures"]
    assert [each["cause"] for each in failures] == ["true aircraft left the wind grid"] * 4
    left = run.data["longitude"].interp(time=run.data["failure_time"].isel(navigator=0))
    np.testing.assert_allclose(left, 11.5, atol=0.002)
