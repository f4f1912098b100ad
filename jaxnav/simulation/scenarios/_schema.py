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
    level: Level


class AtmosphereTable(Table):
    temperature_offset_k: Annotated[Number, Field(ge=-80, le=50)]
    pressure_offset_pa: Annotated[Number, Field(ge=-15000, le=10000)]
    temperature_sigma_k: Annotated[NonNegative, Field(le=25)]
    pressure_sigma_pa: Annotated[NonNegative, Field(le=5000)]


class WindTable(Table):
    steady_m_s: Triple
    horizontal_sigma_m_s: NonNegative
    vertical_sigma_m_s: NonNegative
    correlation_time_s: Positive
    file: str | None = None
    file_sha256: str | None = None

    @model_validator(mode="after")
    def _check_checksum(self) -> Self:
        if self.file is None and self.file_sha256 is not None:
            raise ValueError("file_sha256 describes a file of winds. Add file, or remove it.")
        return self


class GustsTable(Table):
    per_hour: NonNegative
    horizontal_sigma_m_s: NonNegative
    vertical_sigma_m_s: NonNegative
    duration_range_s: tuple[Positive, Positive]


class TurbulenceTable(Table):
    level: Literal["intermittent", Level]
    patches: Annotated[tuple[Patch, ...], limit_entries(EVENTS)]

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
    mass: Literal["none", "accurate", "normal"]
    coefficients: str
    correlated: Annotated[bool, Strict()]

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
    position_m: NonNegative
    velocity_m_s: NonNegative
    tilt_deg: NonNegative
    heading_deg: NonNegative


class ScenarioFile(Table):
    format_version: int
    aircraft: str
    date: Annotated[datetime.date, Strict()]
    start_utc: datetime.time | None = None
    duration_s: Annotated[Number, Field(ge=1, multiple_of=1)]
    record_interval_s: Annotated[Number, Field(ge=1, multiple_of=1)]
    fuel_burn: bool
    outages: Annotated[tuple[Span, ...], limit_entries(OUTAGES)]
    jammed_areas: Annotated[tuple[JammedArea, ...], limit_entries(AREAS)] | None = None
    steer_by: str | None = None
    faults: Annotated[tuple[Fault, ...], limit_entries(EVENTS)] = ()
    position_fixes: PositionFixesTable | None = None
    route: RouteTable
    mission: MissionTable | None = None
    manoeuvres: Annotated[tuple[Manoeuvre, ...], limit_entries(EVENTS)]
    controls: ControlsTable | None = None
    atmosphere: AtmosphereTable
    wind: WindTable
    gusts: GustsTable
    turbulence: TurbulenceTable
    sensors: SensorsTable
    redundancy: RedundancyTable | None = None
    model_errors: ModelErrorsTable
    initial_errors: InitialErrorsTable
    navigation: NavigationTable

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
