from operator import attrgetter
from pathlib import Path

import jax
import pytest

from jaxnav import InputError
from jaxnav.cli._app import ScenarioName
from jaxnav.simulation import load_scenario
from jaxnav.simulation.scenarios._build import build_simulator
from jaxnav.simulation.scenarios._loading import _BUILTIN_FOLDER
from tests.docs.pages import examples
from tests.support import aircraft_file


def write(folder, text, name="mine-scenario.toml"):
    (folder / name).write_text("format_version = 1\n" + text)
    return folder / name


def route(*places, height=1000, more=""):
    point = "{{latitude_deg = {}, longitude_deg = {}, height_m = {}{}}}"
    return f"route.waypoints = [{', '.join(point.format(*p, height, more) for p in places)}]"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("duraton_s = 60", "unknown key 'duraton_s'. Did you mean 'duration_s'"),
        ('turbulence.patches = [{ start_s = 9, level = "none" }]', r"patches\[1\] is calmer"),
        (
            "[wind]\ncorelation_time_s = 1",
            "wind: unknown key 'corelation_time_s'.*'correlation_time_s'",
        ),
        ('sensors.imu = "lo"', "sensors.imu: unknown IMU grade 'lo'.*'low'"),
        ('turbulence.level = "rough"', "turbulence.level.*'severe'"),
        ("duration_s = 60,5", "not valid TOML.*line 2"),
        ('date = "01/02/2026"', "date.*like 2026-07-01"),
        ("outages = [{start_s = 9, end_s = 5}]", r"outages\[1\]: end_s must be after"),
        ('aircraft = "twim"', "aircraft:.*Did you mean 'twin'"),
        ('extends = "mine-scenario.toml"', "in a circle"),
        (route((83, 0), (84.5, 0)), r"waypoints\[2\].latitude_deg: 84.5° is beyond 84° latitude"),
        (route((-83, 0), (-83, 150)), "the leg from waypoint 1 passes beyond 84°"),
        (route((1, 1), (1, 2), height=300), "not above ground_height_m"),
    ],
)
def test_a_fault_is_named_with_its_file_and_key(tmp_path, text, message):
    with pytest.raises(InputError, match=f"mine-scenario.toml: .*{message}"):
        load_scenario(write(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (route((1, 1), (1, 2), more=", airspeed_m_s = 150"), r"waypoints\[1\].*cannot be trimmed"),
        ("duration_s = 36000", "needs at least .* kg of fuel"),
    ],
)
def test_a_flight_beyond_the_aircraft_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        build_simulator(load_scenario(write(tmp_path, text)))


def test_files_extend_each_other_and_find_their_aircraft_beside_them(tmp_path):
    (tmp_path / "fleet").mkdir()
    aircraft_file(tmp_path / "fleet", "navion", lambda a: a.update(name="ours"))
    write(tmp_path / "fleet", 'aircraft = "mine.toml"\nwind.correlation_time_s = 99', "base.toml")
    scenario = load_scenario(
        write(tmp_path, 'extends = "fleet/base.toml"\nwind.vertical_sigma_m_s = 0')
    )
    wind = scenario.file.wind
    assert (wind.horizontal_sigma_m_s, wind.vertical_sigma_m_s, wind.correlation_time_s) == (
        5,
        0,
        99,
    )
    assert scenario.aircraft_name == "ours"


def test_a_table_changes_the_inherited_imu_grade_key_by_key():
    low = load_scenario("thesis").file.sensors.imu
    changes = {"sensors": {"imu": {"gyro": {"bias_deg_h": 7}}}}
    imu = load_scenario("thesis", changes).file.sensors.imu
    assert imu.gyro == low.gyro.model_copy(update={"bias_deg_h": 7})
    assert imu.accelerometer == low.accelerometer


def test_the_stored_scenario_loads_as_the_same(tmp_path):
    scenario = load_scenario("severe-turbulence").with_options(600, "high", ["10:20", "300"])
    (tmp_path / "again.toml").write_text(scenario.as_toml()[0], encoding="utf-8")
    assert load_scenario(tmp_path / "again.toml").file == scenario.file
    assert scenario.outages == ((10, 20), (300, 600))


@pytest.mark.parametrize("name", sorted(path.stem for path in _BUILTIN_FOLDER.glob("*.toml")))
def test_each_built_in_scenario_loads_and_is_listed_for_users(name):
    manual = (Path(__file__).parents[2] / "docs/how-to/scenarios.md").read_text(encoding="utf-8")
    assert f"\n| `{load_scenario(name).name}` |" in manual
    assert name in ScenarioName.__metadata__[0].help


@pytest.mark.parametrize(
    ("example", "part"),
    [
        (1, "faults"),
        (2, "voted_inputs"),
        (3, "position_fixes"),
        (4, "autopilot.manoeuvres"),
        (5, "script"),
    ],
)
def test_the_documented_faults_and_controls_can_be_flown(tmp_path, example, part):
    scenario = load_scenario(write(tmp_path, examples("how-to/scenarios.md", "toml")[example]))
    assert jax.tree.leaves(attrgetter(part)(build_simulator(scenario)))
