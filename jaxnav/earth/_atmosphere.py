"""The standard atmosphere up to 20 km, with offsets for the day.

The `numpy_` functions serve the readers of logs, whose results must not depend on JAX's precision.
"""

from types import ModuleType
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from jaxnav.arrays import Real, Scalar
from jaxnav.earth._wgs84 import STANDARD_GRAVITY

SEA_LEVEL_DENSITY = 1.225
"""The density of the standard atmosphere at sea level, in kg/m³."""

_SEA_LEVEL_TEMPERATURE = 288.15
_SEA_LEVEL_PRESSURE = 101325.0
_GAS_CONSTANT = 287.05287
_LAPSE_RATE = 0.0065
_TROPOPAUSE = 11000.0
_NOMINAL_RADIUS = 6356766.0
_HYDROSTATIC = STANDARD_GRAVITY / _GAS_CONSTANT


class LocalAir(eqx.Module):
    """The air at one height, as `Atmosphere.at` gives it. Each field has the shape [*members].

    Attributes:
        height: The geometric height in metres.
        temperature: The static temperature in kelvin.
        pressure: The static pressure in pascals.
        density: The density in kg/m³.
        density_gradient: The slope of the density with height, in kg/m⁴.
    """

    height: Scalar
    temperature: Scalar
    pressure: Scalar
    density: Scalar
    density_gradient: Scalar

    def density_at(self, height: Scalar) -> Scalar:
        """Extrapolate the density to a nearby height in metres, within 2e-6 of it over 10 m."""
        return self.density + self.density_gradient * (height - self.height)

    def warmed(self, kelvin: Real) -> "LocalAir":
        """Return air of the same pressure that is warmer by this many kelvin."""
        ratio = self.temperature / (self.temperature + kelvin)
        return LocalAir(
            self.height,
            self.temperature + kelvin,
            self.pressure,
            self.density * ratio,
            self.density_gradient * ratio**2,
        )


class Atmosphere(eqx.Module):
    """The standard atmosphere up to 20 km, kept hydrostatic under the day's offsets.

    Attributes:
        temperature_offset: What is added to the temperature at every height, in kelvin.
        pressure_offset: What is added to the pressure at sea level, in pascals.
    """

    temperature_offset: Real = 0.0
    pressure_offset: Real = 0.0

    def at(self, height: Real) -> LocalAir:
        """Return the air at a geometric height in metres, which may have any shape."""
        stretch = _NOMINAL_RADIUS / (_NOMINAL_RADIUS + height)
        geopotential = height * stretch
        sea_level = _SEA_LEVEL_TEMPERATURE + self.temperature_offset
        temperature = sea_level - _LAPSE_RATE * jnp.minimum(geopotential, _TROPOPAUSE)
        pressure = (_SEA_LEVEL_PRESSURE + self.pressure_offset) * jnp.exp(
            _HYDROSTATIC / _LAPSE_RATE * jnp.log(temperature / sea_level)
            - _HYDROSTATIC * jnp.maximum(geopotential - _TROPOPAUSE, 0) / temperature
        )
        density = pressure / (_GAS_CONSTANT * temperature)
        lapse = jnp.where(geopotential < _TROPOPAUSE, _LAPSE_RATE, 0.0)
        gradient = density * (lapse - _HYDROSTATIC) / temperature * stretch**2
        return LocalAir(jnp.asarray(height), temperature, pressure, density, gradient)


def pressure_altitude(pressure: Scalar) -> Scalar:
    """Return what an altimeter set to 1013.25 hPa reads, in geopotential metres."""
    return _pressure_altitude(pressure, jnp)


def numpy_pressure_altitude(pressure: np.ndarray) -> np.ndarray:
    """Compute `pressure_altitude` in NumPy. It is infinite for a pressure of zero or less."""
    return _pressure_altitude(np.maximum(pressure, 0), np)


def _pressure_altitude(pressure: Any, xp: ModuleType) -> Any:
    coldest = _SEA_LEVEL_TEMPERATURE - _LAPSE_RATE * _TROPOPAUSE
    exponent = _HYDROSTATIC / _LAPSE_RATE
    at_tropopause = _SEA_LEVEL_PRESSURE * (coldest / _SEA_LEVEL_TEMPERATURE) ** exponent
    ratio = xp.maximum(pressure, at_tropopause) / _SEA_LEVEL_PRESSURE
    below = _SEA_LEVEL_TEMPERATURE / _LAPSE_RATE * (1 - ratio ** (1 / exponent))
    return below - coldest / _HYDROSTATIC * xp.log(xp.minimum(pressure / at_tropopause, 1))


def numpy_pressure_ratio(altitude: np.ndarray) -> np.ndarray:
    """Return the pressure over that at sea level, by the troposphere's law at any height."""
    cooling = np.maximum(1 - altitude * _LAPSE_RATE / _SEA_LEVEL_TEMPERATURE, 0)
    return cooling ** (_HYDROSTATIC / _LAPSE_RATE)


def geometric_height(geopotential: Scalar) -> Scalar:
    """Return the height at which a standard day has this pressure altitude."""
    return geopotential * _NOMINAL_RADIUS / (_NOMINAL_RADIUS - geopotential)


def true_airspeed(calibrated: Scalar, air: LocalAir) -> Scalar:
    """Convert the calibrated airspeed of a subsonic pitot to true, with compressibility."""
    # 7 p / ρ is five times the squared speed of sound, for a ratio of specific heats of 1.4.
    at_sea_level = 1 + calibrated**2 * SEA_LEVEL_DENSITY / (7 * _SEA_LEVEL_PRESSURE)
    impact_pressure = _SEA_LEVEL_PRESSURE * (at_sea_level**3.5 - 1)
    heating = (1 + impact_pressure / air.pressure) ** (1 / 3.5) - 1
    return jnp.sqrt(7 * air.pressure / air.density * jnp.maximum(heating, 1e-18))


def numpy_calibrated_airspeed(impact_pressure: np.ndarray) -> np.ndarray:
    """Convert a subsonic impact pressure. Its sign is kept, so noise at rest averages to zero."""
    sound_squared = 1.4 * _GAS_CONSTANT * _SEA_LEVEL_TEMPERATURE
    rise = (np.abs(impact_pressure) / _SEA_LEVEL_PRESSURE + 1) ** (2 / 7) - 1
    return np.sign(impact_pressure) * np.sqrt(5 * sound_squared * rise)
