"""GNSS-denied navigation of fixed-wing aircraft, after Görcke (2018)."""

from typing import TYPE_CHECKING

from jaxnav._errors import InputError, InputWarning
from jaxnav._lazy import load_on_first_use

if TYPE_CHECKING:
    from jaxnav.commands._budget import budget
    from jaxnav.commands._drift_gradient import drift_gradient
    from jaxnav.commands._montecarlo import montecarlo
    from jaxnav.commands._run import Run
    from jaxnav.commands._simulate import simulate
    from jaxnav.commands.recorded._inspect import inspect
    from jaxnav.commands.recorded._live import Live
    from jaxnav.commands.recorded._navigate import navigate
    from jaxnav.kernels._kernel import jit

__all__ = [
    "InputError",
    "InputWarning",
    "Live",
    "Run",
    "budget",
    "drift_gradient",
    "inspect",
    "jit",
    "montecarlo",
    "navigate",
    "simulate",
]

__getattr__ = load_on_first_use(__name__)
