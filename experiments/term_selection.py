"""Whether `fit --select` finds a planted term, and leaves the others out."""

import warnings

import jaxnav
import sysid
from jaxnav.aircraft import load_aircraft
from jaxnav.arrays import constant
from sysid.models import Model, Prior

from ._flight_tests import build_flight_test
from ._output import heading, row
from ._setup import Setup

_FLIGHTS = 10
# The Navion is linear, and each flight gets one of these, of the size that the twin's have.
_PLANTED = {
    "pitch.alpha^2": -2.0,
    "lift.alpha^2": -3.0,
    "roll.alpha*r": 1.1,
    "yaw.alpha*p": -0.55,
    "pitch.alpha_rate": -4.4,
}


def run(setup: Setup) -> None:
    heading("Air", "Flight", "Planted", "Chosen", "Best gain of a false term")
    linear, count = load_aircraft("navion"), 1 if setup.quick else setup.members or _FLIGHTS
    for case, terms in setup.resumable(
        "term-selection", [("calm air", list(_PLANTED)), ("turbulence", [])]
    ):
        scenario, found, false = build_flight_test("twin", case), 0, 0
        for member in range(count):
            planted, true = terms[member % len(terms) :][:1] if terms else [], linear
            for name in planted:
                true = Model.of(linear, {name: Prior()}).aircraft(constant([_PLANTED[name]]))
            table, _ = jaxnav.simulate(scenario.with_aircraft(true), seed=setup.seed, member=member)
            with warnings.catch_warnings(action="ignore", category=jaxnav.InputWarning):
                fit = sysid.fit(
                    table, aircraft="navion", select=True, imu="low", date=scenario.file.date
                )
            trials = fit.summary["selection"]
            chosen = [trial["name"] for trial in trials if trial["chosen"]]
            found += bool(planted) and planted[0] in chosen
            false += bool({*chosen} - {*planted})
            rival = max(trial["gain"] for trial in trials if trial["name"] not in planted)
            row(case, member, *(", ".join(x) or "none" for x in (planted, chosen)), f"{rival:.1f}")
        row(case, "all", f"found in {found}" if terms else "", f"a false term in {false}", "")
