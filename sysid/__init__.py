"""Identification of aircraft models, and the uncertainty that it leaves (Görcke 2018, 4.1.5)."""

import importlib
from typing import TYPE_CHECKING, Any

from sysid._errors import FitError

if TYPE_CHECKING:
    from sysid._fit._command import fit
    from sysid._uncertainty import uncertainty

__all__ = ["FitError", "fit", "uncertainty"]
_MODULES = {"fit": "sysid._fit._command", "uncertainty": "sysid._uncertainty"}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `jaxnav-sysid --help` does not wait for JAX.
    if name in _MODULES:
        return getattr(importlib.import_module(_MODULES[name]), name)
    raise AttributeError(f"module 'sysid' has no attribute '{name}'")
