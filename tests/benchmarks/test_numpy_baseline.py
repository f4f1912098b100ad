"""jaxnav's steps against the NumPy baseline, which shares no code with them."""

import subprocess
import sys
from collections import namedtuple

import jax
import numpy as np
import pytest

from benchmarks.numpy_baseline.layout import VELOCITY
from benchmarks.peers import jax_runs, numpy_runs, workloads
from benchmarks.peers.checks import disagreement

MEMBERS = 6
Kernel = namedtuple("Kernel", "name workload numpy_run jax_run")
STRAPDOWN, MODIFIED, VDM = KERNELS = (
    Kernel("strapdown", workloads.strapdown, numpy_runs.strapdown, jax_runs.strapdown),
    Kernel("modified", workloads.modified, numpy_runs.modified, jax_runs.modified),
    Kernel("vdm", workloads.vehicle, numpy_runs.vehicle, jax_runs.vehicle),
)


def assert_agree(kernel, workload):
    oracle = kernel.numpy_run(workload)
    with jax.enable_x64(True):
        result = np.asarray(kernel.jax_run(workload))
    assert disagreement(oracle, result) < 1e-9
    # Latitude and longitude hardly move, so their size would hide an error in their rates.
    assert disagreement(oracle - workload.state, result - workload.state) < 1e-9


@pytest.mark.parametrize("kernel", KERNELS, ids=lambda kernel: kernel.name)
def test_steps_agree_near_cruise(kernel):
    assert_agree(kernel, kernel.workload(MEMBERS))


@pytest.mark.parametrize("scale", [0, 20])
def test_strapdown_agrees_without_rotation_and_while_tumbling(scale):
    workload = STRAPDOWN.workload(MEMBERS)
    _, rate = workload.inputs
    rate *= scale
    assert_agree(STRAPDOWN, workload)


def test_modified_ins_agrees_at_internal_velocities_of_kilometres_per_second():
    workload = MODIFIED.workload(MEMBERS)
    workload.state[VELOCITY][:2] *= 50
    assert_agree(MODIFIED, workload)


def test_vdm_agrees_beyond_the_limits_of_alpha_and_beta(stalled_workload):
    assert_agree(VDM, stalled_workload)


@pytest.mark.parametrize("side", [jax_runs, numpy_runs], ids=["jaxnav", "numpy"])
def test_vdm_in_float32_differs_only_by_rounding(side):
    workload = VDM.workload(MEMBERS)
    trial = side.batched(side.vehicle, workload.in_precision("float32"))
    change = trial.result(trial.run()) - workload.state
    assert 1e-7 < disagreement(VDM.numpy_run(workload) - workload.state, change) < 2e-3


def test_disagreement_is_relative_to_each_component():
    oracle = np.array([[1000.0, 0.0], [0.0, -0.01]])
    assert disagreement(oracle, oracle + 1e-3) == pytest.approx(0.1)


def test_baseline_imports_neither_jaxnav_nor_jax(pytestconfig):
    code = "import sys, benchmarks.numpy_baseline; assert not {'jax', 'jaxnav'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], cwd=pytestconfig.rootpath, check=True)
