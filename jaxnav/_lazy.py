"""Public names that are imported on first use, so that `jaxnav --help` does not wait for JAX."""

import ast
import functools
import importlib
import inspect
import sys
from collections.abc import Callable
from typing import Any


def load_on_first_use(package: str) -> Callable[[str], Any]:
    """Return a `__getattr__` for a package that imports its names under `if TYPE_CHECKING:`."""

    @functools.cache
    def homes() -> dict[str, str]:
        nodes = ast.walk(ast.parse(inspect.getsource(sys.modules[package])))
        imports = (node for node in nodes if isinstance(node, ast.ImportFrom))
        return {alias.name: str(node.module) for node in imports for alias in node.names}

    def load(name: str) -> Any:
        if name not in sys.modules[package].__all__:
            raise AttributeError(f"module '{package}' has no attribute '{name}'")
        return getattr(importlib.import_module(homes()[name]), name)

    return load
