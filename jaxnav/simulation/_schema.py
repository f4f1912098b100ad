"""The keys of a scenario file, and the checks on their values."""

import datetime
import itertools
import math
import re
from collections.abc import Sized
from typing import Annotated, Literal, Self

from pydantic import Field, Strict, field_validator, model_validator

from jaxnav._errors import suggestion
from jaxnav._schema import NonNegative, Number, Positive, Table, Triple
from jaxnav.aircraft._flow import SURFACES
from jaxnav.earth._wgs84 import LATITUDE_LIMIT_DEG
from jaxnav.flights._measurements import FRAME_RATE
from jaxnav.flights._reach import time_of_day
from jaxnav.flights._sensors import SensorsTable
from jaxnav.navigators._settings import NavigationTable
from jaxnav.simulation._autopilot import Feedback
from jaxnav.simulation._manoeuvres import HARMONICS, Shape
from jaxnav.simulation._route import great_circle

FORMAT_VERSION = 1
OWN = "aircraft"
"""As `model_errors.coefficients`, it stands for the uncertainty in the aircraft's own file."""
Level = Literal["none", "light", "moderate", "severe"]
Height = Annotated[Number, Field(ge=-500, le=20000)]
Deflection = Annotated[Number, Field(ge=-90, le=90)]
_WHY_NOT_POLAR = (
    f"beyond {LATITUDE_LIMIT_DEG:g}° latitude, where north-referenced navigation and the "
    "magnetometer fail."
)


class Waypoint(Table):
    latitude_deg: Number
    longitude_deg: Annotated[Number, Field(ge=-180, le=360)]
    height_m: Height
    airspeed_m_s: Positive | None = None

    @field_validator("latitude_deg")
    @classmethod
    def _check_latitude(cls, latitude: float) -> float:
        if abs(latitude) > LATITUDE_LIMIT_DEG:
            raise ValueError(f"{latitude:g}° is {_WHY_NOT_POLAR} Move it towards the equator.")
        return latitude


class RouteTable(Table):
    bank_limit_deg: Annotated[Number, Field(ge=5, le=60)]
    yaw_damper: Annotated[bool, Strict()]
    ground_height_m: Height
    waypoints: Annotated[tuple[Waypoint, ...], Field(min_length=2)]

    @model_validator(mode="after")
    def _check_legs(self) -> Self:
        places = [(point.latitude_deg, point.longitude_deg) for point in self.waypoints]
        for number, (start, end) in enumerate(zip(places, places[1:] + places[:1], strict=True), 1):
            if abs(great_circle(start, end)[0]).max() > LATITUDE_LIMIT_DEG + 1e-9:
                raise ValueError(
                    f"the leg from waypoint {number} passes {_WHY_NOT_POLAR} Add a waypoint that "
                    "leads round the pole."
                )
            if self.waypoints[number - 1].height_m <= self.ground_height_m:
                raise ValueError(f"waypoint {number} is not above ground_height_m. Raise it.")
        if places[0] == places[1]:
            raise ValueError("the first two waypoints are the same place. Move one.")
        return self


class Span(Table):
    start_s: NonNegative
    end_s: Positive | None = None

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.end <= self.start_s:
            raise ValueError("end_s must be after start_s. Leave it out to run to the end.")
        return self

    @property
    def end(self) -> float:
        return math.inf if self.end_s is None else self.end_s


class Patch(Span):
    level: Level


FAULT_KEYS = {
    "pitot-inlet-blocked": (),
    "pitot-pressure-trapped": (),
    "magnetic-disturbance": ("field_nt", "fixed_in"),
    "frozen-control": ("control",),
    "gnss-jump": ("offset_m",),
    "gnss-ramp": ("rate_m_s",),
}
"""Each kind of fault, and the keys that it needs beside its span."""


class Fault(Span):
    kind: str
    field_nt: Triple | None = None
    fixed_in: Literal["body", "ned"] | None = None
    control: str | None = None
    offset_m: Triple | None = None
    rate_m_s: Triple | None = None
    onset_s: Positive | None = None

    @field_validator("kind")
    @classmethod
    def _check_kind(cls, kind: str) -> str:
        if kind not in FAULT_KEYS:
            raise ValueError(f"unknown kind '{kind}'. Choose from: {', '.join(FAULT_KEYS)}.")
        return kind

    @field_validator("field_nt", "offset_m", "rate_m_s", mode="before")
    @classmethod
    def _check_vector(cls, vector: object) -> object:
        if vector is not None and (not isinstance(vector, Sized) or len(vector) != 3):
            raise ValueError("needs one number for each axis. Write it like [50.0, 0.0, 0.0].")
        return vector

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        for kind, keys in FAULT_KEYS.items():
            for key in keys:
                if kind != self.kind and getattr(self, key) is not None:
                    raise ValueError(
                        f"{key} belongs to a {kind}, not to a {self.kind}. Remove it, or give it "
                        "a fault of its own."
                    )
        if self.onset_s is not None and self.rate_m_s is None:
            raise ValueError("onset_s belongs to a gnss-ramp with a rate_m_s. Remove it.")
        if missing := [key for key in FAULT_KEYS[self.kind] if getattr(self, key) is None]:
            raise ValueError(f"a {self.kind} needs {' and '.join(missing)}. Add what is missing.")
        return self


def controls_named(name: str, engines: int) -> list[int]:
    """The places in `Controls` that a name stands for. "throttle" is that of every engine."""
    throttles = [len(SURFACES) + engine for engine in range(engines)]
    places = {surface: [place] for place, surface in enumerate(SURFACES)} | {"throttle": throttles}
    places |= {f"throttle_{number}": [place] for number, place in enumerate(throttles, 1)}
    if name not in places:
        hint = f"It has {engines} engine(s). " if name.startswith("throttle_") else ""
        choices = f"Choose from: {', '.join(places)}." if hint else suggestion(name, places)
        raise ValueError(f"the aircraft has no control '{name}'. {hint}{choices}")
    return places[name]


def shortest_input(shape: Shape) -> float:
    """In seconds. The shortest pulse or half wave needs two of the autopilot's steps."""
    return 2 * {"3-2-1-1": 7, "multisine": 2 * HARMONICS}.get(shape, 2) / FRAME_RATE


class Manoeuvre(Table):
    start_s: NonNegative
    surface: Literal["aileron", "elevator", "rudder"]
    shape: Shape
    amplitude_deg: Annotated[Number, Field(ge=-45, le=45)]
    duration_s: Positive
    hands_off_s: NonNegative = 0.0

    @model_validator(mode="after")
    def _check_length(self) -> Self:
        if self.duration_s < (least := shortest_input(self.shape)):
            raise ValueError(
                f"a {self.shape} needs a duration_s of {least:g} or more. Lengthen it."
            )
        return self


class ScriptPoint(Table):
    time_s: NonNegative
    aileron_deg: Deflection | None = None
    elevator_deg: Deflection | None = None
    rudder_deg: Deflection | None = None
    flap_deg: Deflection | None = None
    throttle: Annotated[Number, Field(ge=-1, le=1)] | None = None

    @model_validator(mode="after")
    def _check_content(self) -> Self:
        if len(self.model_dump(exclude_none=True)) == 1:
            raise ValueError("it sets no control. Add one, like elevator_deg = -1.0.")
        return self


class ControlsTable(Table):
    feedback: Feedback
    script: tuple[ScriptPoint, ...] = ()
    file: str | None = None
    map: str | None = None
    file_start_s: NonNegative | None = None
    file_sha256: str | None = None
    relative_to_trim: Annotated[bool, Strict()] = False

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if self.script and self.file is not None:
            raise ValueError("there is both a script and a file. Keep one.")
        for key in ("map", "file_start_s", "file_sha256"):
            if self.file is None and getattr(self, key) is not None:
                raise ValueError(f"{key} describes a file of controls. Add file, or remove {key}.")
        return self

    @model_validator(mode="after")
    def _check_script(self) -> Self:
        for number, point in enumerate(self.script, 1):
            if number > 1 and point.time_s <= self.script[number - 2].time_s:
                raise ValueError(
                    f"script[{number}] is not later than the point before it. Put them in order, "
                    "with one point for each time_s."
                )
            if (point.throttle or 0) < 0 and not self.relative_to_trim:
                raise ValueError(
                    f"script[{number}] has a throttle below 0. Raise it, or set "
                    "relative_to_trim = true."
                )
        return self


class AtmosphereTable(Table):
    temperature_offset_k: Annotated[Number, Field(ge=-80, le=50)]
    pressure_offset_pa: Annotated[Number, Field(ge=-15000, le=10000)]
    temperature_sigma_k: Annotated[NonNegative, Field(le=25)]
    pressure_sigma_pa: Annotated[NonNegative, Field(le=5000)]


class WindTable(Table):
    steady_m_s: Triple
    horizontal_sigma_m_s: NonNegative
    vertical_sigma_m_s: NonNegative
    correlation_s: Positive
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
    duration_s: tuple[Positive, Positive]


class TurbulenceTable(Table):
    level: Literal["intermittent", Level]
    patches: tuple[Patch, ...]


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
    outages: tuple[Span, ...]
    faults: tuple[Fault, ...] = ()
    route: RouteTable
    manoeuvres: tuple[Manoeuvre, ...]
    controls: ControlsTable | None = None
    atmosphere: AtmosphereTable
    wind: WindTable
    gusts: GustsTable
    turbulence: TurbulenceTable
    sensors: SensorsTable
    model_errors: ModelErrorsTable
    initial_errors: InitialErrorsTable
    navigation: NavigationTable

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
    def _check_pitot_faults(self) -> Self:
        faults = [(n, f) for n, f in enumerate(self.faults, 1) if f.kind.startswith("pitot")]
        if faults and not self.sensors.pitot:
            raise ValueError(
                f"faults[{faults[0][0]}]: there is no pitot to block. Set sensors.pitot = true, or "
                "remove the fault."
            )
        for (earlier, one), (later, other) in itertools.combinations(faults, 2):
            if one.kind != other.kind and one.start_s < other.end and other.start_s < one.end:
                raise ValueError(
                    f"faults[{later}]: it overlaps faults[{earlier}], but a pitot's drain cannot "
                    "be both open and blocked. End one with end_s before the other starts."
                )
        return self
