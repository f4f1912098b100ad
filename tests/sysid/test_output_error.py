"""`uncertainty` with the estimators that maximise a likelihood."""

import pytest

from tests.sysid import support
from tests.sysid.support import identify, short_test


@pytest.mark.slow
def test_output_error_recovers_planted_coefficients(tmp_path):
    run = identify("output-error", short_test(), plant=True, members=3, out=tmp_path / "mine.nc")
    support.check_planted_are_recovered(run, within=0.85, most_scatter=2.0)
    assert run.data["channel_unit"].sel(channel="roll rate") == "rad s-1"
    # The pitot's noise, averaged over five samples, is 0.045 m/s. The wandering wind adds to it.
    assert 0.04 < run.data["residuals"].sel(channel="airspeed").std() < 0.3
    assert (tmp_path / "mine.html").read_text(encoding="utf-8").count("<img") == 3


@pytest.mark.slow
def test_an_unused_rudder_is_named():
    run = identify("output-error", short_test(rudder_deg=0.0), plant=True, members=2)
    support.check_an_unused_rudder_is_named(run)


@pytest.mark.long
def test_filter_error_recovers_planted_coefficients():
    support.check_planted_are_recovered(identify("filter-error", short_test(), plant=True))


@pytest.mark.long
def test_equation_error_finds_lift_and_thrust():
    data = identify("equation-error", short_test(), plant=True, members=3).data
    left = support.rms(data["samples"], "member") / data["prior_sigma"]
    assert left.sel(coefficient=["lift_zero", "lift_alpha", "thrust_throttle"]).max() < 0.3
