"""A log is navigated from public names, to the track of `navigate`, and differentiated."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import jaxnav
from jaxnav.aircraft import load_aircraft
from jaxnav.earth import position_error_n
from jaxnav.flights import read_measurements
from jaxnav.navigators import CovarianceFree, Ins, Settings

pytestmark = pytest.mark.filterwarnings("error::jaxnav.InputWarning")
OPTIONS = {"imu": "low", "deny": 25, "date": "2026-07-01"}


@pytest.fixture(scope="module")
def table():
    """Longer than one chunk of frames, on a clock of its own, and ending within a frame."""
    table = jaxnav.simulate(duration=41)[0].query("time_s <= 40.35")
    return table.assign(time_s=table["time_s"] + 512)


def test_five_lines_give_the_track_of_navigate(table, tmp_path):
    before = table.copy()
    aircraft = load_aircraft("twin")
    flight = read_measurements(table, aircraft=aircraft, **OPTIONS)
    settings = Settings.of(flight.sensors, trim_calibration=True)
    navigator = CovarianceFree(aircraft, flight.sensors, flight.magnetic, settings)
    track = jaxnav.run_navigator(navigator, flight.guess, flight.measurements, 0.1)

    run = jaxnav.navigate(table, aircraft=aircraft, out=tmp_path, **OPTIONS)
    position = np.asarray(track.solution.navigation.position)
    assert run.data["model_running"].iloc[-1]
    np.testing.assert_array_equal(flight.time_s, run.data["time_s"])
    degrees = run.data[["latitude_deg", "longitude_deg"]]
    np.testing.assert_allclose(np.degrees(position[:, :2]), degrees, rtol=0, atol=1e-9)
    np.testing.assert_allclose(position[:, 2], run.data["height_m"], rtol=0, atol=1e-4)

    assert run.summary["log"] == "DataFrame"
    assert "DataFrame" in (tmp_path / "report.html").read_text(encoding="utf-8")
    pd.testing.assert_frame_equal(table, before)


def test_each_fix_is_either_given_or_withheld(table):
    flight = read_measurements(table, **OPTIONS | {"deny": ["10:15", "30"]})
    fixes = table.dropna(subset="gnss_latitude_deg").query(f"time_s > {512 + flight.time_s[0]}")
    denied = fixes["time_s"].between(522, 527) | (fixes["time_s"] >= 542)
    for reading, rows in ((flight.measurements.gnss, ~denied), (flight.withheld, denied)):
        valid = reading.valid[:, 0]
        times = (flight.time_s[1:] - reading.age)[valid]
        np.testing.assert_allclose(times + 512, fixes["time_s"][rows], rtol=0, atol=1e-9)
        latitudes = np.degrees(reading.value[valid, 0])
        np.testing.assert_allclose(latitudes, fixes["gnss_latitude_deg"][rows], rtol=1e-14)
        assert not reading.value[~valid].any()


def test_chunks_are_the_measurements_in_pieces_and_in_float64(table):
    with jax.enable_x64(False):
        flight = read_measurements(table, aircraft=load_aircraft("twin"), **OPTIONS)
        whole, chunks, frames = flight.measurements, list(flight.chunks()), len(flight.time_s) - 1
    assert len(chunks) > 1
    for leaf, *pieces in zip(*map(jax.tree.leaves, (whole, *chunks)), strict=True):
        assert isinstance(leaf, np.ndarray)
        assert leaf.dtype in (np.float64, bool)
        np.testing.assert_array_equal(leaf, np.concatenate(pieces)[:frames])


def test_a_log_without_what_is_needed_is_refused(table):
    with pytest.raises(jaxnav.InputError, match=r"DataFrame: navigation needs .* elevator_rad"):
        read_measurements(table.drop(columns="elevator_rad"), aircraft=load_aircraft("twin"))
    with pytest.raises(jaxnav.InputError, match="gyro_x_rad_s"):
        read_measurements(table.drop(columns="gyro_x_rad_s"), needs=Ins.needs)


@pytest.mark.slow
def test_the_error_in_an_outage_is_differentiated_by_the_sensors(table):
    flight, aircraft = read_measurements(table, **OPTIONS), load_aircraft("twin")
    (frames,) = np.nonzero(flight.withheld.valid[:, 0])

    @jax.jit
    @jax.value_and_grad
    def loss(sensors):
        navigator = Ins(aircraft, sensors, flight.magnetic, Settings.of(sensors))
        track = jaxnav.run_navigator(navigator, flight.guess, flight.measurements, 0.1)
        position = track.solution.navigation.position[frames + 1]
        return jnp.mean(position_error_n(flight.withheld.value[frames, :3].T, position.T) ** 2)

    slopes = loss(flight.sensors)[1]
    assert all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(slopes))
    for part in (lambda x: x.accelerometer.noise, lambda x: x.gnss_velocity.white):
        value = part(flight.sensors)
        changed = (eqx.tree_at(part, flight.sensors, np.array(value * x)) for x in (0.9999, 1.0001))
        below, above = (float(loss(sensors)[0]) for sensors in changed)
        assert float(part(slopes)) == pytest.approx((above - below) / (2e-4 * value), rel=1e-4)
        assert part(slopes) != 0
