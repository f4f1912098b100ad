"""The peers do the job that they are timed on, and the report owns up when they do not."""

import pickle
import shutil
import subprocess
import sys
from functools import partial

import numpy as np
import pytest

from benchmarks.peers import (
    c_runs,
    checks,
    contests,
    jsbsim_runs,
    numpy_runs,
    pyins_runs,
    workloads,
)
from benchmarks.peers.contest import Contest, Entry, Ratio
from benchmarks.peers.inputs import STEPS_PER_SECOND, FlightLog, TriadModel
from benchmarks.peers.report import markdown
from benchmarks.peers.timing import Results, Timing, run_contest

needs_compiler = pytest.mark.skipif(shutil.which("cc") is None, reason="no C compiler")


def outcome(trial):
    trial.reset()
    return trial.result(trial.run())


def distance(result, workload, baseline=numpy_runs.vehicle):
    return checks.agrees(workload.state, baseline(workload), 0).measure(result)


@needs_compiler
@pytest.mark.parametrize(("precision", "limit"), [("float64", 1e-9), ("float32", 1e-4)])
def test_c_agrees_with_numpy_run_after_run(precision, limit):
    workload = workloads.vehicle(32)
    trial = c_runs.vehicle(workload.in_precision(precision))
    for _ in range(2):
        assert distance(outcome(trial), workload) < limit


@needs_compiler
def test_c_agrees_beyond_the_limits_of_alpha_and_beta(stalled_workload):
    assert distance(outcome(c_runs.vehicle(stalled_workload)), stalled_workload) < 1e-9


@pytest.mark.parametrize("prepare", [pyins_runs.strapdown, pyins_runs.strapdown_loop])
def test_python_ins_agrees_with_numpy(prepare):
    workload = workloads.strapdown(1)
    assert distance(outcome(prepare(workload)), workload, numpy_runs.strapdown) < 1e-2


def tumbling_log(seconds=10):
    """Exact fixes of python-ins' own strapdown, with a biased IMU and a first guess that is off."""
    import pyins

    flown = workloads.strapdown(1, steps=STEPS_PER_SECOND * seconds)
    truth = pyins_runs.strapdown(flown).run()[pyins.util.TRAJECTORY_COLS[:6]].to_numpy()
    samples = [STEPS_PER_SECOND * second for second in range(1, seconds + 1)]
    force, rate = (signal[..., 0] for signal in flown.inputs)
    return FlightLog(
        guess=flown.state[:, 0] + np.r_[5e-7, -5e-7, 3, 0.2, -0.2, 0.1, np.zeros(4)],
        guess_sigmas=np.array([[3.0] * 3, [0.2] * 3, np.radians([0.5, 0.5, 2])]),
        specific_force_b=force + np.array([0.05, -0.05, 0.03]),
        rate_b=rate + np.array([1e-3, -1e-3, 5e-4]),
        fix_samples=samples,
        fixes=np.hstack([np.radians(truth[samples, :2]), truth[samples, 2:]]),
        fix_position_sigma=2.0,
        fix_velocity_sigma=0.05,
        accelerometer=TriadModel(0.05, 1e-3, 1e-4),
        gyro=TriadModel(1e-3, 1e-4, 1e-6),
    )


@pytest.mark.parametrize("covariance_step", [0.1, 1.0])
def test_the_inner_loop_of_python_ins_navigates_as_its_public_filter_does(covariance_step):
    log = tumbling_log()
    public = outcome(pyins_runs.ins_gnss(covariance_step, log))
    trial = pyins_runs.ins_gnss_loop(covariance_step, log)
    metres = np.array([6.4e6, 6.4e6, 1])[:, None]
    for _ in range(2):
        assert np.abs((outcome(trial) - public) * metres).max() < 0.01
    # The first guess was 3 m off on each axis.
    assert np.abs((outcome(trial)[-1] - log.fixes[-1, :3, None]) * metres).max() < 0.5


def test_jsbsim_stays_airborne():
    check = checks.holds_height()
    assert check.measure(outcome(jsbsim_runs.truth())) < check.limit


def test_a_contest_reports_wrong_results_and_missing_peers(monkeypatch):
    monkeypatch.setenv("PATH", "")
    workload = workloads.vehicle(2)
    check = checks.agrees(workload.state, numpy_runs.vehicle(workload), 1e-9)
    prepare = partial(numpy_runs.looped, numpy_runs.vehicle)
    right = Entry("right", prepare, lambda _: workload, [2], check)
    wrong = right._replace(name="wrong", inputs=lambda _: workload.in_precision("float32"))
    absent = right._replace(name="absent", prepare=c_runs.vehicle)
    ratios = [Ratio(wrong, right), Ratio(absent, right)]
    contest = Contest("VDM", "s", 1, [right, wrong, absent], ratios)

    results = run_contest(contest, rounds=1)
    assert [bool(results.failed(entry)) for entry in contest.entries] == [False, True, False]
    text = markdown(contest, results)
    assert "| absent | missing: no C compiler" in text
    assert "| absent / right | missing |" in text
    assert "| wrong / right | void" in text


@pytest.mark.parametrize(("checked", "expected"), [(0, "3.00 |"), (np.nan, "void")])
def test_ratios_take_each_side_at_its_best_size(checked, expected):
    peer, ours = (Entry(name, None, None, [], checks.holds_height()) for name in ("peer", "ours"))
    timings = {
        name: [Timing(size, time, time, None, None, None, checked) for size, time in times.items()]
        for name, times in {"peer": {1: 9.0, 2: 6.0}, "ours": {1: 2.0, 2: 4.0}}.items()
    }
    contest = Contest("Job", "s", 1, [peer, ours], [Ratio(peer, ours)])
    assert f"| peer / ours | {expected}" in markdown(contest, Results(timings, {}))


def test_the_peers_processes_do_not_carry_jax(pytestconfig):
    code = (
        "import sys; from benchmarks.peers import c_runs, jsbsim_runs, numpy_runs, pyins_runs, "
        "worker; assert not {'jax', 'jaxnav', 'pandas'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], cwd=pytestconfig.rootpath, check=True)


@pytest.mark.parametrize("name", ["strapdown", "modified", "vdm", "ins_gnss", "truth"])
def test_every_entry_can_be_sent_to_its_worker(name):
    contest = getattr(contests, name)(contests.Sizes.chosen([4], [4]))
    assert all(pickle.dumps(entry.prepare) for entry in contest.entries)
