"""The simulated flight: weather, the autopilot, sensors and their faults, and scenario files.

A `Scenario` builds a `Simulator`, which flies the truth and senses it, and its navigators.
"""

from jaxnav.simulation._degrading import with_imu_errors
from jaxnav.simulation._model_errors import (
    CoefficientErrors,
    ModelErrors,
    ModelUncertainty,
    draw_model_errors,
)
from jaxnav.simulation._random import member_key
from jaxnav.simulation._simulator import Simulator
from jaxnav.simulation._truth import RecordedState, Truth, TruthState
from jaxnav.simulation.scenarios._loading import load_scenario
from jaxnav.simulation.scenarios._scenario import Scenario

__all__ = [
    "CoefficientErrors",
    "ModelErrors",
    "ModelUncertainty",
    "RecordedState",
    "Scenario",
    "Simulator",
    "Truth",
    "TruthState",
    "draw_model_errors",
    "load_scenario",
    "member_key",
    "with_imu_errors",
]
