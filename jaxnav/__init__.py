"""GNSS-denied navigation of fixed-wing aircraft, after Görcke (2018)."""

import importlib
from typing import TYPE_CHECKING, Any

from jaxnav._errors import InputError, InputWarning

if TYPE_CHECKING:
    from jaxnav._commands._budget import budget
    from jaxnav._commands._drift_gradient import drift_gradient
    from jaxnav._commands._inspect import inspect
    from jaxnav._commands._live import Live
    from jaxnav._commands._montecarlo import montecarlo
    from jaxnav._commands._navigate import navigate
    from jaxnav._commands._run import Run
    from jaxnav._commands._simulate import simulate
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


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `jaxnav --help` does not wait for JAX.
    if name in __all__:
        module = "jaxnav.kernels._kernel" if name == "jit" else f"jaxnav._commands._{name.lower()}"
        return getattr(importlib.import_module(module), name)
    raise AttributeError(f"module 'jaxnav' has no attribute '{name}'")
