"""The mean and covariance of a linear model's errors, carried along a track."""

import math
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike

from jaxnav._errors import InputError
from jaxnav.analysis._arguments import by_name, numbers
from jaxnav.analysis._conditions import between_rows
from jaxnav.analysis._dynamics import ErrorModel
from jaxnav.analysis._history import ErrorHistory

Matrices: TypeAlias = Float[np.ndarray, "rows errors errors"]

_BLOCK = 128
# With the step times the system's norm within this, these terms leave under 1e-13 of the series.
_SHORT_STEP = 0.25
_SERIES_TERMS = 12


class Sources(NamedTuple):
    """What causes errors. States come first, then inputs."""

    known: Float[np.ndarray, "rows errors"]
    """A state's known error counts only in the first row."""
    sigmas: Float[np.ndarray, " errors"]
    decay_rates: Float[np.ndarray, " inputs"]
    """Each input's random error is a stationary Gauss-Markov process, or at zero a constant."""
    noise: Float[np.ndarray, " inputs"]
    """The density of white noise on top of that, in the input's unit per √Hz."""

    @staticmethod
    def given(
        model: ErrorModel,
        rows: int,
        errors: Mapping[str, ArrayLike] | None,
        sigmas: Mapping[str, float] | None,
        correlation_times: Mapping[str, float] | None,
        default_sigmas: Mapping[str, float] | None = None,
    ) -> "Sources":
        """Check a user's arguments and build their sources, with no white noise."""
        names, count = model.states + model.inputs, len(model.inputs)
        known = np.zeros((rows, len(names)))
        deviations, rates = np.zeros(len(names)), np.zeros(count)
        for name, value in by_name("errors", errors, names).items():
            shapes = [(), (rows,)] if name in model.inputs else [()]
            known[:, names.index(name)] = numbers(f"errors: {name}", value, *shapes)
        chosen = by_name("sigmas", default_sigmas, names) | by_name("sigmas", sigmas, names)
        for name, value in chosen.items():
            if (sigma := numbers(f"sigmas: {name}", value, ())) < 0:
                raise InputError(f"sigmas: {name}: a deviation cannot be negative.")
            deviations[names.index(name)] = sigma
        for name, value in by_name("correlation_times", correlation_times, model.inputs).items():
            if (seconds := numbers(f"correlation_times: {name}", value, ())) < 1e-6:
                raise InputError(
                    f"correlation_times: {name}: give at least 1e-6 s, or leave it out for an "
                    "error that stays constant."
                )
            rates[model.inputs.index(name)] = 1 / seconds
        return Sources(known, deviations, rates, np.zeros(count))


def propagate(
    model: ErrorModel,
    time: Float[np.ndarray, " rows"],
    conditions: Float[np.ndarray, "rows-1 condition"],
    sources: Sources,
) -> ErrorHistory:
    """Carry the errors along a track, with the dynamics of each interval's middle held over it."""
    moving, size = len(model.states), len(sources.sigmas)
    mean, covariance = sources.known.copy(), np.empty((len(time), size, size))
    covariance[0] = np.diag(sources.sigmas**2)
    slopes, dt = model.along(conditions), np.diff(time)
    forcing = np.einsum("rsi,ri->rs", slopes[..., moving:], between_rows(mean[:, moving:]))
    for first in range(0, len(dt), _BLOCK):
        block = slice(first, first + _BLOCK)
        steps = _discretise(*_augment(slopes[block], sources), dt[block])
        for row, (transition, integral, noise) in enumerate(zip(*steps, strict=True), first):
            kept = transition[:moving, :moving] @ mean[row, :moving]
            mean[row + 1, :moving] = kept + integral[:moving, :moving] @ forcing[row]
            grown = transition @ covariance[row] @ transition.T + noise
            covariance[row + 1] = (grown + grown.T) / 2
    return ErrorHistory(time, model.states + model.inputs, mean, covariance)


def _augment(
    slopes: Float[np.ndarray, "rows states errors"], sources: Sources
) -> tuple[Matrices, Matrices]:
    """Return the system matrix and the noise density, with the inputs' random errors as states."""
    rows, moving, size = slopes.shape
    system, density = np.zeros((2, rows, size, size))
    system[:, :moving], system[:, moving:, moving:] = slopes, np.diag(-sources.decay_rates)
    shaken = slopes[..., moving:] * sources.noise
    density[:, :moving, :moving] = shaken @ shaken.mT
    density[:, moving:, moving:] = np.diag(2 * sources.decay_rates * sources.sigmas[moving:] ** 2)
    return system, density


def _discretise(
    system: Matrices, density: Matrices, dt: Float[np.ndarray, " rows"]
) -> tuple[Matrices, Matrices, Matrices]:
    """Return the transition matrix, its integral and the added covariance over each step.

    They are summed as series over a short step, which is then doubled. Unlike Van Loan's method,
    this never runs the system backwards, where a fast decay would explode.
    """
    reach = (np.abs(system).sum(axis=2).max(axis=1) * dt).max()
    doublings = math.ceil(math.log2(max(1.0, reach / _SHORT_STEP)))
    short = dt[:, None, None] / 2**doublings
    change, identity = system * short, np.eye(system.shape[-1])
    average, noise = identity, density
    for order in range(_SERIES_TERMS, 1, -1):
        spread = change @ noise
        average, noise = identity + change @ average / order, density + (spread + spread.mT) / order
    transition, integral, noise = identity + change @ average, average * short, noise * short
    for _ in range(doublings):
        integral = integral + transition @ integral
        noise = noise + transition @ noise @ transition.mT
        transition = transition @ transition
    return transition, integral, noise
