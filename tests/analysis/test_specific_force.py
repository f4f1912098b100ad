"""Automatic derivatives of the VDM's specific force against the thesis' formulas in A.9.

A.9 starts from the derivatives of the summed forces and moments. Here they are those of a linear
model (2-12) written in NumPy, on an airframe without any symmetry.
"""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from jaxnav import jit
from jaxnav.aircraft import DELTA_NAMES, DeltaModel, load_aircraft
from jaxnav.aircraft._mass import MassProperties
from jaxnav.earth import Atmosphere, local_earth
from jaxnav.earth._rotations import compose, from_rotation_vector
from jaxnav.motion import VehicleInputs, VehicleModel, VehicleState
from tests.analysis.oracles import matrix_nb, skew, slopes
from tests.support import aircraft_file

AREA, SPAN, CHORD, LEAST_DRAG_LIFT, HEIGHT = 17.0, 10.0, 1.7, 0.1, 1500.0
ENGINE = np.array([1.5, 0.4, -0.2])
COEFFICIENTS = dict(
    zip(
        DELTA_NAMES,
        [
            *(0.03, 0.08, 0.01, -0.56, 0.4, 4.4),
            *(0.002, -0.07, -0.41, 0.11, -0.13),
            *(0.03, -0.68, -10.0, -0.92),
            *(-0.001, 0.07, -0.06, -0.12, -0.07),
            *(100.0, 2500.0, 0.0, 0.0),
        ],
        strict=True,
    )
)


@pytest.fixture(scope="module")
def aircraft(tmp_path_factory):
    def terms(axis):
        split = (name.partition("_") for name in DELTA_NAMES)
        return {term: COEFFICIENTS[f"{axis}_{term}"] for of, _, term in split if of == axis}

    def linear(content):
        content["geometry"] = {"wing_area_m2": AREA, "span_m": SPAN, "chord_m": CHORD}
        content["aerodynamics"] = {
            "induced_drag": COEFFICIENTS["induced_drag"],
            "lift_at_least_drag": LEAST_DRAG_LIFT,
        } | {axis: terms(axis) for axis in ("drag", "side", "lift", "roll", "pitch", "yaw")}
        engine = {"kind": "polynomial", "position_m": ENGINE.tolist(), "thrust_n": terms("thrust")}
        content["engines"] = [engine]

    return load_aircraft(aircraft_file(tmp_path_factory.mktemp("linear"), "navion", linear))


def drawn(seed):
    """A manoeuvre in wind: the values to differentiate by, and the attitude."""
    rng = np.random.default_rng(seed)
    r_nb, wind_n = matrix_nb(rng.uniform(-1.4, 1.4, 3)), rng.uniform(-15, 15, 3)
    return {
        "height": np.array([HEIGHT]),
        "velocity_n": r_nb @ rng.uniform([54, -6, -3], [66, 6, 9]) + wind_n,
        "attitude_error": np.zeros(3),
        "rate_b": rng.uniform(-0.6, 0.6, 3),
        "wind_n": wind_n,
        "wind_rate_b": rng.uniform(-0.1, 0.1, 3),
        "controls": np.array([*rng.uniform(-0.2, 0.2, 4), rng.uniform()]),
        "coefficients": np.array(list(COEFFICIENTS.values())),
        "mass": rng.uniform(1000, 1500, 1),
        "inertia": np.array([1400, 4000, 4800, 0, 0, 0]) + rng.uniform(-200, 200, 6),
        "centre": rng.uniform(-0.5, 0.5, 3),
    }, r_nb


def inertia_matrix(six, xp=np):
    xx, yy, zz, xy, xz, yz = six
    return xp.array([[xx, -xy, -xz], [-xy, yy, -yz], [-xz, -yz, zz]])


@jit
@jax.jacfwd
def _automatic(x, q_nb, aircraft):
    position, inertia = jnp.array([0.8, 0.2, x["height"][0]]), inertia_matrix(x["inertia"], jnp)
    mass = MassProperties(
        x["mass"][0], 1 / x["mass"][0], x["centre"], inertia, jnp.linalg.inv(inertia)
    )
    delta = DeltaModel(x["coefficients"] - np.array(list(COEFFICIENTS.values())))
    model = VehicleModel(
        aircraft.with_delta(delta), mass, local_earth(position), Atmosphere().at(HEIGHT)
    )
    q_nb = compose(from_rotation_vector(x["attitude_error"]), q_nb)
    state = VehicleState.of(position, x["velocity_n"], q_nb, x["rate_b"])
    # `sense` forms the air velocity (2-11) and returns `Aircraft.accelerations`' specific force.
    inputs = VehicleInputs(x["controls"], x["wind_n"], x["wind_rate_b"])
    return model.sense(state, inputs).specific_force_b


def automatic(x, r_nb, aircraft):
    q_nb = np.roll(Rotation.from_matrix(r_nb).as_quat(), 1)
    return jax.device_get(_automatic(x, q_nb, aircraft))


def density(height):
    temperature = 288.15 - 0.0065 * height * 6356766 / (6356766 + height)
    return 101325 / (287.05287 * temperature) * (temperature / 288.15) ** 5.25587981


def loads(x, r_nb):
    """ΣF, and ΣM about the centre of gravity, with the aerodynamic reference at the IMU."""
    c = dict(zip(DELTA_NAMES, x["coefficients"], strict=True))
    r_nb = (np.eye(3) + skew(x["attitude_error"])) @ r_nb
    u, v, w = r_nb.T @ (x["velocity_n"] - x["wind_n"])
    speed = np.sqrt(u * u + v * v + w * w)
    alpha, beta = np.arctan(w / u), np.arcsin(v / speed)
    p, q, r = (x["rate_b"] - x["wind_rate_b"]) * [SPAN, CHORD, SPAN] / (2 * speed)
    aileron, elevator, rudder, _, throttle = x["controls"]

    def linear(axis, **variables):
        return c[f"{axis}_zero"] + sum(c[f"{axis}_{name}"] * at for name, at in variables.items())

    lift = linear("lift", alpha=alpha)
    drag = c["drag_zero"] + c["induced_drag"] * (lift - LEAST_DRAG_LIFT) ** 2
    forward = np.array([u, v, w]) / speed
    down = np.array([-np.sin(alpha), 0, np.cos(alpha)])
    scale = density(x["height"][0]) * speed**2 / 2 * AREA
    side = linear("side", beta=beta) * np.cross(down, forward)
    aerodynamic = scale * (side - drag * forward - lift * down)
    thrust = np.array([linear("thrust", throttle=throttle), 0, 0])
    moment = scale * np.array(
        [
            SPAN * linear("roll", beta=beta, p=p, r=r, aileron=aileron),
            CHORD * linear("pitch", alpha=alpha, q=q, elevator=elevator),
            SPAN * linear("yaw", beta=beta, p=p, r=r, rudder=rudder),
        ]
    )
    torque = throttle * np.array([c["engine_roll_throttle"], 0, c["engine_yaw_throttle"]])
    carried = np.cross(-x["centre"], aerodynamic) + np.cross(ENGINE - x["centre"], thrust)
    return np.concatenate([aerodynamic + thrust, moment + torque + carried])


def inertia_operator(a):
    """∂(I a) / ∂δI."""
    return np.hstack([np.diag(a), -np.array([[a[1], a[2], 0], [a[0], 0, a[2]], [0, a[0], a[1]]])])


def appendix(x, r_nb, as_printed=False):
    """The formulas of A.9."""
    force, moment = np.split(loads(x, r_nb), 2)
    mass, rate, arm = x["mass"][0], x["rate_b"], x["centre"]
    inertia = inertia_matrix(x["inertia"])
    inverse = np.linalg.inv(inertia)
    lever, net_moment = skew(arm) @ inverse, moment - np.cross(rate, inertia @ rate)
    spin_up = inverse @ net_moment

    def through_loads(name):
        of_loads = slopes(lambda value: loads(x | {name: value}, r_nb), x[name])
        return of_loads[:3] / mass + lever @ of_loads[3:]

    # Printed is ∂(I⁻¹ a)/∂δI at a = ω̇, but (3-2) applies I⁻¹ to the net moment, which is I ω̇.
    operand = spin_up if as_printed else net_moment
    of_inverse = -inverse @ inertia_operator(inverse @ operand)
    gyroscopic = lever @ (skew(inertia @ rate) - skew(rate) @ inertia)
    centripetal = skew(np.cross(rate, arm)) + skew(rate) @ skew(arm)
    plain = ("height", "velocity_n", "attitude_error", "controls", "coefficients")
    return {name: through_loads(name) for name in plain} | {
        "rate_b": through_loads("rate_b") + gyroscopic + centripetal,
        "wind_n": -through_loads("velocity_n"),
        "wind_rate_b": -through_loads("rate_b"),
        "mass": -force[:, None] / mass**2,
        "inertia": skew(arm) @ of_inverse - lever @ skew(rate) @ inertia_operator(rate),
        "centre": through_loads("centre") - skew(spin_up) - skew(rate) @ skew(rate),
    }


def misfit(found, expected):
    return np.abs(found - expected).max() / np.abs(expected).max()


@settings(max_examples=25)
@given(seed=st.integers(0, 2**32))
def test_every_derivative_of_the_specific_force_is_the_appendix(aircraft, seed):
    """Nothing is neglected. The tolerance is that of the standard atmosphere's constants."""
    found, expected = automatic(*drawn(seed), aircraft), appendix(*drawn(seed))
    assert found.keys() == expected.keys()
    for name, matrix in expected.items():
        for ours, theirs in zip(found[name].T, matrix.T, strict=True):
            np.testing.assert_allclose(ours, theirs, 0, 1e-8 * np.abs(theirs).max(), err_msg=name)


def test_the_derivative_by_inertia_is_misprinted(aircraft):
    found = automatic(*drawn(0), aircraft)["inertia"]
    assert misfit(appendix(*drawn(0), as_printed=True)["inertia"], found) > 0.5


@settings(max_examples=25)
@given(seed=st.integers(0, 2**32))
def test_the_wind_rate_formula_neglects_the_arm_of_the_aerodynamic_reference(aircraft, seed):
    """A.9 has the loads depend on ω_ib − ω_Wb alone.

    Away from the IMU, ω_ib also moves the aerodynamic reference through the air, at ω_ib × arm.
    """
    (x, r_nb), arm = drawn(seed), np.array([-1.0, -0.1, -0.2])
    x["centre"] = np.zeros(3)  # leaves only the loads in the derivative by rate
    found = automatic(x, r_nb, dataclasses.replace(aircraft, aerodynamic_reference=arm))
    neglected = found["rate_b"] + found["wind_rate_b"]
    by_air_velocity = found["velocity_n"] @ r_nb
    assert misfit(neglected, -by_air_velocity @ skew(arm)) < 1e-12
    assert np.linalg.norm(neglected, 2) < 3 * np.linalg.norm(arm)  # m/s² per rad/s
