"""What a reader finds in a file, before any channel map is applied."""

import dataclasses
import datetime
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

Values = Float[np.ndarray, " samples"]


class Signal(NamedTuple):
    """One channel's samples. Times are seconds on the log's own clock. NaN is no sample."""

    times: Float[np.ndarray, " samples"]
    values: Float[np.ndarray, " samples"]
    origin: str = ""
    """Where in the file they come from, in words for users."""


class Stamps(NamedTuple):
    """What is known of a column of time stamps, beside its seconds."""

    days: tuple[datetime.date, ...]
    """The day in UTC from whose midnight the seconds count. 1/7/2026 has two readings."""
    has_hours: bool
    has_seconds: bool
    may_be_minutes: bool
    """Nothing shows that 09:30 means hours and minutes, and not minutes and seconds."""


@dataclasses.dataclass(frozen=True)
class Facts:
    """What a log says about itself."""

    format: str
    date: datetime.date | None = None
    other_vehicle: str | None = None
    """The kind of vehicle, if the log says that it is not a fixed-wing aircraft."""
    faster_controls: str = "Log the controls at 10 Hz or more."
    """A sentence that names the setting which logs the controls faster."""
    antenna_b: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """The GNSS antenna from the IMU, in metres forward, right and down."""


@dataclasses.dataclass(frozen=True)
class Recording:
    facts: Facts
    columns: Mapping[str, Signal]
    """The flight-table columns that the reader recognises, in the table's units and axes."""
    signals: Mapping[str, Signal]
    """Everything numeric, under the file's own names and units. A map chooses from these."""
    timed: bool = True
    """False if the times are only row numbers, until a map names the time channel."""
    clock: str | None = None
    """The signal that holds the time of every row, if the file is one table."""
    lines: Int[np.ndarray, " samples"] | None = None
    """The line of each row, if the file is delimited text."""
    units: Mapping[str, str] = dataclasses.field(default_factory=dict)
    """The units that the file states for its signals."""
    unreadable: Mapping[str, str] = dataclasses.field(default_factory=dict)
    """Channels that are not numbers, each with the message for a map that chooses it."""
    labels: Mapping[str, str] = dataclasses.field(default_factory=dict)
    """The second names that the file gives its signals. A map may use either name."""
    descriptions: Mapping[str, str] = dataclasses.field(default_factory=dict)
    """What the file says that its signals are."""
    rates: Mapping[str, float] = dataclasses.field(default_factory=dict)
    """The samples a second that the file states for its signals."""
    stamps: Mapping[str, Stamps] = dataclasses.field(default_factory=dict)
    """The signals that were written as time stamps."""
    row_word: str = "line"
    """What `lines` count, for messages: a file's lines, or a DataFrame's rows from zero."""

    @property
    def has_cells(self) -> bool:
        """Whether it is a table or a MATLAB file, and not a log whose reader knows the format."""
        return self.clock is not None or not self.timed
