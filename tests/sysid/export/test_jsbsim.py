"""JSBSim itself is the oracle: it loads, trims, linearises and flies what is exported."""

import dataclasses
import re
import warnings
from xml.etree import ElementTree

import jsbsim
import numpy as np
import pytest

import sysid
from experiments.jsbsim_export import (
    DOUBLETS,
    FOOT,
    doublet_errors,
    load_in_jsbsim,
    read_controls,
)
from jaxnav import InputError
from jaxnav.aircraft import AirMotion, linearise, load_aircraft
from tests.support import aircraft_file, shared_flight

POUND, SLUG = 0.45359237, 14.593903


def export(aircraft, folder, **options):
    return sysid.export_aircraft(aircraft, format="jsbsim", out=folder, **options)


def make_lopsided(file):
    """Give an aircraft every feature of a file, so that no sign is hidden by symmetry."""
    file["geometry"] |= {"imu_m": [0.7, -0.2, 0.3], "aerodynamic_reference_m": [-0.1, 0.02, -0.2]}
    file["mass"]["inertia_kg_m2"] |= {"xy": 150.0, "xz": 300.0, "yz": -200.0, "zz": 9800.0}
    file["mass"]["points"] = [
        {"name": "left", "position_m": [0.2, -1.0, 0.3], "fuel_kg": 60.0},
        {"name": "right", "position_m": [0.4, 1.5, -0.2], "fuel_kg": 30.0, "mass_kg": 20.0},
    ]
    terms = file["aerodynamics"]
    terms["pitch"] |= {"alpha_rate": -7.0, "flap": 0.1}
    terms["lift" if "lift" in terms else "z"] |= {"alpha_rate": 2.0, "slipstream": 0.1}
    propeller = {"power_w": 2e5, "static_thrust_n": 4e3, "position_m": [1.0, 0.3, -0.2]}
    jet = {"thrust_n": {"throttle^2*density_ratio": 900.0, "airspeed": -2.0}}
    fan = {"power_w": {"throttle": 1e5}, "offset": 0.05, "gain_per_m2": 0.2}
    file["engines"] = [
        {"kind": "propeller", "fuel_flow_kg_h": 50.0, **propeller},
        {"kind": "polynomial", "fuel_flow_kg_h": 20.0, "position_m": [0.0, -0.5, 0.4], **jet},
        {"kind": "slipstream", **fan},
    ]


@pytest.fixture(scope="module", params=["twin", "beaver"], ids=["wind axes", "body axes"])
def lopsided(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    path = aircraft_file(folder, request.param, make_lopsided)
    return export(path, folder / "lopsided", climb=2.0).aircraft, folder / "lopsided"


@pytest.mark.parametrize("velocity", [(55, 4, 6), (40, -25, 22)], ids=["usual", "beyond limits"])
def test_jsbsim_finds_our_accelerations(lopsided, velocity):
    aircraft, fdm = lopsided[0], load_in_jsbsim(lopsided[1])
    for axis, speed, rate, value in zip("uvw", velocity, "pqr", (0.3, -0.2, 0.25), strict=True):
        fdm[f"ic/{axis}-fps"], fdm[f"ic/{rate}-rad_sec"] = speed / FOOT, value
    for index, command in enumerate(("aileron", "elevator", "rudder", "flap")):
        fdm[f"fcs/{command}-cmd-norm"] = 0.1 * (index + 1)
        fdm[f"fcs/throttle-cmd-norm[{index % 3}]"] = 0.9 - 0.2 * index
    for _ in range(8):  # JSBSim's rate of α is that of its last evaluation
        fdm.run_ic()

    def read(pattern, axes):
        return np.array([fdm[pattern.format(axis)] for axis in axes])

    mass, rate = aircraft.weight_and_balance.after(), read("velocities/{}-rad_sec", "pqr")
    roll, pitch = read("attitude/{}-rad", ("phi", "theta"))
    down = np.array([-np.sin(pitch), np.sin(roll) * np.cos(pitch), np.cos(roll) * np.cos(pitch)])
    at_imu = read("velocities/{}-fps", "uvw") * FOOT - np.cross(rate, mass.centre_of_gravity)
    density = np.array(fdm["atmosphere/rho-slugs_ft3"] * SLUG / FOOT**3)
    air = AirMotion(at_imu, rate, np.zeros(3), density, 9.777 * down)
    force, turning = aircraft.accelerations(mass, air, read_controls(fdm, aircraft))
    # JSBSim rounds its factor for kg m², and its rates leave out the Earth's.
    np.testing.assert_allclose(read("accelerations/{}dot-rad_sec2", "pqr"), turning, 5e-4, 5e-4)
    np.testing.assert_allclose(
        read("accelerations/a-pilot-{}-ft_sec2", "xyz") * FOOT, force, 0, 2e-3
    )
    with warnings.catch_warnings(action="ignore", category=PendingDeprecationWarning):
        inertia = np.array(fdm.get_mass_balance().get_J()) * SLUG * FOOT**2
    np.testing.assert_allclose(inertia, mass.inertia, 2e-4)


def test_the_initial_conditions_are_steady_with_the_listed_commands_and_burn_fuel(lopsided):
    aircraft, fdm = lopsided[0], load_in_jsbsim(lopsided[1])
    for command, value in re.findall(
        r"(fcs/\S+) = (\S+)", (lopsided[1] / "reset00.xml").read_text()
    ):
        fdm[command] = float(value)
    for _ in range(8):
        fdm.run_ic()
    assert max(abs(fdm[f"accelerations/{axis}dot-ft_sec2"]) for axis in "uvw") < 0.005
    assert max(abs(fdm[f"accelerations/{axis}dot-rad_sec2"]) for axis in "pqr") < 1e-4
    assert fdm["flight-path/gamma-deg"] == pytest.approx(2.0, abs=1e-3)

    def contents():
        return np.array([fdm[f"propulsion/tank[{i}]/contents-lbs"] * POUND for i in range(2)])

    before, density = contents(), fdm["atmosphere/rho-slugs_ft3"] * SLUG / FOOT**3
    for _ in range(120):
        fdm.run()
    flow = float(aircraft.fuel_flow(read_controls(fdm, aircraft), np.array(density)))
    np.testing.assert_allclose(before - contents(), flow * np.array([2, 1]) / 3, 1e-3)


@pytest.mark.parametrize("name", ["navion", "twin", "beaver", "ultra-stick-25e"])
def test_jsbsim_trims_it_finds_our_modes_and_steers_as_usual(name, tmp_path):
    _, aircraft, condition = export(name, tmp_path / "plane")
    fdm = load_in_jsbsim(tmp_path / "plane")
    fdm["simulation/do_simple_trim"] = 1
    np.testing.assert_allclose(read_controls(fdm, aircraft), condition.controls, atol=0.01)
    linear = jsbsim.FGLinearization(fdm)
    rows = [linear.x_names.index(x) for x in ("P", "Q", "R", "Vt", "Alpha", "Theta", "Beta", "Phi")]
    theirs = np.linalg.eigvals(np.array(linear.system_matrix)[np.ix_(rows, rows)])
    ours = np.linalg.eigvals(linearise(aircraft, condition)[0])
    np.testing.assert_allclose(np.sort_complex(theirs), np.sort_complex(ours), 0.003, 0.005)
    columns = [linear.u_names.index(x) for x in ("DaCmd", "DeCmd", "DrCmd")]
    assert list(np.sign(np.array(linear.input_matrix)[rows[:3], columns])) == [1, -1, -1]


def assert_follows_doublets(name, folder):
    aircraft = export(name, folder).aircraft
    for control in DOUBLETS:
        assert max(doublet_errors(aircraft, folder, control)) < 0.05, control


@pytest.mark.parametrize(
    "name",
    [
        "navion",
        *(pytest.param(x, marks=pytest.mark.long) for x in ("twin", "beaver", "ultra-stick-25e")),
    ],
)
def test_it_follows_our_response_to_doublets(name, tmp_path):
    assert_follows_doublets(name, tmp_path / "plane")


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::jaxnav.InputWarning")
def test_so_does_a_fitted_aircraft(tmp_path):
    log, out = shared_flight("c172_flight_test.csv.gz"), tmp_path / "c172.toml"
    sysid.fit([log], mass=848, span=10.91, wing_area=16.17, date="2026-07-01", out=out)
    assert_follows_doublets(out, tmp_path / "fitted")


def test_a_flying_wing_is_exported_and_trimmed_in_pitch(tmp_path):
    def remove_rudder(file):
        for axis in "side", "roll", "yaw":
            del file["aerodynamics"][axis]["rudder"]
        file["aerodynamics"]["yaw"]["zero"] = 0.001

    _, aircraft, level = export(aircraft_file(tmp_path, "navion", remove_rudder), tmp_path / "wing")
    fdm = load_in_jsbsim(tmp_path / "wing")
    assert fdm["aero/beta-rad"] == pytest.approx(float(level.beta))
    fdm["simulation/do_simple_trim"] = 0
    assert read_controls(fdm, aircraft)[1] == pytest.approx(level.controls[1], abs=1e-3)


def test_names_stay_text(tmp_path):
    name = '--></description><output name="x"/>&é'

    def rename(file):
        file["name"] = file["mass"]["points"][0]["name"] = name + "\x01"

    folder = tmp_path / "a & b.v2"
    root = ElementTree.parse(export(aircraft_file(tmp_path, "twin", rename), folder).files[0])
    assert name in root.findtext("fileheader/description")
    assert root.find("mass_balance/pointmass").get("name").strip() == name
    assert root.find(".//output[@name]") is None
    assert load_in_jsbsim(folder)["inertia/weight-lbs"] * POUND == pytest.approx(2086.5, 1e-5)


def test_only_an_earlier_export_is_replaced(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    export("navion", tmp_path)
    files = export("twin", tmp_path).files
    assert "twin" in files[0].read_text()
    files[1].write_text("<initialize/>")
    with pytest.raises(InputError, match=r"reset00\.xml: is not an earlier export"):
        export("navion", tmp_path)
    assert "twin" in files[0].read_text()
    assert (files[1].read_text(), (tmp_path / "notes.txt").read_text()) == ("<initialize/>", "mine")


def test_bad_requests_leave_nothing_behind(tmp_path):
    with pytest.raises(InputError, match="give a folder"):
        export("navion", tmp_path / "plane.xml")
    with pytest.raises(InputError, match="cannot be trimmed"):
        export("navion", tmp_path / "plane", airspeed=200)
    with pytest.raises(InputError, match="added_thrust"):
        export(dataclasses.replace(load_aircraft("navion"), added_thrust=9.0), tmp_path / "plane")
    assert not list(tmp_path.iterdir())
