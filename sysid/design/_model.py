"""The parameters that `fit` will estimate from a flight test."""

import jax

from jaxnav import member_key, simulate_measurements
from jaxnav.aircraft import FLOW_VARIABLES, Coefficients, parse_term, read_aircraft_file
from jaxnav.sensors import FRAME_RATE
from sysid.data import FlightData
from sysid.design._flight_test import FlightTest
from sysid.design._waveforms import Multisine
from sysid.models import Model, Prior, model_from_guess


@jax.enable_x64(True)
def usual_model(test: FlightTest) -> Model:
    """Return the model and the priors of `fit --aircraft`, with its nonlinear terms held.

    It has the aircraft's own terms, its thrust, the places of its engines and IMU, and delays.
    """
    # Some priors depend on the range that is flown, for which any inputs will do.
    scenario = test.scenario(Multisine.of(test).deflections())
    key, interval = member_key(0, 0), 1 / FRAME_RATE
    flown = simulate_measurements(scenario.simulator(), key, scenario.duration, interval)
    flight = FlightData.from_measurements(
        flown.measurements, test.sensors, navigation=flown.truth.navigation
    )
    model = model_from_guess([flight], read_aircraft_file(test.keys["aircraft"])).model
    return model.with_priors(
        {name: Prior(sigma=0.0) for name in model.names if _is_nonlinear(name)}
    )


def _is_nonlinear(name: str) -> bool:
    axis, _, term = name.partition(".")
    return axis in Coefficients._fields and len(parse_term(term, FLOW_VARIABLES)) > 1
