"""SciPy's batched Jacobian is that of the residuals, which fly one model at a time."""

import tomllib
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.optimize

from benchmarks import scipy_fit
from benchmarks.numpy_baseline.airframe import TWIN
from benchmarks.numpy_baseline.polynomials import Polynomials
from benchmarks.peers import workloads
from jaxnav.aircraft import DELTA_NAMES

FRAMES, SEGMENTS = 3, 5
MASSES = len(tomllib.loads(TWIN.read_text(encoding="utf-8"))["mass"]["points"])
UNITS = np.r_[np.full(len(DELTA_NAMES), 0.01), np.full(MASSES, 10.0), np.full(6, 0.01)]
KEPT, VARIANCE, FIRST_SIGMA = np.array([[0.9, 0.8, 0.7], [0.1, 0.2, 0.3], [5.0, 4.0, 1.0]])


@pytest.fixture
def fit():
    """With a stand-in for the likelihood, so that no flight test has to be compiled."""
    workload = workloads.vehicle(SEGMENTS, seed=1)
    controls, rng = workload.inputs[0], np.random.default_rng(0)
    frames = SimpleNamespace(
        imu=rng.normal(size=(2, FRAMES, 3, SEGMENTS)),
        airspeed=rng.normal(70, 1, (FRAMES, SEGMENTS)),
        controls=controls[:FRAMES],
        control_change=np.diff(controls[: FRAMES + 1], axis=0),
        density=rng.uniform(0.9, 1.2, (FRAMES, SEGMENTS)),
    )
    air = SimpleNamespace(random_walk=lambda _: (FIRST_SIGMA, KEPT, VARIANCE))
    likelihood = SimpleNamespace(
        segments=SimpleNamespace(frames=frames, nodes=SimpleNamespace(vehicle=workload.state)),
        problem=SimpleNamespace(air=air),
        guess=np.zeros(len(DELTA_NAMES)),
        units=UNITS,
    )
    return scipy_fit.ScipyFit(likelihood, np.arange(1.0, 8.0))


@pytest.fixture
def unknowns():
    return np.random.default_rng(2).normal(size=len(UNITS) + 3 * (SEGMENTS + 1))


@pytest.mark.parametrize("batch_members", [1, 37, 3000])
def test_the_jacobian_equals_differences_of_one_unknown_at_a_time(
    fit, unknowns, batch_members, monkeypatch
):
    monkeypatch.setattr(scipy_fit, "_BATCH_MEMBERS", batch_members)
    expected = scipy.optimize.approx_fprime(unknowns, fit.residuals)
    np.testing.assert_allclose(fit.jacobian(unknowns).toarray(), expected, atol=1e-4)


def test_the_prior_is_that_of_a_gauss_markov_wind(fit, unknowns):
    constants, winds = unknowns[: len(UNITS)], unknowns[len(UNITS) :].reshape(-1, 3)
    changes = (winds[1:] - KEPT * winds[:-1]) / np.sqrt(VARIANCE)
    expected = np.r_[constants, winds[0] / FIRST_SIGMA, changes.ravel()]
    np.testing.assert_allclose(fit.residuals(unknowns)[-len(unknowns) :], expected)


def test_polynomials_with_other_terms_are_not_stacked():
    with pytest.raises(ValueError, match="same terms"):
        Polynomials.stack([Polynomials("x", [{term: 1.0}]) for term in ("x^2", "x^3")])
