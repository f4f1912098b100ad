"""The function behind each command."""

from jaxnav._commands._budget import budget
from jaxnav._commands._drift_gradient import drift_gradient
from jaxnav._commands._inspect import inspect
from jaxnav._commands._live import Live
from jaxnav._commands._montecarlo import montecarlo
from jaxnav._commands._navigate import navigate
from jaxnav._commands._run import Run
from jaxnav._commands._simulate import simulate

__all__ = [
    "Live",
    "Run",
    "budget",
    "drift_gradient",
    "inspect",
    "montecarlo",
    "navigate",
    "simulate",
]
