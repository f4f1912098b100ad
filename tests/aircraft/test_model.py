import jax
import numpy as np
import pytest
from hypothesis import given
from scipy.spatial.transform import Rotation

from jaxnav.aircraft import DELTA_NAMES, DeltaModel, load_aircraft, trim
from jaxnav.aircraft._aircraft import AirMotion
from jaxnav.aircraft._file import read_aircraft_file
from jaxnav.aircraft._flow import WindAxes, angle_from_half_tangent
from tests.support import aircraft_file, vectors

AIR = AirMotion(np.array([60, 4, 5.0]), np.array([0.2, -0.1, 0.15]), np.zeros(3), np.array(1.1))
CONTROLS = np.array([0.03, -0.05, 0.04, 0.0, 0.6])


def accelerations(aircraft, air=AIR, controls=CONTROLS):
    return np.array(aircraft.accelerations(aircraft.weight_and_balance.after(), air, controls))


def test_the_arctangent_series_holds_its_stated_bound():
    angle = np.radians(np.linspace(-45, 45, 20001))
    assert np.abs(angle_from_half_tangent(np.tan(angle / 2)) - angle).max() < 1e-14


@given(vectors(0.7, size=2), vectors(2))
def test_wind_axes_agree_with_their_definition(angles, forces):
    alpha, beta = angles
    to_body = Rotation.from_euler("YZ", [-alpha, beta])
    axes = WindAxes.of(to_body.apply([50, 0, 0]))
    in_body = axes.to_body(*forces)
    np.testing.assert_allclose(
        axes.angles_within(np.array([-0.78, 0.78]), 0.78), angles, atol=1e-12
    )
    np.testing.assert_allclose(in_body, to_body.apply(forces * [-1, 1, -1]), atol=1e-12)
    np.testing.assert_allclose(axes.from_body(*in_body), forces, atol=1e-12)


def test_mass_properties_equal_a_direct_sum_over_the_parts():
    file, added = read_aircraft_file("twin"), np.linspace(-4, 5, 10)
    body, points = file.mass, file.mass.points
    masses = np.array([body.mass_kg, *([p.mass_kg + 0.6 * p.fuel_kg for p in points] + added)])
    places = np.array([body.centre_of_gravity_m, *(p.position_m for p in points)])
    centre = masses @ places / masses.sum()
    inertia = np.diag([body.inertia_kg_m2.xx, body.inertia_kg_m2.yy, body.inertia_kg_m2.zz])
    for mass, arm in zip(masses, places - centre, strict=True):
        inertia += mass * (arm @ arm * np.eye(3) - np.outer(arm, arm))

    found = load_aircraft("twin").weight_and_balance.with_added(added).after(0.4 * 300)
    assert found.mass == pytest.approx(masses.sum())
    np.testing.assert_allclose(found.centre_of_gravity, centre - file.geometry.imu_m, atol=1e-12)
    np.testing.assert_allclose(found.inertia, inertia, atol=1e-8)
    np.testing.assert_allclose(found.inverse_inertia @ inertia, np.eye(3), atol=1e-12)


def test_the_twin_has_the_intended_static_margin():
    twin, file = load_aircraft("twin"), read_aircraft_file("twin")
    ahead = twin.weight_and_balance.after().centre_of_gravity[0] + file.geometry.imu_m[0]
    assert 0.15 < ahead / twin.chord + 0.137 / 4.58 < 0.20


def test_moving_the_imu_follows_rigid_body_kinematics(tmp_path):
    arm, rate = np.array([1.5, -0.7, 0.4]), AIR.rate_b
    moved = load_aircraft(
        aircraft_file(tmp_path, "navion", lambda a: a["geometry"].update(imu_m=arm.tolist()))
    )
    force, turning = accelerations(load_aircraft("navion"))
    found = accelerations(moved, AIR._replace(velocity_b=AIR.velocity_b + np.cross(rate, arm)))
    expected = force + np.cross(turning, arm) + np.cross(rate, np.cross(rate, arm))
    np.testing.assert_allclose(found, [expected, turning], atol=1e-12)


def test_turning_with_the_air_gives_no_damping():
    navion, rolling = load_aircraft("navion"), np.array([0.3, 0, 0])
    carried = accelerations(navion, AIR._replace(rate_b=rolling, wind_rate_b=rolling))
    np.testing.assert_allclose(carried, accelerations(navion, AIR._replace(rate_b=np.zeros(3))))


def test_the_left_engine_yaws_right():
    twin = load_aircraft("twin")
    left, right = (accelerations(twin, controls=np.r_[CONTROLS[:4], t]) for t in ([1, 0], [0, 1]))
    thrust = 0.82 * 194e3 * 1.1 / 1.225 / np.hypot(60.3, 0.82 * 194e3 / 4893)
    assert (left - right)[1, 2] == pytest.approx(2 * thrust * 1.778 / 14805, rel=0.01)


@pytest.mark.parametrize("name", DELTA_NAMES[:20])
def test_a_delta_coefficient_equals_that_change_in_the_file(tmp_path, name):
    def change(content):
        table, (axis, term) = content["aerodynamics"], name.split("_")
        table, term = (table, name) if name == "induced_drag" else (table[axis], term)
        table[term] = table.get(term, 0.0) + 0.02

    changed = load_aircraft(aircraft_file(tmp_path, "navion", change))
    corrected = load_aircraft("navion").with_delta(DeltaModel.of(**{name: 0.02}))
    np.testing.assert_allclose(accelerations(corrected), accelerations(changed), atol=1e-12)


def test_the_engine_deltas_are_forces_and_moments():
    navion, (names, sizes) = load_aircraft("navion"), (DELTA_NAMES[20:], [50.0, 100, 200, 300])
    changed = navion.with_delta(DeltaModel.of(**dict(zip(names, sizes, strict=True))))
    expected = [[110 / 1247.4, 0, 0], [120 / 1420.9, 0, 180 / 4786]]
    np.testing.assert_allclose(accelerations(changed) - accelerations(navion), expected, atol=1e-12)


def test_a_delta_model_takes_traced_values_and_keeps_plain_ones_in_float64():
    slope = jax.jacfwd(lambda x: DeltaModel.of(drag_zero=2 * x, lift_zero=1).values)(0.1)
    np.testing.assert_array_equal(slope, 2 * np.eye(24)[0])
    with jax.enable_x64(False):
        assert DeltaModel.of(drag_zero=0.1).values[0].item() == 0.1
    assert DeltaModel.of(drag_zero=np.zeros(5)).values.shape == (24, 5)


def test_gradients_are_finite_at_rest():
    navion = load_aircraft("navion")
    mass, still = navion.weight_and_balance.after(), jax.tree.map(np.zeros_like, AIR)
    slopes = jax.jacrev(lambda air: navion.accelerations(mass, air, CONTROLS))(still)
    assert all(np.isfinite(slope).all() for slope in jax.tree.leaves(slopes))


def test_a_lopsided_aircraft_without_a_rudder_trims_in_a_sideslip(tmp_path):
    def change(content):
        terms = content["aerodynamics"]
        for axis in ("side", "roll", "yaw"):
            terms[axis].pop("rudder", None)
        terms["yaw"] = {"zero": 0.001, "beta": 0.1, "r": -0.1}

    level = trim(load_aircraft(aircraft_file(tmp_path, "navion", change)), 54.0, 1000.0)
    assert (level.beta, level.controls[2]) == pytest.approx((-0.01, 0.0), abs=2e-4)
