"""The likelihood of flights under a model, as a pure function, and its normal equations."""

import dataclasses
import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.lax import stop_gradient
from jaxtyping import Array, Float

from jaxnav import InputError
from jaxnav.aircraft import SURFACES, Aircraft
from jaxnav.arrays import Scalar, array_module, call_in_float64
from jaxnav.earth import SEA_LEVEL_DENSITY
from jaxnav.navigators.model import TRIM_OFFSET_SIGMAS
from sysid.data import IMU_OUTPUTS, OUTPUTS, FlightData
from sysid.data._flight_data import SENSORS
from sysid.estimators._dynamics import Airframe
from sysid.estimators._mean_errors import find_mean_errors
from sysid.estimators._methods import Estimator, Flown
from sysid.estimators._normal import NormalEquations, Rows, form_equations, project_out_past
from sysid.estimators._predictor import Prediction, Predictor
from sysid.estimators._segments import Segment, cut_segments, delay_controls, list_delays
from sysid.estimators._weights import BLOCK_FRAMES, Weights, weigh_residuals, whiten
from sysid.models import Model, Parameters, Prior

_TRIMS = *SURFACES[:3], "thrust"
# The roll mode's pole is near airspeed over span, and RK4 follows it to this many radians a step.
_LONGEST_STEP = 0.35


class Evaluation(NamedTuple):
    """The predictions at some unknowns, and what they cost."""

    prediction: Prediction
    weights: Weights
    misfit: Scalar
    """The negative log-likelihood of the residuals."""
    penalty: Scalar
    """That of the priors and of the segments' mean errors."""


class Likelihood(eqx.Module):
    """The negative logarithm of the posterior, as a pure function for `grad`, `vmap` and optax.

    Its argument is one vector of unknowns: the model's parameters, and then those of each flight.
    Each counts from its prior's mean, in its prior's deviations, so `start` is zero. It needs
    float64.

    Example:
        ```python
        likelihood = Likelihood.of(model, flight, FilterError())
        cost, gradient = jax.value_and_grad(likelihood)(likelihood.start)
        ```

    Attributes:
        estimator: How the frames are predicted.
        model: The aircraft's parameters.
        own: Each flight's sensor errors, trim offsets, added mass and noises, stacked.
        segments: The flights, cut up.
        lengths: The frames of each flight.
        compensation: A gradient that is taken off. See `compensated`.
    """

    estimator: Estimator
    model: Model
    own: Parameters
    segments: Segment
    lengths: tuple[int, ...] = eqx.field(static=True)
    compensation: Float[Array, " unknowns"] | float = 0.0

    @staticmethod
    def of(
        model: Model,
        flights: FlightData | Sequence[FlightData],
        estimator: Estimator,
        priors: Sequence[Mapping[str, Prior]] | None = None,
    ) -> "Likelihood":
        """Prepare flights of one aircraft for an estimator.

        Args:
            model: What is free, with its priors.
            flights: One flight or several.
            estimator: `FilterError()`, `OutputError()` or `EquationError()`.
            priors: For each flight, changes to the priors of its own parameters. These are
                `bias.gyro_x`, `scale.pitot` and the like; `trim.aileron`, `trim.elevator` and
                `trim.rudder` in radians and `trim.thrust` in g, which are held at zero in the
                first flight; `added_mass` in kg, held at zero; and the estimator's noises.
        """
        flights = [flights] if isinstance(flights, FlightData) else list(flights)
        aircraft = model.aircraft(model.parameters.mean)
        _check(aircraft, flights, priors)
        if estimator.steps is None:
            estimator = dataclasses.replace(estimator, steps=_count_steps(aircraft, flights))
        changes = list(priors or [{}] * len(flights))
        own, segments = call_in_float64(_prepare, estimator, flights, aircraft.span)
        changed = [each.with_priors(change) for each, change in zip(own, changes, strict=True)]
        stacked = jax.tree.map(lambda *each: array_module(each).stack(each), *changed)
        return Likelihood(
            estimator, model, stacked, segments, tuple(len(f.usable) for f in flights)
        )

    @property
    def unknowns(self) -> Parameters:
        """The priors of all unknowns. A flight's own are named like `bias.gyro_x[0]`."""
        own = (f"{name}[{i}]" for i in range(len(self.lengths)) for name in self.own.names)
        leaves = map(jax.tree.leaves, (self.model.parameters, self.own))
        joined = (array_module(a, b).append(a, b) for a, b in zip(*leaves, strict=True))
        return Parameters((*self.model.names, *own), *joined)

    @property
    def start(self) -> Float[np.ndarray, " unknowns"]:
        """The unknowns at the means of their priors."""
        return np.zeros(len(self.unknowns.names))

    @property
    def columns(self) -> np.ndarray:
        """For each flight, the places of the unknowns that it depends on."""
        shared, count = np.arange(len(self.model.names)), len(self.own.names)
        own = len(shared) + np.arange(count * len(self.lengths)).reshape(-1, count)
        return np.array([np.append(shared, each) for each in own])

    def values(self, unknowns: Float[Array, " unknowns"]) -> Float[Array, " unknowns"]:
        """Return the unknowns in their own units."""
        return self.unknowns.mean + self.unknowns.sigma * unknowns

    def standardise(self, values: Float[Array, " unknowns"]) -> Float[Array, " unknowns"]:
        """Do the reverse of `values`, and keep within the bounds. What is fixed becomes zero."""
        prior = self.unknowns
        moved = jnp.clip(values, prior.lower, prior.upper) - prior.mean
        return jnp.where(prior.sigma > 0, moved / jnp.where(prior.sigma > 0, prior.sigma, 1), 0.0)

    def aircraft(self, unknowns: Float[Array, " unknowns"]) -> Aircraft:
        """Return the aircraft at these unknowns."""
        return self.model.aircraft(self.values(unknowns)[: len(self.model.names)])

    def __call__(self, unknowns: Float[Array, " unknowns"]) -> Scalar:
        """Return the cost: the negative log-likelihood with the priors, up to a constant."""
        evaluation = self.evaluate(unknowns)
        return evaluation.misfit + evaluation.penalty - (self.compensation * unknowns).sum()

    def compensated(self, unknowns: Float[Array, " unknowns"]) -> "Likelihood":
        """Return the likelihood without the pull that the controls' noise has near `unknowns`.

        The aircraft does not answer that noise, so plain least squares finds the controls too
        weak. `identify` always allows for it.
        """
        normal = self.linearise(unknowns, self.evaluate(unknowns).weights)
        return dataclasses.replace(self, compensation=self.gather(normal.noise_score))

    def gather(self, parts: Float[Array, "segments columns ..."]) -> Float[Array, "unknowns ..."]:
        """Add up a vector or a matrix in each segment's columns to one in all unknowns."""
        columns, size = self.columns, len(self.start)
        sums = jax.ops.segment_sum(parts, self.segments.flight, len(columns))
        if parts.ndim == 2:
            return jnp.zeros(size).at[columns].add(sums)
        return jnp.zeros((size, size)).at[columns[:, :, None], columns[:, None]].add(sums)

    @jax.jit
    def evaluate(self, unknowns: Float[Array, " unknowns"]) -> Evaluation:
        """Predict all flights, and weigh their residuals."""
        if jnp.result_type(float) != np.float64:
            raise InputError(
                "A likelihood needs float64. Call `jax.config.update('jax_enable_x64', True)` "
                "first, or work inside `with jax.enable_x64(True):`."
            )
        segments, own = self._delayed(unknowns), self.values(unknowns)[self.columns]

        def fly(state: Array, segment: Segment) -> tuple[Array, Any]:
            flown = self._fly(own[segment.flight], state, segment)
            return flown.state, (flown.prediction, find_mean_errors(flown, segment))

        prediction, means = jax.lax.scan(fly, jnp.zeros(self.estimator.states), segments)[1]
        misfit, weights = weigh_residuals(
            prediction.residuals,
            segments.counted,
            np.array(self.estimator.memory),
            segments.flight,
            len(self.lengths),
        )
        return Evaluation(prediction, weights, misfit, ((means**2).sum() + unknowns @ unknowns) / 2)

    @jax.jit
    def linearise(self, unknowns: Float[Array, " unknowns"], weights: Weights) -> NormalEquations:
        """Form the normal equations with the weights that `evaluate` found at these unknowns."""
        own, sigma = self.values(unknowns)[self.columns], self.unknowns.sigma[self.columns]
        kept, states = np.array(self.estimator.memory), self.estimator.states

        def accumulate(before: tuple[Array, Array], now: tuple[Segment, Array]) -> tuple[Any, Any]:
            (state, state_slopes), (segment, block_weights) = before, now
            of_past, of_own = jnp.split(
                weights.whitening[segment.flight], [len(kept) * len(OUTPUTS)]
            )
            scale = jnp.sqrt(jnp.repeat(block_weights, BLOCK_FRAMES) * segment.scored)[:, None]

            shares = segment.mean(segment.frames.measured.astype(float))

            def fly(values: Array, state: Array) -> tuple[tuple[Array, Rows], Array]:
                flown = self._fly(values, state, segment)
                residuals = flown.prediction.residuals * segment.scored[:, None]
                noise = jax.vmap(whiten, (None, None, 1))(
                    of_own, kept, flown.noise_response * shares
                )
                rows = Rows(
                    whiten(of_own, kept, residuals) * scale * segment.frames.measured,
                    noise[..., :IMU_OUTPUTS].ravel() * jnp.linalg.norm(scale),
                    find_mean_errors(flown, segment),
                )
                return (flown.state, rows), residuals

            along = functools.partial(jax.jvp, fly, (own[segment.flight], state), has_aux=True)
            directions = jnp.diag(sigma[segment.flight]), state_slopes
            (end, rows), slopes, residuals = jax.vmap(along, out_axes=(None, 0, None))(directions)
            past = whiten(of_past, kept, residuals) if len(kept) else residuals[:, :0]
            return (end, slopes[0]), form_equations(rows, slopes[1], past * scale)

        first = jnp.zeros(states), jnp.zeros((own.shape[1], states))
        normal, overlap = jax.lax.scan(
            accumulate, first, (self._delayed(unknowns), weights.blocks)
        )[1]
        counted = self.segments.counted.reshape(*weights.blocks.shape, BLOCK_FRAMES, -1)
        counts = weights.blocks[..., None] * counted.sum(axis=2)
        return project_out_past(normal, overlap, counts, self.segments.flight, len(self.lengths))

    def by_flight(self, series: Float[Array, "segments frames ..."]) -> tuple[Array, ...]:
        """Join a series that is cut into segments, to one for each flight."""
        starts = np.cumsum([0, *self._counts]) * self.estimator.frames
        joined = series.reshape(-1, *series.shape[2:])
        return tuple(joined[at : at + n] for at, n in zip(starts, self.lengths, strict=False))

    @property
    def _counts(self) -> list[int]:
        return [math.ceil(length / self.estimator.frames) for length in self.lengths]

    def _delayed(self, unknowns: Float[Array, " unknowns"]) -> Segment:
        aircraft = self.aircraft(stop_gradient(unknowns))
        return delay_controls(self.segments, self._counts, list_delays(aircraft))

    def _fly(self, values: Float[Array, " columns"], state: Array, segment: Segment) -> Flown:
        sizes = len(self.model.names), len(OUTPUTS), len(OUTPUTS), len(_TRIMS), 1
        shared, bias, scale, trim, added_mass, noise = jnp.split(values, np.cumsum(sizes))
        aircraft = self.model.aircraft(shared)
        burning = jnp.concatenate([jnp.zeros(len(SURFACES)), segment.throttle_time])
        fuel_used = aircraft.fuel_flow(burning, jnp.asarray(SEA_LEVEL_DENSITY))
        delays = list_delays(aircraft)
        predictor = Predictor(
            Airframe.of(aircraft, fuel_used, added_mass[0], trim),
            bias,
            scale,
            delays - stop_gradient(delays),
            segment.dt,
            jnp.ones(3, dtype=bool),
        )
        return self.estimator.fly(predictor, noise, state, segment)


@jax.jit
def _prepare(
    estimator: Estimator, flights: Sequence[FlightData], span: Scalar
) -> tuple[list[Parameters], Segment]:
    own = []
    for index, flight in enumerate(flights):
        sigmas = {
            **{f"bias.{n}": sigma for n, sigma in zip(SENSORS, flight.bias_sigma, strict=True)},
            **{f"scale.{n}": sigma for n, sigma in zip(SENSORS, flight.scale_sigma, strict=True)},
            **{
                f"trim.{n}": x * (index > 0)
                for n, x in zip(_TRIMS, TRIM_OFFSET_SIGMAS, strict=True)
            },
            "added_mass": 0.0,
        }
        priors = {name: Prior(0.0, sigma) for name, sigma in sigmas.items()}
        own.append(Parameters.of(priors | estimator.noise_priors(flight, span)))
    return own, cut_segments(flights, estimator.frames, estimator.settling_s)


def _count_steps(aircraft: Aircraft, flights: Sequence[FlightData]) -> int:
    if array_module(aircraft.span, flights) is jnp:
        return 2
    speeds = (np.median(np.linalg.norm(each.air_velocity_b, axis=1)) for each in flights)
    distance = max(speed * float(each.dt) for speed, each in zip(speeds, flights, strict=True))
    return int(np.clip(math.ceil(distance / float(aircraft.span) / _LONGEST_STEP), 1, 20))


def _check(
    aircraft: Aircraft, flights: Sequence[FlightData], priors: Sequence[object] | None
) -> None:
    if not flights or not all(isinstance(each, FlightData) for each in flights):
        raise InputError("flights: give a FlightData or several. `read_flight_data` reads a log.")
    if priors is not None and (isinstance(priors, Mapping) or len(priors) != len(flights)):
        raise InputError(
            f"priors: give a list with one mapping for each of {len(flights)} flights."
        )
    for index, flight in enumerate(flights):
        if flight.outputs.ndim != 2:
            raise InputError(f"flights[{index}] is a stack of flights. Use `jax.vmap` on a stack.")
        if (engines := flight.controls.shape[-1] - len(SURFACES)) != len(aircraft.engines):
            raise InputError(
                f"flights[{index}] has {engines} throttle(s), but '{aircraft.name}' has "
                f"{len(aircraft.engines)} engine(s). Read the flight with that many engines."
            )
        if array_module(flight.usable) is np and not np.any(flight.usable):
            raise InputError(f"flights[{index}] has no usable frame. Leave that flight out.")
