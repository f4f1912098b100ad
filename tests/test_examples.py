"""The scripts in `examples` run, draw their plots, and show what they claim."""

import runpy

import numpy as np
import pytest

import jaxnav
from tests.support import ROOT


@pytest.fixture
def run(tmp_path, monkeypatch):
    def run(name, **sizes):
        result = runpy.run_path(str(ROOT / "examples" / f"{name}.py"))["main"](**sizes)
        assert (tmp_path / f"{name}.png").stat().st_size > 10_000
        return result

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    return run


@pytest.mark.slow
def test_the_campaign_flies_the_members_of_montecarlo(run):
    miss = run("campaign", members=4, seconds=80)
    errors = jaxnav.montecarlo(members=4, duration=80, deny=20, workers=1).data["position_error"]
    np.testing.assert_allclose(miss[:, -1], np.hypot(*errors.values[0, :, -1, :2].T), rtol=1e-5)


@pytest.mark.slow
def test_a_navigator_of_ones_own_beats_the_frozen_fix(run):
    final = run("own_navigator", members=4, seconds=80)
    assert final["turning-coast"] < 0.2 * final["last-fix"]


@pytest.mark.long
def test_the_network_halves_the_drift_of_unseen_members(run):
    drifts = run("learn_aerodynamics")
    assert drifts["With the network"] < 0.5 * drifts["Without the term"]


@pytest.mark.long
def test_the_drift_grows_in_proportion_to_the_wind(run):
    shares = run("sensitivity")
    assert np.isfinite(list(shares.values())).all()
    horizontal = sum(shares[f"simulator.weather.wind.sigma[{axis}]"] for axis in (0, 1))
    assert horizontal == pytest.approx(1, abs=0.15)


@pytest.mark.long
def test_optax_finds_a_kink_that_derivatives_cannot_follow(run):
    errors = run("identify")
    assert errors["With the network"] < 0.5 * errors["Linear"]
