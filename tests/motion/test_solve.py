import subprocess
import sys

import diffrax
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from jaxnav import InputError
from jaxnav.aircraft import DeltaModel, load_aircraft, trim
from jaxnav.earth import Atmosphere, local_earth, position_error_n, to_euler
from jaxnav.motion import (
    FlightSetup,
    FlightState,
    TimeSeries,
    VehicleInputs,
    VehicleModel,
    VehicleState,
    solve,
    vector_field,
)

TWIN = load_aircraft("twin")
PLACE = [0.8, 0.2, 1500.0]


@pytest.fixture(scope="module")
def level():
    return trim(TWIN, 70.0, 1500.0)


@pytest.fixture(scope="module")
def start(level):
    return FlightState.from_trim(level, PLACE, heading=0.5)


@pytest.fixture(scope="module")
def doublets(level):
    """A degree or two on each surface in turn, with kinks only on whole seconds."""
    time = np.arange(61.0)
    controls = np.tile(level.controls, (61, 1))
    for surface, first in enumerate((2, 12, 22)):
        controls[first : first + 4, surface] += 0.03 * np.array([1, 1, -1, -1])
    return TimeSeries(time, controls)


@pytest.fixture(scope="module")
def tight(start, doublets):
    with jax.enable_x64(False):
        return solve(TWIN, start, doublets, 60, dense=True, tolerance=1e-13)


@jax.jit
def fly_fixed_steps(start, controls, times):
    """As the simulator does: RK4 through each row of `times`, in the surroundings of its start."""

    def frame(carried, times):
        state, fuel = carried
        air, sampled = Atmosphere().at(state.height), jax.vmap(controls)(times)
        mass, calm = TWIN.weight_and_balance.after(fuel), jnp.zeros((len(times), 3))
        model = VehicleModel(TWIN, mass, local_earth(state.position), air)
        state, _ = model.fly(state, VehicleInputs(sampled, calm, calm), times[1] - times[0])
        return (
            state,
            fuel + TWIN.fuel_flow(sampled[0], air.density) * (times[-1] - times[0]),
        ), None

    return jax.lax.scan(frame, (VehicleState(start.packed[:13]), 0.0), times)[0][0]


def frame_times(seconds, frames_a_second, steps):
    starts = np.arange(seconds * frames_a_second)[:, None]
    return (starts + np.linspace(0, 1, steps + 1)) / frames_a_second


def test_the_fixed_step_is_a_millimetre_off_after_a_minute(start, doublets, tight):
    found, true = fly_fixed_steps(start, doublets, frame_times(60, 10, 10)), tight.end
    assert np.linalg.norm(position_error_n(true.position, found.position)) < 1.2e-3
    assert np.linalg.norm(true.velocity_n - found.velocity_n) < 1e-5
    assert np.abs(to_euler(true.q_nb) - to_euler(found.q_nb)).max() < 1e-7


@pytest.mark.slow
def test_the_error_is_of_first_order_in_the_frame_and_of_fourth_in_the_step(start, doublets, tight):
    def error(frames_a_second, steps):
        found = fly_fixed_steps(start, doublets, frame_times(60, frames_a_second, steps))
        return position_error_n(tight.end.position, found.position)

    usual, size = error(10, 10), np.linalg.norm
    assert size(usual) / size(error(20, 5)) == pytest.approx(2, rel=0.01)
    assert size(error(10, 1) - usual) / size(error(10, 2) - usual) == pytest.approx(16, rel=0.1)


def test_dense_output_and_records_agree_with_scipy(start, doublets, tight):
    setup, field = FlightSetup(TWIN, doublets), jax.jit(vector_field)
    times = np.array([0.6, 2.345, 3.0, 5.9])
    expected = solve_ivp(
        lambda t, y: field(np.float64(t), FlightState(y), setup).packed,
        *((0, 6), start.packed, "DOP853", times),
        rtol=1e-12,
        atol=1e-12,
    ).y
    np.testing.assert_allclose(tight.at(times).packed, expected, atol=1e-8, rtol=0)
    np.testing.assert_allclose(tight.states.packed[:, [1, 5]], expected[:, [0, 2]], atol=1e-8)
    np.testing.assert_allclose(tight.at(60).packed, tight.end.packed, atol=1e-11)
    assert np.isnan(tight.at([-1.0, 61.0, 100, 1e9]).packed).all()
    assert (tight.end_time_s, tight.stopped) == (60, False)
    assert tight.end.packed.dtype == np.float64


def test_a_trimmed_aircraft_flies_on_with_the_wind_and_burns_its_fuel(level):
    wind_n = np.array([-5.0, 8.0, 0.0])
    start = FlightState.from_trim(level, PLACE, heading=np.pi / 2, wind_n=wind_n)
    flight = solve(TWIN, start, level.controls, 10, wind_n=wind_n)
    moved = position_error_n(flight.end.position, start.position)
    np.testing.assert_allclose(moved, [-50, 780, 0], atol=0.7)
    full_flow = sum(engine.full_fuel_flow for engine in TWIN.engines)
    burnt = 10 * full_flow * level.controls[-1] * level.density / 1.225
    assert flight.end.fuel_used == pytest.approx(burnt, rel=1e-4)
    with pytest.raises(InputError, match="dense=True"):
        flight.at(1.0)


def test_the_air_and_the_mass_follow_the_state(level, start):
    def lift(index, change):
        state = FlightState(start.packed + change * np.eye(14)[index])
        rates = jax.jit(vector_field)(0.0, state, FlightSetup(TWIN, level.controls))
        arm = TWIN.weight_and_balance.after(state.fuel_used).centre_of_gravity[0]
        sinking = rates.velocity_n[2] - rates.rate_b[1] * arm
        return float(local_earth(state.position).gravity - sinking)

    mass, thinner = TWIN.weight_and_balance.moments[0], float(Atmosphere().at(3000.0).density)
    assert lift(2, 1500) / lift(2, 0) == pytest.approx(thinner / level.density, rel=1e-3)
    assert lift(13, 200) / lift(13, 0) == pytest.approx(mass / (mass - 200), rel=3e-3)


def above(time, state):
    return state.height - 1520.0


def test_a_climb_stops_on_reaching_a_height():
    def climb(angle):
        condition = trim(TWIN, 60.0, 1500.0, angle)
        start = FlightState.from_trim(condition, PLACE)
        return solve(TWIN, start, condition.controls, 20, until=above, dense=True)

    flight = climb(0.05)
    assert flight.stopped
    assert flight.end.height == pytest.approx(1520, abs=1e-6)
    assert flight.end_time_s == pytest.approx(20 / (60 * np.sin(0.05)), rel=0.01)
    flown = flight.time_s <= flight.end_time_s
    np.testing.assert_array_equal(np.isfinite(flight.states.height), flown)
    assert np.isnan(flight.at(flight.end_time_s + 1e-3).height)
    assert not climb(0.0).stopped


@pytest.mark.slow
def test_a_short_pulse_is_flown_as_a_function_and_as_samples(level, start):
    pulse = 0.1 * np.eye(6)[0]

    def as_function(time, state):
        return level.controls + pulse * ((time >= 5) & (time < 5.02))

    samples = TimeSeries([0, 5, 5.01, 5.02], level.controls + np.outer([0, 0, 2, 0], pulse))
    calm = TimeSeries([0, 5, 7], np.zeros((3, 3)))
    flights = (
        solve(TWIN, start, as_function, 6, jumps_s=[5, 5.02]),
        solve(TWIN, start, samples, 6, wind_n=calm),
    )
    first, second = (float(to_euler(flight.end.q_nb)[0]) for flight in flights)
    assert abs(first) > 2e-3
    assert first == pytest.approx(second, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("adjoint", "mode", "until"),
    [
        (diffrax.RecursiveCheckpointAdjoint(), jax.grad, above),
        (diffrax.ForwardMode(), jax.jacfwd, None),
    ],
)
def test_gradients_through_trim_feedback_and_an_event_agree_with_differences(adjoint, mode, until):
    def outcome(changes):
        drag, angle, gain = changes + np.array([0.0, 0.05, 0.3])
        condition = trim(TWIN, 60.0, 1500.0, angle)
        flight = solve(
            TWIN.with_delta(DeltaModel.of(drag_zero=drag, pitch_zero=0.002)),
            FlightState.from_trim(condition, PLACE),
            lambda time, state: condition.controls + gain * state.rate_b[1] * np.eye(6)[1],
            10,
            until=until,
            tolerance=1e-11,
            adjoint=adjoint,
        )
        return flight.end_time_s + flight.end.velocity_n[0] + flight.states.height[20]

    steps = 1e-5 * np.eye(3)
    ahead, behind = np.split(jax.jit(jax.vmap(outcome))(np.vstack([steps, -steps])), 2)
    gradient = jax.jit(mode(outcome))(np.zeros(3))
    np.testing.assert_allclose(gradient, (ahead - behind) / 2e-5, rtol=1e-4)
    assert np.abs(gradient).min() > 0.01


@pytest.mark.slow
def test_the_backsolve_adjoint_agrees_with_differences(level, start):
    def height(controls):
        adjoint = diffrax.BacksolveAdjoint()
        return solve(TWIN, start, controls, 1, tolerance=1e-11, adjoint=adjoint).end.height

    step = 1e-4 * np.array([0, 1, 0, 0, 5, 5])
    difference = (height(level.controls + step) - height(level.controls - step)) / 2
    assert jax.grad(height)(level.controls) @ step == pytest.approx(difference, rel=1e-5)


@pytest.mark.slow
def test_a_failed_solve_has_no_end(level, start):
    flight = solve(TWIN, start, level.controls, 600, max_steps=8, throw=False)
    assert np.isnan([flight.end_time_s, *flight.end.packed, *flight.states.height[1:]]).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"controls": [0.0] * 5}, "controls: give 6 numbers"),
        ({"wind_n": lambda time, state: 5.0}, "wind_n: give 3 numbers"),
        ({"seconds": -1}, "seconds: give one finite number"),
        ({"time_s": [0, 11]}, "time_s: give a list of increasing times"),
        ({"start": VehicleState(np.ones((13, 2)))}, "use jax.vmap"),
        ({"start": VehicleState(np.full(13, np.nan))}, "must be finite"),
    ],
)
def test_bad_arguments_are_named(level, start, change, message):
    with pytest.raises(InputError, match=message):
        solve(TWIN, **{"start": start, "controls": level.controls, "seconds": 10} | change)


def test_bad_samples_and_degrees_are_refused(level):
    with pytest.raises(InputError, match="must increase"):
        TimeSeries([0, 0], np.zeros((2, 3)))
    with pytest.raises(InputError, match="one row of values for each time"):
        TimeSeries([0, 1], np.zeros((3, 2)))
    with pytest.raises(InputError, match="in radians"):
        FlightState.from_trim(level, [48.0, 11.0, 1500.0])


def test_importing_the_models_imports_no_solver():
    code = "import sys, jaxnav.motion; sys.exit(bool({'diffrax', 'xarray'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
