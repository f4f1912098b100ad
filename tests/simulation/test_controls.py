"""Flying from recorded or scripted controls, and the stand-in for a pilot."""

import hashlib

import numpy as np
import pandas as pd
import pytest
from scipy.signal import welch

import jaxnav
from jaxnav import InputError, InputWarning
from jaxnav.simulation import Scenario, load_scenario
from jaxnav.simulation.scenarios._build import build_simulator
from tests.support import aircraft_file

CALM = {
    "wind": {"horizontal_sigma_m_s": 0, "vertical_sigma_m_s": 0},
    "gusts": {"per_hour": 0},
    "turbulence": {"level": "none"},
}
PARTIAL_FILE = pytest.mark.filterwarnings("ignore:.*so trim stands in")
# North for half a minute, then east in a climb.
CORNER = {
    "waypoints": [
        {"latitude_deg": 48.0, "longitude_deg": 11.0, "height_m": 1200},
        {"latitude_deg": 48.03, "longitude_deg": 11.0, "height_m": 1200},
        {"latitude_deg": 48.03, "longitude_deg": 12.0, "height_m": 1300},
    ]
}


def scenario_with(duration=4, **controls):
    changes = {"duration_s": duration, "controls": {"feedback": "none", **controls}}
    return load_scenario("error-free", CALM | {"route": CORNER} | changes)


def write(folder, text, name="controls.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return str(folder / name)


def scripted(scenario):
    """The controls by time, and those of trim."""
    simulator = build_simulator(scenario)
    trim, offsets = simulator.autopilot.trim.controls, simulator.script.offsets
    return pd.DataFrame(offsets + trim, index=np.arange(len(offsets)) / 100), trim


def test_recorded_controls_fly_the_flight_that_they_came_from(tmp_path):
    table, truth = jaxnav.simulate(scenario_with(60, feedback="autopilot"), out=tmp_path / "a.csv")
    replay = scenario_with(60, file=str(tmp_path / "a.csv"))
    table_again, truth_again = jaxnav.simulate(replay, seed=5)
    assert truth["roll_deg"].max() > 25
    pd.testing.assert_frame_equal(truth_again, truth, rtol=0, atol=1e-6)
    pd.testing.assert_frame_equal(table_again, table, rtol=0, atol=1e-6)


@pytest.mark.parametrize("relative", [True, False])
def test_a_control_leaves_trim_at_its_first_point_and_moves_linearly(relative):
    script = [
        {"time_s": 1, "elevator_deg": -2},
        {"time_s": 2, "throttle": 0.1},
        {"time_s": 3, "elevator_deg": 2},
    ]
    controls, trim = scripted(scenario_with(script=script, relative_to_trim=relative))
    zero = trim * relative
    elevator = [trim[1], *(zero[1] + np.radians([-2, -1, 2]))]
    np.testing.assert_allclose(controls.loc[[0.99, 1, 1.5, 3], 1], elevator)
    np.testing.assert_allclose(controls.loc[[1.99, 2], [4, 5]], [trim[4:], zero[4:] + 0.1])
    np.testing.assert_allclose(controls[0], trim[0])


def test_a_control_stops_at_its_limit_and_holds_its_last_value():
    script = [{"time_s": 0, "throttle": 0}, {"time_s": 1, "throttle": 1, "rudder_deg": 1}]
    with pytest.warns(InputWarning, match="the throttle goes past its stop"):
        table, _ = jaxnav.simulate(scenario_with(2, script=script, relative_to_trim=True))
    first, time = table.iloc[0], table["time_s"]
    np.testing.assert_allclose(table["throttle_2"], np.minimum(first["throttle_2"] + time, 1))
    rudder = table["rudder_rad"] - first["rudder_rad"]
    np.testing.assert_allclose(rudder, np.radians(1) * (time >= 1), atol=1e-12)


def test_a_pilot_follows_the_route_against_a_script_without_answering_the_turbulence():
    def fly(**controls):
        changes = {"route": CORNER, "duration_s": 200, "controls": controls}
        changes["turbulence"] = {"level": "moderate"}
        return jaxnav.simulate(load_scenario("error-free", CALM | changes))

    def above_half_a_hertz(table):
        surfaces = table[["aileron_rad", "elevator_rad", "rudder_rad"]].to_numpy()
        frequencies, power = welch(surfaces, 100, nperseg=4096, axis=0)
        return np.sqrt(power[frequencies > 0.5].sum(axis=0))

    pushing = [{"time_s": 0, "aileron_deg": 0}, {"time_s": 20, "aileron_deg": 2}]
    table, truth = fly(feedback="pilot", script=pushing, relative_to_trim=True)
    assert truth["heading_deg"][-300:].mean() == pytest.approx(90, abs=10)
    assert truth["height_m"][-300:].mean() == pytest.approx(1300, abs=30)
    automatic, _ = fly(feedback="autopilot")
    assert (above_half_a_hertz(table) < above_half_a_hertz(automatic) / 5).all()


def test_a_file_is_found_beside_its_scenario_and_read_through_its_map(tmp_path):
    (tmp_path / "logs").mkdir()
    write(tmp_path / "logs", "t,stick\n100,0\n102,-2\n106,2\n")
    channels = '[time]\nname = "t"\nunit = "s"\n[columns]\n'
    channels += 'elevator_rad = { name = "stick", unit = "deg" }'
    write(tmp_path / "logs", f"format_version = 1\n{channels}", "map.toml")
    keys = 'feedback = "none", file = "controls.csv", map = "map.toml", file_start_s = 2'
    write(tmp_path / "logs", f"format_version = 1\ncontrols = {{ {keys} }}", "base.toml")
    mine = 'format_version = 1\nextends = "logs/base.toml"\naircraft = "navion"\nduration_s = 4'
    with pytest.warns(InputWarning, match="no aileron_rad or rudder_rad or throttle, so trim"):
        controls, trim = scripted(load_scenario(write(tmp_path, mine, "mine.toml")))
    np.testing.assert_allclose(np.degrees(controls.loc[[0, 1, 4], 1]), [-2, -1, 2])
    np.testing.assert_allclose(controls[4], trim[4])


@PARTIAL_FILE
def test_the_stored_scenario_knows_its_file_by_its_checksum(tmp_path):
    text = "time_s,throttle\n0,0.5\n4,0.6\n"
    scenario = scenario_with(file=write(tmp_path, text))
    stored = write(tmp_path, scenario.as_toml()[0], "stored.toml")
    assert scenario.file.controls.file_sha256 == hashlib.sha256(text.encode()).hexdigest()
    assert load_scenario(stored).file == scenario.file
    write(tmp_path, text.replace("0.6", "0.7"))
    with pytest.raises(InputError, match="is not the file that this scenario was flown with"):
        load_scenario(stored)


@PARTIAL_FILE
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time_s,baro_altitude_m\n0,1\n4,1\n", "it holds no control"),
        ("time_s,throttle_1\n0,1\n4,1\n", "do not match the aircraft's 2 engine"),
        ("time_s,throttle\n0,70\n4,70\n", "a fraction from 0 to 1"),
        ("time_s,throttle\n10,1\n12,1\n", "last 2 s .* the flight 4 s"),
    ],
)
def test_a_file_that_cannot_be_flown_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=f"controls.*{message}"):
        build_simulator(scenario_with(file=write(tmp_path, text)))


@pytest.mark.parametrize(
    ("controls", "message"),
    [
        ({"feedback": "human"}, "'autopilot', 'pilot' or 'none'"),
        ({"file": "absent.csv"}, "absent.csv"),
        ({"map": "map.toml"}, "map describes a file of controls"),
        ({"file": "a.csv", "script": [{"time_s": 0, "throttle": 1}]}, "both a script and a file"),
        ({"script": [{"time_s": 0}]}, r"script\[1\]: it sets no control"),
        ({"script": [{"time_s": 1, "throttle": 1}] * 2}, r"script\[2\] is not later"),
        ({"script": [{"time_s": 1, "throttle": -0.1}]}, "relative_to_trim = true"),
    ],
)
def test_nonsense_is_refused_with_its_place(controls, message):
    with pytest.raises(InputError, match=f"error-free.toml: controls.*{message}"):
        scenario_with(**controls)


def test_only_a_script_relative_to_trim_is_scaled_to_another_aircraft(tmp_path):
    def change(content):
        content["aerodynamics"]["roll"]["aileron"] *= -2

    other = aircraft_file(tmp_path, "twin", change)
    script = [{"time_s": 1, "aileron_deg": 4, "throttle": 0.1}]
    (point,) = Scenario.with_aircraft(
        scenario_with(script=script, relative_to_trim=True), other
    ).file.controls.script
    assert (point.aileron_deg, point.throttle) == pytest.approx((-2, 0.1), rel=0.03)
    with pytest.raises(InputError, match="absolute controls cannot be scaled"):
        Scenario.with_aircraft(scenario_with(script=script), other)
