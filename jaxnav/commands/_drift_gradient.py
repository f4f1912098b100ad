"""The drift as a loss, for tuning a method."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from jaxnav._errors import InputError, suggestion, warn
from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.campaign._campaign import Campaign
from jaxnav.campaign._failures import Failure
from jaxnav.campaign.gradients._slopes import SlopeJob, Slopes
from jaxnav.campaign.gradients._tuning import Tuning
from jaxnav.commands._run import Progress, check_batch, quiet
from jaxnav.commands._settings import with_settings
from jaxnav.commands._slopes import choose_outage, fly_job
from jaxnav.navigators._methods import Method, find_method
from jaxnav.sensors._outages import Denial
from jaxnav.simulation.scenarios._scenario import Scenario

# Relative. It is only the step from keys to the kernel's numbers that is taken by differences.
_NUDGE = 1e-7


def drift_gradient(
    keys: Sequence[str],
    scenario: str | Path | Scenario = "thesis",
    *,
    aircraft: str | Path | Aircraft | None = None,
    members: int = 100,
    seed: int = 0,
    method: Method = "covariance-free",
    imu: str | Path | None = None,
    duration: float | None = None,
    deny: Denial | list[Denial] | None = None,
    settings: Mapping[str, Any] | None = None,
    progress: Progress = quiet,
) -> tuple[float, dict[str, float]]:
    """Return the RMS horizontal error in metres after the longest outage, and its derivatives.

    They are with respect to `keys` of the `[navigation]` table, at their values in `settings` or
    else in the scenario. The other arguments are those of `montecarlo`. It flies in this process,
    and compiles nothing again for other values, seeds or times. If a member fails, it warns, the
    error is infinite and the derivatives are NaN.
    """
    check_batch(members, seed, None)
    kind, keys = find_method(method), [keys] if isinstance(keys, str) else list(dict.fromkeys(keys))
    if not keys:
        raise InputError("keys: is empty. Name at least one, like 'heading_time_s'.")
    scenario, outage = choose_outage(scenario, kind, aircraft, (duration, imu, deny), settings)
    steps, nudged = zip(*(_nudge(scenario, key) for key in keys), strict=True)
    campaign = Campaign.of(scenario, [kind])
    tuning = Tuning.between(campaign, [Campaign.of(each, [kind]) for each in nudged], steps)
    job = SlopeJob(campaign, tuning, seed, math.floor(outage.end))
    return _loss(fly_job(job, members, 1, progress), keys)


def _nudge(scenario: Scenario, key: str) -> tuple[float, Scenario]:
    table = scenario.file.navigation.model_dump()
    if key not in table:
        raise InputError(f"keys: unknown key '{key}'. {suggestion(str(key), table)}")
    if (value := table[key]) is None:
        raise InputError(f"keys: '{key}' has no value. Give it a number in `settings`.")
    refusal = InputError(f"keys: '{key}' is not a number that can vary smoothly. Leave it out.")
    if not isinstance(value, float):
        raise refusal
    larger = value + _NUDGE * (abs(value) or 1.0)
    try:
        return larger - value, with_settings(scenario, {key: larger})
    except InputError:
        raise refusal from None


def _loss(outcome: Slopes, keys: list[str]) -> tuple[float, dict[str, float]]:
    members, failed = len(outcome.failure), np.flatnonzero(outcome.failure)
    if failed.size:
        first = failed[0]
        warn(
            f"{failed.size} of {members} members failed, so the drift is unbounded. Member {first} "
            f"did at {outcome.failure_time[first]:.0f} s: {Failure(outcome.failure[first]).words}."
        )
        return math.inf, dict.fromkeys(keys, math.nan)
    rms = math.sqrt(np.sum(outcome.error_n**2) / members)
    slopes = np.sum(outcome.slopes_n * outcome.error_n, axis=(1, 2)) / (members * rms or 1.0)
    for key, slope in zip(keys, slopes, strict=True):
        if not np.isfinite(slope):
            warn(f"The derivative with respect to '{key}' is not finite.")
        elif slope == 0:
            warn(f"The drift has no slope in '{key}': here it is a threshold, or unused.")
    return rms, dict(zip(keys, slopes.tolist(), strict=True))
