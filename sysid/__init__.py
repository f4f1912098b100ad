"""Identification of aircraft models, and the uncertainty that it leaves (Görcke 2018, 4.1.5).

The functions here are the commands. The library that they drive is in the subpackages.
"""

import sys
import types
from typing import TYPE_CHECKING

from jaxnav import load_on_first_use
from sysid._errors import FitError

if TYPE_CHECKING:
    from sysid.commands._design import design_inputs
    from sysid.commands._export import export_aircraft
    from sysid.commands._fit import fit
    from sysid.commands._guess import guess
    from sysid.commands._validate import validate
    from sysid.uncertainty._command import uncertainty

__all__ = [
    "FitError",
    "design_inputs",
    "export_aircraft",
    "fit",
    "guess",
    "uncertainty",
    "validate",
]

__getattr__ = load_on_first_use(__name__)


class _Package(types.ModuleType):
    def __setattr__(self, name: str, value: object) -> None:
        # Importing the subpackage `uncertainty` must not hide the function of that name.
        if not (name == "uncertainty" and isinstance(value, types.ModuleType)):
            super().__setattr__(name, value)


sys.modules[__name__].__class__ = _Package
