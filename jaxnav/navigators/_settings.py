"""The choices that users can make about navigation."""

import math
from typing import Literal, NamedTuple, Self, get_args

import equinox as eqx
import numpy as np
from jaxtyping import Bool
from pydantic import model_validator

from jaxnav._errors import InputError
from jaxnav.arrays import Real, constant
from jaxnav.earth._wgs84 import SCHULER_FREQUENCY, STANDARD_GRAVITY
from jaxnav.files._schema import NonNegative, Positive
from jaxnav.motion._modified import DAMPING_RATIO
from jaxnav.navigators._air import AirStatistics
from jaxnav.navigators._expectations import Expectations, Simulated, expectations, expected_air
from jaxnav.navigators._wind_settings import WindInformationTable, WindSource
from jaxnav.navigators.monitors._spoofing_settings import Spoofing, SpoofingTable
from jaxnav.sensors._descriptions import Sensors
from jaxnav.sensors._measurements import FRAME_RATE

Turns = Literal["compensate", "schuler", "ignore"]
Heading = Literal["filter", "compass"]
AirspeedForm = Literal["scalar", "sideslip", "vector"]
VdmAiding = Literal["speed", "tilt", "heading", "rates", "specific-force"]
# How far the model's velocity strays from the truth over a minute or two, in m/s.
_REFERENCE_VELOCITY_ERROR = 3.0
# In m/s and degrees. In a simulation it covers the linearisation; in a log, loose timing too.
_SIMULATED_PSEUDO_NOISE, _REAL_PSEUDO_NOISE = (0.05, 0.05), (0.5, 1.0)


class Fusion(NamedTuple):
    estimates_coefficients: Bool[np.ndarray, ""]
    at_centre_of_gravity: Bool[np.ndarray, ""]
    velocity_sigma: Real
    attitude_sigma: Real
    tuned_gust_sigma: Real
    tuned_gust_time: Real


class Settings(eqx.Module):
    """`NavigationTable` in the form that kernels use."""

    turns: Turns = eqx.field(static=True)
    heading: Heading = eqx.field(static=True)
    calibrates_trim: bool = eqx.field(static=True)
    adds_covariance: bool = eqx.field(static=True)
    frames_per_update: int = eqx.field(static=True)
    expected: Expectations
    airspeed_axes: Bool[np.ndarray, " 3"]
    vdm_aiding: dict[VdmAiding, Bool[np.ndarray, ""]]
    fusion: Fusion
    tilt_frequency: Real
    heading_time: Real
    height_time: Real
    wind_averaging_time: Real
    wind_decay_rate: Real
    wind_blend_rate: Real
    """It takes the place of that rate while there is an outside wind, and else equals it."""
    wind_source: WindSource | None
    spoofing: Spoofing | None
    gnss_timeout: Real
    gate: Real


class NavigationTable(SpoofingTable, WindInformationTable):
    """The `[navigation]` table of a scenario. Recorded flights start from the defaults."""

    wind_in_outage: Literal["hold", "decay"] = "hold"
    wind_decay_s: Positive = 400.0
    wind_averaging_s: Positive = 30.0
    turns: Turns = "compensate"
    trim_calibration: bool = False
    dead_reckoning_heading: Heading = "filter"
    tilt_period_s: Positive | None = None
    heading_time_s: Positive = 30.0
    height_time_s: Positive = 10.0
    gnss_timeout_s: Positive = 5.0
    gate_sigmas: Positive = 5.0
    add_on_covariance: bool = True
    expected_wind_m_s: NonNegative | None = None
    expected_wind_time_s: Positive | None = None
    expected_turbulence_m_s: NonNegative | None = None
    filter_interval_s: Literal[0.1, 0.2, 0.5, 1.0] | None = None  # type: ignore[valid-type]
    airspeed_form: AirspeedForm = "sideslip"
    vdm_aiding: tuple[VdmAiding, ...] = ("tilt", "heading")
    fusion_coefficients: Literal["estimate", "consider"] = "estimate"
    pseudo_point: Literal["centre-of-gravity", "reference-point"] = "centre-of-gravity"
    pseudo_velocity_m_s: NonNegative | None = None
    pseudo_attitude_deg: NonNegative | None = None
    tuned_gust_m_s: Positive = 5.0
    tuned_gust_time_s: Positive = 7.0

    @model_validator(mode="after")
    def _check_interval(self) -> Self:
        if (self.filter_interval_s or 0.0) >= self.gnss_timeout_s:
            raise ValueError(
                "filter_interval_s must be shorter than gnss_timeout_s, or GNSS counts as denied "
                "before each update. Shorten it."
            )
        return self

    def build(
        self,
        sensors: Sensors,
        simulated: Simulated | None = None,
        wind_source: WindSource | None = None,
    ) -> Settings:
        """Filters are tuned to what is `simulated`, and without that for a real flight.

        `wind_source` is the content of `wind_file`.
        """
        invented = simulated is not None and self.wind_information == "reports"
        if self.takes_a_file and wind_source is None and not invented:
            raise InputError(
                f'wind_information: "{self.wind_information}" needs a file. Name it in wind_file, '
                "or with --wind."
            )
        if "speed" in self.vdm_aiding and not (simulated and simulated.has_reference):
            raise InputError(
                'vdm_aiding: nothing on board measures the "speed" over the ground in an outage. '
                "Leave it out, or fly a scenario with sensors.reference_ins = true."
            )
        period, interval = self.tilt_period_s, self.filter_interval_s
        interval = interval or (1.0 if self.gnss_timeout_s > 1.0 else 0.1)
        # A log's fixes come in any frame, so its filters must look at all of them.
        frames = 1 if simulated is None else round(FRAME_RATE * interval)
        decay_rate = (self.wind_in_outage == "decay") / self.wind_decay_s
        air = self._expected_air(simulated)
        return Settings(
            turns=self.turns,
            heading=self.dead_reckoning_heading,
            calibrates_trim=self.trim_calibration,
            adds_covariance=self.add_on_covariance,
            frames_per_update=frames,
            expected=expectations(air, sensors, simulated),
            airspeed_axes=np.arange(3) <= get_args(AirspeedForm).index(self.airspeed_form),
            vdm_aiding={name: np.array(name in self.vdm_aiding) for name in get_args(VdmAiding)},
            fusion=self._fusion(simulated),
            tilt_frequency=constant(math.tau / period if period else _best_frequency(sensors)),
            heading_time=constant(self.heading_time_s),
            height_time=constant(self.height_time_s),
            wind_averaging_time=constant(self.wind_averaging_s),
            wind_decay_rate=constant(decay_rate),
            wind_blend_rate=constant(self._blend_rate(air) or decay_rate),
            wind_source=wind_source,
            spoofing=self._spoofing(),
            gnss_timeout=constant(self.gnss_timeout_s),
            gate=constant(self.gate_sigmas),
        )

    def _fusion(self, simulated: Simulated | None) -> Fusion:
        velocity, attitude = _REAL_PSEUDO_NOISE if simulated is None else _SIMULATED_PSEUDO_NOISE
        velocity = velocity if self.pseudo_velocity_m_s is None else self.pseudo_velocity_m_s
        attitude = attitude if self.pseudo_attitude_deg is None else self.pseudo_attitude_deg
        return Fusion(
            np.array(self.fusion_coefficients == "estimate"),
            np.array(self.pseudo_point == "centre-of-gravity"),
            constant(velocity),
            constant(math.radians(attitude)),
            constant(self.tuned_gust_m_s),
            constant(self.tuned_gust_time_s),
        )

    def _expected_air(self, simulated: Simulated | None) -> AirStatistics:
        chosen = {
            "wind_sigma": self.expected_wind_m_s,
            "wind_time": self.expected_wind_time_s,
            "gust_sigma": self.expected_turbulence_m_s,
        }
        air = self._remaining_air(expected_air(simulated), simulated is not None)
        air = air._replace(**{k: v for k, v in chosen.items() if v is not None})
        if self.wind_in_outage == "decay":
            air = air._replace(steady_sigma=0.0)
        if self.wind_information == "ideal":
            air = air._replace(steady_sigma=0.0, wind_sigma=0.0, vertical_sigma=0.0, gust_sigma=0.0)
        return air


def gyro_drift(sensors: Sensors) -> Real:
    """In an outage. About a twentieth of a turn-on bias escapes a few minutes of calibration."""
    return (sensors.gyro.bias**2 + (sensors.gyro.turn_on_bias / 20) ** 2) ** 0.5


def _best_frequency(sensors: Sensors) -> float:
    """The ω that minimises the tilt from gyro drift, 2ζb/ω, plus that from the reference, ω δv/g.

    This gives the periods that Görcke (2018) chose: 7 min for the low grade, about Schuler's for
    the high.
    """
    drift = gyro_drift(sensors)
    best = math.sqrt(2 * DAMPING_RATIO * drift * STANDARD_GRAVITY / _REFERENCE_VELOCITY_ERROR)
    return max(best, SCHULER_FREQUENCY)
