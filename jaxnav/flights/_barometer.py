"""Pressure altitude from a logged pressure, in NumPy: reading a log must not depend on JAX's
precision."""

import numpy as np
from jaxtyping import Float

from jaxnav.flights._recording import Signal

_SEA_LEVEL_PRESSURE = 101325.0
_TROPOPAUSE_PRESSURE = 22632.04
_TEMPERATURE_OVER_LAPSE_RATE = 44330.77
_EXPONENT = 0.1902631
_STRATOSPHERE_SCALE_HEIGHT = 6341.62


def standard_altitude(pascals: Float[np.ndarray, " samples"]) -> Float[np.ndarray, " samples"]:
    """In geopotential metres, and NaN for a pressure that no aircraft meets."""
    pascals = np.where((pascals > 500) & (pascals < 120_000), pascals, np.nan)
    ratio = np.maximum(pascals, _TROPOPAUSE_PRESSURE) / _SEA_LEVEL_PRESSURE
    above = -_STRATOSPHERE_SCALE_HEIGHT * np.log(np.minimum(pascals / _TROPOPAUSE_PRESSURE, 1))
    return _TEMPERATURE_OVER_LAPSE_RATE * (1 - ratio**_EXPONENT) + above


def altitude_column(pressure: Signal) -> dict[str, Signal]:
    return {"baro_altitude_m": pressure._replace(values=standard_altitude(pressure.values))}


def pressure_of(altitude: Signal, sea_level_pascals: float) -> Signal:
    """Undoes an autopilot's conversion of pressure to a height above its own sea level."""
    ratio = np.maximum(1 - altitude.values / _TEMPERATURE_OVER_LAPSE_RATE, 0)
    return altitude._replace(values=sea_level_pascals * ratio ** (1 / _EXPONENT))
