"""The schema of a channel map."""

import datetime
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import pydantic

from jaxnav._errors import suggestion
from jaxnav.files._schema import NonNegative, Number, Positive, Table, Triple, read_toml, validate
from jaxnav.flights._columns import COLUMNS, GNSS_POSITION, POSITION_FIX, TIME, column_named
from jaxnav.flights._units import find_unit, units_for
from jaxnav.flights.maps._conditions import names_in, parse_condition

FORMAT_VERSION = 1


def _checked_condition(text: str) -> str:
    parse_condition(text)
    return text


Name = Annotated[str, pydantic.Field(min_length=1, max_length=500)]
Condition = Annotated[Name, pydantic.AfterValidator(_checked_condition)]


def _usual_unit(text: str, column: str) -> str:
    if (unit := find_unit(text, column)) is None:
        choices = ", ".join(units_for(column))
        raise ValueError(f"'{text}' is not a unit for '{column}'. Choose from: {choices}.")
    return unit


def _column(name: str) -> str:
    column = column_named(name)
    if column == TIME:
        raise ValueError(f"'{TIME}' does not belong here. Describe the time under [time].")
    if column is None:
        raise ValueError(f"'{name}' is no column of the flight table. {suggestion(name, COLUMNS)}")
    return column


class FileTable(Table):
    """How to read delimited text. Whatever is left out is detected."""

    delimiter: Literal[",", ";", "\t", "|", " "] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: Name | None = None
    header_line: Annotated[int, pydantic.Field(ge=0, le=1000, strict=True)] | None = None

    @pydantic.field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str) -> str:
        try:
            b"time".decode(name, "replace")
        except (LookupError, ValueError):
            raise ValueError(f"'{name}' is not an encoding. Try 'cp1252' or 'utf-8'.") from None
        return name


class ClockTable(Table):
    name: Name | None = None
    unit: str = "s"
    rate_hz: Positive | None = None

    @pydantic.model_validator(mode="before")
    @classmethod
    def _name_alone(cls, content: Any) -> Any:
        return {"name": content} if isinstance(content, str) else content

    @pydantic.field_validator("unit")
    @classmethod
    def _unit_of_time(cls, text: str) -> str:
        return _usual_unit(text, TIME)

    @pydantic.model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.name and self.rate_hz:
            raise ValueError("has both 'name' and 'rate_hz'. Keep one.")
        if self.unit != "s" and not self.name:
            raise ValueError("has a 'unit' but no 'name'. Name the time channel.")
        return self


class TimeTable(ClockTable):
    valid: Condition | None = None
    skip_last_s: NonNegative = 0.0


class ColumnTable(Table):
    """`scale` times the channel, plus `offset`, is the value in `unit`."""

    name: Name | None = None
    sum: Annotated[dict[Name, Number], pydantic.Field(min_length=1)] | None = None
    unit: str | None = None
    scale: Number = 1.0
    offset: Number = 0.0
    delay_s: Annotated[Number, pydantic.Field(ge=-60, le=60)] = 0.0
    valid: Condition | None = None
    time: ClockTable | None = None

    @pydantic.model_validator(mode="before")
    @classmethod
    def _name_alone(cls, content: Any) -> Any:
        return {"name": content} if isinstance(content, str) else content

    @pydantic.model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.name and self.sum:
            raise ValueError("has both 'name' and 'sum'. Keep one.")
        return self

    @property
    def weights(self) -> dict[str, float]:
        return {self.name: 1.0} if self.name else self.sum or {}


class InstallationTable(Table):
    imu_roll_deg: Number = 0.0
    imu_pitch_deg: Number = 0.0
    imu_yaw_deg: Number = 0.0
    magnetometer_roll_deg: Number | None = None
    magnetometer_pitch_deg: Number | None = None
    magnetometer_yaw_deg: Number | None = None
    antenna_m: Triple | None = None
    angle_of_attack_vane_m: Triple | None = None
    sideslip_vane_m: Triple | None = None

    @property
    def imu_angles(self) -> tuple[float, ...]:
        """Yaw, pitch and roll."""
        return self.imu_yaw_deg, self.imu_pitch_deg, self.imu_roll_deg

    @property
    def magnetometer_angles(self) -> tuple[float, ...] | None:
        """Yaw, pitch and roll, or None if it is mounted like the IMU."""
        angles = self.magnetometer_yaw_deg, self.magnetometer_pitch_deg, self.magnetometer_roll_deg
        return None if angles == (None,) * 3 else tuple(angle or 0.0 for angle in angles)


class ChannelMap(Table):
    format_version: int = FORMAT_VERSION
    date: datetime.date | None = None
    remove: tuple[Annotated[str, pydantic.AfterValidator(_column)], ...] = ()
    file: FileTable = FileTable()
    time: TimeTable = TimeTable()
    columns: dict[str, ColumnTable] = pydantic.Field(default_factory=dict)
    installation: InstallationTable = InstallationTable()

    @pydantic.field_validator("date", mode="before")
    @classmethod
    def _written_as_date(cls, date: Any) -> Any:
        if isinstance(date, int | float):
            raise ValueError(f"{date} is not a date. Write it like 2026-07-01.")
        return date

    @pydantic.field_validator("columns")
    @classmethod
    def _with_usual_spellings(cls, given: dict[str, ColumnTable]) -> dict[str, ColumnTable]:
        columns = {}
        for name, entry in given.items():
            if (column := _column(name)) in columns:
                raise ValueError(f"'{column}' appears twice. Keep one.")
            unit = None if entry.unit is None else _usual_unit(entry.unit, column)
            columns[column] = entry.model_copy(update={"unit": unit})
        delays = {name: entry.delay_s for name, entry in columns.items() if entry.delay_s}
        for latitude, longitude in (GNSS_POSITION, POSITION_FIX[:2]):
            if delays.get(latitude) != delays.get(longitude):
                raise ValueError("latitude and longitude differ in 'delay_s'. Give both the same.")
        for name in delays.keys() & POSITION_FIX[2:]:
            if delays[name] != delays.get(POSITION_FIX[0]):
                raise ValueError(f"'{name}' has a 'delay_s' of its own. Give it to the position.")
        return columns

    @pydantic.model_validator(mode="after")
    def _kept_or_removed(self) -> Self:
        for column in set(self.remove) & set(self.columns):
            raise ValueError(f"'{column}' is both under [columns] and in 'remove'. Keep one.")
        return self

    @property
    def channels(self) -> list[str]:
        """Every name that the map looks up in a log."""
        names = [self.time.name, *names_in(self.time.valid)]
        for entry in self.columns.values():
            names += [*entry.weights, *names_in(entry.valid)]
            names += [entry.time.name] if entry.time else []
        return list(dict.fromkeys(filter(None, names)))


def load_map(path: Path) -> ChannelMap:
    return validate(ChannelMap, read_toml(path, FORMAT_VERSION), path)
