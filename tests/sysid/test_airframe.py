"""The model that `fit` identifies: its priors, a guess's terms, its loading and its file."""

import dataclasses

import jax
import numpy as np
import pytest

from jaxnav import InputError
from jaxnav.aircraft import (
    AircraftFile,
    build_aircraft,
    linearise,
    load_aircraft,
    read_aircraft_file,
    trim,
)
from sysid.data import FlightData
from sysid.estimators import find_tied_surfaces, hold_out
from sysid.models import (
    Loading,
    describe_fitted_aircraft,
    model_from_guess,
    model_from_size,
    propose_terms,
)

FRAMES, DT = 6000, 0.05


def noisy_flight(airspeed=70.0, engines=2, throttle=0.6, density=1.167):
    """Level flight with noise on everything. It obeys no dynamics."""
    random = np.random.default_rng(0)
    controls = np.tile([0.0] * 4 + [throttle] * engines, (FRAMES, 2, 1))
    controls[..., :3] = random.normal(0, 0.02, (FRAMES, 1, 3))
    return FlightData(
        dt=np.asarray(DT),
        time_s=DT * np.arange(FRAMES),
        usable=np.ones(FRAMES, dtype=bool),
        outputs=random.normal(0, 0.1, (FRAMES, 9)),
        controls=controls,
        control_noise=np.zeros(4 + engines),
        density=np.full(FRAMES, density),
        gravity_b=np.tile([0.0, 0.0, 9.81], (FRAMES, 1)),
        air_velocity_b=airspeed * random.normal([1, 0, 0.05], 0.02, (FRAMES, 3)),
        rate_b=random.normal(0, 0.1, (FRAMES, 3)),
        climb_rate=np.zeros(FRAMES),
        throttle_time=np.zeros((FRAMES, engines)),
        bias_sigma=np.zeros(9),
        scale_sigma=np.zeros(9),
    )


def edited_twin(edit):
    content = read_aircraft_file("twin").model_dump(exclude_none=True)
    edit(content)
    return AircraftFile.model_validate(content)


def weigh(aircraft):
    with jax.enable_x64(True):
        return jax.device_get(aircraft.weight_and_balance.after())


@pytest.mark.parametrize("name", ["twin", "ultra-stick-25e", "beaver"])
def test_a_guess_is_the_priors_mean(name):
    guess = load_aircraft(name)
    level = trim(guess, float(guess.cruise_airspeed), 500.0)
    flight = noisy_flight(level.airspeed, len(guess.engines), level.controls[-1], level.density)
    model, _ = model_from_guess([flight], read_aircraft_file(name))
    start = model.aircraft(model.parameters.mean)
    (ours, our_control), (theirs, their_control) = (linearise(x, level) for x in (start, guess))
    np.testing.assert_allclose(np.diag(ours)[3:6], np.diag(theirs)[3:6], rtol=0.05)
    np.testing.assert_allclose(np.diag(our_control[3:6]), np.diag(their_control[3:6]), rtol=0.05)
    # The polar sets how drag grows with α and the throttle with speed, also from body axes.
    assert ours[0, 2] == pytest.approx(theirs[0, 2], abs=0.02)
    for airspeed in level.airspeed * np.array([0.9, 1.0, 1.1]):
        ours, theirs = (trim(each, airspeed, 500.0).controls[-1] for each in (start, guess))
        assert ours == pytest.approx(theirs, abs=0.06 if name == "beaver" else 0.03)
    assert model.parameters["induced_drag"].mean > 0.05


def test_exactly_a_guesss_terms_are_free_with_its_sigmas():
    def edit(content):
        del content["aerodynamics"]["yaw"]["p"], content["aerodynamics"]["induced_drag"]
        content["aerodynamics"]["pitch"]["q*alpha"] = 0.0
        content["uncertainty"] = {"sigma": {"roll_p": 0.0, "pitch_q": 0.7, "yaw_p": 0.1}}

    guess = edited_twin(edit)
    model, assumed = model_from_guess([noisy_flight()], guess)
    assert model.parameters["roll.p"][:2] == (-0.551, 0.0)
    assert model.parameters["pitch.q"][:2] == (-39.0, 0.7)
    assert model.parameters["pitch.alpha*q"].sigma > 1
    assert not {"yaw.p", "induced_drag", "drag.alpha", "lift.flap"} & {*model.names}
    assert any("lacks side.zero, roll.zero, yaw.zero." in each for each in assumed)
    model, assumed = model_from_guess([noisy_flight()], guess, shown=["flap"])
    assert model.parameters["lift.flap"].sigma > 0
    assert any("a flap that moves" in each for each in assumed)


def test_a_plain_airframe_has_about_the_inertia_of_a_real_one():
    model, assumed = model_from_size([noisy_flight(17.0, 1)], 1.27, 0.3097, Loading(1.959))
    assert np.diag(weigh(model.base).inertia) == pytest.approx((0.07151, 0.08636, 0.15364), rel=0.3)
    assert all(word in " ".join(assumed) for word in ("chord", "inertia", "electric", "IMU"))


@pytest.mark.parametrize("guess", [None, "twin", "navion"])
def test_the_model_has_the_loading_that_is_given(guess):
    loading = Loading(1900.0, 120.0, (9000, 4500, 12500, 300), (-0.6, 0.0, -0.1))
    flights = [noisy_flight(engines=1 if guess == "navion" else 2)]
    model, _ = (
        model_from_guess(flights, read_aircraft_file(guess), loading)
        if guess
        else model_from_size(flights, 11.0, 16.0, loading)
    )
    aircraft = model.aircraft(model.parameters.mean)
    mass = weigh(aircraft)
    assert (mass.mass, aircraft.weight_and_balance.fuel_mass) == pytest.approx((1900, 120))
    np.testing.assert_allclose(mass.centre_of_gravity, [-0.6, 0, -0.1], atol=1e-9)
    expected = [[9000, 0, -300], [0, 4500, 0], [-300, 0, 12500]]
    np.testing.assert_allclose(mass.inertia, expected, atol=1e-6)
    assert model.parameters["imu.x"].sigma == 0


def test_a_shifted_imu_is_that_of_a_file_and_what_is_held_stays_exact():
    flights = [noisy_flight()]
    model, _ = model_from_guess(flights, read_aircraft_file("twin"))
    model = model.fix({"imu.x": 0.1, "imu.z": -0.02, "surface_delay_s": -0.03, "pitch.q": -30})
    model = model.fix({"surface_lag_s": 0.1})
    prior = model.parameters
    file = describe_fitted_aircraft(model, prior.mean, np.diag(prior.sigma**2), flights)
    imu = [1 + 0.1 * 11.247, 0.1, 0.2 - 0.02 * 11.247]
    assert file.geometry.imu_m == pytest.approx(imu)
    assert file.engines[0].position_m == pytest.approx((1.9, -1.778, -0.05))
    assert (file.controls.surface_delay_s, file.uncertainty.sigma["pitch_q"]) == (0, 0)
    assert file.controls.surface_lag_s == pytest.approx(0.07)
    moved = build_aircraft(edited_twin(lambda content: content["geometry"].update(imu_m=imu)))
    for aircraft in model.aircraft(prior.mean), build_aircraft(file):
        pair = (jax.tree.leaves(each.weight_and_balance) for each in (aircraft, moved))
        for ours, theirs in zip(*pair, strict=True):
            np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-6)


def test_fixing_adds_a_term_and_a_main_one_turns_its_control_round():
    model, _ = model_from_size([noisy_flight()], 11.0, 16.0, Loading(2000.0))
    fixed = model.fix({"pitch.elevator": 1.5, "yaw.p*alpha": -0.5})
    assert fixed.parameters["yaw.alpha*p"][:2] == (-0.5, 0)
    assert fixed.parameters["lift.elevator"].mean == -model.parameters["lift.elevator"].mean
    assert (fixed.units["yaw.alpha*p"], fixed.units["drag.beta^2"]) == ("1/rad", "1/rad²")
    with pytest.raises(InputError, match=r"thrust\.level"):
        model.fix({"thrust.levl": 0.1})


def test_candidates_suit_the_flown_ranges_and_the_logged_controls():
    calm = noisy_flight()
    wild = dataclasses.replace(calm, controls=calm.controls * [4, 1, 1, 1, 1, 1])
    model, _ = model_from_size([calm], 11.0, 16.0, Loading(2000.0), shown=["aileron", "elevator"])
    narrow, wide = (propose_terms(model, [each]) for each in (calm, wild))
    assert wide["roll.aileron^3"].sigma < narrow["roll.aileron^3"].sigma / 8
    assert "pitch.alpha_rate" in narrow
    assert "yaw.rudder^3" not in narrow


def test_a_fifth_is_held_out_but_not_the_only_input_of_a_control():
    flight = noisy_flight()
    usual = hold_out(flight)
    assert usual.mean() == pytest.approx(0.2)
    doublet = np.flatnonzero(usual)[20:80]
    flight.controls[..., 2] = 0.0
    flight.controls[doublet, :, 2] = 0.1
    assert hold_out(flight).mean() == pytest.approx(0.2)
    assert not hold_out(flight)[doublet].any()


def test_a_damper_is_tied_to_the_motion_unless_it_gets_inputs_too():
    flight = noisy_flight()
    assert find_tied_surfaces(flight) == []
    flight.controls[..., 2] = 0.1 * flight.outputs[:, 5, None]
    assert find_tied_surfaces(flight) == ["rudder"]
    flight.controls[1000:1020, :, 2] += 0.05
    assert find_tied_surfaces(flight) == []
