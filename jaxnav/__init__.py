"""GNSS-denied navigation of fixed-wing aircraft, after Görcke (2018)."""

from typing import TYPE_CHECKING

from jaxnav._errors import InputError, InputWarning
from jaxnav._lazy import load_on_first_use

if TYPE_CHECKING:
    from jaxnav.campaign._rollout import rollout, run_navigator, simulate_measurements
    from jaxnav.campaign.recorded._radius_calibration import RadiusCalibration
    from jaxnav.commands._allan import allan
    from jaxnav.commands._budget import budget
    from jaxnav.commands._drift_gradient import drift_gradient
    from jaxnav.commands._montecarlo import montecarlo
    from jaxnav.commands._run import Run
    from jaxnav.commands._simulate import simulate
    from jaxnav.commands.recorded._inspect import inspect
    from jaxnav.commands.recorded._live import Live
    from jaxnav.commands.recorded._navigate import navigate
    from jaxnav.commands.recorded._navigate_flights import navigate_flights
    from jaxnav.kernels._kernel import jit
    from jaxnav.simulation._model_errors import draw_model_errors
    from jaxnav.simulation._random import member_key
    from jaxnav.simulation.scenarios._loading import load_scenario

__all__ = [
    "InputError",
    "InputWarning",
    "Live",
    "RadiusCalibration",
    "Run",
    "allan",
    "budget",
    "draw_model_errors",
    "drift_gradient",
    "inspect",
    "jit",
    "load_on_first_use",
    "load_scenario",
    "member_key",
    "montecarlo",
    "navigate",
    "navigate_flights",
    "rollout",
    "run_navigator",
    "simulate",
    "simulate_measurements",
]

__getattr__ = load_on_first_use(__name__)
