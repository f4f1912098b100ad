"""The units of a Garmin log, which follow the aircraft's configuration."""

from collections.abc import Mapping
from pathlib import Path

from jaxnav._errors import warn
from jaxnav.flights._units import PRESSURES, Linear, find_unit, units_for
from jaxnav.flights.readers._recording import Values

# For each field that is used: a column of the same dimension, and the unit where none is stated.
_HEIGHT, _SPEED, _ANGLE = "gnss_height_m", "true_airspeed_m_s", "magnetic_heading_deg"
_FIELDS = {
    **dict.fromkeys(["Latitude", "Longitude", "HDG", "TRK", "MagVar"], (_ANGLE, "deg")),
    **dict.fromkeys(["AltP", "AltInd", "AltB", "AltMSL", "AltGPS"], (_HEIGHT, "ft")),
    **dict.fromkeys(["IAS", "TAS", "GndSpd"], (_SPEED, "kt")),
    **dict.fromkeys(["GPSVelN", "GPSVelE", "GPSVelU"], (_SPEED, "m/s")),
    **dict.fromkeys(["Roll", "Pitch"], ("roll_rad", "deg")),
    "VSpdG": (_SPEED, "ft/min"),
    "OAT": ("air_temperature_k", "degC"),
}
_SETTINGS = dict.fromkeys(["BaroA", "Baro"], ("baro_altitude_m", "inHg"))


def in_table_units(
    path: Path, numbers: Mapping[str, Values], stated: Mapping[str, str]
) -> dict[str, Values]:
    """The fields that the reader uses, in the units of the flight table, or in pascals."""
    converted = {}
    for field, (column, usual) in (_FIELDS | _SETTINGS).items():
        if field not in numbers:
            continue
        conversions = units_for(column)
        if field in _SETTINGS:
            conversions = {name: Linear(size) for name, size in PRESSURES.items()}
        unit = find_unit(stated.get(field, usual), column)
        if unit in conversions:
            converted[field] = conversions[unit](numbers[field])
        else:
            warn(
                f"{path}: '{field}' is left out, since its unit '{stated[field]}' is not known for "
                "it. Correct the row of units, or give its 'name' and 'unit' in a channel map."
            )
    return converted
