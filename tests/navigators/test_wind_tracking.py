"""`wind-tracking` beside `covariance-free`, on members of which some have a failing gyro."""

import dataclasses
import math

import numpy as np
import pytest
from scipy.stats import chi2

import jaxnav
from jaxnav.campaign._statistics import horizontal
from jaxnav.navigators import CovarianceFree, WindTracking
from jaxnav.simulation import load_scenario
from tests.support import member_finder

pytestmark = pytest.mark.slow
MEMBERS, SOUND, FAULTY = 28, slice(0, 23), slice(24, 27)
LOSS, JUMP, RETURN, END = 300, 340, 620, 680


def with_gyro_jump(measurements, age, aircraft):
    """From then until GNSS returns, the last members' roll gyros read 0.2°/s too much."""
    failing = (
        (member_finder(MEMBERS)(aircraft) >= FAULTY.start) & (age > JUMP) & (age < RETURN - 10)
    )
    rate_b = measurements.imu.rate_b.at[:, 0].add(math.radians(0.2) * failing)
    return dataclasses.replace(measurements, imu=measurements.imu._replace(rate_b=rate_b))


class Tracking(WindTracking):
    def step(self, state, measurements):
        return super().step(state, with_gyro_jump(measurements, state.base.ins.age, self.aircraft))


class Pair(CovarianceFree):
    def step(self, state, measurements):
        return super().step(state, with_gyro_jump(measurements, state.ins.age, self.aircraft))


def fly(faults, methods=(Tracking,)):
    member_finder(MEMBERS)  # it flies, so it cannot wait for the trace
    scenario = load_scenario("thesis", {"faults": faults})
    options = {"members": MEMBERS, "workers": 1, "duration": END, "deny": f"{LOSS}:{RETURN}"}
    return jaxnav.montecarlo(scenario, methods=methods, **options).data


def pitot_faults(blocked, trapped):
    """Both kinds, so that one compilation serves. Those that begin after the flight never act."""
    kinds = {"pitot-inlet-blocked": blocked, "pitot-pressure-trapped": trapped}
    return [{"kind": kind, "start_s": a, "end_s": b} for kind, (a, b) in kinds.items()]


def rms(values):
    return float(np.sqrt((values**2).mean(skipna=False)))


def tracked(results, members=SOUND):
    return results.sel(navigator="wind-tracking", member=members)


def share_of_ideal(results, time):
    now = tracked(results).sel(time=time)
    return rms(horizontal(now["position_error"])) / rms(horizontal(now["ideal_wind_drift"]))


@pytest.fixture(scope="module")
def no_pitot():
    return fly(pitot_faults(blocked=(0, END), trapped=(END + 1, END + 2)), [Tracking, Pair])


@pytest.mark.parametrize(("seconds", "bound", "most"), [(120, 0.28, 0.55), (300, 0.53, 0.75)])
def test_without_a_pitot_it_comes_near_the_one_axis_bounds(no_pitot, seconds, bound, most):
    assert 0.7 * bound < share_of_ideal(no_pitot, LOSS + seconds) < most


def test_its_position_errors_are_as_large_as_it_reports(no_pitot):
    for time in (LOSS - 5, LOSS + 120, LOSS + 300, END):
        now = tracked(no_pitot).sel(time=time)
        squares = (now["position_error"] / now["position_sigma"]) ** 2
        least, most = chi2.interval(0.999, squares.size)
        assert least < squares.sum() < most, time


def test_only_an_inconsistent_filter_falls_back(no_pitot):
    times = no_pitot["alert_time"].sel(navigator="wind-tracking", alert="fallback")
    assert np.isnan(times.sel(member=SOUND)).all()
    assert ((times.sel(member=FAULTY) > JUMP) & (times.sel(member=FAULTY) < JUMP + 150)).all()


def test_it_falls_back_to_covariance_free_and_to_about_its_add_on_radius(no_pitot):
    ours, pair = (no_pitot.sel(member=FAULTY, time=LOSS + 300).isel(navigator=i) for i in (0, 1))
    np.testing.assert_allclose(ours["position_error"], pair["position_error"], atol=0.01)
    for name in ("radius_95", "rnav5_time_left"):
        np.testing.assert_allclose(ours[name], pair[name], rtol=0.2)


def test_it_tracks_again_once_gnss_is_back(no_pitot):
    end = tracked(no_pitot, slice(None)).sel(time=END)
    assert (end["failure"] == 0).all()
    assert horizontal(end["position_error"]).max() < 10


def test_a_healthy_pitot_is_used(no_pitot):
    results = fly(pitot_faults(blocked=(END + 3, END + 4), trapped=(END + 1, END + 2)))

    def lasting_error(results):
        return rms(tracked(results)["airspeed_error"].sel(time=slice(100, LOSS)).mean("time"))

    assert lasting_error(results) < 0.6 * lasting_error(no_pitot)
    assert share_of_ideal(results, LOSS + 300) < 0.75


def test_a_trapped_pitot_is_dropped():
    # By the end the route has climbed 300 m, and the pitot reads 35 m/s too much.
    results = fly(pitot_faults(blocked=(END + 3, END + 4), trapped=(LOSS - 50, END)))
    assert rms(tracked(results)["airspeed_error"].sel(time=LOSS + 300)) < 3
    assert share_of_ideal(results, LOSS + 300) < 1
