"""The keys that give navigators a wind from outside (3.2.4, chapter 5)."""

import math
from typing import Literal, NamedTuple, Self

from pydantic import model_validator

from jaxnav.arrays import Real, array_module
from jaxnav.files._schema import NonNegative, Positive, Table
from jaxnav.navigators._air import AirStatistics
from jaxnav.sensors._wind_fields import WindField

Information = Literal["none", "ideal", "low-pass", "series", "forecast", "reports", "operator"]

# Chosen: what each kind of file misses of a real wind, as a deviation in m/s and a time in seconds.
_REAL_MISSES = {"series": (1.0, 400.0), "forecast": (2.5, 1800.0), "reports": (2.5, 400.0)}
# Chosen: the seconds for which an onboard estimate stays better than an operator's wind.
_OPERATOR_BLEND = 3600.0
# Chosen: the m/s by which it is off on each axis.
_OPERATOR_ERROR = 3.0
_AT_ONCE = 1e-3


class WindSource(NamedTuple):
    field: WindField
    first_time: Real
    """On the field's clock, when navigation begins."""


class WindInformationTable(Table):
    """The keys of the `[navigation]` table that give the methods a wind from outside."""

    wind_information: Information = "none"
    """The wind that the navigators are given from outside. "series", "forecast", "reports" and
    "operator" come from `wind_file`, whose content decides the default. Only a simulation can give
    "ideal", which is the true wind with its turbulence, or "low-pass", which is the true wind
    through a first-order low-pass filter. A simulation without a file makes up "reports" from an
    aircraft ahead on the same path."""
    wind_file: str | None = None
    """A GRIB or NetCDF forecast, a folder or pattern of GRIB files, a table of winds, or an
    operator's wind like "270/20kt". `--wind` is short for this key. A scenario's "forecast" or
    "series" defaults to the file that it flies through."""
    wind_file_sha256: str | None = None
    """The checksum of `wind_file`, which is filled in on loading so that results identify the file.
    If it is given, a file that differs is refused. For several files, it is the SHA-256 of their
    sorted checksums, one a line."""
    wind_blend_s: NonNegative | None = None
    """The time constant with which the onboard estimate fades to the outside wind in an outage, in
    seconds. By default it is 0 for a low-pass or a series, 3600 for an operator's wind, and
    otherwise the expected wind's correlation time. The joint filters ignore it."""
    wind_low_pass_s: Positive = 1000.0
    """The time constant of "low-pass", in seconds. The radii ignore that this filter's errors
    cancel over time, so they are too wide in a long outage."""
    wind_report_life_s: Positive = 1800.0
    """The age at which a report's correlation with the wind has fallen to 1/e, in seconds."""
    wind_report_range_m: Positive = 30_000.0
    """The distance at which a report's correlation with the wind has fallen to 1/e, in metres."""
    wind_report_age_s: NonNegative = 300.0
    """The seconds by which the aircraft that makes simulated reports flies ahead."""
    wind_report_error_m_s: NonNegative = 1.0
    """The standard deviation of a simulated report's error, in m/s on each axis."""
    # None keeps the key out of scenarios that do not use it.
    wind_operator_error_m_s: Positive | None = None
    """The standard deviation of the lasting error of an operator's wind, in m/s on each axis. By
    default it is 3."""

    @model_validator(mode="after")
    def _check_checksum(self) -> Self:
        if self.wind_file is None and self.wind_file_sha256 is not None:
            raise ValueError("wind_file_sha256 describes a file. Add wind_file, or remove it.")
        return self

    def explained_by_reports(self, wind_sigma: Real) -> Real:
        """Return the share of the wandering wind's variance that simulated reports explain."""
        correlation = math.exp(-self.wind_report_age_s / self.wind_report_life_s)
        reported = wind_sigma**2 + self.wind_report_error_m_s**2
        return (correlation * wind_sigma) ** 2 / (reported + (reported == 0))

    @property
    def operator_error(self) -> float:
        stated = self.wind_operator_error_m_s
        return _OPERATOR_ERROR if stated is None else stated

    @property
    def takes_a_file(self) -> bool:
        return self.wind_information in ("series", "forecast", "reports", "operator")

    def _needs_a_file(self, simulated: bool) -> bool:
        """Tell whether the wind must come from a file. A simulation can make up its reports."""
        return self.takes_a_file and not (simulated and self.wind_information == "reports")

    def _remaining_air(self, air: AirStatistics, simulated: bool) -> AirStatistics:
        """Return what the information leaves unknown. In a simulation, a file misses `air`."""
        kind, sigma, time = self.wind_information, air.wind_sigma, air.wind_time
        if kind in ("none", "ideal"):
            return air
        if kind == "operator":
            # It tells of the steady wind, and nothing of how the wind wanders about that.
            return air._replace(steady_sigma=self.operator_error)
        if kind == "low-pass":
            share = self.wind_low_pass_s / (self.wind_low_pass_s + time)
            sigma, time = sigma * share**0.5, time * share
        elif not simulated:
            sigma, time = _REAL_MISSES[kind]
        elif kind == "reports" and self.wind_file is None:
            sigma = sigma * (1 - self.explained_by_reports(sigma)) ** 0.5
        return air._replace(steady_sigma=0.0, wind_sigma=sigma, wind_time=time)

    def _blend_rate(self, missed: AirStatistics) -> Real | None:
        """Return the rate at which the estimate fades to the outside wind, if there is one."""
        if self.wind_information in ("none", "ideal"):
            return None
        defaults = {"low-pass": 0.0, "series": 0.0, "operator": _OPERATOR_BLEND}
        default = defaults.get(self.wind_information, missed.wind_time)
        time = default if self.wind_blend_s is None else self.wind_blend_s
        return 1 / array_module(time).maximum(time, _AT_ONCE)
