"""The choices that users can make about navigation."""

import math
from typing import Literal

import equinox as eqx

from jaxnav._arrays import Real, constant
from jaxnav._schema import Positive, Table
from jaxnav.earth._wgs84 import SCHULER_FREQUENCY, STANDARD_GRAVITY
from jaxnav.flights._sensors import Sensors
from jaxnav.motion._modified import DAMPING_RATIO

Turns = Literal["compensate", "schuler", "ignore"]
Heading = Literal["filter", "compass"]
# How far the model's velocity strays from the truth over a minute or two, in m/s.
_REFERENCE_VELOCITY_ERROR = 3.0


class Settings(eqx.Module):
    """`NavigationTable` in the form that kernels use."""

    turns: Turns = eqx.field(static=True)
    heading: Heading = eqx.field(static=True)
    calibrates_trim: bool = eqx.field(static=True)
    tilt_frequency: Real
    heading_time: Real
    height_time: Real
    wind_averaging_time: Real
    wind_decay_rate: Real
    gnss_timeout: Real
    gate: Real


class NavigationTable(Table):
    """The `[navigation]` table of a scenario. Recorded flights start from the defaults."""

    wind_in_outage: Literal["hold", "decay"] = "hold"
    wind_decay_s: Positive = 400.0
    wind_averaging_s: Positive = 30.0
    wind_information: Literal["none", "ideal"] = "none"
    turns: Turns = "compensate"
    trim_calibration: bool = False
    dead_reckoning_heading: Heading = "filter"
    tilt_period_s: Positive | None = None
    heading_time_s: Positive = 30.0
    height_time_s: Positive = 10.0
    gnss_timeout_s: Positive = 5.0
    gate_sigmas: Positive = 5.0

    def build(self, sensors: Sensors) -> Settings:
        period = self.tilt_period_s
        return Settings(
            turns=self.turns,
            heading=self.dead_reckoning_heading,
            calibrates_trim=self.trim_calibration,
            tilt_frequency=constant(math.tau / period if period else _best_frequency(sensors)),
            heading_time=constant(self.heading_time_s),
            height_time=constant(self.height_time_s),
            wind_averaging_time=constant(self.wind_averaging_s),
            wind_decay_rate=constant((self.wind_in_outage == "decay") / self.wind_decay_s),
            gnss_timeout=constant(self.gnss_timeout_s),
            gate=constant(self.gate_sigmas),
        )


def _best_frequency(sensors: Sensors) -> float:
    """The ω that minimises the tilt from gyro drift, 2ζb/ω, plus that from the reference, ω δv/g.

    This gives the periods that Görcke (2018) chose: 7 min for the low grade, about Schuler's for
    the high.
    """
    gyro = sensors.gyro
    # About a twentieth of a turn-on bias escapes a few minutes of calibration in flight.
    drift = math.hypot(gyro.bias, gyro.turn_on_bias / 20)
    best = math.sqrt(2 * DAMPING_RATIO * drift * STANDARD_GRAVITY / _REFERENCE_VELOCITY_ERROR)
    return max(best, SCHULER_FREQUENCY)
