"""Which estimator suits some flights, and which of their stretches are left out to validate it."""

from collections.abc import Mapping, Sequence

import numpy as np
from jaxtyping import Bool

from jaxnav.aircraft import SURFACES
from jaxnav.earth import STANDARD_GRAVITY
from sysid.data import IMU_OUTPUTS, FlightData
from sysid.estimators._estimate import Estimate
from sysid.estimators._search import identify
from sysid.estimators.strategy._feedback import measure_feedback
from sysid.estimators.strategy._trim import size_output_error
from sysid.models import Prior

_HELD_OUT_EVERY = 5
# A stretch lasts so many seconds, or a fifteenth of a short flight.
_STRETCH_LENGTHS, _LEAST_STRETCHES = (5.0, 15.0), 15
# No more than this share of any control's activity is left out, if another stretch will do.
_LARGEST_SHARE = 0.4
# Output error predicts about as well as the filter if its errors are at most this much larger.
_ABOUT_AS_WELL = 1.1
# Filter error has failed if it does not settle, and its model predicts this many times worse.
_FAILED = 1.5
# A control follows the motion if that explains this share of what its own past does not.
_NOTABLE_FEEDBACK = 0.05


def hold_out(flight: FlightData) -> Bool[np.ndarray, " frames"]:
    """Choose the frames that a fit leaves out, so that it can be validated on them.

    One stretch of 5 to 15 s in every five is marked, but never most of a control's inputs.
    """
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
    start: Estimate | None = None,
) -> tuple[Estimate, str]:
    """Return the fit by the estimator that is sound for these flights, and say why.

    It is filter error, unless that failed, or the model predicts about as well without a filter and
    no control follows the motion. Then it is output error.

    Args:
        filtered: The fit of these flights by filter error.
        flights: As for `identify`.
        priors: As for `identify`.
        start: Where output error starts if filter error failed. By default, at the priors' means.
    """

    def simulate(start: Estimate | None, **more: int) -> Estimate:
        method = size_output_error(flights)
        return identify(filtered.model, flights, method, priors=priors, start=start, **more)

    caution = "It is biased in turbulence if a pilot or an autopilot answers the gusts."
    if not is_finite(filtered):
        return simulate(start), f"Output error was chosen because filter error failed. {caution}"
    free = simulate(filtered, iterations=0)
    if not filtered.converged and is_finite(other := simulate(start)):
        worse = _compare_errors(free, other)[0]
        if worse > _FAILED:
            return other, (
                "Output error was chosen because filter error did not settle, and in free flight "
                f"the errors of its model were {worse:.1f} times as large. {caution}"
            )
    shares = np.max(list(map(measure_feedback, flights, filtered.flights)), axis=0)
    following = [s for s, share in zip(SURFACES, shares, strict=False) if share > _NOTABLE_FEEDBACK]
    ratio, gusts = _compare_errors(free, filtered)
    controls = join_surfaces(following)
    measured = (
        f"Gusts and what the model lacks disturb the load factor by {gusts:.2g} g RMS, {controls} "
        f"{'follows' if len(following) < 2 else 'follow'} such disturbances, and without a filter "
        f"the model's errors are {ratio:.1f} times as large."
    )
    if ratio < _ABOUT_AS_WELL and not following:
        return simulate(filtered), f"Output error was chosen, since no filter is needed. {measured}"
    return filtered, f"Filter error was chosen, as it is sound in gusts and feedback. {measured}"


def join_surfaces(surfaces: Sequence[str]) -> str:
    """Name surfaces in a sentence, like "the aileron, elevator and rudder"."""
    parts = [", ".join(surfaces[:-1]), *surfaces[-1:]]
    return f"the {' and '.join(filter(None, parts))}" if surfaces else "no control"


def _compare_errors(one: Estimate, other: Estimate) -> tuple[float, float]:
    """Compare the IMU's residuals of two fits, in the flight where the first does worst.

    Returns:
        How many times larger the first one's are, and its RMS error in the load factor.
    """
    found = [(0.0, 0.0)]
    for pair in zip(one.flights, other.flights, strict=True):
        both = np.stack([each.residuals[:, :IMU_OUTPUTS] for each in pair])
        if (counted := np.isfinite(both[1]).all(axis=1)).any():
            first, second = np.sqrt(np.mean(both[:, counted] ** 2, axis=1)) + 1e-12
            ratio = np.nan_to_num(np.exp(np.log(first / second).mean()), nan=np.inf)
            found.append((float(ratio), float(first[2] / STANDARD_GRAVITY)))
    return max(found)
