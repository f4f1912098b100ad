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
    """What parts the cells. `" "` stands for any run of spaces."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. The other mark then separates thousands."""
    encoding: Name | None = None
    """The encoding of the text, such as `"cp1251"` or `"shift_jis"`."""
    header_line: Annotated[int, pydantic.Field(ge=0, le=1000, strict=True)] | None = None
    """The line that holds the channels' names, counted from 1. With 0 there is no header, and the
    names are `column 1`, `column 2` and so on."""

    @pydantic.field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str) -> str:
        try:
            b"time".decode(name, "replace")
        except (LookupError, ValueError):
            raise ValueError(f"'{name}' is not an encoding. Try 'cp1252' or 'utf-8'.") from None
        return name


class ClockTable(Table):
    """A clock: a channel of times, or a constant rate. `"t"` is short for `{ name = "t" }`."""

    name: Name | None = None
    """The channel that holds the times, as numbers or as time stamps."""
    unit: str = "s"
    """The unit of those numbers, such as `"ms"`."""
    rate_hz: Positive | None = None
    """In place of `name`: the samples are evenly spaced at this rate in Hz, from 0 s."""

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
    """The log's clock. Without it, each channel of a MATLAB file has the rate that it states."""

    valid: Condition | None = None
    """A condition, written like that of a column. Rows that fail it are dropped."""
    skip_last_s: NonNegative = 0.0
    """How many seconds to drop at the end of the log."""


class ColumnTable(Table):
    """How a column is made: `scale` times the channel, plus `offset`, is the value in `unit`.

    `throttle = "thr"` is short for `throttle = { name = "thr" }`.
    """

    name: Name | None = None
    """The channel in the log. Letter case and spacing matter only if several channels would fit. By
    default it is the column that jaxnav reads without a map."""
    sum: Annotated[dict[Name, Number], pydantic.Field(min_length=1)] | None = None
    """In place of `name`: channels and their weights, like `{ left = 0.5, right = 0.5 }`. The sum
    is taken at the first channel's samples, with the others held for up to 1 s."""
    unit: str | None = None
    """The unit after `scale` and `offset`, such as `"deg/s"`. By default it is the unit in the
    column's name, whatever the log states."""
    scale: Number = 1.0
    """A factor on the channel. -1 reverses its sign."""
    offset: Number = 0.0
    """What is added after scaling, in `unit`."""
    delay_s: Annotated[Number, pydantic.Field(ge=-60, le=60)] = 0.0
    """How many seconds late the channel is logged. Its samples are moved earlier by this time, and
    those that leave the log are dropped."""
    valid: Condition | None = None
    """A condition like `"mode == 2 and satellites >= 5"`. Where it fails, the column is empty.
    Compare channels with numbers by `==`, `!=`, `<`, `<=`, `>` or `>=`, and join comparisons by
    `and` and `or`, of which `and` binds first. It sees each channel's newest sample, in the log's
    own unit and before any delay. Put a name that holds an operator in single quotes."""
    time: ClockTable | None = None
    """The channel's own clock, if that differs from `[time]`."""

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
    """How the sensors are mounted. `jaxnav inspect` finds the angles from a flight.

    The angles give a sensor's attitude in the body, turned in the order yaw, pitch, roll. If no
    angle of the magnetometer is given, it turns with the IMU.
    """

    imu_roll_deg: Number = 0.0
    """The IMU's roll in degrees, positive with its right side down."""
    imu_pitch_deg: Number = 0.0
    """The IMU's pitch in degrees, positive nose up."""
    imu_yaw_deg: Number = 0.0
    """The IMU's yaw in degrees, positive nose right."""
    magnetometer_roll_deg: Number | None = None
    """The magnetometer's roll in degrees, if it is not mounted like the IMU."""
    magnetometer_pitch_deg: Number | None = None
    """The magnetometer's pitch in degrees, if it is not mounted like the IMU."""
    magnetometer_yaw_deg: Number | None = None
    """The magnetometer's yaw in degrees, if it is not mounted like the IMU."""
    antenna_m: Triple | None = None
    """The GNSS antenna, in metres forward, right and down from the IMU. By default it is where an
    autopilot's parameters put it, or else at the IMU."""
    angle_of_attack_vane_m: Triple | None = None
    """The angle-of-attack vane, in metres forward, right and down from the IMU. With it, the vane's
    readings are corrected for the aircraft's rotation."""
    sideslip_vane_m: Triple | None = None
    """The sideslip vane, in metres forward, right and down from the IMU."""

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
    """Says which channels of a log fill the columns of the flight table.

    A map for a flight table or an autopilot's log lists only what it changes.
    """

    format_version: int = FORMAT_VERSION
    """The version of this format, which is 1. Every map must state it."""
    date: datetime.date | None = None
    """The day of the flight, like 2026-07-01, for the Earth's magnetic field."""
    remove: tuple[Annotated[str, pydantic.AfterValidator(_column)], ...] = ()
    """Columns of the flight table to drop, like `["rudder_rad"]`."""
    file: FileTable = FileTable()
    """The form of a text file, where it is not detected."""
    time: TimeTable = TimeTable()
    """The log's clock."""
    columns: dict[str, ColumnTable] = pydantic.Field(default_factory=dict)
    """How each column of the flight table is made, by the column's name."""
    installation: InstallationTable = InstallationTable()
    """How the sensors are mounted."""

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
