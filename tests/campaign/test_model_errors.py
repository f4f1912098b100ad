from dataclasses import replace

import jax
import numpy as np
import pytest
import xarray as xr

from jaxnav import InputError, InputWarning, draw_model_errors, member_key
from jaxnav.aircraft import DELTA_NAMES, load_aircraft, trim
from jaxnav.aircraft._linear import linear_model
from jaxnav.aircraft._uncertainty import BUILTIN
from jaxnav.arrays import correlation_matrix
from jaxnav.campaign._campaign import Campaign
from jaxnav.commands._scenario import warn_of_pitfalls
from jaxnav.navigators import CovarianceFree
from jaxnav.simulation import load_scenario
from tests.support import aircraft_file


def nominal(name, airspeed, height):
    aircraft = load_aircraft(name)
    condition = trim(aircraft, airspeed, height)
    return dict(
        zip(DELTA_NAMES, linear_model(aircraft, condition).coefficients, strict=True)
    ), condition


def test_a_linear_aircraft_gives_back_its_file():
    found, condition = nominal("navion", 60, 0)
    expected = {"drag_zero": 0.03476, "induced_drag": 0.09064, "lift_alpha": 4.44, "yaw_r": -0.125}
    expected |= {"pitch_zero": 0, "pitch_q": -9.96, "roll_aileron": -0.134, "thrust_zero": 0}
    expected["lift_zero"] = 0.41 + 0.355 * condition.controls[1]
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=1e-9)
    assert found["thrust_throttle"] == pytest.approx(137760 / np.hypot(60, 137760 / 5000))


def test_nonlinear_terms_give_their_slope_at_trim():
    found, condition = nominal("twin", 55, 1000)
    assert found["lift_alpha"] == pytest.approx(4.58 - 27 * condition.alpha**2)
    assert found["roll_r"] == pytest.approx(0.0729 + 1.1 * condition.alpha)
    # In body axes, the flow's own direction turns the forces: d(lift)/dα is near -CZα.
    assert nominal("beaver", 45, 1000)[0]["lift_alpha"] == pytest.approx(5.6, rel=0.05)


def started(**model_errors):
    scenario = load_scenario("thesis", {"model_errors": model_errors})
    campaign = Campaign.of(scenario, [CovarianceFree])
    keys, (navigator,) = member_key(0, np.arange(4000)), campaign.navigators
    errors = jax.vmap(draw_model_errors, (None, 0), -1)(campaign.uncertainty, keys)
    return replace(
        campaign, navigators=(navigator.with_aircraft(errors.apply(navigator.aircraft)),)
    )


def test_each_navigator_draws_its_own_errors_and_the_truth_keeps_none():
    campaign = started(coefficients="10%")
    believed = campaign.navigators[0].aircraft
    sigmas = 0.1 * np.abs(list(nominal("twin", 70, 1200)[0].values()))
    errors = np.asarray(believed.delta.values)
    np.testing.assert_allclose(errors.std(axis=1), sigmas, rtol=0.05, atol=1e-12)
    assert np.abs(np.triu(np.corrcoef(errors[sigmas > 1e-9]), 1)).max() < 0.07
    assert campaign.simulator.aircraft.delta is None
    # The root of the sum of the squares of Table 5's normal column.
    assert believed.weight_and_balance.after().mass.std() == pytest.approx(216**0.5, rel=0.05)


@pytest.mark.parametrize("correlated", [True, False])
def test_thesis_draws_from_the_optimistic_samples(correlated):
    errors = np.asarray(started(correlated=correlated).navigators[0].aircraft.delta.values)
    samples = xr.load_dataset(BUILTIN["optimistic"])["samples"].values
    assert np.abs((errors.mean(axis=1) - samples.mean(axis=0)) / samples.std(axis=0)).max() < 0.07
    np.testing.assert_allclose(errors.std(axis=1), samples.std(axis=0), rtol=0.05)
    expected = correlation_matrix(np.cov(samples.T)) if correlated else np.eye(24)
    np.testing.assert_allclose(np.corrcoef(errors), expected, atol=0.07)


def test_the_conservative_navigator_is_linear_and_the_truth_is_not():
    campaign = started(coefficients="conservative")
    assert campaign.navigators[0].aircraft.aerodynamics.lift.terms == ((), ("alpha",))
    assert ("alpha",) * 3 in campaign.simulator.aircraft.aerodynamics.lift.terms


def test_a_model_serves_only_its_own_airframe(tmp_path):
    laden = aircraft_file(tmp_path, "twin", lambda file: file["mass"].update(mass_kg=1600.0))
    assert load_scenario("thesis", {"aircraft": str(laden)})._uncertainty is not None

    inherited = load_scenario("thesis", {"aircraft": "navion"})
    assert inherited.file.model_errors.coefficients == "exact"
    with pytest.warns(InputWarning, match="not for 'navion'.*taken as exact"):
        warn_of_pitfalls(inherited)
    chosen = {"aircraft": "navion", "model_errors": {"coefficients": "optimistic"}}
    with pytest.raises(InputError, match=r"model_errors\.coefficients.*--aircraft navion"):
        load_scenario("thesis", chosen)


@pytest.mark.parametrize(
    ("choice", "message"),
    [("conservativ", "Did you mean 'conservative'"), ("2,5%", 'like "2.5%"'), ("-5%", "below 100")],
)
def test_a_bad_choice_of_errors(choice, message):
    with pytest.raises(InputError, match=rf"model_errors\.coefficients.*{message}"):
        load_scenario("thesis", {"model_errors": {"coefficients": choice}})
