"""Fitting a calibration of the radius to known distributions, applying it, and its file."""

import numpy as np
import pandas as pd
import pytest

from jaxnav import InputError, InputWarning, RadiusCalibration
from jaxnav.campaign.recorded._radius_calibration import calibrate
from jaxnav.campaign.recorded._radius_curve import fit_curve, score_left_out
from jaxnav.campaign.recorded._replay import Replay
from jaxnav.campaign.recorded._sweep import summarise_sweep, sweep_errors
from jaxnav.sensors._outages import Outage
from tests.campaign.sweeps import CIRCLE, LENGTHS, sweep

FILE = """
format_version = 1
aircraft = "trainer"
imu = "consumer"
ground_speed_m_s = 60
flights = ["a", "b"]
[settings]
wind_in_outage = "decay"
[methods.wide]
longest_s = 200
points = [{ since_fix_s = 10, factor = 0.5 }, { since_fix_s = 100, factor = 0.5 }]
[methods.silent]
longest_s = 200
points = [{ since_fix_s = 10, radius_95_m = 20 }, { since_fix_s = 100, radius_95_m = 200 }]
"""


def fit(count, **options):
    rng = np.random.default_rng(count)
    return fit_curve([sweep(rng, **options) for _ in range(count)])


@pytest.mark.parametrize("claimed", [0.25, 4.0, None])
def test_many_flights_give_the_true_factor_or_radius(claimed):
    true = 1 / claimed if claimed else CIRCLE * np.array(LENGTHS)
    np.testing.assert_allclose(fit(60, claimed=claimed).at(LENGTHS), true, rtol=0.08)


def test_fewer_flights_shrink_less_and_do_not_widen_a_radius_that_held():
    one, two, eight = (fit(count, claimed=8).at(100) for count in (1, 2, 8))
    assert 1 > one > two > eight > 1 / 8
    assert two > 1.4 / 8
    np.testing.assert_allclose(fit(2, claimed=1.3).at(LENGTHS), 1)


@pytest.mark.parametrize("claimed", [0.2, 10.0, None])
def test_two_flights_give_a_radius_that_holds_on_other_days(claimed):
    rng, shares = np.random.default_rng(0), []
    for _ in range(60):
        curve = fit_curve(
            [sweep(rng, x, claimed, lengths=(100,)) for x in rng.lognormal(0, 0.5, 2)]
        )
        radius = curve.at(100) * (CIRCLE * claimed * 100 if claimed else 1)
        shares.append(np.mean(rng.rayleigh(100 * rng.lognormal(0, 0.5, 500)) <= radius))
    assert 0.92 < np.mean(shares) < 0.985


def test_beyond_the_longest_outage_a_shrinking_ends_and_a_widening_goes_on():
    wide, narrow, silent = (fit(8, claimed=claimed) for claimed in (4, 0.25, None))
    assert wide.at(300) < wide.at(400) < 1
    np.testing.assert_allclose(wide.at([0, 450, 451, 1e5]), 1)
    assert narrow.at(1e5) == narrow.at(300) > 4
    assert silent.at(1200) == pytest.approx(8 * silent.at(300))


def test_a_flight_is_scored_without_its_own_errors():
    rng = np.random.default_rng(0)
    sweeps = {name: sweep(rng, level, 10) for name, level in zip("abc", (1, 1, 50), strict=True)}
    shares = score_left_out(sweeps)["by_flight"]
    assert shares["a"] == shares["b"] == 1
    assert shares["c"] < 0.05
    assert score_left_out({"a": sweeps["a"]}) is None


@pytest.fixture
def calibration(tmp_path):
    (tmp_path / "calibration.toml").write_text(FILE)
    return RadiusCalibration.load(tmp_path / "calibration.toml")


def track(seconds=150):
    """The last GNSS fix is at 20 s, and a position fix of 100 m is accepted at 80 s."""
    time = np.arange(float(seconds))
    radius = np.where(time < 80, 3 + 10 * np.maximum(time - 20, 0), np.hypot(100, 9 * (time - 80)))
    columns = {"time_s": time, "vn_m_s": 60.0, "ve_m_s": 0.0, "radius_95_m": radius}
    return pd.DataFrame(
        columns | {"gnss_denied": 1 * (time >= 25), "fix_accepted": 1 * (time == 80)}
    )


def test_it_goes_by_the_time_since_the_last_fix_and_never_shrinks_the_fix_itself(calibration):
    plain = track()
    calibrated = calibration.apply(plain, "wide")
    assert list(calibrated["since_fix_s"][[24, 25, 79, 80, 100]]) == [0, 5, 59, 0, 20]
    expected = [3, 503 / 2, 100, np.hypot(100, 9 * 40 / 2)]
    np.testing.assert_allclose(calibrated["radius_95_m"][[10, 70, 80, 120]], expected)
    assert calibrated["uncalibrated_radius_95_m"].equals(track()["radius_95_m"])
    pd.testing.assert_frame_equal(plain, track())
    pd.testing.assert_frame_equal(calibration.apply(calibrated, "wide"), calibrated)
    silent = calibration.apply(plain.drop(columns="radius_95_m"), "silent")
    np.testing.assert_allclose(silent["radius_95_m"][[0, 70, 120]], [20, 100, 200])


@pytest.mark.parametrize("method", ["wide", "silent"])
@pytest.mark.parametrize("first", [0, 30])
def test_row_by_row_it_gives_the_same_and_so_is_causal(calibration, method, first):
    plain = track()[first:].drop(columns=["radius_95_m"] * (method == "silent"))
    row = None
    rows = [row := calibration.apply_row(each, row, method) for each in plain.to_dict("records")]
    whole = calibration.apply(plain, method).reset_index(drop=True)
    pd.testing.assert_frame_equal(pd.DataFrame(rows), whole)


def test_another_method_is_refused_and_other_differences_are_warned_of(calibration):
    calibration.check("wide", aircraft="trainer", settings={"wind_in_outage": "decay"})
    for method, match in (("ins", "not 'ins'"), (None, "Name the"), ("silent", "has a radius")):
        with pytest.raises(InputError, match=match):
            calibration.apply(track(), method)
    for options, match in (
        ({"aircraft": "jet"}, "aircraft 'trainer', not 'jet'"),
        ({"imu": "high"}, "IMU grade"),
        ({"settings": {"wind_in_outage": "hold"}}, "decay there and the default here"),
    ):
        with pytest.warns(InputWarning, match=match):
            calibration.check("wide", **options)
    with pytest.warns(InputWarning, match="another aircraft"):
        calibration.apply(track().assign(vn_m_s=20.0), "wide")
    with pytest.warns(InputWarning, match="at most 200 s"):
        calibration.apply(track(400), "wide")


def test_what_is_saved_loads_as_the_same(tmp_path):
    rng, name = np.random.default_rng(0), 'my "own".method\n'
    sweeps = {name: {"a": sweep(rng, claimed=5)}}
    made = calibrate(sweeps, flights=["ä\nb"], settings={"vdm_aiding": ["tilt"]})
    made.save(tmp_path / "new" / "mine.toml")
    assert RadiusCalibration.load(tmp_path / "new" / "mine.toml") == made
    assert (made.methods, made.flights, made.aircraft) == ((name,), ("ä\nb",), None)


@pytest.mark.parametrize(
    ("old", "new", "match"),
    [
        ("format_version = 1", "format_version = 2", "Upgrade"),
        ("10, factor = 0.5", "10, factor = -1", r"methods.wide.points\[1\].factor"),
        ("10, factor = 0.5", "10, factor = nan", "finite"),
        ("10, factor = 0.5", "10, radius_95_m = 5", "every point"),
        ("100, factor", "5, factor", "must rise"),
        ("wind_in_outage", "wind_in_outgae", "unknown key"),
        (FILE, 'format_version = 1\nname = "trainer"', "is not a calibration"),
    ],
)
def test_a_damaged_file_is_refused_with_the_place(tmp_path, old, new, match):
    (tmp_path / "bad.toml").write_text(FILE.replace(old, new))
    with pytest.raises(InputError, match=rf"bad\.toml.*{match}"):
        RadiusCalibration.load(tmp_path / "bad.toml")


def test_with_position_fixes_a_sweep_and_its_calibration_go_by_the_time_since_one():
    """A fix comes every 100 s, and the aircraft stands still, 1 km from where it is thought."""
    times = np.arange(0.0, 1000.5, 0.5)
    outages = [Outage(100.0 + x, 1000.0) for x in range(0, 99, 3)]
    columns = {"latitude_deg": 1 / 110.574, "longitude_deg": 0, "height_m": 0, "failure": 0}
    columns |= {"radius_95_m": 250, "fix_accepted": times[:, None] % 100 == 0}
    swept = {name: value + np.zeros((len(times), len(outages))) for name, value in columns.items()}
    table = pd.DataFrame({"time_s": times, "gnss_latitude_deg": 1e-9 * times})
    table["gnss_longitude_deg"] = 1e-9 * times
    summary = summarise_sweep(sweep_errors(Replay(None, None, swept, times), table, outages))
    for row in summary["lengths"][:-1]:
        ages = [min(row["length_s"], (start + row["length_s"]) % 100) for start, _ in outages]
        assert row["since_fix_s"] == ages
    curve = fit_curve([summary])
    assert 90 < curve.longest_s < 100
    assert all(each.factor >= 4 for each in curve.points)
