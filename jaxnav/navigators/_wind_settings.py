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
    wind_information: Information = "none"
    wind_file: str | None = None
    wind_file_sha256: str | None = None
    wind_blend_s: NonNegative | None = None
    wind_low_pass_s: Positive = 1000.0
    wind_report_life_s: Positive = 1800.0
    wind_report_range_m: Positive = 30_000.0
    wind_report_age_s: NonNegative = 300.0
    wind_report_error_m_s: NonNegative = 1.0
    wind_operator_error_m_s: Positive | None = None
    """None stands for the usual error, and keeps the key out of scenarios that do not use it."""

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
