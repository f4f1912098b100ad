"""`Live` against `navigate`, on one simulated flight."""

import contextlib
import math
import warnings

import jax
import numpy as np
import pandas as pd
import pytest

import jaxnav
from jaxnav import InputError, InputWarning
from jaxnav.flights._columns import GNSS, IMU, MAGNETOMETER, POSITION_FIX
from jaxnav.navigators import Ins
from tests.flights.forecasts import forecast, saved

pytestmark = pytest.mark.filterwarnings("error::jaxnav.InputWarning")
OPTIONS = {"imu": "low", "date": "2026-07-01"}
GNSS = list(GNSS)


@pytest.fixture(scope="module")
def flight():
    return jaxnav.simulate(duration=60)[0]


@pytest.fixture
def live(flight):
    return jaxnav.Live(flight.columns, method="ins", **OPTIONS)


@pytest.fixture
def navigate(tmp_path):
    def call(table, method, **options):
        table.to_csv(tmp_path / "log.csv", index=False)
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            return jaxnav.navigate(
                tmp_path / "log.csv", methods=[method], **OPTIONS, **options
            ).data

    return call


def track_of(live, calls):
    rows = [row for call in calls if (row := live.update(**call))]
    return pd.DataFrame(rows).drop_duplicates("time_s", ignore_index=True)


def rows_of(table, start=0, end=math.inf):
    return table[table["time_s"].between(start, end, inclusive="left")].to_dict("records")


def assert_rows_of(batch, track):
    """To rounding: XLA compiles one frame a little differently from a loop over many."""
    assert list(track) == list(batch)
    assert track["time_s"].iloc[0] == pytest.approx(batch["time_s"].iloc[0])
    assert track["time_s"].iloc[-1] > batch["time_s"].iloc[-1] - 0.25
    same = batch.iloc[batch["time_s"].searchsorted(track["time_s"] - 1e-6)].reset_index(drop=True)
    pd.testing.assert_frame_equal(track, same, rtol=0, atol=1e-9)


@contextlib.contextmanager
def compilations():
    events = []

    def note(event, *_, **__):
        events.extend([event] if "/compile/" in event else [])

    jax.monitoring.register_event_duration_secs_listener(note)
    try:
        yield events
    finally:
        jax.monitoring.unregister_event_duration_listener(note)


@pytest.mark.slow
def test_it_gives_the_batch_track_through_an_outage(flight, navigate):
    # The add-on takes long to compile. `ins` shows that a reported radius comes through.
    table, settings = flight.copy(), {"add_on_covariance": False}
    table.loc[table["time_s"].between(25, 50), GNSS] = np.nan
    with jax.enable_x64(False):
        live = jaxnav.Live(table.columns, settings=settings, **OPTIONS)
        with compilations() as events:
            track = track_of(live, rows_of(table))
        assert not jax.config.jax_enable_x64
    assert not events
    batch = navigate(flight, "covariance-free", deny=(25, 50), settings=settings)
    assert len(track) == len(batch) - 1
    assert (track["gnss_denied"] & track["model_running"]).sum() > 150
    assert_rows_of(batch, track)


def test_it_gives_the_batch_track_of_uneven_sensors_in_separate_calls(flight, live, navigate):
    rng = np.random.default_rng(0)
    table = flight[(rng.random(len(flight)) > 0.2) | flight["gnss_height_m"].notna()].copy()
    time = table["time_s"]
    for names, share in ((GNSS, 0.7), (list(MAGNETOMETER), 0.3), (["baro_altitude_m"], 0.5)):
        table.loc[rng.random(len(table)) < share, names] = np.nan
    table.loc[time.between(12, 13.5), list(IMU)] = np.nan
    table.loc[time.between(20, 21), GNSS[:2]] = 0
    table.loc[time.between(23, 24), GNSS] = table[GNSS].ffill()
    table.loc[time.between(40, 50), GNSS] = np.nan
    table["mag_z_nT"] += 20_000
    table = table[~time.between(30, 34)]
    # Binary fractions, which text keeps exactly.
    table["time_s"] = (
        5000 + np.round((table["time_s"] + rng.uniform(0, 0.008, len(table))) * 4096) / 4096
    )
    calls = [
        {"time_s": row["time_s"], name: row[name]}
        for row in table.to_dict("records")
        for name in rng.permutation(table.columns[1:]).tolist()
        if not math.isnan(row[name])
    ]
    with compilations() as events:
        track = track_of(live, calls)
    assert not events
    batch = navigate(table, "ins")
    assert len(track) > 0.9 * len(batch)
    assert not track["failure"].any()
    assert_rows_of(batch, track)


def test_it_gives_the_batch_track_with_a_forecast_and_no_imu(flight, navigate, tmp_path):
    table = flight[["time_s", *GNSS, "true_airspeed_m_s"]].assign(magnetic_heading_deg=70.0)[::10]
    table.loc[~table["time_s"].between(7, 20), GNSS] = np.nan
    grid = forecast(
        [47, 49], [10, 12], lambda hours, _, north, east: (50 * hours - 145, north - east - 35)
    )
    options = {"wind": saved(grid, tmp_path / "wind.nc"), "start_utc": "11:59:15"}
    live = jaxnav.Live(table.columns, method="dead-reckoning", **options, **OPTIONS)
    options["wind"].rename(tmp_path / "moved.nc")
    with compilations() as events:
        track = track_of(live, rows_of(table))
    assert not events
    assert track["time_s"][track["wind_information_lost"].idxmax()] == pytest.approx(45, abs=0.3)
    options["wind"] = tmp_path / "moved.nc"
    assert_rows_of(navigate(table, "dead-reckoning", **options), track)


def test_a_method_is_compiled_once_and_before_the_first_sample(flight):
    traces = []

    class Coasting(Ins):
        def step(self, state, measurements):
            traces.append(measurements)
            return state._replace(age=state.age + measurements.duration)

    with compilations() as events:
        live = jaxnav.Live(flight.columns, method=Coasting, **OPTIONS)
    assert events
    assert len(traces) == 2  # the first only finds whether it needs a member axis
    with compilations() as events:
        track_of(live, rows_of(flight, end=3))
        jaxnav.Live(flight.columns, method=Coasting, imu="high", antenna_m=(1, 0, 0))
    assert not events
    assert len(traces) == 2


BAD_CALLS = [
    ({"time_s": 0.5}, "goes back from 1.99 to 0.5"),
    ({"time_s": math.nan}, "time_s is nan"),
    ({"time_s": "noon"}, "time_s is 'noon'"),
    ({"time_s": 1e9}, "Give it in seconds"),
    ({"gyro_x": 0.0}, "Did you mean 'gyro_x_rad_s'"),
    ({"magnetic_heading_deg": 0.0}, "was not announced"),
    ({"baro_altitude_m": math.inf}, "'baro_altitude_m' is inf"),
    ({"baro_altitude_m": [1, 2]}, "Give a finite number in metres"),
]


def test_a_refused_call_changes_nothing(flight, live):
    expected = track_of(
        jaxnav.Live(flight.columns, method="ins", **OPTIONS), rows_of(flight, end=3)
    )
    with pytest.raises(InputError, match="latitude"):
        live.update(-5.0, gnss_latitude_deg=89.9, gnss_longitude_deg=0.0)
    track_of(live, rows_of(flight, end=2))
    for call, message in BAD_CALLS:
        with pytest.raises(InputError, match=message):
            live.update(**{"time_s": 2.5, "accel_x_m_s2": 100.0} | call)
    assert track_of(live, rows_of(flight, 2, 3)).iloc[-1].equals(expected.iloc[-1])


def test_impossible_and_repeated_samples_are_left_out_with_one_warning(flight, live):
    expected = track_of(
        jaxnav.Live(flight.columns, method="ins", **OPTIONS), rows_of(flight, end=3)
    )
    calls = []
    for row in rows_of(flight, end=3):
        calls += [row, {"time_s": row["time_s"], "gyro_x_rad_s": 1, "air_temperature_k": 15}]
    with pytest.warns(InputWarning) as caught:
        assert track_of(live, calls).equals(expected)
    assert len(caught) == 2
    assert "kelvin" in str(caught[0].message)
    assert "repeats" in str(caught[1].message)


@pytest.mark.parametrize(
    ("without", "options", "message"),
    [
        (["elevator_rad"], {}, "'covariance-free' also needs 'elevator_rad'"),
        (["true_airspeed_m_s"], {"method": "dead-reckoning"}, "also needs 'true_airspeed_m_s'"),
        (["throttle_2"], {}, "throttle_2"),
        ([], {"method": "insane"}, "unknown method"),
        ([], {"imu": "best"}, "best"),
        ([], {"imu_rate_hz": 0}, "imu_rate_hz"),
        ([], {"antenna_m": (1, 2)}, "antenna_m"),
        ([], {"settings": {"gate": 3}}, "gate_sigmas"),
        ([], {"date": "July"}, "2026-07-01"),
    ],
)
def test_a_bad_setup_is_refused(flight, without, options, message):
    with pytest.raises(InputError, match=message):
        jaxnav.Live(flight.columns.drop(without), **options)


@pytest.mark.parametrize("channels", ["gyro_x_rad_s", ["Gyro X rad/s"], None])
def test_channels_are_a_list_of_columns(channels):
    with pytest.raises(InputError, match="flight table"):
        jaxnav.Live(channels)


def test_mistakes_in_the_first_seconds_are_told(flight, live):
    table = flight.drop(columns="baro_altitude_m").assign(time_s=flight["time_s"] / 2)
    table[list(MAGNETOMETER)] /= 1000
    with pytest.warns(InputWarning) as caught:
        assert not any(live.update(**row) for row in rows_of(table, end=7))
    silent, fast, unit = (str(each.message) for each in caught)
    assert "'baro_altitude_m'" in silent
    assert "imu_rate_hz=200" in fast
    assert "µT" in unit


def test_after_a_long_silence_it_starts_again(flight, live):
    track_of(live, rows_of(flight, end=3))
    with pytest.warns(InputWarning, match="starts again"):
        assert live.update(3600.0) is None
    later = flight.assign(time_s=flight["time_s"] + 3600)
    last = track_of(live, rows_of(later, 3630, 3640.05)).iloc[-1]
    fix = later.set_index("time_s").loc[last["time_s"]]
    assert last["latitude_deg"] == pytest.approx(fix["gnss_latitude_deg"], abs=1e-4)
    assert last["longitude_deg"] == pytest.approx(fix["gnss_longitude_deg"], abs=1e-4)
    assert not last["failure"]


@pytest.mark.parametrize(("at", "wild"), [(2, 9.0), (2, 4000.0), (0, 1.7e9), (0, -1e6)])
def test_one_wild_stamp_is_undone(flight, live, at, wild):
    expected = track_of(
        jaxnav.Live(flight.columns, method="ins", **OPTIONS), rows_of(flight, end=3)
    )
    for row in rows_of(flight, end=at):
        live.update(**row)
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        live.update(wild, accel_x_m_s2=100.0)
    with pytest.warns(InputWarning, match="was wrong"):
        track = track_of(live, rows_of(flight, at, 3))
    assert track.iloc[-1].equals(expected.iloc[-1])


def test_a_failing_pitot_is_told_once(flight, live):
    table = flight.copy()
    table.loc[table["time_s"] > 6, "true_airspeed_m_s"] *= 0.05
    with pytest.warns(InputWarning, match="the pitot") as caught:
        track_of(live, rows_of(table, end=15))
    assert len(caught) == 1


def test_a_diverged_solution_is_flagged(flight, live):
    track_of(live, rows_of(flight, end=2))
    pushed = flight[["time_s", *IMU]].assign(accel_x_m_s2=490.0)
    track = track_of(live, rows_of(pushed, 2, 5))
    too_fast = np.linalg.norm(track[["vn_m_s", "ve_m_s", "vd_m_s"]], axis=1) > 1000
    assert 0 < too_fast.sum() < len(track)
    np.testing.assert_array_equal(track["failure"], 3 * too_fast)


def test_a_failure_within_a_gap_is_not_hidden(flight):
    class Blinking(Ins):
        def step(self, state, measurements):
            return state._replace(age=state.age + measurements.duration)

        def solution(self, state):
            solution, lost = super().solution(state), abs(state.age - 2) < 0.25
            return solution._replace(wind_n=solution.wind_n / ~lost)

    live = jaxnav.Live(flight.columns, method=Blinking, **OPTIONS)
    track_of(live, rows_of(flight, end=2))
    assert [live.update(time)["failure"] for time in (2.5, 4.0, 4.9)] == [0, 1, 0]


@pytest.mark.long
def test_without_gnss_it_gives_the_batch_track_from_a_fix_and_with_two_pitots(flight):
    table = flight[flight["time_s"] < 12].drop(columns=GNSS)
    table["second_true_airspeed_m_s"] = table["true_airspeed_m_s"].shift(3) + 1
    for row, true in ((303, 100), (1000, 900)):
        table.loc[row, list(POSITION_FIX)] = [*flight.loc[true, GNSS[:2]], 30, (row - true) / 100]
    live = jaxnav.Live(table.columns, method="ins", **OPTIONS)
    with compilations() as events:
        track = track_of(live, rows_of(table))
    assert not events
    assert track["time_s"].iloc[0] == 3.03
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        assert_rows_of(jaxnav.navigate(table, methods=["ins"], **OPTIONS).data, track)
