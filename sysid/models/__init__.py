"""What is identified: free parameters with priors and bounds, and the aircraft they stand for."""

from sysid.models._airframe import AirframeModel, Condition
from sysid.models._beliefs import Beliefs, model_from_guess, model_from_size
from sysid.models._file import describe_fitted_aircraft, project_covariance
from sysid.models._flown import propose_terms
from sysid.models._leaves import LeafModel, leaf_values
from sysid.models._loading import Loading
from sysid.models._model import Model, Parameters, Prior
from sysid.models._signs import MAIN_TERMS, find_control_terms, match_signs, without_signs

__all__ = [
    "MAIN_TERMS",
    "AirframeModel",
    "Beliefs",
    "Condition",
    "LeafModel",
    "Loading",
    "Model",
    "Parameters",
    "Prior",
    "describe_fitted_aircraft",
    "find_control_terms",
    "leaf_values",
    "match_signs",
    "model_from_guess",
    "model_from_size",
    "project_covariance",
    "propose_terms",
    "without_signs",
]
