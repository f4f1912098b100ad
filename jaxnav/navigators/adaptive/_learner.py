"""Learning how the wind behaves, by multiple-model adaptive estimation.

Each hypothesis is a strength and a time constant of the wandering wind. A small Kalman filter
follows the measured wind under each, and the hypotheses are weighed by how well they predict it.
"""

import itertools
from typing import NamedTuple, Self, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxnav.arrays import Flag, Real, Scalar, stack
from jaxnav.estimation._kalman import propagate, symmetric
from jaxnav.estimation._transition import relax_states
from jaxnav.navigators._accuracy import wandered_variance
from jaxnav.navigators._air import USUAL_AIR

Horizontal: TypeAlias = Float[Array, " 2"]

SHEAR_DEPTH = 2000.0
"""The metres of climb or descent after which the wind's change with height is another."""
HEIGHT_OF_STEADY_WIND = 6000.0
"""The shear is expected to build up the steady wind over this many metres."""

# Each shape is a time constant in seconds, and the share of the diffusion that never returns.
# Real wind has eddies of every size, and a quick one with such a share stands for that.
_SHAPES = ((50.0, 0.1), (200.0, 0.0), (400.0, 0.0), (800.0, 0.0), (2500.0, 0.0), (10_000.0, 0.0))
_SIGMAS = 0.5 * 2 ** np.arange(0, 5.1, 0.5)
_SIGMA, _TIME, _SHARE = np.array(
    [(sigma, *shape) for shape, sigma in itertools.product(_SHAPES, _SIGMAS) if sigma**2 < shape[0]]
).T
_DIFFUSION = 2 * _SIGMA**2 / _TIME
_WALK = _SHARE * _DIFFUSION
# The wind is averaged over blocks of so many seconds.
_BLOCK = 4.95
# The blocks' means of Dryden's gusts last for about so many seconds.
_GUST_TIME = 10.0
# The gusts' strength is averaged over so many seconds.
_ROUGHNESS_TIME = 60.0
_LEAST_GUST_VARIANCE = 0.05**2
# Evidence fades over so many seconds, since the weather changes along a flight.
_MEMORY = 3600.0
# A quarter of an hour cannot tell a slow, strong wind from a quick, weak one. The solution leans
# to the quick one, since wind is bounded. The radius counts the slow one's drift several times.
_PRIOR = -0.6 * np.log(np.maximum(_TIME, 200.0))
_MARGINS = np.maximum(_TIME / 800, 1.0) ** 0.5
# The outlook is exact for the drift after so many seconds.
_HORIZON = 1200.0
# What an IMU feels of the wind is partly its own error, and must fade within so many seconds.
_LONGEST_TIME = 400.0


class WindOutlook(NamedTuple):
    """What is expected of the wind from now on, in SI units.

    Attributes:
        passing_n: The part of the present wind, north and east, that will fade within `time`.
        shear_n: The wind's change north and east for each metre of height.
        sigma: The deviation of the wandering wind on each axis.
        time: Its correlation time.
        walk: The variance that the steady wind gains in a second on each axis, in m²/s³.
        widest_walk: The walk that a radius should allow for.
        gust_sigma: The deviation of the gusts on each axis, over the last minute.
    """

    passing_n: Horizontal
    shear_n: Horizontal
    sigma: Scalar
    time: Scalar
    walk: Scalar
    widest_walk: Scalar
    gust_sigma: Scalar

    @property
    def caution(self) -> Scalar:
        """What the radius adds to the walk."""
        return jnp.maximum(self.widest_walk - self.walk, 0.0)

    @property
    def cautious_walk(self) -> Scalar:
        """The walk with that added."""
        return self.walk + self.caution

    @property
    def diffusion(self) -> Scalar:
        """The variance that the wind gains in a second on each axis, without its gusts."""
        return 2 * self.sigma**2 / self.time + self.walk


class _Block(NamedTuple):
    """The samples since the last update: the sums of wind and height, and their seconds."""

    sums: Float[Array, " 3"]
    span: Scalar


class _Bank(NamedTuple):
    """The filters' states are the steady wind, the shear, the wandering wind and the gust."""

    means: Float[Array, "4 2 hypotheses"]
    covariance: Float[Array, "4 4 hypotheses"]
    """North and east share it."""
    evidence: Float[Array, " hypotheses"]
    """The logarithms of the weights, less a constant."""
    last: Float[Array, " 3"]
    """The wind and the height of the last block."""
    roughness: Scalar
    """The mean square of the wind's change from block to block, on each axis."""
    blocks: Scalar


class WindLearner(NamedTuple):
    """Learns the wind's mean, shear, strength, time constant and gusts from its samples."""

    outlook: WindOutlook
    renewed: Flag
    """The last `update` renewed the outlook, which happens about every five seconds."""
    bank: _Bank
    block: _Block
    elapsed: Scalar

    @classmethod
    def at_start(cls) -> Self:
        """Return a learner that has seen nothing, and so expects any wind."""
        zero, count = jnp.zeros(()), len(_SIGMA)
        means, covariance = jnp.zeros((4, 2, count)), jnp.zeros((4, 4, count))
        bank = _Bank(means, covariance, jnp.zeros(count), jnp.zeros(3), zero + 1.0, zero)
        block = _Block(jnp.zeros(3), zero)
        return cls(_summarise(bank), zero > 0, bank, block, zero)

    def update(
        self,
        wind_n: Horizontal,
        height: Scalar,
        duration: Real,
        span: Real,
        steady_sigma: Real = USUAL_AIR.steady_sigma,
    ) -> "WindLearner":
        """Let some seconds pass, and take a sample of the wind if there is one.

        Args:
            wind_n: The measured wind north and east in m/s, gusts and all.
            height: Where it was measured, in metres.
            duration: The seconds since the last call, a few at most.
            span: The seconds of flight that the sample stands for, or 0 if there is none.
            steady_sigma: How strong a steady wind is expected before the first sample, in m/s.
        """
        sample = jnp.where(span > 0, stack(*wind_n, height), 0.0)
        block = _Block(self.block.sums + span * sample, self.block.span + span)
        due, elapsed = block.span >= _BLOCK, self.elapsed + duration

        def learn() -> tuple[_Bank, WindOutlook]:
            mean = block.sums / jnp.maximum(block.span, _BLOCK)
            bank = _filter(self.bank, mean, elapsed, steady_sigma)
            return bank, _summarise(bank)

        bank, outlook = jax.lax.cond(due, learn, lambda: (self.bank, self.outlook))
        block, elapsed = jax.tree.map(lambda part: part * ~due, (block, elapsed))
        return WindLearner(outlook, due, bank, block, elapsed)


def _filter(bank: _Bank, sample: Float[Array, " 3"], elapsed: Scalar, steady_sigma: Real) -> _Bank:
    """Take each hypothesis' filter to a block's mean wind and height, and weigh it."""
    first, each = bank.blocks == 0, jnp.ones(len(_SIGMA))
    north, east, rise = jnp.where(first, 0.0, sample - bank.last)
    # A gust raises the noise before its own sample is used. What a gap changed is no gust.
    share = jnp.maximum(_BLOCK / _ROUGHNESS_TIME, 1 / (bank.blocks + 1))
    share *= ~first & (elapsed < 3 * _BLOCK)
    roughness = bank.roughness + share * ((north**2 + east**2) / 2 - bank.roughness)

    sigmas = stack(
        steady_sigma, steady_sigma / HEIGHT_OF_STEADY_WIND, _SIGMA, _gust_sigmas(roughness)
    )
    ages = stack(0.0, jnp.abs(rise) / SHEAR_DEPTH, elapsed / _TIME, elapsed / _GUST_TIME)
    kept = jnp.exp(-ages) * ~first
    change = stack(0 * each, rise * each)[None]
    covariance = propagate(bank.covariance, change, stack(_WALK * elapsed, 0.0, 0.0, 0.0))
    covariance = relax_states(covariance, sigmas, kept)
    means = bank.means.at[0].add(rise * bank.means[1]) * kept[:, None]

    spread = covariance[0] + covariance[2] + covariance[3]
    variance = spread[0] + spread[2] + spread[3]
    innovation = sample[:2, None] - means[0] - means[2] - means[3]
    gain = spread / variance
    likelihood = -jnp.log(variance) - (innovation**2).sum(axis=0) / (2 * variance)
    evidence = bank.evidence * jnp.exp(-elapsed / _MEMORY) + likelihood
    return _Bank(
        means + gain[:, None] * innovation[None],
        symmetric(covariance - gain[:, None] * spread[None]),
        evidence - evidence.max(),
        sample,
        roughness,
        bank.blocks + 1,
    )


def _gust_sigmas(roughness: Scalar) -> Float[Array, " hypotheses"]:
    """Return the gusts that explain what each wandering wind leaves of the roughness."""
    left = jnp.maximum(roughness - (_DIFFUSION + _WALK) * _BLOCK, 0.0)
    return jnp.sqrt(left / (-2 * np.expm1(-_BLOCK / _GUST_TIME)) + _LEAST_GUST_VARIANCE)


def _summarise(bank: _Bank) -> WindOutlook:
    """Find one model that has the mixture's mean and variance at the horizon."""
    weights, cautious = (jax.nn.softmax(bank.evidence + prior) for prior in (_PRIOR, 0.0))
    diffusion = weights @ _DIFFUSION
    time = jnp.minimum(diffusion / (weights @ (_DIFFUSION / _TIME)), _LONGEST_TIME)

    def faded(time: Real) -> Real:
        return _HORIZON + time * jnp.expm1(-_HORIZON / time)

    def walk(weights: Float[Array, " hypotheses"], margins: Real) -> Scalar:
        """Return the walk that makes up for how much further the slow hypotheses drift."""
        mixed = weights @ (margins * _DIFFUSION * wandered_variance(_HORIZON, _TIME))
        excess = jnp.maximum(mixed - diffusion * wandered_variance(_HORIZON, time), 0.0)
        return weights @ _WALK + 3 * excess / _HORIZON**3

    return WindOutlook(
        passing_n=bank.means[2] @ (weights * faded(_TIME)) / faded(time),
        shear_n=bank.means[1] @ weights,
        sigma=jnp.sqrt(diffusion * time / 2),
        time=time,
        walk=walk(weights, 1.0),
        widest_walk=walk(cautious, _MARGINS),
        gust_sigma=weights @ _gust_sigmas(bank.roughness),
    )
