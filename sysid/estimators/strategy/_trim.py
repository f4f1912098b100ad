"""The trim of a model, which long free flight shows better than a filter's innovations do."""

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np

from sysid.data import FlightData
from sysid.estimators._estimate import Estimate
from sysid.estimators._methods import OutputError
from sysid.estimators._search import identify
from sysid.models import Prior

# A segment spans two phugoid periods, each near 0.45 s for every m/s, so that a wrong trim shows.
_SECONDS_PER_SPEED, _USUAL_LENGTHS = 0.9, (20.0, 60.0)
# Segments come in steps of so many frames, so that few lengths are compiled.
_FRAMES = 250
_ITERATIONS = 20


def choose_horizon(airspeed: float) -> float:
    """Return how long to fly a model to see a wrong trim: two phugoid periods, 20 to 60 s."""
    return float(np.clip(_SECONDS_PER_SPEED * airspeed, *_USUAL_LENGTHS))


def size_output_error(flights: Sequence[FlightData]) -> OutputError:
    """Return output error with segments of about two phugoid periods, 20 to 60 s."""
    speed = np.median(np.linalg.norm(flights[0].air_velocity_b, axis=1))
    frames = choose_horizon(float(speed)) / float(flights[0].dt)
    return OutputError(frames=_FRAMES * max(round(frames / _FRAMES), 1))


def refit_trim(
    estimate: Estimate,
    flights: Sequence[FlightData],
    names: Sequence[str],
    *,
    priors: Sequence[Mapping[str, Prior]] | None = None,
) -> tuple[Estimate, float]:
    """Fit some parameters again by output error over long segments, with all the others held.

    Filter error weighs the quick response. Where the model is too simple for the aircraft, it
    bends drag and thrust to that, and the airspeed of free flight suffers.

    Args:
        estimate: A fit of these flights.
        flights: As for `identify`.
        names: The parameters that set the trim, like `AirframeModel.trim_names`.
        priors: As for `identify`.

    Returns:
        The estimate with their new values and doubt, and its old residuals. Then the gain in
        log-likelihood over the number of unknowns. Chance alone would make that about a half.
    """
    prior, method = estimate.model.parameters, size_output_error(flights)
    values, others = (
        np.clip(estimate.values, prior.lower, prior.upper),
        ~np.isin(prior.names, names),
    )
    held = {n: Prior(x, 0.0) for n, x, h in zip(prior.names, values, others, strict=True) if h}
    model = estimate.model.with_priors(held)
    before, after = (
        identify(model, flights, method, priors=priors, start=estimate, iterations=steps)
        for steps in (0, _ITERATIONS)
    )
    assert before.optimum is not None
    assert after.optimum is not None
    unknowns = int(np.count_nonzero(after.optimum.likelihood.unknowns.sigma))
    gain = (before.optimum.cost - after.optimum.cost) / after.optimum.excess / max(unknowns, 1)
    if not (np.isfinite(gain) and np.isfinite(after.covariance).all()):
        return estimate, 0.0

    # The doubt of the others stays, with what follows from it for the trim.
    given = others & (estimate.sigma > 0)
    shared = np.asarray(estimate.covariance)[:, given] / estimate.sigma[given]
    kept = shared @ np.linalg.pinv(shared[given] / estimate.sigma[given, None]) @ shared.T
    own = tuple(
        old._replace(values=(old.values or {}) | (new.values or {}))
        for old, new in zip(estimate.flights, after.flights, strict=True)
    )
    changes = {"values": after.values, "covariance": kept + after.covariance, "flights": own}
    return dataclasses.replace(estimate, **changes), float(gain)  # type: ignore[arg-type]
