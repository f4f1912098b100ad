"""What an estimator found."""

from typing import TYPE_CHECKING, NamedTuple

import equinox as eqx
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxnav.aircraft import Aircraft
from jaxnav.arrays import Scalar, array_module
from sysid.estimators._likelihood import Likelihood
from sysid.estimators._normal import NormalEquations
from sysid.models import Model

if TYPE_CHECKING:
    import pandas as pd

# Data that do not take a parameter's deviation below this share of its prior's leave it to that.
_DETERMINED = 0.5**0.5


class FlightFit(NamedTuple):
    """How the model explains one flight, frame by frame."""

    residuals: Float[Array, "frames outputs"]
    """Measured minus predicted, or NaN where that did not count."""
    predictions: Float[Array, "frames outputs"]
    """The predicted outputs where they were measured, and NaN elsewhere."""
    motion: Float[Array, "frames 9"] | None = None
    """The predicted air velocity, angular rate and gravity at each frame's start, in body axes."""
    weights: Float[Array, " frames"] | None = None
    """1, or less where the residuals are so large that they counted for less."""
    values: dict[str, Scalar] | None = None
    """The flight's own parameters. See `Likelihood.of`."""
    sigma: dict[str, Scalar] | None = None


class Optimum(NamedTuple):
    """The likelihood where the search ended, for whatever else is asked of it."""

    likelihood: Likelihood
    unknowns: Float[Array, " unknowns"]
    normal: NormalEquations
    cost: Scalar
    excess: Scalar
    """How many times more the gradient scatters than white residuals would make it."""
    iterations: Int[Array, ""]


class Estimate(eqx.Module):
    """An identified model. It is a pytree, so `vmap` gives a stack of them.

    Attributes:
        model: The model, with its priors.
        values: The estimates, in the order of `model.names`.
        covariance: Their covariance. It includes what uncertain sensors add, and is corrected for
            coloured residuals.
        converged: Whether the search settled, and everything is finite. Look at this first.
        flights: The residuals and predictions of each flight.
        optimum: More of the search, if it was by a likelihood.
    """

    model: Model
    values: Float[Array, " parameters"]
    covariance: Float[Array, "parameters parameters"]
    converged: Bool[Array, ""]
    flights: tuple[FlightFit, ...]
    optimum: Optimum | None = None

    @property
    def aircraft(self) -> Aircraft:
        """The aircraft with the estimates in it."""
        return self.model.aircraft(self.values)

    @property
    def sigma(self) -> Float[Array, " parameters"]:
        """The deviations of the estimates."""
        numpy = array_module(self.covariance)
        return numpy.sqrt(numpy.diagonal(self.covariance, axis1=-2, axis2=-1))

    @property
    def determined(self) -> Bool[Array, " parameters"]:
        """Whether the flights at least halved each prior's variance."""
        return self.sigma < _DETERMINED * self.model.parameters.sigma

    def __getitem__(self, name: str) -> tuple[Scalar, Scalar]:
        """Return the estimate of one parameter, and its deviation."""
        place = self.model.parameters.index(name)
        return self.values[..., place], self.sigma[..., place]

    def table(self) -> "pd.DataFrame":
        """Return each parameter's estimate and prior, and whether the flights determine it."""
        import pandas as pd  # slow to import, and not needed under `jit`

        prior = self.model.parameters
        columns = {"value": self.values, "sigma": self.sigma, "prior": prior.mean}
        columns |= {"prior_sigma": prior.sigma, "determined": self.determined}
        return pd.DataFrame({key: np.asarray(x) for key, x in columns.items()}, list(prior.names))
