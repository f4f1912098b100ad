"""The spoofing alarm. Each member of one campaign is told a different lie."""

import dataclasses

import jax.numpy as jnp
import numpy as np
import pytest

import jaxnav
from jaxnav.campaign import _steps
from jaxnav.campaign._statistics import horizontal
from jaxnav.flights._log import read_log
from jaxnav.navigators._methods import add_wrappers
from jaxnav.navigators._wrapping import Wrapping
from jaxnav.simulation import load_scenario
from tests.support import ROOT, member_finder, shared_flight

pytestmark = [pytest.mark.filterwarnings("ignore::jaxnav.InputWarning"), pytest.mark.slow]
START, END, OUTAGE, RADIUS = 200, 640, (150, 270), 6.37e6
LIES = {
    # Northwards: the offset, its first three derivatives, and for how many seconds.
    "none": (0, 0, 0, 0, END),
    "jump": (200, 0, 0, 0, 20),
    "glitch": (200, 0, 0, 0, 1.5),
    "ramp": (0, 3, 0, 0, END),
    "creep": (0, 0.1, 0, 0, END),
    "stealthy pull": (0, 0, 0, 1.2e-3, END),
    "none, with an outage": (0, 0, 0, 0, END),
    "jump in an outage": (20_000, 0, 0, 0, END),
}
JAMMED = np.array(["outage" in name for name in LIES])


class Spoofed(Wrapping):
    def init(self, guess):
        return self.inner.init(guess), jnp.zeros(())

    def step(self, state, measurements):
        inner, time = state[0], state[1] + measurements.duration
        member = member_finder(len(LIES))(self.aircraft)
        offset, rate, push, jerk, length = jnp.array(list(LIES.values()))[member]
        t, (value, valid, age) = time - START, measurements.gnss
        lying = (t > -0.05) & (t < length)
        north = offset + rate * t + push * t**2 / 2 + jerk * t**3 / 6
        speed = rate + push * t + jerk * t**2 / 2
        valid = valid & ~(jnp.array(JAMMED)[member] & (time > OUTAGE[0]) & (time < OUTAGE[1]))
        value = value.at[0].add(lying * north / RADIUS).at[3].add(lying * speed) * valid
        gnss = measurements.gnss._make([value, valid, age])
        return self.inner.step(inner, dataclasses.replace(measurements, gnss=gnss)), time

    def solution(self, state):
        return self.inner.solution(state[0])


@pytest.fixture(scope="module")
def told():
    member_finder(len(LIES))  # it flies, so it cannot wait for the trace
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_steps, "add_wrappers", lambda method: Spoofed.around(add_wrappers(method)))
        results = jaxnav.montecarlo(
            load_scenario("thesis", {"duration_s": END, "outages": []}),
            methods=["airspeed-ins"],
            settings={"spoofing_alarm": True},
            members=len(LIES),
            block_size=len(LIES),
            workers=1,
        ).data.isel(navigator=0)
    assert not results["failure"].any()
    return results.assign_coords(member=list(LIES)).assign(
        delay=("member", results["alert_time"].sel(alert="spoofing").values - START),
        error=(("member", "time"), horizontal(results["position_error"]).values),
    )


@pytest.mark.parametrize("lie", ["none", "glitch", "none, with an outage"])
def test_honest_fixes_and_a_glitch_raise_no_alarm(told, lie):
    assert np.isnan(told["delay"].sel(member=lie))
    assert told["error"].sel(member=lie, time=END) < 10


@pytest.mark.parametrize("lie", ["jump", "ramp"])
def test_a_sudden_lie_is_caught_before_it_is_followed(told, lie):
    assert 2 <= told["delay"].sel(member=lie) <= 4
    assert told["error"].sel(member=lie, time=START + 10) < 10


def test_gnss_stays_denied_once_it_is_honest_again(told):
    assert told["radius_95"].sel(member="jump", time=END) > 1000


def test_a_ramp_within_the_receivers_noise_is_followed(told):
    creep = told.sel(member="creep", time=END)
    assert np.isnan(creep["delay"])
    assert creep["error"] == pytest.approx(0.1 * (END - START), abs=8)


def test_a_pull_that_passes_for_a_gyro_bias_is_caught_and_undone(told):
    pull = told.sel(member="stealthy pull")
    assert 60 < pull["delay"] < END - START - 10
    pulled = LIES["stealthy pull"][3] * pull["delay"] ** 3 / 6
    assert pull["error"].sel(time=START + pull["delay"] + 10, method="nearest") < pulled / 2


def test_a_false_position_after_jamming_is_not_taken(told):
    jumped = told.sel(member="jump in an outage")
    assert 2 <= START + jumped["delay"] - OUTAGE[1] <= 4
    assert jumped["error"].max() < 5000


def test_a_real_flight_raises_it_only_once_its_fixes_are_pulled(tmp_path):
    thor = shared_flight("thor_flight75_2012_10_10.mat", "thor")
    table = read_log(thor, ROOT / "examples/maps/thor.toml").table
    time = table["time_s"] - table["time_s"].iloc[0]

    def alarms(rate):
        # The log repeats each fix, so the lie changes only with the fixes.
        fixed_at = time.where(table["gnss_latitude_deg"].diff() != 0).ffill()
        pulled = table.copy()
        pulled["gnss_latitude_deg"] += np.degrees(rate * (fixed_at - 400).clip(0) / RADIUS)
        pulled["gnss_vn_m_s"] += rate * (fixed_at > 400)
        pulled.to_csv(log := tmp_path / "log.csv", index=False)
        options = {"settings": {"spoofing_alarm": True}, "date": "2012-10-10"}
        return jaxnav.navigate(log, methods=["ins"], **options).summary["alerts"]["spoofing"]

    assert alarms(0) == []
    (alarm,) = alarms(10)
    assert 402 < alarm["start_s"] < 410
