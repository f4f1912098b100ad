"""The keys of a scenario's `[position_fixes]`."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from jaxnav._capacity import DURATION_S, EVENTS
from jaxnav.files._schema import Number, Table, limit_entries
from jaxnav.flights._columns import POSITION_FIX, possible_values
from jaxnav.sensors._measurements import FRAME_RATE, OLDEST_FIX

_LEAST_SIGMA, _GREATEST_SIGMA, _ = possible_values(POSITION_FIX[2])


def in_frames(seconds: float) -> int:
    return round(seconds * FRAME_RATE)


def _check_frames(seconds: float) -> float:
    if abs(in_frames(seconds) - seconds * FRAME_RATE) > 1e-6:
        raise ValueError(f"{seconds} falls between two frames. Round it to {1 / FRAME_RATE} s.")
    return seconds


Time = Annotated[Number, Field(ge=1 / FRAME_RATE, le=DURATION_S), AfterValidator(_check_frames)]
Metres = Annotated[Number, Field(ge=-1e6, le=1e6)]


class WrongFix(Table):
    """A position fix that is far off."""

    time_s: Time
    """The time of the fix in seconds, without its delay."""
    offset_m: tuple[Metres, Metres]
    """Its error along north and east, in metres."""


class PositionFixesTable(Table):
    """Positions from a source other than GNSS.

    Times are multiples of 0.1 s, and say when a fix was true.
    """

    sigma_m: Annotated[Number, Field(ge=_LEAST_SIGMA, le=_GREATEST_SIGMA)]
    """The standard deviation of a fix along north and along east, in metres. Navigators know it."""
    interval_s: Time | None = None
    """The seconds between regular fixes."""
    start_s: Annotated[Number, Field(ge=0, le=DURATION_S), AfterValidator(_check_frames)] = 0.0
    """The time of the first regular fix, in seconds. With 0, it comes after one interval."""
    end_s: Time | None = None
    """The time after which there are no more regular fixes, in seconds."""
    times_s: Annotated[tuple[Time, ...], limit_entries(EVENTS)] = ()
    """The times of single fixes in seconds, in place of the regular ones or beside them."""
    delay_s: Annotated[Number, Field(ge=0, le=OLDEST_FIX), AfterValidator(_check_frames)] = 0.0
    """The seconds by which each fix arrives late."""
    wrong: Annotated[tuple[WrongFix, ...], limit_entries(EVENTS)] = ()
    """The fixes that are off by a given amount."""
    wrong_share: Annotated[Number, Field(ge=0, le=1)] = 0.0
    """The chance that a fix is off by `wrong_distance_m`, in a random direction."""
    wrong_distance_m: Annotated[Metres, Field(gt=0)] | None = None
    """How far off those fixes are, in metres."""

    @property
    def runs(self) -> list[tuple[int, int, int]]:
        """In frames: the first fix, the last and the interval of each run of fixes."""
        runs = [(in_frames(time), in_frames(time), 1) for time in self.times_s]
        if self.interval_s is not None:
            # No frame ends at the very start of the flight.
            first, last = self.start_s or self.interval_s, self.end_s or DURATION_S
            runs.append((in_frames(first), in_frames(last), in_frames(self.interval_s)))
        return runs

    @model_validator(mode="after")
    def _check_times(self) -> Self:
        if self.interval_s is None and (self.start_s or self.end_s):
            raise ValueError("start_s and end_s belong to an interval_s. Add it, or remove them.")
        if not (runs := self.runs):
            raise ValueError("says nothing of when the fixes are taken. Add interval_s or times_s.")
        if runs[-1][1] < runs[-1][0]:
            raise ValueError("end_s is before the first fix. Leave it out to run to the end.")
        for number, fix in enumerate(self.wrong, 1):
            if not any(in_frames(fix.time_s) in range(a, b + 1, step) for a, b, step in runs):
                raise ValueError(
                    f"wrong[{number}]: no fix is taken at {fix.time_s:g} s. Give the time at which "
                    "one is true, without its delay, or add this time to times_s."
                )
        if self.wrong_share and self.wrong_distance_m is None:
            raise ValueError("wrong_share needs wrong_distance_m. Say how far off those fixes are.")
        return self
