"""Finding the most likely parameters: an equation-error start, then output error with optax."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import optax
from jaxtyping import Array, Int

from jaxnav.arrays import Flag, Scalar, select
from sysid.estimators.delta._information import InformationRoot, Parameters
from sysid.estimators.delta._likelihood import Likelihood
from sysid.estimators.delta._problem import WINDOW_FRAMES
from sysid.estimators.delta._segments import Residuals, equation_errors, output_errors
from sysid.estimators.delta._sensitivity import Slopes, equation_slopes, output_slopes

TOLERANCE = 0.05
"""A fit has converged when a Gauss-Newton step would lower its cost by less than this."""
_START_TOLERANCE = 10.0
# Slopes hold while no coefficient moves by more than this share of its prior deviation.
_NEAR = 0.5
_CUT = 0.3
_MOST_START_STEPS, _MOST_ROUNDS, _MOST_ITERATIONS = 10, 6, 25


class Fit(NamedTuple):
    at: Parameters
    slopes: Slopes
    root: InformationRoot
    converged: Flag
    rounds: Int[Array, ""]


class _Search(NamedTuple):
    whitened: Parameters
    cost: Scalar
    gain: Scalar
    """What a Gauss-Newton step from here would take off the cost."""
    step: Parameters
    memory: optax.OptState
    trials: Int[Array, ""] | int


def equation_error_start(likelihood: Likelihood) -> Parameters:
    """Fit the equations of motion by Gauss-Newton steps. They are nearly linear in the unknowns."""
    problem, segments = likelihood.problem, likelihood.segments.average(WINDOW_FRAMES)
    likelihood = likelihood._replace(segments=segments)

    def cost(at: Parameters) -> tuple[Array, Residuals]:
        residuals = equation_errors(problem, segments, likelihood.unknowns(at))
        return likelihood.cost(at, residuals), residuals

    def step(now: tuple[Parameters, Array, int]) -> tuple[Parameters, Array, int]:
        at, _, count = now
        gradient, residuals = jax.grad(cost, has_aux=True)(at)
        slopes = equation_slopes(problem, segments, likelihood.unknowns(at))
        root = likelihood.root(residuals, slopes)
        whitened = root.whiten(gradient)
        return optax.tree.sub(at, root.step(whitened)), _gain(whitened), count + 1

    def goes_on(now: tuple[Parameters, Array, int]) -> Flag:
        return (now[1] > _START_TOLERANCE) & (now[2] < _MOST_START_STEPS)

    return jax.lax.while_loop(goes_on, step, (likelihood.origin, jnp.array(jnp.inf), 0))[0]


def maximise(likelihood: Likelihood, start: Parameters) -> Fit:
    """Run rounds of L-BFGS, each scaled by the curvature at its start, until one hardly moves."""
    problem, segments = likelihood.problem, likelihood.segments

    @jax.jit  # so that finding its shapes and running it share one trace
    def round_(at: Parameters, rounds: Array) -> Fit:
        unknowns = likelihood.unknowns(at)
        residuals, flown = output_errors(problem, segments, unknowns)
        slopes = output_slopes(problem, flown, unknowns)
        root = likelihood.root(residuals, slopes)
        moved, converged = descend(likelihood, at, root)
        distance = jnp.abs(moved.constants - at.constants)[: len(likelihood.guess)].max()
        return Fit(moved, slopes, root, converged & (distance < _NEAR), rounds + 1)

    def goes_on(fit: Fit) -> Flag:
        return ~fit.converged & (fit.rounds < _MOST_ROUNDS) & jnp.isfinite(fit.at.constants).all()

    blank = optax.tree.zeros_like(jax.eval_shape(round_, start, jnp.zeros((), int)))
    return jax.lax.while_loop(goes_on, lambda f: round_(f.at, f.rounds), blank._replace(at=start))


def descend(
    likelihood: Likelihood, start: Parameters, root: InformationRoot
) -> tuple[Parameters, Flag]:
    """Run L-BFGS on adjoint gradients, in the coordinates that `root` whitens.

    A step that does not lower the cost is cut back. Written as one loop, the search compiles the
    adjoint only once.
    """
    solver = optax.scale_by_lbfgs(scale_init_precond=False)

    def cost(whitened: Parameters) -> Array:
        at = optax.tree.add(start, root.step(whitened))
        unknowns = likelihood.unknowns(at)
        return likelihood.cost(
            at, output_errors(likelihood.problem, likelihood.segments, unknowns)[0]
        )

    def iterate(best: _Search) -> _Search:
        trial = optax.tree.add(best.whitened, best.step)
        value, gradient = jax.value_and_grad(cost)(trial)
        direction, memory = solver.update(gradient, best.memory, trial)
        # Where the cost curves downwards, L-BFGS can point uphill.
        direction = select(optax.tree.vdot(direction, gradient) > 0, direction, gradient)
        better = _Search(trial, value, _gain(gradient), optax.tree.scale(-1, direction), memory, 0)
        shorter = best._replace(step=optax.tree.scale(_CUT, best.step))
        return select(value < best.cost, better, shorter)._replace(trials=best.trials + 1)

    def goes_on(best: _Search) -> Flag:
        return (best.gain > TOLERANCE) & (best.trials < _MOST_ITERATIONS)

    origin, unknown = optax.tree.zeros_like(start), jnp.array(jnp.inf)
    first = _Search(origin, unknown, unknown, origin, solver.init(origin), 0)
    best = jax.lax.while_loop(goes_on, iterate, first)
    return optax.tree.add(start, root.step(best.whitened)), best.gain <= TOLERANCE


def _gain(whitened_gradient: Parameters) -> Array:
    return optax.tree.norm(whitened_gradient, squared=True) / 2
