"""What is identified: free parameters with priors and bounds, and the aircraft they stand for."""

from sysid.models._leaves import LeafModel, leaf_values
from sysid.models._model import Model, Parameters, Prior

__all__ = [
    "LeafModel",
    "Model",
    "Parameters",
    "Prior",
    "leaf_values",
]
