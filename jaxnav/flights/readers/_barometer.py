"""Pressure altitude from the barometer of an avionics log."""

import numpy as np

from jaxnav.earth._atmosphere import numpy_pressure_altitude, numpy_pressure_ratio
from jaxnav.flights.readers._recording import Signal, Values


def standard_altitude(pascals: Values) -> Values:
    """In geopotential metres, and NaN for a pressure that no aircraft meets."""
    return numpy_pressure_altitude(np.where((pascals > 500) & (pascals < 120_000), pascals, np.nan))


def altitude_column(pressure: Signal) -> dict[str, Signal]:
    return {"baro_altitude_m": pressure._replace(values=standard_altitude(pressure.values))}


def pressure_of(altitude: Signal, sea_level_pascals: float) -> Signal:
    """Undoes an autopilot's conversion of pressure to a height above its own sea level."""
    return altitude._replace(values=sea_level_pascals * numpy_pressure_ratio(altitude.values))
