"""`navigate --wind`, on a flight due north whose track has a closed form."""

import warnings

import numpy as np
import pandas as pd
import pytest
from pygeomag import GeoMag

import jaxnav
from tests.flights.forecasts import forecast, saved

pytestmark = pytest.mark.filterwarnings("error::jaxnav.InputWarning")
TIMES = np.arange(601.0)
METRES_IN_A_DEGREE = 111_208.0
# The tailwind grows by 1 m/s in 4 km, so the ground speed grows exponentially.
NORTHING = 50 * 4000 * np.expm1(TIMES / 4000)
LATITUDES, TAILWIND = 48 + NORTHING / METRES_IN_A_DEGREE, NORTHING / 4000


@pytest.fixture
def navigate(tmp_path):
    field = GeoMag().calculate(glat=48.15, glon=-1, alt=1, time=2026.5)
    columns = {
        "time_s": 5000 + TIMES,
        "gnss_latitude_deg": LATITUDES,
        "gnss_longitude_deg": -1.0,
        "gnss_height_m": 1000.0,
        "true_airspeed_m_s": 50 + 0.01 * np.sin(TIMES),
        "magnetic_heading_deg": -field.d + 0.01 * np.cos(TIMES),
    }
    # The first fix comes late, so that navigation does not begin at time zero.
    table = pd.DataFrame(columns)
    table.loc[:40, table.columns.str.startswith("gnss")] = np.nan
    table.to_csv(tmp_path / "log.csv", index=False)

    def call(date="2026-07-01", **options):
        log = tmp_path / "log.csv"
        return jaxnav.navigate(log, methods=["dead-reckoning"], deny=200, date=date, **options)

    return call


def grid(folder, north=49.0, bias=0.0):
    def winds(hours, _, latitude, longitude):
        return (latitude - 48) * METRES_IN_A_DEGREE / 4000 + bias, 0

    return saved(forecast([north, 47.9], [358, 359.5], winds), folder / "wind.nc")


def test_a_forecast_is_looked_up_along_the_estimated_track(navigate, tmp_path):
    run = navigate(wind=grid(tmp_path), start_utc="09:30")
    assert np.trapezoid(TAILWIND[200:] - TAILWIND[200]) > 1000
    assert run.summary["worst_error_m"] < 30
    assert run.summary["settings"]["wind_information"] == "forecast"
    again = navigate(settings=run.summary["settings"], start_utc=run.summary["start_utc"])
    assert again.summary == run.summary


@pytest.mark.parametrize("blend", [0, 200])
def test_the_onboard_estimate_fades_to_a_wrong_forecast(blend, navigate, tmp_path):
    run = navigate(wind=grid(tmp_path, bias=3), start_utc="09:30", settings={"wind_blend_s": blend})
    track = run.data.set_index("time_s")
    error = track["wind_n_m_s"] - (track["latitude_deg"] - 48) * METRES_IN_A_DEGREE / 4000
    faded = 3 * (1 - np.exp(-1)) if blend else 3
    assert np.interp([199, 404], error.index, error) == pytest.approx([0, faded], abs=0.1)


@pytest.mark.parametrize(("north", "start", "lost"), [(48.2, "09:30", 422), (49, "11:55", 300)])
def test_leaving_the_grid_is_reported_and_the_wind_is_held(north, start, lost, navigate, tmp_path):
    with pytest.warns(jaxnav.InputWarning, match="'wind_information_lost' was raised"):
        run = navigate(wind=grid(tmp_path, north), start_utc=start)
    (span,) = run.summary["alerts"]["wind_information_lost"]
    assert span["start_s"] == pytest.approx(lost, abs=1)
    assert run.data["wind_information_lost"].iloc[[0, -1]].tolist() == [0, 1]
    assert run.data["wind_n_m_s"].iloc[-1] == pytest.approx(TAILWIND[lost], abs=0.1)


def test_a_series_is_used_as_given_on_the_logs_clock(navigate, tmp_path):
    table = pd.DataFrame({"time_s": TIMES, "wind_n_m_s": TAILWIND, "wind_e_m_s": np.sin(TIMES / 9)})
    table.to_csv(tmp_path / "wind.csv", index=False)
    track = navigate(wind=tmp_path / "wind.csv").data.query("time_s > 206")
    for name in ("wind_n_m_s", "wind_e_m_s"):
        given = np.interp(track["time_s"], TIMES, table[name])
        np.testing.assert_allclose(track[name], given, atol=1e-6)


def test_a_data_frame_serves_as_a_wind_file_does(navigate, tmp_path):
    table = pd.DataFrame({"time_s": TIMES, "wind_n_m_s": TAILWIND, "wind_e_m_s": 0.0})
    table.to_csv(tmp_path / "wind.csv", index=False)
    run = navigate(wind=table, out=tmp_path / "out")
    pd.testing.assert_frame_equal(run.data, navigate(wind=tmp_path / "wind.csv").data)
    assert navigate(wind=table, settings=run.summary["settings"]).summary == run.summary
    with pytest.raises(jaxnav.InputError, match="wind_file contradicts --wind wind DataFrame"):
        navigate(wind=table, settings={"wind_file": "other.csv"})


def test_the_track_of_an_aircraft_ahead_serves_as_reports(navigate, tmp_path):
    place = {"latitude_deg": LATITUDES, "longitude_deg": -1, "height_m": 1000}
    table = pd.DataFrame({"time_s": TIMES - 300, **place, "wind_n_m_s": TAILWIND, "wind_e_m_s": 0})
    table.to_csv(tmp_path / "track.csv", index=False)
    run = navigate(wind=tmp_path / "track.csv", settings={"wind_report_range_m": 5000})
    assert run.summary["settings"]["wind_information"] == "reports"
    assert run.summary["worst_error_m"] < 100
    with pytest.raises(jaxnav.InputError, match="would overwrite"):
        navigate(wind=tmp_path / "track.csv", out=tmp_path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "navigate --start-utc --date"),
        ({"start_utc": "09:30+02:00"}, "in UTC, like 09:30:00"),
        ({"start_utc": "09:30", "date": None}, "Give --date too"),
        ({"settings": {"wind_information": "none"}}, "contradicts --wind"),
        ({"settings": {"wind_file": "other.nc"}}, "contradicts --wind"),
        ({"settings": {"wind_information": "low-pass"}}, "only to simulated"),
        ({"settings": {"wind_information": "reports"}, "wind": None}, "needs a file"),
    ],
)
def test_what_is_missing_or_contradictory_is_refused(options, message, navigate, tmp_path):
    warnings.filterwarnings("ignore", "No --date")
    with pytest.raises(jaxnav.InputError, match=message):
        navigate(**{"wind": grid(tmp_path)} | options)


def test_an_operators_wind_leaves_a_better_estimate_its_worth(navigate, tmp_path):
    """It states a tailwind of 10 m/s, where the aircraft has measured 2.5 m/s."""
    run = navigate(wind="180/36km/h", out=tmp_path / "out")
    wind = np.interp([199, 600], run.data["time_s"], run.data["wind_n_m_s"])
    assert wind[0] == pytest.approx(TAILWIND[199], abs=0.5)
    assert wind[1] == pytest.approx(10 + (wind[0] - 10) * np.exp(-396 / 3600), abs=0.1)
    assert run.summary["settings"]["wind_information"] == "operator"
    assert navigate(settings=run.summary["settings"]).summary == run.summary
