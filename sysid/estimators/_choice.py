"""Which estimator suits some flights, and which of their stretches are left out to validate it."""

from collections.abc import Mapping, Sequence

import numpy as np
from jaxtyping import Bool

from jaxnav.aircraft import SURFACES
from jaxnav.arrays import call_in_float64
from jaxnav.earth import STANDARD_GRAVITY
from sysid.data import IMU_OUTPUTS, FlightData
from sysid.estimators._estimate import Estimate
from sysid.estimators._feedback import measure_feedback
from sysid.estimators._likelihood import Likelihood
from sysid.estimators._methods import Estimator, FilterError, OutputError
from sysid.models import Prior

_HELD_OUT_EVERY = 5
# A stretch lasts so many seconds, or a fifteenth of a short flight.
_STRETCH_LENGTHS, _LEAST_STRETCHES = (5.0, 15.0), 15
# No more than this share of any control's activity is left out, if another stretch will do.
_LARGEST_SHARE = 0.4
# Output error predicts about as well as the filter if its errors are at most this much larger.
_ABOUT_AS_WELL = 1.1
# A control follows the motion if that explains this share of what its own past does not.
_NOTABLE_FEEDBACK = 0.05


def hold_out(flight: FlightData) -> Bool[np.ndarray, " frames"]:
    """Mark one stretch of 5 to 15 s in every five, but not the bulk of any control's inputs."""
    rows, dt = np.flatnonzero(flight.usable), float(flight.dt)
    seconds = np.clip(len(rows) * dt / _LEAST_STRETCHES, *_STRETCH_LENGTHS)
    stretches = np.array_split(rows, max(round(len(rows) * dt / seconds), 1))
    controls = np.asarray(flight.controls).mean(axis=1)
    activity = np.array([controls[each].var(axis=0) for each in stretches])
    shares = activity / (activity.sum(axis=0) + 1e-12)

    left, taken = np.zeros(len(flight.usable), dtype=bool), np.zeros(shares.shape[1])
    for middle in range(_HELD_OUT_EVERY // 2, len(stretches), _HELD_OUT_EVERY):
        near = [middle + step for step in (0, 1, -1, 2, -2) if middle + step < len(stretches)]
        chosen = min(near, key=lambda i: max((taken + shares[i]).max(), _LARGEST_SHARE))
        left[stretches[chosen]] = True
        taken += shares[chosen]
    return left


def is_finite(estimate: Estimate) -> bool:
    """Tell whether an estimate and its covariance are numbers at all."""
    cost = 0.0 if estimate.optimum is None else estimate.optimum.cost
    return all(np.isfinite(each).all() for each in (estimate.values, estimate.covariance, cost))


def choose_estimator(
    filtered: Estimate,
    flights: Sequence[FlightData],
    *,
    priors: Sequence[Mapping[str, Prior]] | None = None,
) -> tuple[Estimator, str]:
    """Pick the estimator that is sound for these flights, and say why.

    It is filter error, unless that failed, or the model predicts about as well without a filter and
    no control follows the motion.

    Args:
        filtered: The fit of these flights by filter error.
        flights: As for `identify`.
        priors: As for `identify`.
    """
    if not is_finite(filtered):
        return OutputError(), (
            "Output error was chosen because filter error failed. It is biased in turbulence if a "
            "pilot or an autopilot answers the gusts."
        )
    pairs = list(zip(flights, filtered.flights, strict=True))
    feedback = np.max([measure_feedback(*pair) for pair in pairs], axis=0)
    following = [
        s for s, share in zip(SURFACES, feedback, strict=False) if share > _NOTABLE_FEEDBACK
    ]
    ratio, gusts = _compare_with_simulation(filtered, flights, priors)
    controls = f"the {' and the '.join(following)}" if following else "no control"
    measured = (
        f"Gusts and what the model lacks disturb the load factor by {gusts:.2g} g RMS, {controls} "
        f"{'follows' if len(following) < 2 else 'follow'} such disturbances, and without a filter "
        f"the model's errors are {ratio:.1f} times as large."
    )
    if ratio < _ABOUT_AS_WELL and not following:
        return OutputError(), f"Output error was chosen, since no filter is needed. {measured}"
    return (
        FilterError(),
        f"Filter error was chosen, as it is sound in gusts and feedback. {measured}",
    )


def _compare_with_simulation(
    filtered: Estimate, flights: Sequence[FlightData], priors: Sequence[Mapping[str, Prior]] | None
) -> tuple[float, float]:
    """Fly without the filter, and measure the flight on which that does worst.

    Returns:
        How many times larger the IMU's residuals are, and the RMS of the load factor's.
    """
    likelihood = Likelihood.of(filtered.model, flights, OutputError(), priors)
    own = [(fit.values or {})[name] for fit in filtered.flights for name in likelihood.own.names]
    prior = likelihood.unknowns
    moved = np.append(filtered.values, own) - prior.mean
    at = np.divide(moved, prior.sigma, out=np.zeros_like(moved), where=prior.sigma > 0)
    simulated = call_in_float64(likelihood.evaluate, at).prediction.residuals
    found = [(0.0, 0.0)]
    for free, fit in zip(likelihood.by_flight(simulated), filtered.flights, strict=True):
        both = np.stack([free, fit.residuals])[..., :IMU_OUTPUTS]
        if (counted := np.isfinite(fit.residuals[:, :IMU_OUTPUTS]).all(axis=1)).any():
            without, with_filter = np.sqrt(np.mean(both[:, counted] ** 2, axis=1)) + 1e-12
            ratio = np.nan_to_num(np.exp(np.log(without / with_filter).mean()), nan=np.inf)
            found.append((float(ratio), float(without[2] / STANDARD_GRAVITY)))
    return max(found)
