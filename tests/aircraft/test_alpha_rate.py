import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxnav.aircraft import AirMotion, linear_model, linearise, load_aircraft, trim
from jaxnav.earth import STANDARD_GRAVITY, Atmosphere, from_euler, local_earth, rotate_back
from jaxnav.motion import VehicleInputs, VehicleModel, VehicleState
from jaxnav.simulation.weather._dryden import dryden_run
from jaxnav.simulation.weather._intensity import Scales
from tests.support import aircraft_file

# Nelson gives the Navion's pitch term. The one in lift is large, to show if it is not solved for.
PITCH, LIFT, SPEED = -4.36, 8.0, 53.64


@pytest.fixture(scope="module")
def lagging(tmp_path_factory):
    def add_terms(file):
        file["aerodynamics"]["pitch"]["alpha_rate"] = PITCH
        file["aerodynamics"]["lift"]["alpha_rate"] = LIFT

    return load_aircraft(aircraft_file(tmp_path_factory.mktemp("lagging"), "navion", add_terms))


def short_period(aircraft, condition):
    roots = np.linalg.eigvals(linearise(aircraft, condition)[0][np.ix_(*[[0, 2, 4, 7]] * 2)])
    return max(roots, key=lambda root: root.imag)


def test_the_short_period_has_the_textbook_frequency_and_damping(lagging):
    condition = trim(lagging, SPEED, 0.0)
    force, rate = 0.5 * condition.density * SPEED**2 * 17.09, 1.74 / (2 * SPEED)
    z_alpha, z_q, z_lag = -force / 1247.4 * np.array([4.44 + 0.05, 3.8 * rate, LIFT * rate])
    m_alpha, m_q, m_lag = force * 1.74 / 4067 * np.array([-0.683, -9.96 * rate, PITCH * rate])
    textbook = np.linalg.solve(
        [[SPEED - z_lag, 0], [-m_lag, 1]], [[z_alpha, SPEED + z_q], [m_alpha, m_q]]
    )
    expected = max(np.linalg.eigvals(textbook), key=lambda root: root.imag)
    assert short_period(lagging, condition) == pytest.approx(expected, rel=0.004)
    assert abs(short_period(load_aircraft("navion"), condition) / expected - 1) > 0.1


def test_the_linear_model_keeps_the_short_period(lagging):
    condition = trim(lagging, SPEED, 0.0)
    linear = linear_model(lagging, condition).applied_to(lagging)
    assert not linear.aerodynamics.uses_alpha_rate
    # (2-12) has no lift from q, which is worth 2 % here.
    assert short_period(linear, condition) == pytest.approx(
        short_period(lagging, condition), rel=0.04
    )


def test_the_rate_is_that_of_the_flown_angle_at_the_reference_point(lagging):
    arm = np.array([0.8, 0.1, -0.3])
    aircraft = dataclasses.replace(lagging, aerodynamic_reference=arm)
    position, q_nb = np.array([0.8, 0.2, 500.0]), from_euler(0.5, 0.2, 0.1)
    state = VehicleState.of(position, np.array([50.0, 6, -3]), q_nb, np.array([0.2, 0.3, -0.1]))
    inputs = VehicleInputs(np.array([0.02, -0.1, 0, 0, 0.7]), np.array([3.0, -4, 1]), np.zeros(3))
    mass, air = aircraft.weight_and_balance.after(), Atmosphere().at(500.0)
    model = VehicleModel(aircraft, mass, local_earth(position), air)

    def velocity_b(state):
        return rotate_back(state.q_nb, state.velocity_n - inputs.wind_n)

    def alpha(packed):
        u, _, w = velocity_b(VehicleState(packed)) + jnp.cross(packed[10:], arm)
        return jnp.arctan2(w, u)

    @jax.jit
    def both(state):
        motion = AirMotion(
            velocity_b(state), state.rate_b, np.zeros(3), air.density, model.gravity_b(q_nb)
        )
        flown = jax.jvp(alpha, (state.packed,), (model.rates(state, inputs),))[1]
        return aircraft.alpha_rate(mass, motion, inputs.controls), flown

    used, flown = both(state)
    assert abs(flown) > 0.05
    assert float(used) == pytest.approx(float(flown), abs=2e-4)  # the Earth's rate is left out


def test_gusts_change_alpha_as_fast_as_the_turbulence_does():
    navion, dt = load_aircraft("navion"), 0.01
    scales = Scales(
        **dict.fromkeys(Scales._fields, 2.0)
        | {"horizontal_length": 200.0, "vertical_length": 200.0}
    )
    noise = np.random.default_rng(0).normal(size=(4000, 4))
    gusts = np.asarray(dryden_run(np.zeros(8), noise, scales, SPEED, navion.span, dt)[1])
    alpha, integral = -gusts[:, 2] / SPEED, np.cumsum(gusts[:, 4]) * dt
    assert np.polyfit(alpha, integral, 1)[0] == pytest.approx(1, abs=0.15)


def test_the_air_s_pitch_rate_adds_to_the_rate_and_no_gravity_means_no_rate(lagging):
    condition, mass = trim(lagging, SPEED, 0.0), lagging.weight_and_balance.after()
    gravity_b = STANDARD_GRAVITY * np.array([-np.sin(condition.pitch), 0, np.cos(condition.pitch)])
    air = AirMotion(condition.velocity_b, np.zeros(3), np.array([0, 0.1, 0]), condition.density)
    rate = jax.jit(lambda air: lagging.alpha_rate(mass, air, condition.controls))
    per_lift = condition.density * 17.09 * 1.74 / (4 * 1247.4)
    expected = 0.1 * (1 + per_lift * 3.8) / (1 + per_lift * LIFT)
    assert float(rate(air._replace(gravity_b=gravity_b))) == pytest.approx(expected, rel=1e-6)
    assert rate(air) == 0


def test_other_aircraft_do_no_work_for_it():
    navion = load_aircraft("navion")
    air = AirMotion(np.array([50.0, 1, 2]), np.ones(3), np.zeros(3), np.array(1.1))

    def count_operations(air):
        arguments = navion.weight_and_balance.after(), air, np.zeros(5)
        return str(jax.make_jaxpr(navion.accelerations)(*arguments)).count(" = ")

    assert count_operations(air._replace(gravity_b=np.ones(3))) == count_operations(air)
