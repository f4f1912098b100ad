import diffrax
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxnav
from jaxnav import jit
from jaxnav.aircraft import DeltaModel, load_aircraft, trim
from jaxnav.earth import Atmosphere, from_euler, local_earth
from jaxnav.earth._wgs84 import position_error_n
from jaxnav.motion import VehicleInputs, VehicleModel, VehicleState
from tests.support import rotation

TWIN = load_aircraft("twin")
START = VehicleState.of(
    np.array([0.8, 0.2, 1500]), np.array([60, 35, -1.0]), from_euler(0.2, 0.06, 0.5), np.zeros(3)
)


def model_at(state, aircraft=TWIN):
    mass = aircraft.weight_and_balance.after()
    return VehicleModel(aircraft, mass, local_earth(state.position), Atmosphere().at(state.height))


def ramps(time):
    """Inputs that are linear in time, as the RK4 step takes them to be."""
    time = jnp.asarray(time)[..., None]
    controls = (
        np.array([0.02, -0.03, 0.03, 0, 0.4, 0.6]) + time * np.array([-1, 1, -1, 0, 5, -5]) / 200
    )
    return VehicleInputs(controls, time * np.array([1, -2, 0.5]), time * np.array([0.01, 0, -0.01]))


@pytest.fixture(scope="module")
def tight():
    """Five seconds, with the Earth and the air evaluated afresh at every instant."""

    def rates(time, packed, _):
        return model_at(VehicleState(packed)).rates(VehicleState(packed), ramps(time))

    solution = diffrax.diffeqsolve(
        diffrax.ODETerm(rates),
        diffrax.Dopri8(),
        *(0, 5, 0.01, START.packed),
        stepsize_controller=diffrax.PIDController(rtol=1e-13, atol=1e-13),
    )
    return VehicleState(solution.ys[-1])


@jit
def five_seconds(times):
    def frame(state, times):
        return model_at(state).fly(state, ramps(times), times[1] - times[0])[0], None

    return jax.lax.scan(frame, START, times)[0]


def frame_times(steps):
    return np.arange(50)[:, None] / 10 + np.linspace(0, 0.1, steps + 1)


def test_rk4_agrees_with_a_tight_diffrax_solution(tight):
    found = five_seconds(frame_times(10))
    assert np.abs(position_error_n(tight.position, found.position)).max() < 1e-3
    np.testing.assert_allclose(found.velocity_n, tight.velocity_n, atol=1e-5, rtol=0)
    np.testing.assert_allclose(found.packed[6:], tight.packed[6:], atol=1e-7, rtol=0)


def test_rk4_is_of_fourth_order(tight):
    coarse, fine = (five_seconds(frame_times(steps)).rate_b - tight.rate_b for steps in (1, 2))
    assert np.linalg.norm(coarse) / np.linalg.norm(fine) == pytest.approx(16, rel=0.25)


def test_without_air_a_tumbling_body_keeps_its_angular_momentum():
    state = VehicleState.of(START.packed[:10], np.array([0.8, -0.5, 0.6]))
    model = model_at(state)
    vacuum = VehicleModel(TWIN, model.mass, model.earth, Atmosphere(0.0, -101324.999999).at(0.0))
    inputs = ramps(np.zeros(201))
    end, imu = jit(lambda: vacuum.fly(state, inputs, 0.01))()
    before, after = (
        rotation(s.q_nb).apply(np.array(model.mass.inertia @ s.rate_b)) for s in (state, end)
    )
    # The NED frame itself turns by 1.6e-4 rad in this time.
    assert np.linalg.norm(after - before) < 2e-4 * np.linalg.norm(before)
    assert np.abs(end.rate_b - imu.rate_b[0]).max() > 0.2


def test_gradients_agree_with_finite_differences_from_zero_rate():
    condition = trim(TWIN, 70, 1500)

    def outcome(changes):
        delta, shift, control = changes[:24], changes[24:37], changes[37:]
        state = VehicleState(START.packed + shift * np.array([1e-6, 1e-6] + [1] * 11))
        inputs = ramps(np.zeros(21))._replace(
            controls=jnp.tile(condition.controls + control, (21, 1))
        )
        end, _ = model_at(state, TWIN.with_delta(DeltaModel(delta))).fly(state, inputs, 0.01)
        return end.packed[2:] @ np.linspace(1, 2, 11)

    gradient, value = jit(jax.grad(outcome))(np.zeros(43)), jit(outcome)
    differences = [(value(step) - value(-step)) / 2e-5 for step in 1e-5 * np.eye(43)]
    np.testing.assert_allclose(gradient, differences, rtol=1e-5, atol=1e-7)
    assert np.count_nonzero(gradient[:24]) == 24


def test_vmap_and_a_trailing_member_axis_agree():
    # Three members, the one count at which a wrong broadcast against components would not raise.
    packed = START.packed[:, None] * (1 + 0.01 * np.arange(3))
    inputs = jax.tree.map(lambda x: x[:, None] * np.arange(1, 4), ramps(1.0))

    def step(packed, inputs):
        return model_at(VehicleState(packed)).step(VehicleState(packed), inputs, inputs, 0.01)[0]

    mapped = jit(jax.vmap(step, in_axes=-1, out_axes=-1))(packed, inputs)
    np.testing.assert_allclose(jaxnav.jit(step)(packed, inputs).packed, mapped.packed, rtol=1e-12)
