"""The SciPy fit finds planted coefficients, and its batched Jacobian is that of its residuals."""

import jax
import numpy as np
import pytest

from benchmarks.identification import SCENARIO
from benchmarks.numpy_baseline.polynomials import Polynomials
from benchmarks.scipy_fit import ScipyFit
from jaxnav.simulation import load_scenario
from sysid.uncertainty import SimulatedIdentification


@pytest.fixture(scope="module")
def flown():
    trial = SimulatedIdentification.of(load_scenario(SCENARIO, {"duration_s": 90}), plant=True)
    member = trial.draw(jax.random.key(0))
    flight, prior = jax.device_get((trial.fly(member)[0], member.model.parameters))
    return ScipyFit(flight, prior), prior, member.true


@pytest.mark.slow
def test_the_jacobian_is_that_of_the_residuals(flown):
    fit = flown[0]
    at, direction = np.random.default_rng(0).normal(0, 0.3, (2, fit.size))
    expected = (fit.residuals(at + 1e-5 * direction) - fit.residuals(at - 1e-5 * direction)) / 2e-5
    error = fit.jacobian(at) @ direction - expected
    assert np.linalg.norm(error) < 1e-4 * np.linalg.norm(expected)


@pytest.mark.slow
def test_planted_coefficients_are_recovered(flown):
    fit, prior, true = flown
    outcome = fit.solve()
    assert outcome.converged
    for name in "lift_alpha", "side_beta", "roll_p", "roll_aileron", "yaw_beta", "yaw_rudder":
        place = prior.index(f"delta.{name}")
        assert abs(outcome.values[place] - true[place]) < 0.15 * prior.sigma[place]


def test_polynomials_with_other_terms_are_not_stacked():
    with pytest.raises(ValueError, match="same terms"):
        Polynomials.stack([Polynomials("x", [{term: 1.0}]) for term in ("x^2", "x^3")])
