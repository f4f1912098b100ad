"""The design of flight-test inputs: their shapes and limits, what they will tell, and tuning.

A `FlightTest` gives the motion that inputs cause, `Information` the covariance that a motion
leaves, and `tune_inputs` lowers a goal such as `RelativeSigma` or `Drift` within the `Limits`.
"""

from typing import TYPE_CHECKING

from jaxnav import load_on_first_use

if TYPE_CHECKING:
    from sysid.design._files import inputs_csv, scenario_toml
    from sysid.design._flight_test import FlightTest, Gusts
    from sysid.design._goals import (
        OUTAGE_S,
        Drift,
        RelativeSigma,
        drift_scenario,
        drift_sensitivity,
    )
    from sysid.design._information import Information
    from sysid.design._limits import WATCHED, Limits, excursions
    from sysid.design._model import usual_model
    from sysid.design._motion import INPUT_RATE, INPUTS, QUIET_S, STEERING, LinearResponse, Motion
    from sysid.design._tuning import peak_shares, planned_shares, scale_to_limits, tune_inputs
    from sysid.design._waveforms import Multisine, Multistep, Waveform

__all__ = [
    "INPUTS",
    "INPUT_RATE",
    "OUTAGE_S",
    "QUIET_S",
    "STEERING",
    "WATCHED",
    "Drift",
    "FlightTest",
    "Gusts",
    "Information",
    "Limits",
    "LinearResponse",
    "Motion",
    "Multisine",
    "Multistep",
    "RelativeSigma",
    "Waveform",
    "drift_scenario",
    "drift_sensitivity",
    "excursions",
    "inputs_csv",
    "peak_shares",
    "planned_shares",
    "scale_to_limits",
    "scenario_toml",
    "tune_inputs",
    "usual_model",
]

__getattr__ = load_on_first_use(__name__)
