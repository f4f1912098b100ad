"""Aircraft models, and the files that describe them.

Aerodynamics, propulsion, weight and balance, the Δ-model of their errors, and trim belong here.
"""

from typing import TYPE_CHECKING

from jaxnav._lazy import load_on_first_use
from jaxnav.aircraft._aerodynamics import (
    Aerodynamics,
    BodyAxesAerodynamics,
    Coefficients,
    WindAxesAerodynamics,
)
from jaxnav.aircraft._aircraft import Aircraft, AirMotion
from jaxnav.aircraft._delta import DELTA_NAMES, DeltaModel
from jaxnav.aircraft._describe import describe_aircraft
from jaxnav.aircraft._file import build_aircraft, load_aircraft, read_aircraft_file
from jaxnav.aircraft._flow import FLOW_VARIABLES, SURFACES, Controls, Flow, WindAxes
from jaxnav.aircraft._linear import LinearModel, linear_model
from jaxnav.aircraft._mass import MassProperties
from jaxnav.aircraft._polynomial import Polynomial, format_term, parse_term
from jaxnav.aircraft._propulsion import Engine, EngineSetting, PolynomialEngine
from jaxnav.aircraft._save import format_aircraft_file, save_aircraft
from jaxnav.aircraft._schema import AIRCRAFT_FORMAT_VERSION, LONGEST_CONTROL_DELAY, AircraftFile
from jaxnav.aircraft._trim import Trim, linearise, trim

if TYPE_CHECKING:  # it imports xarray, which is slow
    from jaxnav.aircraft._uncertainty import uncertainty_dataset

__all__ = [
    "AIRCRAFT_FORMAT_VERSION",
    "DELTA_NAMES",
    "FLOW_VARIABLES",
    "LONGEST_CONTROL_DELAY",
    "SURFACES",
    "Aerodynamics",
    "AirMotion",
    "Aircraft",
    "AircraftFile",
    "BodyAxesAerodynamics",
    "Coefficients",
    "Controls",
    "DeltaModel",
    "Engine",
    "EngineSetting",
    "Flow",
    "LinearModel",
    "MassProperties",
    "Polynomial",
    "PolynomialEngine",
    "Trim",
    "WindAxes",
    "WindAxesAerodynamics",
    "build_aircraft",
    "describe_aircraft",
    "format_aircraft_file",
    "format_term",
    "linear_model",
    "linearise",
    "load_aircraft",
    "parse_term",
    "read_aircraft_file",
    "save_aircraft",
    "trim",
    "uncertainty_dataset",
]

__getattr__ = load_on_first_use(__name__)
