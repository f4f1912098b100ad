import jax
import numpy as np
import pytest

import jaxnav
from benchmarks.scipy_fit import ScipyFit
from sysid.estimators.delta._information import Parameters
from sysid.estimators.delta._likelihood import Likelihood
from sysid.estimators.delta._problem import Status
from sysid.estimators.delta._segments import output_errors
from sysid.estimators.delta._sensitivity import output_slopes
from sysid.uncertainty._command import build_job
from sysid.uncertainty._runs import _finish, fly_tests
from tests.sysid import support
from tests.sysid.support import MEMBERS, identify, short_test

pytestmark = pytest.mark.slow


def test_planted_coefficients_are_recovered(tmp_path):
    run = identify("output-error", short_test(), plant=True, out=tmp_path / "mine.nc")
    support.check_planted_are_recovered(run)
    # What is left of the airspeed is its sensor's noise, averaged over five samples.
    assert 0.04 < run.data["residuals"].sel(channel="airspeed").std() < 0.09
    assert (tmp_path / "mine.html").read_text(encoding="utf-8").count("<img") == 3


def test_an_unused_rudder_is_named():
    run = identify("output-error", short_test(rudder_deg=0.0), plant=True)
    support.check_an_unused_rudder_is_named(run)


@pytest.fixture(scope="module")
def flown():
    job, _ = build_job(short_test(fuel_burn=False), "optimistic", "output-error", 1, True)
    _, states, traces, _ = fly_tests(job, np.arange(MEMBERS), lambda: None)
    return job.estimator, *jax.tree.map(lambda part: part[:1], (states, traces))


@pytest.mark.parametrize("factor", [np.nan, -1.0])
def test_spoilt_data_do_not_pass_for_a_fit(flown, factor):
    estimator, state, trace = flown
    assert _finish(estimator, state, trace).status[0] == Status.CONVERGED
    force = trace.frames.imu.specific_force_b.copy()
    force[:, 200:400] *= factor
    frames = trace.frames._replace(imu=trace.frames.imu._replace(specific_force_b=force))
    status = _finish(estimator, state, trace._replace(frames=frames)).status[0]
    assert status == (Status.NOT_FINITE if np.isnan(factor) else Status.DIVERGED)


def test_residuals_and_slopes_agree_with_the_numpy_model(flown):
    estimator, state, trace = flown[0], *jax.tree.map(lambda part: part[0], flown[1:])
    likelihood = Likelihood(estimator.problem, estimator.segments(trace), state.guess)
    rng = np.random.default_rng(0)
    at = Parameters(*(rng.normal(0, 0.1, part.shape) for part in likelihood.origin))

    @jaxnav.jit
    def linearised(likelihood, at):
        unknowns = likelihood.unknowns(at)
        residuals, path = output_errors(likelihood.problem, likelihood.segments, unknowns)
        return residuals, output_slopes(likelihood.problem, path, unknowns)

    residuals, slopes = jax.device_get(linearised(likelihood, at))
    errors = ScipyFit(likelihood, np.ones(7)).errors
    np.testing.assert_allclose(residuals, errors(at), atol=1e-9)

    def check(change, predicted):
        nudged = Parameters(*(a + 1e-4 * b for a, b in zip(at, change, strict=True)))
        scale = residuals.std(axis=(0, 2))
        expected = (errors(nudged) - errors(at)).transpose(2, 0, 1) / 1e-4 / scale
        assert np.linalg.norm(predicted / scale - expected) <= 0.05 * np.linalg.norm(expected)

    for index, unit in enumerate(np.asarray(likelihood.units)):
        check((np.eye(len(at.constants))[index], 0), slopes[..., index] * unit)
    winds = rng.normal(size=at.winds_n.shape)
    ends = np.hstack([winds[:-1], winds[1:]])
    check((0, winds), np.einsum("sfci,si->sfc", slopes[..., -6:], ends))
