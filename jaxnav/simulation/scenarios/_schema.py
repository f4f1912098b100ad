"""The keys of a scenario file, and the checks on their values."""

import datetime
import re
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, Strict, field_validator, model_validator

from jaxnav._capacity import AREAS, CORNERS, DURATION_S, EVENTS, OUTAGES
from jaxnav.files._limits import HOURS
from jaxnav.files._schema import NonNegative, Number, Positive, Table, Triple, limit_entries
from jaxnav.flights.wind._reach import time_of_day
from jaxnav.navigators._settings import NavigationTable
from jaxnav.sensors._descriptions import SensorsTable
from jaxnav.simulation.missions._schema import JammedArea, MissionTable
from jaxnav.simulation.scenarios._event_schema import (
    Fault,
    RedundancyTable,
    Span,
    check_pitot_faults,
    check_redundancy,
)
from jaxnav.simulation.scenarios._fix_schema import PositionFixesTable
from jaxnav.simulation.scenarios._steering_schema import ControlsTable, Manoeuvre, RouteTable

FORMAT_VERSION = 1
OWN = "aircraft"
"""As `model_errors.coefficients`, it stands for the uncertainty in the aircraft's own file."""
TRUTH, FIRST = "truth", "first"
"""As `steer_by`, they stand for no method, and for the first method of a campaign."""
Level = Literal["none", "light", "moderate", "severe"]


class Patch(Span):
    """A span of rougher air. It builds up in the 10 s before, and fades in the 10 s after."""

    level: Level
    """The level of the turbulence in this span."""


class AtmosphereTable(Table):
    """How the day differs from the standard atmosphere at sea level."""

    temperature_offset_k: Annotated[Number, Field(ge=-80, le=50)]
    """The mean offset of the temperature, in K."""
    pressure_offset_pa: Annotated[Number, Field(ge=-15000, le=10000)]
    """The mean offset of the pressure, in Pa."""
    temperature_sigma_k: Annotated[NonNegative, Field(le=25)]
    """The standard deviation of the temperature between members, in K."""
    pressure_sigma_pa: Annotated[NonNegative, Field(le=5000)]
    """The standard deviation of the pressure between members, in Pa."""


class WindTable(Table):
    """The true wind: a steady part, a Gauss-Markov part that wanders, and a file, if any."""

    steady_m_s: Triple
    """The steady wind in m/s, blowing towards north, east and down."""
    horizontal_sigma_m_s: NonNegative
    """The standard deviation of the wandering wind along north and along east, in m/s."""
    vertical_sigma_m_s: NonNegative
    """The standard deviation of the vertical wandering wind, in m/s."""
    correlation_time_s: Positive
    """The time constant of the wandering wind, in seconds."""
    file: str | None = None
    """A forecast grid or a table of winds, which adds to the other parts."""
    file_sha256: str | None = None
    """The file's checksum, filled in on loading. If you give it, a file that differs is refused."""

    @model_validator(mode="after")
    def _check_checksum(self) -> Self:
        if self.file is None and self.file_sha256 is not None:
            raise ValueError("file_sha256 describes a file of winds. Add file, or remove it.")
        return self


class GustsTable(Table):
    """One-minus-cosine pulses of wind, at random times and with normally distributed peaks."""

    per_hour: NonNegative
    """The mean number of gusts in an hour."""
    horizontal_sigma_m_s: NonNegative
    """The standard deviation of a gust's peak along north and along east, in m/s."""
    vertical_sigma_m_s: NonNegative
    """The standard deviation of a gust's vertical peak, in m/s."""
    duration_range_s: tuple[Positive, Positive]
    """The shortest and the longest gust, in seconds. Lengths are drawn evenly between them."""


class TurbulenceTable(Table):
    """Dryden turbulence, after MIL-F-8785C."""

    level: Literal["intermittent", Level]
    """The intensity. "intermittent" varies at random, and is as often rough as the standard
    says."""
    patches: Annotated[tuple[Patch, ...], limit_entries(EVENTS)]
    """Spans of time with a rougher level."""

    @model_validator(mode="after")
    def _check_patches(self) -> Self:
        ranks = ["none", "intermittent", *get_args(Level)[1:]]
        for number, patch in enumerate(self.patches, 1):
            if ranks.index(patch.level) < ranks.index(self.level):
                raise ValueError(
                    f"patches[{number}] is calmer than the level '{self.level}', but a patch can "
                    "only raise it. Lower the level, and give patches for the rough spans."
                )
        return self


class ModelErrorsTable(Table):
    """What the navigator's aircraft model gets wrong. Each member draws its own errors."""

    mass: Literal["none", "accurate", "normal"]
    """The errors of the point masses, by their column in Table 5 of the thesis."""
    coefficients: str
    """The errors of the aerodynamic coefficients. "exact" gives none. "optimistic" and
    "conservative" draw from the twin's uncertainty models, "aircraft" from the one in the
    aircraft's own file, and a path from that uncertainty file. A share like "5%" gives each linear
    coefficient at the first waypoint an independent error of that size."""
    correlated: Annotated[bool, Strict()]
    """Whether the errors keep the uncertainty model's correlations, besides its means and standard
    deviations."""

    @property
    def percent(self) -> float | None:
        """The size of independent errors, if `coefficients` is written like "5%"."""
        return _percent(self.coefficients)

    @property
    def names_a_model(self) -> bool:
        return self.coefficients != "exact" and self.percent is None

    @field_validator("coefficients")
    @classmethod
    def _check_percent(cls, text: str) -> str:
        if "%" in text and not text.endswith(".nc") and _percent(text) is None:
            raise ValueError(f"cannot read '{text}'. Write a percentage below 100 like \"2.5%\".")
        return text


def _percent(text: str) -> float | None:
    number = re.fullmatch(r"(\d\d?(\.\d+)?) ?%", text)
    return None if number is None else float(number[1])


class InitialErrorsTable(Table):
    """The standard deviations of the navigator's first guess."""

    position_m: NonNegative
    """The error of the position on each axis, in metres."""
    velocity_m_s: NonNegative
    """The error of the velocity on each axis, in m/s."""
    tilt_deg: NonNegative
    """The error of the attitude about north and about east, in degrees."""
    heading_deg: NonNegative
    """The error of the heading, in degrees."""


class ScenarioFile(Table):
    format_version: int
    """The version of the format, which is 1."""
    aircraft: str
    """The true aircraft: a built-in name or an aircraft file."""
    date: Annotated[datetime.date, Strict()]
    """The day of the flight, from 2010 to 2029. It sets the Earth's magnetic field."""
    start_utc: datetime.time | None = None
    """The time of day at the start, like 09:30:00. Only a wind file in UTC needs it."""
    duration_s: Annotated[Number, Field(ge=1, multiple_of=1)]
    """The length of the flight, in seconds."""
    record_interval_s: Annotated[Number, Field(ge=1, multiple_of=1)]
    """The seconds between two records of a campaign. The ends of outages are always recorded."""
    fuel_burn: bool
    """Whether fuel is used. Turn it off to fly beyond the aircraft's endurance, at constant
    mass."""
    outages: Annotated[tuple[Span, ...], limit_entries(OUTAGES)]
    """The spans of time without GNSS."""
    jammed_areas: Annotated[tuple[JammedArea, ...], limit_entries(AREAS)] | None = None
    """The places without GNSS."""
    steer_by: str | None = None
    """The method whose solution the autopilot flies on. "first" is a campaign's first method, and
    "truth" is the true state. Without this key, the autopilot sees the truth."""
    faults: Annotated[tuple[Fault, ...], limit_entries(EVENTS)] = ()
    """The sensors that go wrong during the flight."""
    position_fixes: PositionFixesTable | None = None
    """Positions from a landmark, a camera or a radio."""
    route: RouteTable
    """Where the aircraft flies."""
    mission: MissionTable | None = None
    """With this table, even an empty one, the route is flown as a mission."""
    manoeuvres: Annotated[tuple[Manoeuvre, ...], limit_entries(EVENTS)]
    """Test inputs on the control surfaces."""
    controls: ControlsTable | None = None
    """A pilot in place of the autopilot, or scripted or recorded controls."""
    atmosphere: AtmosphereTable
    """The temperature and pressure of the day."""
    wind: WindTable
    """The steady and the wandering wind."""
    gusts: GustsTable
    """Short pulses of wind."""
    turbulence: TurbulenceTable
    """The roughness of the air."""
    sensors: SensorsTable
    """The sensors and their errors."""
    redundancy: RedundancyTable | None = None
    """Second and third sensors."""
    model_errors: ModelErrorsTable
    """The errors of the navigator's aircraft model."""
    initial_errors: InitialErrorsTable
    """The errors of the navigator's first guess."""
    navigation: NavigationTable
    """The settings of the navigation methods."""

    @field_validator("duration_s", mode="before")
    @classmethod
    def _check_duration(cls, duration: object) -> object:
        if isinstance(duration, int | float) and duration > DURATION_S:
            raise ValueError(f"is longer than the limit of {DURATION_S:,} s. Shorten it.")
        return duration

    @field_validator("date", mode="before")
    @classmethod
    def _read_quoted_date(cls, date: object) -> object:
        try:
            return datetime.date.fromisoformat(date) if isinstance(date, str) else date
        except ValueError:
            raise ValueError(f"cannot read '{date}'. Write it like 2026-07-01.") from None

    @field_validator("start_utc", mode="before")
    @classmethod
    def _read_start(cls, time: object) -> datetime.time | None:
        return None if time is None else time_of_day(time)

    @model_validator(mode="after")
    def _check_faults(self) -> Self:
        check_pitot_faults(self.faults, self.sensors.pitot)
        check_redundancy(self.faults, self.redundancy or RedundancyTable(), self.sensors.pitot)
        return self

    @model_validator(mode="after")
    def _check_places(self) -> Self:
        fence = () if self.mission is None else self.mission.keep_in + self.mission.keep_out
        rings = (ring for area in (*(self.jammed_areas or ()), *fence) for ring in area.rings or ())
        if sum(map(len, rings)) > CORNERS:
            raise ValueError(
                f"the areas have more than the limit of {CORNERS:,} corners. Simplify them."
            )
        for number, point in enumerate(self.route.waypoints, 1):
            if point.loiter is not None and number == 1:
                raise ValueError(
                    "route.waypoints[1].loiter: the flight starts here, heading for the second "
                    "waypoint. Put another waypoint before it."
                )
            if point.loiter is not None and self.mission is None:
                raise ValueError(
                    f"route.waypoints[{number}].loiter: only a mission loiters. Add a [mission] "
                    "table, which may be empty."
                )
        return self

    @model_validator(mode="after")
    def _check_script_length(self) -> Self:
        """A script is expanded to every sample, like the log of controls whose limit it shares."""
        script = self.controls.script if self.controls else ()
        if script and min(script[-1].time_s, self.duration_s) > HOURS * 3600:
            raise ValueError(
                f"controls.script: runs for longer than the limit of {HOURS} hours. End it "
                "earlier; its last point is held."
            )
        return self
