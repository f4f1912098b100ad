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
