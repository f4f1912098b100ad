"""The units that a channel may have, and how they convert to those of the flight table."""

import dataclasses
import functools
import itertools
import math
import re
import unicodedata
from collections.abc import Callable

from jaxnav.earth._atmosphere import numpy_calibrated_airspeed, numpy_pressure_altitude
from jaxnav.earth._wgs84 import STANDARD_GRAVITY
from jaxnav.flights._columns import SPARES
from jaxnav.flights.readers._recording import Values

Conversion = Callable[[Values], Values]


@dataclasses.dataclass(frozen=True)
class Linear:
    factor: float
    zero: float = 0.0

    def __call__(self, values: Values) -> Values:
        return values if self == Linear(1) else values * self.factor + self.zero


FOOT, KNOT, INCH_OF_MERCURY = 0.3048, 1852 / 3600, 3386.389
DAY = 86400.0
_DEGREE = math.pi / 180
_ANGLES = {"rad": 1, "mrad": 1e-3, "deg": _DEGREE, "cdeg": _DEGREE / 100, "degE7": _DEGREE / 1e7}
_ANGLES |= {"semicircle": math.pi}
_LENGTHS = {"m": 1, "mm": 1e-3, "cm": 0.01, "dm": 0.1, "km": 1e3, "ft": FOOT}
PRESSURES = {"Pa": 1, "hPa": 100, "kPa": 1e3, "mbar": 100, "bar": 1e5, "psi": 6894.757293}
PRESSURES |= {"psf": 47.88025898, "inHg": INCH_OF_MERCURY, "mmHg": 133.3224, "inH2O": 249.0889}
_SPEEDS = {f"{name}/s": size for name, size in _LENGTHS.items()}
_SPEEDS |= {"km/h": 1 / 3.6, "kt": KNOT, "mph": 0.44704, "ft/min": FOOT / 60}
_SIZES: dict[str, dict[str, float]] = {
    "time": {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60, "h": 3600, "day": DAY},
    "acceleration": {f"{name}/s2": size for name, size in _LENGTHS.items()}
    | {"g": STANDARD_GRAVITY, "mg": STANDARD_GRAVITY / 1e3},
    "angular rate": {f"{name}/s": _ANGLES[name] for name in ("rad", "mrad", "deg", "cdeg")}
    | {"mdeg/s": _DEGREE / 1e3, "deg/h": _DEGREE / 3600, "rpm": math.pi / 30},
    "magnetic field": {"nT": 1, "uT": 1e3, "mT": 1e6, "T": 1e9, "gauss": 1e5, "mgauss": 100},
    "angle": _ANGLES,
    "height": _LENGTHS,
    "speed": _SPEEDS,
    "fraction": {"fraction": 1, "%": 0.01, "permille": 1e-3},
}
_TEMPERATURES = {
    "K": Linear(1),
    "degC": Linear(1, 273.15),
    "cdegC": Linear(0.01, 273.15),
    "degF": Linear(5 / 9, 459.67 * 5 / 9),
    "degR": Linear(5 / 9),
}
# The first pattern that fits a column gives its dimension and its own unit.
_COLUMNS = {
    r"time_s|fix_age_s": ("time", "s"),
    r".*_m_s2": ("acceleration", "m/s2"),
    r".*_rad_s": ("angular rate", "rad/s"),
    r".*_nT": ("magnetic field", "nT"),
    r".*_rad": ("angle", "rad"),
    r".*_deg": ("angle", "deg"),
    r".*_m": ("height", "m"),
    r".*_m_s": ("speed", "m/s"),
    r".*_k": ("temperature", "K"),
    r"throttle.*": ("fraction", "fraction"),
}
# Rewritten in this order, in lower case and without spaces.
_SPELLINGS = {
    r"^[\[({](.*)[\])}]$": r"\1",
    r"[\^*·_]": "",
    # Avionics add what a height counts from, and recorders what a share is of.
    r"(?<=.)(msl|baro|wgs(84)?)$|(?<=%)(rpm|n1)$": "",
    r"^(-|1|none|ratio|norm(ali[sz]ed)?|0(-|\.\.|to)1)$": "fraction",
    r"percent|pct": "%",
    r"‰": "permille",
    r"per": "/",
    r"/mille": "permille",
    r"micro|μ": "u",
    r"milli": "m",
    r"centi(?!grade)": "c",
    r"kilo": "k",
    r"hecto": "h",
    r"nano": "n",
    r"sec(ond)?s?": "s",
    r"minutes?|mins": "min",
    r"hours?|hrs?": "h",
    r"^d(ays)?$": "day",
    r"met(er|re)s?": "m",
    r"feet|foot": "ft",
    r"degrees?|degs|°": "deg",
    r"radians?|rads": "rad",
    r"teslas?": "t",
    r"pascals?": "pa",
    r"^k(nots?|ts|n|[ict]as)$": "kt",
    r"^(kph|kmh)$": "km/h",
    r"^(mb|mbars)$": "mbar",
    r"^(in(ch(es)?)?(of)?)?(hg|mercury)$": "inhg",
    r"^(m?)g'?s$": r"\1g",
    r"^(mps|ms[-−]1)$": "m/s",
    r"^fps$": "ft/s",
    r"^fpm$": "ft/min",
    r"dps$": "deg/s",
    r"/s/s$|/ss$|/ssquared$|s[-−]2$|ps2$": "/s2",
    r"s[-−]1$": "/s",
    r"^(deg)?(c|celsius|centigrade)$": "degc",
    r"^(deg)?(f|fahrenheit)$": "degf",
    r"^(deg)?(k|kelvins?)$": "k",
    r"^(1e-7deg|deg1?e-?7)$": "dege7",
}


def own_unit(column: str) -> str:
    return _dimension(column)[1]


def units_for(column: str) -> dict[str, Conversion]:
    """Every unit that the column can be made from, by its usual spelling."""
    dimension, own = _dimension(column)
    if dimension == "temperature":
        return dict(_TEMPERATURES)
    sizes = _SIZES[dimension]
    units: dict[str, Conversion] = {name: Linear(size / sizes[own]) for name, size in sizes.items()}
    laws = {
        "baro_altitude_m": numpy_pressure_altitude,
        "indicated_airspeed_m_s": numpy_calibrated_airspeed,
    }
    if law := laws.get(SPARES.get(column, column)):
        units |= {name: _scaled(law, size) for name, size in PRESSURES.items()}
    return units


def find_unit(text: str, column: str) -> str | None:
    """The usual spelling of a unit, or None if the column cannot have it."""
    spelling = _respelled(text)
    if column.startswith("mag_"):
        spelling = re.sub(r"^(m?)ga?$", r"\1gauss", spelling)
    elif column.endswith("_m"):
        # No aircraft gives its height in inches, but many give a pressure in inches of mercury.
        spelling = {"mt": "m", "in": "inhg", "inch": "inhg", "inches": "inhg"}.get(
            spelling, spelling
        )
    return next((name for name in units_for(column) if name.lower() == spelling), None)


def is_unit(text: str) -> bool:
    names = itertools.chain(*_SIZES.values(), _TEMPERATURES, PRESSURES)
    return _respelled(text) in map(str.lower, names)


def is_vague(text: str, column: str) -> bool:
    """Whether a stated unit says nothing for the column. Recorders give temperatures in "deg"."""
    spelling = _respelled(text)
    is_degrees = spelling == "deg" and _dimension(column)[0] == "temperature"
    return is_degrees or spelling in (
        "",
        "fraction",
        "units",
        "<units>",
        "n/a",
        "na",
        "?",
        "unknown",
    )


def _dimension(column: str) -> tuple[str, str]:
    return next(found for pattern, found in _COLUMNS.items() if re.fullmatch(pattern, column))


@functools.lru_cache(4096)
def _respelled(text: str) -> str:
    text = re.sub(r"\s", "", unicodedata.normalize("NFKC", text.replace("º", "°")).casefold())
    for pattern, replacement in _SPELLINGS.items():
        text = re.sub(pattern, replacement, text)
    return text


def _scaled(law: Conversion, pascals: float) -> Conversion:
    return lambda values: law(values * pascals)
