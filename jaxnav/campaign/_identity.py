"""What makes two runs the same campaign, so that the members of one may serve the other."""

import tomllib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from jaxnav.simulation._model_errors import CoefficientErrors
from jaxnav.simulation.scenarios._scenario import Scenario

_LONGEST_VALUE = 40
_EXACT = np.zeros(0)


class Identity(NamedTuple):
    """The numbers of members, workers and blocks are no part of it."""

    seed: int
    methods: list[str]
    precision: str
    scenario: str
    aircraft: str
    coefficient_errors: np.ndarray
    """The scenario only names their file."""

    @classmethod
    def planned(
        cls,
        scenario: Scenario,
        methods: Sequence[str],
        seed: int,
        precision: str,
        errors: CoefficientErrors | None,
    ) -> Self:
        moments = (
            _EXACT if errors is None else np.vstack([errors.mean, errors.root @ errors.root.T])
        )
        return cls(int(seed), list(methods), precision, *scenario.as_toml(), moments)

    @classmethod
    def of(cls, results: xr.Dataset) -> Self:
        names, attrs = ("delta_mean", "delta_covariance"), results.attrs
        moments = np.vstack([results[name] for name in names]) if names[0] in results else _EXACT
        methods = [str(name) for name in results["navigator"].values]
        texts = attrs["scenario"], attrs["aircraft"]
        return cls(int(attrs["seed"]), methods, attrs["precision"], *texts, moments)

    def differences(self, stored: "Identity") -> Iterator[str]:
        """Each in words, like "seed is 1 there and 2 here"."""
        yield from _differences("seed", stored.seed, self.seed)
        yield from _differences("--method", stored.methods, self.methods)
        yield from _differences("--precision", stored.precision, self.precision)
        yield from _differences("", *map(tomllib.loads, (stored.scenario, self.scenario)))
        yield from _differences("aircraft", *map(tomllib.loads, (stored.aircraft, self.aircraft)))
        there, here = stored.coefficient_errors, self.coefficient_errors
        # Another machine may round them differently.
        if there.shape != here.shape or not np.allclose(there, here, rtol=1e-6, atol=1e-15):
            yield "the uncertainty model differs"


def _differences(key: str, there: Any, here: Any) -> Iterator[str]:
    if isinstance(there, dict) and isinstance(here, dict):
        for name in there | here:
            yield from _differences(f"{key}.{name}".lstrip("."), there.get(name), here.get(name))
    elif there != here:
        there, here = ("unset" if value is None else str(value) for value in (there, here))
        short = max(len(there), len(here)) <= _LONGEST_VALUE
        yield f"{key} is {there} there and {here} here" if short else f"{key} differs"
