"""Measuring the noise, rounding, jitter and lag of fixes whose errors are known."""

from pathlib import Path

import numpy as np
import pandas as pd
import pymap3d
import pytest

from jaxnav.flights._columns import GNSS
from jaxnav.flights._fix_errors import FixMeter
from jaxnav.flights._fixes import fixes_of
from jaxnav.flights._log import Log
from jaxnav.flights.checks._coarseness import measure_fixes
from jaxnav.flights.checks._log import findings_of
from jaxnav.flights.readers._recording import Facts
from tests.flights.sortie import sortie

POSITION, SPANS = list(GNSS[:2]), [(0.0, 2000.0)]


def circling(noise=0.0, jitter=0.0, speed=100.0, late=0.0):
    random, time = np.random.default_rng(0), np.arange(2000.0)
    path = speed / 0.02 * np.exp(0.02j * (time - late + random.normal(0, jitter, len(time))))
    north, east = random.normal(0, noise, (2, len(time))) + np.array([path.real, path.imag])
    latitude, longitude, _ = pymap3d.ned2geodetic(north, east, 0, 48.0, 11.0, 0.0)
    return pd.DataFrame({"time_s": time, POSITION[0]: latitude, POSITION[1]: longitude})


def messages(table):
    return [each.message for each in findings_of(Log(Path("log.csv"), Facts("test"), table, {}))]


@pytest.mark.parametrize(("noise", "jitter"), [(3.0, 0.0), (0.5, 0.05), (8.0, 0.3)])
def test_noise_and_jitter_are_told_apart(noise, jitter):
    found = measure_fixes(circling(noise, jitter), SPANS)
    assert found.rounding_m == 0
    assert found.noise_m == pytest.approx(noise, rel=0.1)
    assert found.jitter_s == pytest.approx(jitter, rel=0.1, abs=0.012)


@pytest.mark.parametrize("step", [1e-4, 1e-3, 0.1 / 60, 1 / 3600, 180 / 2**20])
@pytest.mark.parametrize("stored", [lambda x: x.round(6), lambda x: x.astype("float32")])
def test_the_step_of_rounding_is_found(step, stored):
    table = circling(1.0)
    table[POSITION] = stored((table[POSITION] / step).round() * step).astype(float)
    assert measure_fixes(table, SPANS).rounding_m == pytest.approx(111_195 * step, rel=1e-3)


def test_a_wild_fix_is_no_scatter():
    table = circling(2.0)
    table.loc[500, POSITION[0]] += 0.01
    assert FixMeter().measure(fixes_of(table).to_numpy()).scatter[100:].max() < 5


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (circling(1.0).round(4), None),
        (circling(1.0, 0.04), None),
        (circling(1.0, late=np.arange(2000) % 2 * 0.125), None),
        (circling(1.0, 0.06, speed=20.0), None),
        (circling(1.0, 0.06), "stamps jitter by 0.06 s"),
        (circling(1.0, late=np.random.default_rng(1).uniform(-0.125, 0.125, 2000)), "by 0.07 s"),
        (circling(1.0, late=np.arange(2000) % 2 * 0.25), "stamps jitter by"),
        (circling(1.0).round(3), "rounded to steps of 111 m"),
        (circling(1.0, 0.2), "stamps jitter by"),
        (circling(15.0), "scatter by 15 m"),
    ],
)
def test_coarse_fixes_get_one_warning_that_names_the_cause(table, cause):
    assert [cause in message for message in messages(table)] == [True] * bool(cause)


def test_late_stamps_are_named_with_their_delay():
    table = sortie(rate=10).query("200 < time_s < 480")
    table[list(GNSS)] = table[list(GNSS)].shift(20)
    (message,) = messages(table)
    assert "delay_s = 2.0" in message
