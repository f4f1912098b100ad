"""jaxnav's own kernels give the same values and derivatives on both targets as in plain JAX."""

from concurrent.futures import ThreadPoolExecutor

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from benchmarks.peers import jax_runs, workloads
from jaxnav.aircraft import load_aircraft
from jaxnav.campaign._campaign import Campaign
from jaxnav.estimation._kalman import Observations, propagate, update
from jaxnav.kernels import backend, kernel
from jaxnav.kernels._precision import working_precision
from jaxnav.navigators import Ins
from jaxnav.simulation import load_scenario
from jaxnav.simulation._random import RandomStreams, Stream
from tests.kernels.targets import MEMBERS, TARGETS, assert_same, run_on

TWIN = load_aircraft("twin")
STEPS = {
    "vdm": (workloads.vehicle, lambda workload: jax_runs._fly(TWIN, workload)),
    "strapdown": (workloads.strapdown, jax_runs.strapdown),
    "modified": (workloads.modified, jax_runs.modified),
}
TOLERANCES = {"float64": 1e-10, "float32": 2e-5}


def three_steps(name, members):
    """Of three or more members, one has a NaN and one an infinity among its inputs."""
    workload = STEPS[name][0](members)
    inputs = [signal[:4].copy() for signal in workload.inputs]
    if members >= 3:
        inputs[0][1, 1, 1], inputs[1][2, 0, -1] = np.nan, np.inf
    return workload._replace(inputs=tuple(inputs))


def assert_same_rows(ours, plain, tolerance):
    """Each component is held to its own size, or a latitude would hide behind a height."""
    assert_same(list(ours), list(plain), tolerance)


@pytest.mark.parametrize(
    ("name", "members", "precision"),
    [
        ("strapdown", 3, "float64"),
        ("modified", 1, "float64"),
        pytest.param("vdm", 3, "float64", marks=pytest.mark.slow),
        pytest.param("vdm", 17, "float32", marks=pytest.mark.slow),
        pytest.param("strapdown", 256, "float32", marks=pytest.mark.slow),
        pytest.param("modified", 256, "float64", marks=pytest.mark.slow),
    ],
)
def test_steps(name, members, precision):
    fly, workload = STEPS[name][1], three_steps(name, members)
    with working_precision(precision):
        plain = run_on("jax", fly, workload)
        failed = np.flatnonzero(~np.isfinite(plain).all(axis=0))
        assert list(failed) == ([1, members - 1] if members >= 3 else [])
        for target in TARGETS:
            assert_same_rows(run_on(target, fly, workload), plain, TOLERANCES[precision])


@pytest.mark.parametrize(
    ("name", "members"),
    [
        pytest.param("strapdown", 17, marks=pytest.mark.slow),
        pytest.param("vdm", 3, marks=pytest.mark.long),  # XLA compiles it for minutes
    ],
)
def test_derivatives_of_steps(name, members):
    build, fly = STEPS[name]
    workload = build(members)
    workload = workload._replace(inputs=tuple(signal[:3] for signal in workload.inputs))

    def derivatives(workload):
        values, pull_back = jax.vjp(fly, workload)
        return jax.jvp(fly, (workload,), (workload,))[1], pull_back(jnp.cos(values))

    plain = run_on("jax", derivatives, workload)
    for target in TARGETS:
        assert_same(run_on(target, derivatives, workload), plain, 1e-9)


def test_threads_fly_blocks_of_every_size():
    fly, whole = STEPS["vdm"][1], three_steps("vdm", max(MEMBERS))

    def fly_first(members):
        with backend("auto"):
            return [np.asarray(fly(whole.block(0, members))) for _ in range(20)]

    with ThreadPoolExecutor(4) as threads:
        results = list(threads.map(fly_first, MEMBERS))
    for members, repeats in zip(MEMBERS, results, strict=True):
        for result in repeats:
            assert_same_rows(result, results[-1][0][:, :members], 1e-12)


def test_noise():
    def draw(members):
        return jax.vmap(kernel(lambda x: RandomStreams.of(7, x).normal(Stream.WHITE, 3, 11)))(
            members
        )

    plain = run_on("jax", draw, np.arange(256))
    for target in TARGETS:
        assert_same(run_on(target, draw, np.arange(256)), plain, 2e-6)


def test_a_sparse_filter_step_and_its_derivative():
    random = np.random.default_rng(0)
    roots, slopes = random.normal(size=(2, 17, 9, 9))
    pattern = random.random((9, 9)) < 0.4

    def step(root, slope, valid):
        sparse = slope * pattern
        covariance = propagate(root @ root.T, sparse[:6] / 10, jnp.full(9, 0.1))
        return update(covariance, Observations(root[0, :2], sparse[7:], jnp.ones(2), valid), 3.0)[
            :2
        ]

    def with_derivative(*args):
        def block(*both):
            return jax.vmap(kernel(step, sparse=True))(*both, valid)

        return jax.jvp(block, args, args[::-1])

    valid = random.random((17, 2)) < 0.7
    plain = run_on("jax", with_derivative, roots, slopes)
    for target in TARGETS:
        assert_same(run_on(target, with_derivative, roots, slopes), plain)


@pytest.mark.long
def test_a_second_of_a_campaign():
    """The truth, its sensors and a filter. Random numbers differ in the last bits of a float32."""
    campaign = Campaign.of(load_scenario("thesis", {"outages": [{"start_s": 0.8}]}), [Ins])
    state, _ = campaign.start(np.int64(0), np.arange(3))

    def errors(*args):
        sample = Campaign.step(*args)[1]
        return sample.wind_n, sample.position_error_n, sample.attitude_error_n, sample.sigmas

    plain = run_on("jax", errors, campaign, state)
    for target in TARGETS:
        assert_same(run_on(target, errors, campaign, state), plain, 1e-5)
