"""Dead reckoning by compass, and sweeps, on a log like a Garmin's whose truth is a closed form."""

import datetime

import numpy as np
import pandas as pd
import pygeomag
import pymap3d
import pytest

import jaxnav
from tests.support import shared_flight

DAY, AIRSPEED = datetime.date(2026, 7, 1), 60.0
POSITION = ["gnss_latitude_deg", "gnss_longitude_deg"]
# In m/s², towards the east.
FRESHENING = 0.004


def flight(freshening=0.0, turn_rate=0.0, airspeed=AIRSPEED):
    """Twenty minutes at 1 Hz in a wind of (5, -8) m/s, starting north-east."""
    time = np.arange(1201.0)
    heading = np.pi / 4 + turn_rate * time
    if turn_rate:
        turned = np.exp(1j * heading) - np.exp(1j * heading[0])
        path = airspeed * turned / (1j * turn_rate)
    else:
        path = airspeed * np.exp(1j * heading) * time
    path += (5 - 8j) * time + 0.5j * freshening * time**2
    # Near the equator, north stays the same direction over the whole flight.
    latitude, longitude, _ = pymap3d.ned2geodetic(path.real, path.imag, 0, 0.1, 30.0, 1000.0)
    field = pygeomag.GeoMag()
    places = zip(latitude, longitude, strict=True)
    declination = [field.calculate(*place, 1.0, 2026.5).d for place in places]
    return pd.DataFrame(
        {
            "time_s": time,
            "gnss_latitude_deg": latitude,
            "gnss_longitude_deg": longitude,
            "baro_altitude_m": 1000 + 0.1 * np.sin(time),
            "true_airspeed_m_s": airspeed + 0.01 * np.sin(time),
            "magnetic_heading_deg": (np.degrees(heading) - declination) % 360,
        }
    )


@pytest.fixture
def reckon(tmp_path):
    def call(table, **options):
        table.to_csv(tmp_path / "log.csv", index=False)
        return jaxnav.navigate(
            tmp_path / "log.csv", methods=["dead-reckoning"], date=DAY, **options
        )

    return call


def test_circling_in_a_steady_wind_hardly_drifts(reckon):
    run = reckon(flight(turn_rate=0.01), deny=700)
    last = run.data.iloc[-1]
    assert (last.wind_n_m_s, last.wind_e_m_s) == pytest.approx((5, -8), abs=0.3)
    # A heading that is held for a second is 0.3 m/s off sideways, which passes for wind.
    assert run.summary["worst_error_m"] < 0.3 * 500 + AIRSPEED


def taken_late(table, seconds):
    table[POSITION] += seconds[:, None] * np.gradient(table[POSITION], axis=0)
    return table


@pytest.mark.parametrize("airspeed", [20.0, 220.0])
@pytest.mark.parametrize(
    "spoil",
    [
        lambda table: taken_late(table, np.arange(len(table)) % 2 * 0.125),
        lambda table: taken_late(table, np.random.default_rng(0).uniform(0, 0.125, len(table))),
        lambda table: table.round(dict.fromkeys(POSITION, 4)),
    ],
)
def test_uneven_stamps_and_four_decimals_add_little_in_15_min(reckon, airspeed, spoil):
    clean = reckon(flight(airspeed=airspeed), deny=300).summary
    summary = reckon(spoil(flight(airspeed=airspeed)), deny=300).summary
    assert summary["warnings"] == []
    assert summary["worst_error_m"] < clean["worst_error_m"] + 300
    scale = clean["calibration"]["pitot_scale"]
    assert summary["calibration"]["pitot_scale"] == pytest.approx(scale, abs=0.02)


def test_a_sweep_finds_the_drift_of_a_freshening_wind(reckon, tmp_path):
    table = flight(freshening=FRESHENING)
    run = reckon(table, deny="400:1200", sweep=12, out=tmp_path)
    sweep = run.summary["sweep"]
    assert sweep["starts_s"][0] == 400
    assert sweep["failed_outages"] == 0
    by_length = {row["length_s"]: row for row in sweep["lengths"]}
    assert (by_length[10]["outages"], by_length[450]["outages"]) == (12, 6)
    for length in (120, 300, 450):
        # The estimate lags a steady change by its averaging time, 30 s.
        drift = FRESHENING * length * (length / 2 + 30)
        assert by_length[length]["cep_m"] == pytest.approx(drift, rel=0.1)
        assert by_length[length]["r95_m"] == pytest.approx(drift, rel=0.15)
    assert "Error against outage length" in (tmp_path / "report.html").read_text(encoding="utf-8")

    alone = reckon(table, deny="400:1200")
    pd.testing.assert_frame_equal(alone.data, run.data, atol=1e-6)


def test_a_sweep_stays_airborne_and_an_early_outage_is_named(reckon):
    table = flight()
    table.loc[table["time_s"] < 100, "magnetic_heading_deg"] = np.nan
    parked = table["time_s"] > 800
    table.loc[parked, ["gnss_latitude_deg", "gnss_longitude_deg"]] = table.iloc[800, 1:3].to_numpy()
    table.loc[parked, "true_airspeed_m_s"] = 0.0
    table["baro_altitude_m"] -= np.clip(table["time_s"] - 600, 0, 190) * 3
    table.loc[parked, "gnss_latitude_deg"] += 1e-7 * np.sin(table["time_s"])
    with pytest.warns(jaxnav.InputWarning):
        summary = reckon(table, deny=["20:60", 400], sweep=12).summary
    assert 400 <= min(summary["sweep"]["starts_s"]) < max(summary["sweep"]["starts_s"]) < 800
    assert any("from 20 to 60 s is not scored" in warning for warning in summary["warnings"])
    assert any("lands at about" in warning for warning in summary["warnings"])


def test_it_needs_an_airspeed_and_the_filter_needs_an_imu(reckon):
    with pytest.raises(jaxnav.InputError, match="true_airspeed_m_s"):
        reckon(flight().drop(columns="true_airspeed_m_s"))
    with pytest.raises(jaxnav.InputError, match="gyro_x_rad_s"):
        reckon(flight(), settings={"dead_reckoning_heading": "filter"})


def test_the_garmin_log_drifts_no_faster_than_wind_changes():
    log = shared_flight("sr22.csv", "garmin")
    summary = jaxnav.navigate(log, methods=["dead-reckoning"], deny="1800:3600").summary
    assert (summary["failure"], summary["date"], summary["warnings"]) == (None, "2022-04-17", [])
    # The thesis' wind drifts by 11.4 NM/h at 95 %.
    assert summary["worst_error_m"] < 11.4 * 1852 / 2
