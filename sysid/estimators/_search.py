"""Finding the most likely unknowns, by Levenberg-Marquardt or with any optax optimiser."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Array, Float, Int

from jaxnav.arrays import Flag, Real, Scalar, array_module, call_in_float64, select
from sysid.data import FlightData
from sysid.estimators._estimate import Estimate, FlightFit, Optimum
from sysid.estimators._likelihood import Evaluation, Likelihood
from sysid.estimators._methods import Estimator, FilterError
from sysid.estimators._normal import NormalEquations
from sysid.estimators._posterior import Posterior, covariance_and_excess
from sysid.estimators._weights import BLOCK_FRAMES
from sysid.models import Model, Prior

# The search has settled when a full step would move no parameter of the model by more than this
# many deviations, and would gain less than this much log-likelihood in the noises.
_SMALL_STEP, _SMALL_GAIN = 0.2, 4.0
# Scores that scatter this many times too much are discounted, and the search goes on.
_NOTABLE_EXCESS = 1.5
_FIRST_DAMPING, _MOST_DAMPING = 30.0, 1e8
_ROUGH_DAMPING, _ROUGH_LEEWAY = 1e3, 4.0
# In prior deviations. The cost is far from quadratic in the logarithm of a noise.
_LONGEST_NOISE_STEP = 0.5


class _Search(NamedTuple):
    unknowns: Float[Array, " unknowns"]
    evaluation: Evaluation
    normal: NormalEquations
    posterior: Posterior
    covariance: Float[Array, "unknowns unknowns"]
    excess: Scalar
    trial: Float[Array, " unknowns"]
    damping: Scalar
    discount: Scalar
    settled: Flag
    trials: Int[Array, ""]


def identify(
    model: Model,
    flights: FlightData | Sequence[FlightData],
    estimator: Estimator | None = None,
    *,
    priors: Sequence[Mapping[str, Prior]] | None = None,
    start: Estimate | None = None,
    iterations: int = 80,
) -> Estimate:
    """Find the most probable parameters of a model, and their covariance.

    It is pure, so `jax.vmap` identifies a stack of flights at once. Under `jit` or `vmap` it needs
    `jax_enable_x64`. Outside them it works in float64 by itself, and returns NumPy arrays.

    Args:
        model: What is free, with its priors.
        flights: One flight of the aircraft, or several.
        estimator: `FilterError()` by default, `OutputError()` or `EquationError()`.
        priors: For each flight, changes to the priors of its own parameters. See `Likelihood.of`.
        start: An earlier estimate to start from, by any estimator. By default, the priors' means.
        iterations: The most steps that are tried.

    Example:
        ```python
        rough = identify(model, flight, EquationError())
        estimate = identify(model, flight, start=rough)
        estimate["pitch.alpha"]  # the value and its deviation
        ```
    """
    likelihood = Likelihood.of(model, flights, estimator or FilterError(), priors)
    known: dict[str, Array] = {}
    if start is not None:
        known = dict(zip(start.model.names, start.values, strict=True))
        for index, flight in enumerate(start.flights):
            known |= {f"{name}[{index}]": value for name, value in (flight.values or {}).items()}
    prior = likelihood.unknowns
    first = [known.get(name, mean) for name, mean in zip(prior.names, prior.mean, strict=True)]
    return _search_from(likelihood, first, iterations)


def train(
    likelihood: Likelihood,
    optimiser: optax.GradientTransformation,
    steps: int,
    start: Float[Array, " unknowns"] | None = None,
) -> tuple[Float[Array, " unknowns"], Float[Array, " steps"]]:
    """Lower the cost with an optax optimiser, on reverse-mode gradients and within the bounds.

    A step costs the same for any number of parameters, so this suits a network's weights. Output
    error's gradient holds the regression that finds each segment's start, so it can be off by a few
    per cent far from the optimum.

    Returns:
        The unknowns with the least cost that was seen, and the cost before each step.
        `likelihood.aircraft` gives their aircraft, and `estimate_at` their covariance.
    """
    first = likelihood.start if start is None else start
    return call_in_float64(
        _train, likelihood, optax.with_extra_args_support(optimiser), steps, first
    )


def estimate_at(likelihood: Likelihood, unknowns: Float[Array, " unknowns"]) -> Estimate:
    """Return the estimate at unknowns that were found elsewhere, such as by `train`."""
    return _search_from(likelihood, list(likelihood.values(unknowns)), 0)


def _search_from(likelihood: Likelihood, first: Sequence[Real], iterations: int) -> Estimate:
    # Flights with as many segments then share one compiled search.
    frames = likelihood.estimator.frames
    padded = tuple(math.ceil(length / frames) * frames for length in likelihood.lengths)
    start = array_module(first).asarray(first)
    found = call_in_float64(
        _identify, dataclasses.replace(likelihood, lengths=padded), start, iterations
    )
    flights = (
        FlightFit._make((*(series[:length] for series in flight[:4]), *flight[4:]))  # type: ignore[index]
        for flight, length in zip(found.flights, likelihood.lengths, strict=True)
    )
    return dataclasses.replace(found, flights=tuple(flights))


@eqx.filter_jit
def _train(
    likelihood: Likelihood,
    optimiser: optax.GradientTransformationExtraArgs,
    steps: int,
    first: Array,
) -> tuple[Array, Array]:
    def step(now: tuple, _: None) -> tuple[tuple, Scalar]:
        unknowns, state, best = now
        cost, gradient = jax.value_and_grad(likelihood)(unknowns)
        change, state = optimiser.update(
            gradient, state, unknowns, value=cost, grad=gradient, value_fn=likelihood
        )
        moved = likelihood.standardise(likelihood.values(unknowns + change))
        return (moved, state, select(cost < best[0], (cost, unknowns), best)), cost

    first = jnp.asarray(first)
    start = first, optimiser.init(first), (jnp.array(jnp.inf, first.dtype), first)
    (_, _, (_, best)), costs = jax.lax.scan(step, start, length=steps)
    return best, costs


@jax.jit
def _identify(likelihood: Likelihood, first: Array, iterations: Int[Array, ""]) -> Estimate:
    start = likelihood.standardise(first)

    def renew(search: _Search, evaluation: Evaluation) -> _Search:
        at = search.trial
        normal = likelihood.linearise(at, evaluation.weights)
        posterior = Posterior.of(likelihood, at, normal)
        covariance, excess = covariance_and_excess(likelihood, normal, posterior, search.discount)
        renewed = search._replace(
            unknowns=at,
            evaluation=evaluation,
            normal=normal,
            posterior=posterior,
            covariance=covariance,
            excess=excess,
        )
        sound = jnp.isfinite(covariance).all() | (search.trials == 0)
        return select(sound, renewed, search._replace(damping=100 * search.damping))

    def iterate(search: _Search) -> _Search:
        evaluation = likelihood.evaluate(search.trial)
        ratio = _gain_ratio(search, evaluation)
        better = (search.trials == 0) | (ratio > 0)
        search = jax.lax.cond(better, renew, lambda same, _: same, search, evaluation)
        factor = jnp.select([search.trials == 0, ratio > 0.5, ratio > 0.2], [1, 1 / 5, 1], 5.0)
        search = search._replace(damping=jnp.maximum(search.damping * factor, 0.05))

        settled, stalled = _has_settled(likelihood, search), search.damping > _MOST_DAMPING
        discounting = (settled | stalled) & (search.excess > _NOTABLE_EXCESS * search.discount)
        search = search._replace(
            discount=jnp.where(discounting, search.excess, search.discount),
            damping=jnp.where(
                discounting, jnp.minimum(search.damping, _FIRST_DAMPING), search.damping
            ),
        )
        return search._replace(
            trial=_propose(likelihood, search),
            settled=settled & ~discounting,
            trials=search.trials + 1,
        )

    def goes_on(search: _Search) -> Flag:
        hopeful = (search.damping <= _MOST_DAMPING) & jnp.isfinite(search.trial).all()
        return ~search.settled & hopeful & (search.trials <= iterations)

    def shapes() -> _Search:
        evaluation, one = likelihood.evaluate(start), jnp.ones(())
        normal = likelihood.linearise(start, evaluation.weights)
        fit = normal, Posterior.of(likelihood, start, normal), jnp.outer(start, start), one
        return _Search(start, evaluation, *fit, start, one, one, jnp.array(False), jnp.array(0))

    blank = optax.tree.zeros_like(jax.eval_shape(shapes))
    blank = blank._replace(
        trial=start, damping=blank.damping + _FIRST_DAMPING, discount=blank.discount + 1
    )
    return _describe(likelihood, jax.lax.while_loop(goes_on, iterate, blank))


def _gain_ratio(search: _Search, evaluation: Evaluation) -> Scalar:
    """Return the trial's gain over the one that was expected, or -1 if it is not finite."""
    posterior, step, before = search.posterior, search.trial - search.unknowns, search.evaluation
    gain = (before.misfit - evaluation.misfit + posterior.noise_score @ step) / search.discount
    gain += before.penalty - evaluation.penalty
    expected = -step @ (
        posterior.slope(search.discount) + posterior.curvature(search.discount) @ step / 2
    )
    return jnp.where(jnp.isfinite(gain), gain / (jnp.abs(expected) + 1e-12), -1.0)


def _step(likelihood: Likelihood, search: _Search, damping: Array | float) -> Array:
    """Return the Gauss-Newton step in the unknowns that are not pressed against a bound."""
    prior, values = likelihood.unknowns, likelihood.values(search.unknowns)
    slope, near = search.posterior.slope(search.discount), 1e-9 * prior.sigma
    pressed = jnp.where(slope > 0, values <= prior.lower + near, values >= prior.upper - near)
    free = (prior.sigma > 0) & ~pressed
    curvature = search.posterior.curvature(search.discount) + jnp.eye(len(free)) * damping
    curvature = jnp.where(free[:, None] & free[None], curvature, jnp.eye(len(free)))
    return -jnp.linalg.solve(curvature, jnp.where(free, slope, 0.0))


def _propose(likelihood: Likelihood, search: _Search) -> Float[Array, " unknowns"]:
    is_noise = np.array([name.startswith("noise.") for name in likelihood.unknowns.names])
    damping = search.damping
    step = _step(likelihood, search, damping)
    # Damping only what would move too far keeps the step of all the others whole.
    for _ in range(3):
        excess = jnp.where(is_noise, jnp.maximum(jnp.abs(step) / _LONGEST_NOISE_STEP, 1), 1)
        damping = (damping + 1) * excess**2 - 1
        step = _step(likelihood, search, damping)
    return likelihood.standardise(likelihood.values(search.unknowns + step))


def _has_settled(likelihood: Likelihood, search: _Search) -> Flag:
    step = _step(likelihood, search, jnp.minimum(search.damping, _FIRST_DAMPING))
    gain = -step @ search.posterior.slope(search.discount) / 2
    gain /= jnp.maximum(search.excess / search.discount, 1)
    moves = (jnp.abs(step) / jnp.sqrt(jnp.diagonal(search.covariance)))[
        : len(likelihood.model.names)
    ]
    # Where even short steps fail, the cost is too rough to place the estimates any better.
    leeway = jnp.where(search.damping > _ROUGH_DAMPING, _ROUGH_LEEWAY, 1.0)
    return (gain < _SMALL_GAIN * leeway**2) & (moves.max() < _SMALL_STEP * leeway)


def _describe(likelihood: Likelihood, search: _Search) -> Estimate:
    scale, shared = likelihood.unknowns.sigma, len(likelihood.model.names)
    values, covariance = (
        likelihood.values(search.unknowns),
        search.covariance * jnp.outer(scale, scale),
    )
    (prediction, weights, misfit, penalty), segments = search.evaluation, likelihood.segments
    measured = segments.frames.measured
    series = (
        jnp.where(segments.counted, prediction.residuals, jnp.nan),
        jnp.where(measured, segments.frames.outputs - prediction.residuals, jnp.nan),
        prediction.motion,
        jnp.repeat(weights.blocks, BLOCK_FRAMES, axis=1),
    )
    flights = []
    for columns, *own in zip(likelihood.columns, *map(likelihood.by_flight, series), strict=True):
        found = values[columns[shared:]], jnp.sqrt(jnp.diagonal(covariance))[columns[shared:]]
        named = (dict(zip(likelihood.own.names, each, strict=True)) for each in found)
        flights.append(FlightFit(*own, *named))
    cost = misfit + penalty
    return Estimate(
        likelihood.model,
        values[:shared],
        covariance[:shared, :shared],
        search.settled & jnp.isfinite(covariance).all() & jnp.isfinite(cost),
        tuple(flights),
        Optimum(likelihood, search.unknowns, search.normal, cost, search.excess, search.trials),
    )
