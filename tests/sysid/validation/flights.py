"""The twin's short flight tests, flown once for all the tests here."""

import dataclasses
import functools

import numpy as np

from experiments._flight_tests import build_flight_test, fly_and_read
from sysid.models import Model, Prior, leaf_values


@functools.cache
def fly(case):
    scenario = build_flight_test("twin", case)
    return scenario.simulator().aircraft, fly_and_read(scenario, 0, 0)


def scaled(aircraft, factors):
    values = leaf_values(aircraft)
    model = Model.of(aircraft, {name: Prior(values[name] * x) for name, x in factors.items()})
    return model.aircraft(model.parameters.mean)


def rigged(flight, scale=1.0, zero_deg=0.0):
    """The flight as a log with other signs and zeros of aileron, elevator and rudder shows it."""
    controls = np.array(flight.controls)
    controls[..., :3] = controls[..., :3] * scale + np.radians(zero_deg)
    return dataclasses.replace(flight, controls=controls)
