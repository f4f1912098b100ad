"""The errors of a navigator's aircraft model, which each member draws anew (4.1.5)."""

from typing import NamedTuple

from jaxtyping import Array, Float, PRNGKeyArray

from jaxnav._errors import InputError
from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.aircraft._delta import DeltaModel
from jaxnav.kernels._members import flight_kernel
from jaxnav.kernels._precision import jit_in_float64
from jaxnav.simulation._random import START, RandomStreams, Stream


class CoefficientErrors(NamedTuple):
    """The normal distribution of the Δ-coefficients, in the order of `DELTA_NAMES`."""

    mean: Float[Array, " 24"]
    root: Float[Array, "24 24"]
    """A square root of the covariance, which is `root @ root.T`."""


class ModelUncertainty(NamedTuple):
    """How wrong a model may be. `Scenario.model_uncertainty` gives that of a scenario."""

    mass_sigmas: Float[Array, " points"]
    """The deviation in kilograms of each of the aircraft's point masses (Table 5)."""
    coefficients: CoefficientErrors | None = None
    """None stands for exact coefficients, which then cost nothing."""


class ModelErrors(NamedTuple):
    """By how much one member's aircraft differs from the nominal one."""

    masses: Float[Array, " points"]
    """In kilograms, at the point masses."""
    delta: DeltaModel | None
    """None if the coefficients are exact."""

    def apply(self, aircraft: Aircraft) -> Aircraft:
        """Return the aircraft with these errors, on top of any Δ-model that it has."""
        points = aircraft.weight_and_balance.moments_per_kg_at_points.shape[1]
        if len(self.masses) != points:
            raise InputError(
                f"The model errors are for {len(self.masses)} point masses, and '{aircraft.name}' "
                f"has {points}. Draw them for this aircraft, or give it the same point masses."
            )
        aircraft = aircraft.with_added_masses(self.masses)
        if self.delta is None:
            return aircraft
        own = 0 if aircraft.delta is None else aircraft.delta.values
        return aircraft.with_delta(DeltaModel(self.delta.values + own))


def draw_model_errors(uncertainty: ModelUncertainty, key: PRNGKeyArray) -> ModelErrors:
    """Draw one member's model errors.

    Give `rollout` the same key: the two take different numbers from it. A campaign's member flies
    with `navigator.with_aircraft(draw_model_errors(uncertainty, key).apply(navigator.aircraft))`.
    """
    return _draw(uncertainty, RandomStreams.from_key(key))


@jit_in_float64()
@flight_kernel(brief=True)
def _draw(uncertainty: ModelUncertainty, streams: RandomStreams) -> ModelErrors:
    sigmas, coefficients = uncertainty
    masses = sigmas * streams.normal(Stream.MASS, START, len(sigmas))
    if coefficients is None:
        return ModelErrors(masses, None)
    draws = streams.normal(Stream.COEFFICIENTS, START, len(coefficients.mean))
    return ModelErrors(masses, DeltaModel(coefficients.mean + coefficients.root @ draws))
