"""Theil's inequality coefficient, and tests of whether residuals are white."""

import math
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike
from scipy.special import chdtrc, ndtri

from jaxnav import InputError

# A lag is tested only with so many pairs of samples, and up to this share of the series' length.
_LEAST_PAIRS, _LONGEST_LAG = 10, 0.25


class Theil(NamedTuple):
    """Theil's inequality coefficient, and the shares of the mean square error, which add up to 1.

    Attributes:
        coefficient: 0 for a perfect prediction, and 1 for one that tells nothing.
        bias: The share that comes from a wrong mean.
        variance: The share that comes from a response that is too large or too small.
        covariance: The rest, which comes from imperfect correlation.
    """

    coefficient: float
    bias: float
    variance: float
    covariance: float


class Whiteness(NamedTuple):
    """How far a series is from white noise.

    Attributes:
        autocorrelation: At lags of 1, 2, ... samples. It is NaN where too few pairs show it.
        band: White noise stays within plus and minus this at 95 % of the lags.
        share_outside: The share of the lags at which the series does not.
        ljung_box: The statistic Q of Ljung and Box (1978).
        p_value: The chance that white noise has a greater Q.
    """

    autocorrelation: Float[np.ndarray, " lags"]
    band: Float[np.ndarray, " lags"]
    share_outside: float
    ljung_box: float
    p_value: float


def average_segments(values: np.ndarray, segments: np.ndarray) -> np.ndarray:
    """Return for each sample the mean of its segment."""
    _, index, counts = np.unique(segments, return_inverse=True, return_counts=True)
    return (np.bincount(index, values) / counts)[index]


@np.errstate(all="ignore")  # a prediction that is not finite gives NaN
def theil_inequality(
    measured: ArrayLike, predicted: ArrayLike, segments: ArrayLike | None = None
) -> Theil:
    """Compare a prediction y with measurements z: U = rms(z − y) / (rms(z) + rms(y)).

    Both count from the mean of z in each segment, so that a constant such as 1 g does not flatter
    the prediction. The shares are those of Jategaonkar, summed over the segments.

    Args:
        measured: One series. Samples that are NaN are left out.
        predicted: The same samples, predicted. If one is not finite, the result is NaN.
        segments: A label for each sample. By default all are of one segment.
    """
    z, y = np.asarray(measured, dtype=float), np.asarray(predicted, dtype=float)
    labels = np.zeros(z.shape) if segments is None else np.asarray(segments)
    if z.ndim != 1 or not z.shape == y.shape == labels.shape:
        raise InputError("measured, predicted and segments: give series of the same length.")
    z, y, labels = (each[~np.isnan(z)] for each in (z, y, labels))
    if not (len(z) and np.isfinite(y).all()):
        return Theil(*[math.nan] * 4)
    z_mean, y_mean = average_segments(z, labels), average_segments(y, labels)
    z_sigma, y_sigma = (np.sqrt(average_segments(x**2, labels)) for x in (z - z_mean, y - y_mean))
    square = np.mean((z - y) ** 2)
    if square == 0:
        return Theil(0.0, 0.0, 0.0, 1.0)
    size = sum(np.sqrt(np.mean((x - z_mean) ** 2)) for x in (z, y))
    bias, variance = (float(np.mean(x**2) / square) for x in (z_mean - y_mean, z_sigma - y_sigma))
    return Theil(float(np.sqrt(square) / size), bias, variance, max(1 - bias - variance, 0.0))


@np.errstate(all="ignore")  # a series that is constant or not finite gives NaN
def measure_whiteness(residuals: ArrayLike, lags: int = 50) -> Whiteness:
    """Test a series for correlation in time, about its mean.

    With n samples, of which nₖ pairs lie k apart, Q = n (n + 2) Σ rₖ² / nₖ. Without gaps nₖ is
    n − k, as in Ljung and Box (1978).

    Args:
        residuals: One series at even intervals, with NaN where it has no sample.
        lags: The longest lag that is tested, in samples.
    """
    series = np.asarray(residuals, dtype=float)
    if series.ndim != 1 or lags < 1:
        raise InputError("Give one series of residuals, and at least one lag.")
    known = ~np.isnan(series)
    count, shifts = float(known.sum()), np.arange(1, lags + 1)
    centred = np.where(known, series - series[known].sum() / count, 0.0)
    pairs = np.array([np.count_nonzero(known[k:] & known[:-k]) for k in shifts])
    tested = (pairs >= _LEAST_PAIRS) & (shifts <= _LONGEST_LAG * len(series))
    products = np.array([centred[k:] @ centred[:-k] for k in shifts])
    # A slow sensor has more pairs at some lags than at others, which must not show as a ripple.
    evening = np.where(tested, count * (1 - shifts / len(series)) / pairs, np.nan)
    correlation = evening * products / (centred @ centred)
    sigma = evening * np.sqrt(pairs / (count * (count + 2)))
    band, scores = ndtri(0.975) * sigma, (correlation / sigma)[tested]
    if not (tested.any() and np.isfinite(scores).all()):
        return Whiteness(correlation, band, *[math.nan] * 3)
    outside, statistic = np.mean(np.abs(correlation[tested]) > band[tested]), scores @ scores
    return Whiteness(
        correlation, band, float(outside), float(statistic), float(chdtrc(len(scores), statistic))
    )
