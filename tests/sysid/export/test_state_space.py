import json
import shutil

import jax
import numpy as np
import pytest
import scipy.io
from scipy.spatial.transform import Rotation
from typer.testing import CliRunner

import sysid
from jaxnav import InputError
from jaxnav.aircraft import load_aircraft, trim
from jaxnav.aircraft._file import BUILTIN_FOLDER
from jaxnav.earth import Atmosphere, LocalEarth
from jaxnav.motion import VehicleInputs, VehicleModel, VehicleState
from sysid.cli import _app
from sysid.export import state_space
from tests.support import aircraft_file


def export(aircraft, out, **options):
    return sysid.export_aircraft(aircraft, **{"format": "state-space"} | options, out=out)


def test_the_matrices_are_the_differences_of_the_vehicle_model(tmp_path):
    def add_lag(file):
        file["aerodynamics"]["pitch"]["alpha_rate"] = -12.7
        file["aerodynamics"]["lift"]["alpha_rate"] = 5.3
        file["aerodynamics"]["yaw"]["zero"] = 0.003

    aircraft = load_aircraft(aircraft_file(tmp_path, "twin", add_lag))
    condition = trim(aircraft, 60.0, 500.0, 0.05)
    # An Earth without curvature or spin.
    flat = LocalEarth(*np.array([9.80665, 0, 0, 0, 0, 0]))
    mass, air = aircraft.weight_and_balance.after(), Atmosphere().at(500.0)
    vehicle = VehicleModel(aircraft, mass, flat, air)
    fly = jax.jit(lambda *at: (vehicle.rates(*at), vehicle.sense(*at).specific_force_b))

    def rates_and_outputs(point):
        velocity, rate, (roll, pitch), controls = np.split(point, [3, 6, 8])
        attitude = Rotation.from_euler("ZYX", [0, pitch, roll])
        velocity_n, q_nb = attitude.apply(velocity), attitude.as_quat(scalar_first=True)
        state = VehicleState(np.hstack([0, 0, 500, velocity_n, q_nb, rate]))
        change, force = map(np.array, fly(state, VehicleInputs(controls, np.zeros(3), np.zeros(3))))
        later, earlier = (attitude * Rotation.from_rotvec(rate * t) for t in (0.01, -0.01))
        heading_rate, *tilting = (later.as_euler("ZYX") - earlier.as_euler("ZYX")) / 0.02
        speeding = attitude.inv().apply(change[3:6]) - np.cross(rate, velocity)
        u, v, w = velocity
        air_data = np.linalg.norm(velocity), np.arctan2(w, u), np.arctan2(v, np.hypot(u, w))
        outputs = *air_data, *point[3:8], heading_rate, -velocity_n[2], *force
        return np.hstack([speeding, change[10:], tilting[::-1], outputs])

    at, model = np.hstack([condition.state, condition.controls]), state_space(aircraft, condition)
    steps = 1e-5 * np.eye(len(at))
    slopes = np.transpose([rates_and_outputs(at + x) - rates_and_outputs(at - x) for x in steps])
    whole = np.block([[model.A, model.B], [model.C, model.D]])
    np.testing.assert_allclose(whole, slopes / 2e-5, rtol=1e-6, atol=1e-6)
    np.testing.assert_allclose(model.output_trim, rates_and_outputs(at)[8:], atol=1e-9)
    assert list(model.inputs)[3:] == ["flap", "throttle_1", "throttle_2"]


def test_it_maps_over_airspeeds():
    navion, speeds = load_aircraft("navion"), np.array([45.0, 55.0])
    conditions = [trim(navion, speed, 0.0) for speed in speeds]
    stacked = jax.tree.map(lambda *parts: np.stack(parts), *conditions)
    models = jax.vmap(lambda condition: state_space(navion, condition))(stacked)
    np.testing.assert_allclose(models.C[1], state_space(navion, conditions[1]).C, atol=1e-10)
    np.testing.assert_allclose(models.output_trim[:, 0], speeds)


READERS = {
    "json": lambda path: json.loads(path.read_text()),
    "npz": lambda path: dict(np.load(path, allow_pickle=False)),
    "mat": lambda path: scipy.io.loadmat(path, squeeze_me=True),
}


@pytest.mark.parametrize("suffix", READERS)
def test_each_kind_of_file_holds_the_model_its_names_and_its_trim(suffix, tmp_path):
    path = tmp_path / "new" / f"navion.{suffix}"
    options = [
        "--format=state-space",
        f"--out={path}",
        "--airspeed=45",
        "--height=200",
        "--climb=3",
    ]
    result = CliRunner().invoke(_app, ["export", "navion", *options], catch_exceptions=False)
    assert "Trimmed at 45 m/s" in result.stdout
    navion, read = load_aircraft("navion"), READERS[suffix](path)
    model = state_space(navion, trim(navion, 45.0, 200.0, np.radians(3)))
    for name in *"ABCD", "state_trim", "input_trim", "output_trim":
        np.testing.assert_array_equal(read[name], getattr(model, name))
    for kind in "state", "input", "output":
        named = zip(read[f"{kind}_names"], read[f"{kind}_units"], strict=True)
        assert list(named) == list(getattr(model, f"{kind}s").items())
    assert (read["aircraft"], read["height_m"]) == ("navion", 200)
    assert read["climb_angle_rad"] == pytest.approx(np.radians(3))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.csv", {}, r"End it in \.mat"),
        ("a.mat", {"format": "simulink"}, "format: choose jsbsim or state-space"),
        ("a.mat", {"airspeed": np.nan}, "airspeed: give from"),
        ("a.mat", {"height": 1e6}, "height: give from"),
        ("a.mat", {"climb": 40}, "cannot be trimmed"),
    ],
)
def test_bad_requests_are_refused(name, options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        export("navion", tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_the_command_answers_bad_input_with_a_message(tmp_path):
    result = CliRunner().invoke(_app, ["export", "navio", "--format=jsbsim", f"--out={tmp_path}"])
    assert result.exit_code == 2
    assert "Did you mean 'navion'?" in result.output


def test_the_aircraft_file_is_never_replaced(tmp_path):
    path = shutil.copy(BUILTIN_FOLDER / "navion.toml", tmp_path / "misnamed.json")
    with pytest.raises(InputError, match="would overwrite an input"):
        export(path, path)
