"""Named parameters with their priors, and the interface of a model."""

import abc
import dataclasses
import math
from collections.abc import Mapping
from typing import Any, NamedTuple, Self, TypeAlias

import equinox as eqx
from jaxtyping import Array, Float

from jaxnav import InputError
from jaxnav.aircraft import Aircraft
from jaxnav.arrays import Real, array_module, constant, is_traced
from jaxnav.commands import suggestion

_Number: TypeAlias = Any
"""A number, which may be traced, or None. The priors of `Parameters` never hold None."""


class Prior(NamedTuple):
    """What is believed of one parameter before the flight: a normal distribution within bounds.

    Attributes:
        mean: The first guess. None keeps the value that the parameter has.
        sigma: Its deviation. Zero holds the parameter at its mean. None keeps the deviation that
            it has, or for a new parameter takes the size of the mean, and at least 0.1.
        lower: The least value allowed. None keeps the bound that it has, if any.
        upper: Likewise the greatest.
    """

    mean: _Number = None
    sigma: _Number = None
    lower: _Number = None
    upper: _Number = None


class Parameters(eqx.Module):
    """Named parameters, each with the four numbers of a `Prior`."""

    names: tuple[str, ...] = eqx.field(static=True)
    mean: Float[Array, " parameters"]
    sigma: Float[Array, " parameters"]
    lower: Float[Array, " parameters"]
    upper: Float[Array, " parameters"]

    @staticmethod
    def of(priors: Mapping[str, Prior]) -> "Parameters":
        """Collect named priors. A missing mean is zero, and a missing bound is none."""
        rows = [_completed(name, prior) for name, prior in priors.items()]
        columns = ([row[index] for row in rows] for index in range(len(Prior._fields)))
        return Parameters(tuple(priors), *map(constant, columns))

    def index(self, name: str) -> int:
        """Return the place of a parameter, or raise an `InputError` that suggests others."""
        if name not in self.names:
            raise InputError(f"There is no parameter '{name}'. {suggestion(name, self.names)}")
        return self.names.index(name)

    def __getitem__(self, name: str) -> Prior:
        place = self.index(name)
        return Prior(self.mean[place], self.sigma[place], self.lower[place], self.upper[place])

    def with_priors(self, priors: Mapping[str, Prior]) -> "Parameters":
        """Return the same parameters, with whatever these priors give in place of their own."""
        changed = {}
        for name, prior in priors.items():
            pairs = zip(prior, self[name], strict=True)
            changed[name] = Prior(*(old if new is None else new for new, old in pairs))
        return Parameters.of({name: changed.get(name) or self[name] for name in self.names})


class Model(eqx.Module):
    """An aircraft as a function of parameters. `Model.of` frees leaves of an `Aircraft`.

    For parameters that are not leaves, subclass it and write `aircraft`.
    """

    parameters: Parameters

    @abc.abstractmethod
    def aircraft(self, values: Float[Array, " parameters"]) -> Aircraft:
        """Return the aircraft with these values, in the order of `names`. It must be pure."""

    @staticmethod
    def of(aircraft: Aircraft, priors: Mapping[str, Prior]) -> "Model":
        """Free some of an aircraft's numbers.

        Args:
            aircraft: It gives all that is not free, and any mean that a prior leaves out.
            priors: By the names that `leaf_values` lists, like `lift.alpha` or `engine_lag`. The
                start of a name, like `pitch`, `delta` or `aerodynamics.network`, frees all below
                it. A term that the aerodynamics lack is added. A later entry overrides an earlier.

        Example:
            `Model.of(load_aircraft("twin"), {"pitch": Prior(), "lift.alpha": Prior(5, 1)})`
        """
        from sysid.models._leaves import free_leaves  # it subclasses this class

        return free_leaves(aircraft, priors)

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the parameters."""
        return self.parameters.names

    def with_priors(self, priors: Mapping[str, Prior]) -> Self:
        """Return the same model with other priors. No estimator is compiled again for it."""
        return dataclasses.replace(self, parameters=self.parameters.with_priors(priors))

    def fix(self, values: Mapping[str, Real]) -> Self:
        """Return the same model with these parameters held at these values."""
        return self.with_priors({name: Prior(value, 0.0) for name, value in values.items()})


def _completed(name: str, prior: Prior) -> tuple[Real, Real, Real, Real]:
    if not isinstance(prior, Prior):
        raise InputError(f"'{name}': give a Prior(mean, sigma), not {prior!r:.40}.")
    mean = 0.0 if prior.mean is None else prior.mean
    sigma = array_module(mean).maximum(abs(mean), 0.1) if prior.sigma is None else prior.sigma
    lower = -math.inf if prior.lower is None else prior.lower
    upper = math.inf if prior.upper is None else prior.upper
    if not is_traced(prior):
        if not (math.isfinite(mean) and 0 <= sigma < math.inf):
            raise InputError(
                f"'{name}': the prior is {mean:g} ± {sigma:g}. Give a finite mean, and a finite "
                "deviation that is not negative."
            )
        if not lower <= mean <= upper:
            raise InputError(
                f"'{name}': {mean:g} lies outside its bounds, {lower:g} to {upper:g}. Give a value "
                "within them."
            )
    return mean, sigma, lower, upper
