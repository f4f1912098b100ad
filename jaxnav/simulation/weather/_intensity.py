"""How strong turbulence is, by height and by time (4.1.3).

A level is a row of `dryden.toml`, counted from 1, or lies between rows. Level 0 is smooth air.
"""

import functools
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax.scipy.ndimage import map_coordinates
from jaxtyping import Array, Float
from scipy.special import ndtri

from jaxnav.arrays import Real, Scalar
from jaxnav.files._content import read_text
from jaxnav.flights._units import FOOT, KNOT

INTERMITTENCY_TIME = 500.0
_PATCH_RAMP = 10.0


class Scales(NamedTuple):
    """RMS velocities in m/s and scale lengths in metres, as MIL-F-8785C defines them."""

    horizontal_sigma: Scalar
    vertical_sigma: Scalar
    horizontal_length: Scalar
    vertical_length: Scalar


class Intensity(eqx.Module):
    least_level: Real
    intermittent: Real
    """1 if the level also follows its probabilities of exceedance, else 0."""
    patches: Float[Array, "patches 3"]
    """Start and end in seconds, and level."""

    def level(self, roughness: Scalar, time: Scalar) -> Scalar:
        """`roughness` is a standard normal process. It exceeds each row as often as tabulated."""
        thresholds = -ndtri([row["exceedance"] for row in _table()["levels"]])
        by_chance = _interpolate(roughness, thresholds, np.arange(1.0, len(thresholds) + 1))
        start, end, level = self.patches.T
        inside = jnp.clip(1 + jnp.minimum(time - start, end - time) / _PATCH_RAMP, 0, 1)
        scheduled = jnp.max(inside * level, initial=0.0)
        return jnp.maximum(self.intermittent * by_chance, jnp.maximum(self.least_level, scheduled))


def level_named(name: str) -> int:
    names = [row.get("name") for row in _table()["levels"]]
    return names.index(name) + 1 if name in names else 0


def scales(level: Scalar, height_above_ground: Scalar) -> Scales:
    """The low-altitude formulas up to 1000 ft, the table from 2000 ft, and a blend between."""
    rows, altitudes = _table()["levels"], np.array(_table()["altitudes_ft"], dtype=float)
    feet = jnp.maximum(height_above_ground / FOOT, 10.0)
    table = np.array([np.zeros_like(altitudes)] + [row["rms_ft_s"] for row in rows]) * FOOT
    column = _interpolate(feet, altitudes, np.arange(len(altitudes), dtype=float))
    high_sigma = map_coordinates(table, [level, column], order=1, mode="nearest")
    winds = np.array([0.0] + [row["wind_kt"] for row in rows]) * KNOT
    low_sigma = 0.1 * _interpolate(level, np.arange(len(winds), dtype=float), winds)

    low_feet = jnp.minimum(feet, 1000.0)
    shear = (0.177 + 0.000823 * low_feet) ** -0.4
    low = Scales(low_sigma * shear, low_sigma, low_feet * shear**3 * FOOT, low_feet * FOOT)
    high = (high_sigma, high_sigma, 1750 * FOOT, 1750 * FOOT)
    blend = jnp.clip(feet / 1000 - 1, 0, 1)
    return Scales(*(a + blend * (b - a) for a, b in zip(low, high, strict=True)))


def _interpolate(x: Scalar, knots: np.ndarray, values: np.ndarray) -> Scalar:
    """`np.interp` as a sum of ramps, which vectorises where a search would not."""
    slopes = np.diff(values) / np.diff(knots)
    ramps = zip(slopes, knots[:-1], knots[1:], strict=True)
    return sum((slope * (jnp.clip(x, a, b) - a) for slope, a, b in ramps), values[0] + 0 * x)


@functools.cache
def _table() -> dict[str, Any]:
    return tomllib.loads(read_text(Path(__file__).with_name("dryden.toml")))
