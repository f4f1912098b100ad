"""The white noise of a control's sensor, told from the control's movement by high differences.

The functions take NumPy's arrays, or JAX's under `jit` and `vmap`.
"""

import math
from typing import Any

from jaxtyping import ArrayLike, Bool, Float

from jaxnav.arrays import array_module

# A pilot or an autopilot can move a surface up to the Nyquist frequency of a slower log, in Hz.
_FAST_LOG = 35.0
_FAST_ORDERS, _SLOW_ORDERS = (4, 6), (2, 4)
# White noise gives one variance at both orders, and movement gives more at the lower. The roughest
# movement that the orders allow for leaves this many times that excess at the higher.
_HIDDEN_MOVEMENT = 6.0
# Differences beyond this many deviations are steps. The rest has this share of a normal variance.
_CLIP = 3.0
_KEPT = 1 - _CLIP * math.sqrt(2 / math.pi) * math.exp(-(_CLIP**2) / 2) / math.erf(_CLIP / 2**0.5)
_ITERATIONS = 6
_LEAST_SAMPLES = 50
# Noise that shows in the logged digits seldom gives the same value twice.
_MOST_REPEATS = 0.4
# In deviations of a frame's mean, and at least in those of one sample, for a sensor's slow wander.
_NOISE_BAND, _WANDER_BAND = 5.5, 2.5


def estimate_sample_noise(
    values: Float[ArrayLike, " samples"], used: Bool[ArrayLike, " samples"], rate: float
) -> Any:
    """Return the deviation of the white noise in each sample, erring low where that is in doubt.

    Args:
        values: One control's samples.
        used: Which of them count.
        rate: How many there are in a second. It is static.
    """
    xp = array_module(values, used)
    series, counted = xp.asarray(values), xp.asarray(used)
    if len(series) < _LEAST_SAMPLES:
        return xp.zeros(())
    orders, count = _FAST_ORDERS if rate > _FAST_LOG else _SLOW_ORDERS, counted.sum()
    low, high = (_estimate_variance(series, counted, order) for order in orders)
    chance = 2 / xp.sqrt(xp.maximum(count, 1))
    variance = high - _HIDDEN_MOVEMENT * xp.maximum(low - high * (1 + chance), 0.0)
    repeats = ((xp.diff(series) == 0) & counted[1:]).sum()
    seen = (variance > 0) & (count >= _LEAST_SAMPLES) & (repeats < _MOST_REPEATS * count)
    return xp.where(seen, xp.sqrt(xp.where(seen, variance, 1.0)), 0.0)


def _estimate_variance(values: Any, used: Any, order: int) -> Any:
    """Return the variance of white noise whose differences match those of the values."""
    xp, used = array_module(values, used), used[order:] & used[:-order]
    squares = xp.diff(values, order) ** 2 / math.comb(2 * order, order)
    # Steps hardly move the geometric mean, which is 0.28 of the variance for normal samples.
    variance = xp.exp((used * xp.log(squares + 1e-30)).sum() / xp.maximum(used.sum(), 1)) / 0.28
    for _ in range(_ITERATIONS):
        kept = used & (squares <= _CLIP**2 * variance)
        variance = (kept * squares).sum() / xp.maximum(kept.sum(), 1) / _KEPT
    return variance


def flatten_still_controls(
    controls: Float[ArrayLike, "frames 2 controls"],
    usable: Bool[ArrayLike, " frames"],
    sample_noise: Float[ArrayLike, " controls"],
) -> tuple[Any, Any]:
    """Replace each control that stays within its noise by its mean, and tell which those are."""
    xp = array_module(controls, usable, sample_noise)
    means, used = xp.asarray(controls).mean(axis=1), xp.asarray(usable)[:, None]
    level = (used * means).sum(axis=0) / xp.maximum(used.sum(), 1)
    noise = xp.asarray(sample_noise)
    jitter = xp.sqrt((used[1:] * xp.diff(means, axis=0) ** 2).sum(axis=0) / (2 * used.sum() + 1))
    band = xp.maximum(_NOISE_BAND * xp.minimum(jitter, noise), _WANDER_BAND * noise)
    still = (used * xp.abs(means - level)).max(axis=0) < band
    return xp.where(still, level, controls), still
