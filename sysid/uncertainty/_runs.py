"""Flying a block of flight tests, identifying each, and keeping what the results need."""

import enum
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxnav.aircraft import DELTA_NAMES
from jaxnav.simulation import member_key
from sysid.data import OUTPUTS
from sysid.estimators import DeltaEkf, EkfEstimate, Estimate
from sysid.uncertainty._simulation import SimulatedIdentification

RESIDUAL_INTERVAL = DeltaEkf.window_s
HISTORY_INTERVAL = 10
"""Seconds between the estimates that are kept."""
_CHANNELS = len(DeltaEkf.channels)
# In deviations of the first guess: five times the size of most coefficients.
_FARTHEST_MOVE = 25.0
# A fit has diverged if it leaves a specific force unexplained that is this large, in m/s² RMS.
_LARGEST_MISFIT = 2.0


class Status(enum.IntEnum):
    """How a fit ended. Stored in files: add to the end, and never renumber.

    A fit has diverged if a coefficient moves by 25 prior deviations, or if 2 m/s² RMS of specific
    force is unexplained. The EKF has also diverged if a channel's innovations are 5 times their
    predicted RMS.
    """

    CONVERGED = 0
    NOT_FINITE = 1
    DIVERGED = 2
    OUT_OF_ITERATIONS = 3
    FLIGHT_FAILED = 4

    @property
    def words(self) -> str:
        """The cause, for a message."""
        return self.name.lower().replace("_", " ")


class Runs(NamedTuple):
    """Of the Δ-coefficients alone. Everything has the members last."""

    true: Float[Array, "24 *members"]
    estimate: Float[Array, "24 *members"]
    covariance: Float[Array, "24 24 *members"]
    residuals: Float[Array, "windows 7 *members"]
    """Measured minus modelled, or NaN where that did not count."""
    status: Int[Array, "*members"]
    flight_failure: Int[Array, "*members"]
    history: Float[Array, "2 times 24 *members"] | None
    """The estimates and their deviations, from an estimator that works through the flight."""


def residual_channels(trial: SimulatedIdentification) -> dict[str, str]:
    """Return the names and units of the residuals."""
    if isinstance(trial.estimator, DeltaEkf):
        return DeltaEkf.channels
    return dict(list(OUTPUTS.items())[:_CHANNELS])


@jax.enable_x64(True)
def identify_block(
    trial: SimulatedIdentification,
    seed: int,
    members: Int[np.ndarray, " members"],
    tick: Callable[[], None],
) -> Runs:
    """Tick once, when the block is done."""
    runs = jax.device_get(identify_members(trial, np.int64(seed), members))
    tick()
    return jax.tree.map(lambda part: np.moveaxis(part, 0, -1), runs)


@jax.jit
def identify_members(
    trial: SimulatedIdentification, seed: Int[Array, ""], members: Int[Array, " members"]
) -> Runs:
    """Return the runs with the members first."""

    def identify_member(member: Int[Array, ""]) -> Runs:
        drawn, count = trial.draw(member_key(seed, member)), len(DELTA_NAMES)
        estimate, failure = trial.identify(drawn)
        residuals, history = estimate.flights[0].residuals, None
        if isinstance(estimate, EkfEstimate):
            stride = round(HISTORY_INTERVAL / RESIDUAL_INTERVAL)
            both = jnp.stack([estimate.value_history, estimate.sigma_history])
            history = both[:, stride - 1 :: stride, :count].astype(np.float32)
        else:
            residuals = _average_in_windows(residuals[:, :_CHANNELS], trial.seconds)
        return Runs(
            drawn.true[:count],
            estimate.values[:count],
            estimate.covariance[:count, :count],
            residuals.astype(np.float32),
            jnp.where(failure != 0, int(Status.FLIGHT_FAILED), _judge(estimate)),
            failure,
            history,
        )

    if len(members) == 1:  # a batched search takes longer to compile, and repeats its slowest step
        return jax.tree.map(lambda part: part[None], identify_member(members[0]))
    return jax.vmap(identify_member)(members)


def _average_in_windows(residuals: Float[Array, "frames 7"], seconds: int) -> Array:
    count, known = round(seconds / RESIDUAL_INTERVAL), jnp.isfinite(residuals)
    window = ((np.arange(len(residuals)) + 0.5) * count / len(residuals)).astype(int)
    parts = jnp.where(known, residuals, 0.0), known.astype(float)
    sums, counts = (jax.ops.segment_sum(each, window, count) for each in parts)
    return sums / counts


def _judge(estimate: Estimate) -> Int[Array, ""]:
    prior, count = estimate.model.parameters, len(DELTA_NAMES)
    finite = jnp.isfinite(estimate.values).all() & jnp.isfinite(estimate.covariance).all()
    finite &= (estimate.sigma[:count] > 0).all()
    runaway = (jnp.abs(estimate.values - prior.mean) > _FARTHEST_MOVE * prior.sigma)[:count].any()
    force = jnp.nanmean(estimate.flights[0].residuals[:, :3] ** 2, axis=0)
    # A filter has no iterations to run out of.
    unsettled = Status.DIVERGED if estimate.optimum is None else Status.OUT_OF_ITERATIONS
    causes = {
        Status.NOT_FINITE: ~finite,
        Status.DIVERGED: runaway | (force.max() > _LARGEST_MISFIT**2),
    }
    codes = [*map(int, causes), int(unsettled)]
    return jnp.select([*causes.values(), ~estimate.converged], codes, 0)
