"""The choices that users can make about navigation."""

import math
from typing import Any, Literal, NamedTuple, Self, get_args

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Array, Bool, Float
from pydantic import model_validator

from jaxnav._errors import InputError
from jaxnav.arrays import Real, array_module, constant
from jaxnav.earth._wgs84 import SCHULER_FREQUENCY, STANDARD_GRAVITY
from jaxnav.files._schema import NonNegative, Positive, validate
from jaxnav.motion._modified import DAMPING_RATIO
from jaxnav.navigators._air import USUAL_AIR, AirStatistics
from jaxnav.navigators._wind_settings import WindInformationTable, WindSource
from jaxnav.navigators.monitors._spoofing_settings import Spoofing, SpoofingTable
from jaxnav.sensors._descriptions import Sensors
from jaxnav.sensors._measurements import FRAME_RATE, SAMPLE_RATE

Turns = Literal["compensate", "schuler", "ignore"]
Heading = Literal["filter", "compass"]
AirspeedForm = Literal["scalar", "sideslip", "vector"]
VdmAiding = Literal["speed", "tilt", "heading", "rates", "specific-force", "velocity"]
# How far the model's velocity strays from the truth over a minute or two, in m/s.
_REFERENCE_VELOCITY_ERROR = 3.0
# In m/s and degrees. In a simulation it covers the linearisation; in a log, loose timing too.
_SIMULATED_PSEUDO_NOISE, _REAL_PSEUDO_NOISE = (0.05, 0.05), (0.5, 1.0)
# What no coefficient explains, as densities: of a deflection in rad √s, and of a force in m/s² √s.
_SIMULATED_MISFIT, _REAL_MISFIT = (math.radians(0.02), 0.01), (math.radians(0.5), 0.2)
# Keeps a filter alive in smooth air, in m/s.
_LEAST_GUST_SIGMA = 0.02
# Numbers whose keys end like this may be traced, unless they decide what is computed.
_UNITS, _NEVER_TRACED = (
    ("_s", "_deg", "_sigmas"),
    ("gnss_timeout", "filter_interval", "wind_report"),
)


class Expectations(NamedTuple):
    """The statistics that the Kalman methods are tuned to, beyond those of the sensors."""

    air: AirStatistics
    mass_sigmas: Float[Array, " points"] | None
    """None stands for the aircraft's normal ones."""
    surface_noise: Real
    force_noise: Real
    """These two are the densities of the model's white errors."""


class Fusion(NamedTuple):
    """The choices of the model fusion filters (3.1)."""

    estimates_coefficients: Bool[np.ndarray, ""]
    at_centre_of_gravity: Bool[np.ndarray, ""]
    velocity_sigma: Real
    attitude_sigma: Real
    tuned_gust_sigma: Real
    tuned_gust_time: Real


class Settings(eqx.Module):
    """How a navigator is tuned. Make one with `Settings.of`.

    It is a pytree, whose attributes below are scalars in SI units. Replace any of them with
    `equinox.tree_at` to differentiate with respect to it, which compiles nothing again. The other
    attributes choose what is computed, and have no derivative.

    Attributes:
        tilt_frequency: The natural frequency ω of the modified INS (2-28), in rad/s.
        heading_time: The time constant of its magnetometer loop.
        height_time: The time constant of its barometer loop.
        wind_averaging_time: The time over which the wind estimate averages.
        wind_decay_rate: The rate at which that estimate fades to calm in an outage. Zero holds it.
        wind_blend_rate: The rate at which it fades to an outside wind. Without one, the add-on
            covariance still reads this, so keep it equal to `wind_decay_rate`.
        expected: Its `air` is the `AirStatistics` of the Kalman methods. Its `surface_noise`, in
            rad √s, and `force_noise`, in m/s² √s, are the densities of the model's white errors.
        fusion: Its `velocity_sigma` and `attitude_sigma` are the pseudo noise of `StateFusion`.
            Its `tuned_gust_sigma` and `tuned_gust_time` are the gusts of `TunedFusion`.
        gate: The number of deviations beyond which a measurement is left out. As a threshold, it
            has next to no derivative.
        gnss_timeout: The time without a fix after which GNSS counts as denied. It is a threshold
            too.
    """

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
    wind_source: WindSource | None
    spoofing: Spoofing | None
    gnss_timeout: Real
    gate: Real
    takes_fixes: bool = eqx.field(static=True, default=False)

    @staticmethod
    def of(
        sensors: Sensors,
        *,
        air: AirStatistics = USUAL_AIR,
        simulated: bool = False,
        mass_sigmas: Float[Array, " points"] | None = None,
        reference_ins: bool = False,
        **keys: Any,
    ) -> "Settings":
        """Make the settings for these sensors from the keys of a scenario's `[navigation]` table.

        The sensors, the air and numeric keys may be traced, apart from `gnss_timeout_s`,
        `filter_interval_s` and those of wind reports. A traced value's range cannot be checked.

        Args:
            sensors: The navigator's sensors, which decide some defaults.
            air: The wind and gusts that the Kalman methods should expect. The keys that begin with
                `expected_` take precedence, and `wind_in_outage` and `wind_information` take away
                what they make known.
            simulated: Whether the flight is simulated. The filters then trust the model more, and
                update every `filter_interval_s` seconds. For a real flight, whose fixes come at any
                time, they update in every frame.
            mass_sigmas: The deviations of the aircraft's point masses in kg, with the shape
                [points]. By default they are the aircraft's normal ones.
            reference_ins: Whether the measurements hold a `reference` that is never denied.
            **keys: Any key of the table but `wind_file`. docs/reference/files.md lists them.

        Raises:
            InputError: If a key is unknown, or a value is out of range or cannot be traced.

        Example:
            >>> settings = Settings.of(sensors, wind_in_outage="decay", wind_decay_s=300)
            >>> navigator = CovarianceFree(aircraft, sensors, magnetic, settings)
        """
        table = _read_keys(keys)
        if table.wind_file is not None or table._needs_a_file(simulated):
            raise InputError(
                "Settings.of: reads no file of winds. Name it in a scenario's wind_file, or give "
                "it to navigate(wind=...), and leave wind_file and wind_information out here."
            )
        _check_air(air)
        return table.build(
            sensors,
            air=air,
            simulated=simulated,
            mass_sigmas=None if mass_sigmas is None else constant(mass_sigmas),
            reference_ins=reference_ins,
        )


class NavigationTable(SpoofingTable, WindInformationTable):
    """The `[navigation]` table of a scenario, which tunes the methods.

    A recorded flight starts from the defaults, and `--set` changes them. The "joint filters" are
    `airspeed-ins`, `wind-tracking`, `adaptive` and the three fusion methods. The keys that they
    ignore still tune the `covariance-free` inside `wind-tracking`.
    """

    wind_in_outage: Literal["hold", "decay"] = "hold"
    """What the wind estimate does in an outage: "hold" keeps it, and "decay" fades it to calm.
    Decay is better only if the wind has no steady part, so the Kalman methods then expect none.
    `adaptive` ignores this key."""
    wind_decay_s: Positive = 400.0
    """The time constant of that decay, in seconds. The joint filters ignore it, and let the wind
    relax with `expected_wind_time_s`."""
    wind_averaging_s: Positive = 30.0
    """The time over which the wind estimate averages, in seconds. The joint filters ignore it."""
    turns: Turns = "compensate"
    """How the modified INS avoids taking a turn for a tilt. "compensate" subtracts the acceleration
    of its reference velocity. "schuler" returns to the Schuler frequency while the aircraft turns
    faster than 0.5°/s or its load changes by more than 0.1 g. "ignore" does nothing, which tilts a
    low-grade INS by about 3° in a standard-rate turn."""
    trim_calibration: bool = False
    """Whether offsets of aileron, elevator, rudder and thrust are estimated while GNSS is good. It
    is on by default for a recorded flight. A model that is known to be right does better without
    it, until the offsets have settled."""
    dead_reckoning_heading: Heading = "filter"
    """Where `dead-reckoning` and `adaptive` take the heading from: the INS ("filter"), or the
    compass or magnetometer alone ("compass"). A log that lacks an IMU or a barometer gets "compass"
    by default."""
    tilt_period_s: Positive | None = None
    """The period of the modified INS's levelling loop, in seconds. By default it follows from the
    gyros: 7 minutes for the grade `low`, and about Schuler's 84 minutes for `high`."""
    heading_time_s: Positive = 30.0
    """The time constant of the modified INS's magnetometer loop, in seconds."""
    height_time_s: Positive = 10.0
    """The time constant of the modified INS's barometer loop, in seconds."""
    gnss_timeout_s: Positive = 5.0
    """The seconds without an accepted fix after which GNSS counts as denied."""
    gate_sigmas: Positive = 5.0
    """The number of standard deviations beyond which a measurement or position fix is rejected."""
    add_on_covariance: bool = True
    """Whether `covariance-free` reports its accuracy. It is faster without, and its solution is the
    same."""
    position_fixes: bool | None = None
    """Whether position fixes are used in an outage. By default they are used wherever the scenario,
    the log or the live flight has any. `Settings.of` uses them only if this is true."""
    expected_wind_m_s: NonNegative | None = None
    """The standard deviation of the wandering wind that filters and radii expect, in m/s on each
    horizontal axis. By default it is the scenario's, or 5 on a log. With outside wind it describes
    what that wind misses: on a log, 1 for a series and 2.5 for a forecast or reports. `adaptive`
    ignores the keys that begin with `expected_`."""
    expected_wind_time_s: Positive | None = None
    """The correlation time of that wind, in seconds. By default it is the scenario's. On a log it
    is 400, or 1800 with a forecast."""
    expected_turbulence_m_s: NonNegative | None = None
    """The standard deviation of the gusts that filters and radii expect, in m/s on each axis. By
    default it is 1, or 0 in a scenario without turbulence and gusts."""
    filter_interval_s: Literal[0.1, 0.2, 0.5, 1.0] | None = None  # type: ignore[valid-type]
    """The seconds between updates of a joint filter in a simulation. By default it is 1, or 0.1 if
    `gnss_timeout_s` is 1 or less. On a log, the filters update in every frame."""
    airspeed_form: AirspeedForm = "sideslip"
    """What `airspeed-ins` measures. "scalar" is the airspeed alone, with which the covariance
    becomes too small in long straight flight. "sideslip" also assumes no sideslip, and "vector"
    also assumes no angle of attack."""
    vdm_aiding: tuple[VdmAiding, ...] = ("tilt", "heading")
    """What corrects the model of `aided-vdm`, besides the height. "tilt" and "heading" come from
    the modified INS, or from a reference INS if there is one. "rates" and "specific-force" come
    from the IMU. "speed" and "velocity" are over the ground, and need a scenario with
    `sensors.reference_ins = true`."""
    fusion_coefficients: Literal["estimate", "consider"] = "estimate"
    """Whether `signal-fusion` and `state-fusion` estimate the Δ-coefficients and masses, or only
    consider their uncertainty. With "consider", the pitch of `signal-fusion` becomes biased in a
    long outage."""
    pseudo_point: Literal["centre-of-gravity", "reference-point"] = "centre-of-gravity"
    """Where `state-fusion` and `tuned-fusion` compare the velocities of the INS and the model. The
    "reference-point" is the IMU."""
    pseudo_velocity_m_s: NonNegative | None = None
    """The noise of that comparison in each update, in m/s. By default it is 0.05 in a simulation
    and 0.5 on a log."""
    pseudo_attitude_deg: NonNegative | None = None
    """The noise of the comparison of their attitudes, in degrees. By default it is 0.05 in a
    simulation and 1 on a log."""
    tuned_gust_m_s: Positive = 5.0
    """The standard deviation of the gusts that `tuned-fusion` assumes, in m/s."""
    tuned_gust_time_s: Positive = 7.0
    """The correlation time of those gusts, in seconds."""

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
        *,
        air: AirStatistics = USUAL_AIR,
        simulated: bool = False,
        mass_sigmas: Float[Array, " points"] | None = None,
        reference_ins: bool = False,
        wind_source: WindSource | None = None,
    ) -> Settings:
        """Make the settings, as `Settings.of` does. `wind_source` is the content of `wind_file`."""
        if self._needs_a_file(simulated) and wind_source is None:
            raise InputError(
                f'wind_information: "{self.wind_information}" needs a file. Name it in wind_file.'
            )
        for aid in ("speed", "velocity"):
            if aid in self.vdm_aiding and not reference_ins:
                raise InputError(
                    f'vdm_aiding: nothing on board measures the "{aid}" over the ground in an '
                    "outage. Leave it out, or fly a scenario with sensors.reference_ins = true."
                )
        period, interval = self.tilt_period_s, self.filter_interval_s
        interval = interval or (1.0 if self.gnss_timeout_s > 1.0 else 0.1)
        # A log's fixes come in any frame, so its filters must look at all of them.
        frames = round(FRAME_RATE * interval) if simulated else 1
        decay_rate = (self.wind_in_outage == "decay") / self.wind_decay_s
        air = self._expected_air(air, simulated)
        blend_rate = self._blend_rate(air)
        return Settings(
            turns=self.turns,
            heading=self.dead_reckoning_heading,
            calibrates_trim=self.trim_calibration,
            adds_covariance=self.add_on_covariance,
            frames_per_update=frames,
            expected=_expectations(air, sensors, simulated, mass_sigmas),
            airspeed_axes=np.arange(3) <= get_args(AirspeedForm).index(self.airspeed_form),
            vdm_aiding={name: np.array(name in self.vdm_aiding) for name in get_args(VdmAiding)},
            fusion=self._fusion(simulated),
            tilt_frequency=constant(
                _best_frequency(sensors) if period is None else math.tau / period
            ),
            heading_time=constant(self.heading_time_s),
            height_time=constant(self.height_time_s),
            wind_averaging_time=constant(self.wind_averaging_s),
            wind_decay_rate=constant(decay_rate),
            wind_blend_rate=constant(decay_rate if blend_rate is None else blend_rate),
            wind_source=wind_source,
            spoofing=self._spoofing(),
            gnss_timeout=constant(self.gnss_timeout_s),
            gate=constant(self.gate_sigmas),
            takes_fixes=bool(self.position_fixes),
        )

    def _fusion(self, simulated: bool) -> Fusion:
        velocity, attitude = _SIMULATED_PSEUDO_NOISE if simulated else _REAL_PSEUDO_NOISE
        velocity = velocity if self.pseudo_velocity_m_s is None else self.pseudo_velocity_m_s
        attitude = attitude if self.pseudo_attitude_deg is None else self.pseudo_attitude_deg
        return Fusion(
            np.array(self.fusion_coefficients == "estimate"),
            np.array(self.pseudo_point == "centre-of-gravity"),
            constant(velocity),
            constant(attitude * (math.pi / 180)),
            constant(self.tuned_gust_m_s),
            constant(self.tuned_gust_time_s),
        )

    def _expected_air(self, air: AirStatistics, simulated: bool) -> AirStatistics:
        chosen = {
            "wind_sigma": self.expected_wind_m_s,
            "wind_time": self.expected_wind_time_s,
            "gust_sigma": self.expected_turbulence_m_s,
        }
        air = self._remaining_air(air, simulated)
        air = air._replace(**{k: v for k, v in chosen.items() if v is not None})
        if self.wind_in_outage == "decay" and self.wind_information != "operator":
            air = air._replace(steady_sigma=0.0)
        if self.wind_information == "ideal":
            air = air._replace(steady_sigma=0.0, wind_sigma=0.0, vertical_sigma=0.0, gust_sigma=0.0)
        return air


def gyro_drift(sensors: Sensors) -> Real:
    """Return the deviation of a gyro's bias in an outage, in rad/s.

    About a twentieth of a turn-on bias escapes a few minutes of calibration.
    """
    return (sensors.gyro.bias**2 + (sensors.gyro.turn_on_bias / 20) ** 2) ** 0.5


def _read_keys(keys: dict[str, Any]) -> NavigationTable:
    """Check the keys, with a valid number standing in for each that is traced."""
    traced = {key: value for key, value in keys.items() if isinstance(value, jax.core.Tracer)}
    for key in traced.keys() & NavigationTable.model_fields.keys():
        if not key.endswith(_UNITS) or key.startswith(_NEVER_TRACED):
            raise InputError(f"Settings.of: {key}: cannot be traced. Give it a plain value.")
        if traced[key].ndim:
            raise InputError(f"Settings.of: {key}: takes one number. Use jax.vmap for several.")
    plain = {
        key: np.asarray(value).tolist() if eqx.is_array(value) else value
        for key, value in (keys | dict.fromkeys(traced, 1.0)).items()
    }
    return validate(NavigationTable, plain, "Settings.of").model_copy(update=traced)


def _check_air(air: AirStatistics) -> None:
    for name, value in air._asdict().items():
        if array_module(value) is not np:
            continue
        least = "more than 0" if name.endswith("time") else "0 or more"
        if np.ndim(value) or not 0 <= value < np.inf or (name.endswith("time") and value == 0):
            raise InputError(f"Settings.of: air.{name} is {value}. Give one number of {least}.")


def _expectations(
    air: AirStatistics,
    sensors: Sensors,
    simulated: bool,
    mass_sigmas: Float[Array, " points"] | None,
) -> Expectations:
    hypot = array_module(air, sensors).hypot
    air = air._replace(gust_sigma=hypot(air.gust_sigma, _LEAST_GUST_SIGMA))
    surface, force = _SIMULATED_MISFIT if simulated else _REAL_MISFIT
    return Expectations(
        AirStatistics(*map(constant, air)),
        mass_sigmas,
        constant(hypot(surface, sensors.surface.white / SAMPLE_RATE**0.5)),
        constant(force),
    )


def _best_frequency(sensors: Sensors) -> Real:
    """Find the ω with the least tilt from gyro drift, 2ζb/ω, plus that from the reference, ω δv/g.

    This gives the periods that Görcke (2018) chose: 7 min for the low grade, about Schuler's for
    the high.
    """
    drift = gyro_drift(sensors)
    squared = 2 * DAMPING_RATIO * drift * STANDARD_GRAVITY / _REFERENCE_VELOCITY_ERROR
    return array_module(drift).maximum(squared, SCHULER_FREQUENCY**2) ** 0.5
