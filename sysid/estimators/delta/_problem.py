"""What an estimator is told, what it answers, and the interface between the two."""

import abc
import enum
from typing import Any, ClassVar, NamedTuple, TypeAlias

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from jaxnav.aircraft import Aircraft
from jaxnav.arrays import Real
from jaxnav.earth import MagneticModel
from jaxnav.navigators import AirStatistics, InitialGuess
from jaxnav.navigators.inertial import InsFilter
from jaxnav.sensors import FRAME_RATE, Measurements, Sensors

WINDOW_FRAMES = 5
"""Estimators take their measurements in windows of this many frames."""
WINDOW_TIME = WINDOW_FRAMES / FRAME_RATE
SETTLING_TIME = 20.0
"""The seconds that the INS gets to align before its path is believed."""

# In deviations of the first guess: five times the size of most coefficients.
_FARTHEST_MOVE = 25.0

Coefficients: TypeAlias = Float[Array, "24 *members"]
"""Δ-coefficients, in the order of `DELTA_NAMES`."""


class Status(enum.IntEnum):
    """How a fit ended. Stored in files: add to the end, and never renumber."""

    CONVERGED = 0
    NOT_FINITE = 1
    DIVERGED = 2
    OUT_OF_ITERATIONS = 3
    FLIGHT_FAILED = 4

    @property
    def words(self) -> str:
        return self.name.lower().replace("_", " ")


class History(NamedTuple):
    estimate: Float[Array, "times 24"]
    sigma: Float[Array, "times 24"]


class Identification(NamedTuple):
    """The result of either estimator, for one flight."""

    estimate: Float[Array, " 24"]
    covariance: Float[Array, "24 24"]
    """It includes what the uncertain masses add."""
    residuals: Float[Array, "windows 7"]
    """Measured minus modelled, for each of the estimator's `channels`. NaN where unused."""
    status: Int[Array, ""]
    history: History | None
    """After each window, from an estimator that works through the flight in order."""


class Problem(eqx.Module):
    """All that is known before the flight. It is the same for every member."""

    aircraft: Aircraft
    sensors: Sensors
    magnetic: MagneticModel
    air: AirStatistics
    """The estimators take the wind as its `random_walk`."""
    prior_sigma: Float[Array, " 24"]
    """Of the first guess."""
    structure_sigma: Float[Array, " 24"]
    """What the model's structure cannot express, as noise on its coefficients in each window."""
    mass_sigma: Float[Array, " points"]
    nuisance_freedom: Real
    """The share of their deviations within which output error may adjust masses and biases."""
    relinearisation_sigmas: Real
    """The filter keeps its slope until a prior deviation of the change exceeds this many
    deviations of the innovation."""
    substeps: int = eqx.field(static=True)
    """The RK4 steps that a frame needs, for the aircraft's fastest mode."""

    @property
    def ins(self) -> InsFilter:
        """The INS filter. A flight test has no outages and no wild measurements."""
        return InsFilter(self.sensors, self.magnetic)


class Estimator(eqx.Module):
    """An estimator of the Δ-coefficients. Its functions are pure, and never see the truth."""

    name: ClassVar[str]
    channels: ClassVar[dict[str, str]]
    """The names and units of its residuals."""
    finishing_share: ClassVar[float]
    """How long `finish` takes beside the flight, for the progress bar."""

    problem: Problem

    @abc.abstractmethod
    def init(self, guess: InitialGuess, coefficients: Coefficients) -> Any:
        """Return the first state of one member, which starts from these coefficients."""

    @abc.abstractmethod
    def step(self, state: Any, frames: Measurements) -> tuple[Any, Any]:
        """Return the state after a window of frames, and the trace that `finish` needs of it."""

    @abc.abstractmethod
    def finish(self, state: Any, traces: Any) -> Identification:
        """Return the result of one member, whose traces have a leading time axis."""


def status_of(
    problem: Problem,
    guess: Coefficients,
    estimate: Coefficients,
    covariance: Float[Array, "24 24"],
    misfit: Array,
    unfinished: Array | bool = False,
) -> Int[Array, ""]:
    """Judge a fit. `misfit` says that its residuals are far larger than sensors and model allow."""
    finite = jnp.isfinite(estimate).all() & jnp.isfinite(covariance).all()
    finite &= (jnp.diagonal(covariance) > 0).all()
    runaway = (jnp.abs(estimate - guess) > _FARTHEST_MOVE * problem.prior_sigma).any()
    causes = [Status.NOT_FINITE, Status.DIVERGED, Status.OUT_OF_ITERATIONS]
    return jnp.select([~finite, runaway | misfit, unfinished], [int(c) for c in causes], 0)
