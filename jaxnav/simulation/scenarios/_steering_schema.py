"""The keys of a scenario that steer the aircraft: its route, manoeuvres and controls."""

from typing import Annotated, Literal, Self

import numpy as np
from jaxtyping import Float
from pydantic import Field, Strict, model_validator

from jaxnav._capacity import WAYPOINTS
from jaxnav.earth._wgs84 import LATITUDE_LIMIT_DEG
from jaxnav.files._schema import NonNegative, Number, Positive, Table, limit_entries
from jaxnav.sensors._measurements import FRAME_RATE
from jaxnav.simulation._autopilot import Feedback
from jaxnav.simulation._manoeuvres import HARMONICS, Shape
from jaxnav.simulation._route import great_circle
from jaxnav.simulation.missions._schema import WHY_NOT_POLAR, Height, Waypoint

Deflection = Annotated[Number, Field(ge=-90, le=90)]


class RouteTable(Table):
    """Great circles between waypoints. Outside a mission, the last leads back to the first."""

    bank_limit_deg: Annotated[Number, Field(ge=5, le=60)]
    """The greatest bank that the autopilot commands, in degrees."""
    yaw_damper: Annotated[bool, Strict()]
    """Whether the autopilot damps the yaw rate with the rudder."""
    ground_height_m: Height
    """The height of the level ground in metres. It matters for turbulence and for crashes."""
    waypoints: Annotated[tuple[Waypoint, ...], Field(min_length=2), limit_entries(WAYPOINTS)]
    """At least two places. The flight starts in trim at the first."""

    def legs(self) -> list[Float[np.ndarray, "2 points"]]:
        """Latitudes and longitudes in degrees from each waypoint to the next, and back home."""
        places = [point.place for point in self.waypoints]
        return [great_circle(*ends) for ends in zip(places, places[1:] + places[:1], strict=True)]

    @model_validator(mode="after")
    def _check_legs(self) -> Self:
        for number, (latitudes, _) in enumerate(self.legs(), 1):
            name = self.waypoints[number - 1].name or f"waypoint {number}"
            if abs(latitudes).max() > LATITUDE_LIMIT_DEG + 1e-9:
                raise ValueError(
                    f"the leg from {name} passes {WHY_NOT_POLAR} Add a waypoint that "
                    "leads round the pole."
                )
            if self.waypoints[number - 1].height_m <= self.ground_height_m:
                raise ValueError(f"{name} is not above ground_height_m. Raise it.")
        if self.waypoints[0].place == self.waypoints[1].place:
            raise ValueError("the first two waypoints are the same place. Move one.")
        return self


def shortest_input(shape: Shape) -> float:
    """In seconds. The shortest pulse or half wave needs two of the autopilot's steps."""
    return 2 * {"3-2-1-1": 7, "multisine": 2 * HARMONICS}.get(shape, 2) / FRAME_RATE


class Manoeuvre(Table):
    """A test input on one surface. Inputs that overlap add up, within the surface's limit."""

    start_s: NonNegative
    """When the input begins, in seconds."""
    surface: Literal["aileron", "elevator", "rudder"]
    """The surface that moves."""
    shape: Shape
    """A multisine has 12 harmonics and a low peak. A sweep is one slow sine, for sideslip."""
    amplitude_deg: Annotated[Number, Field(ge=-45, le=45)]
    """The peak deflection, in degrees."""
    duration_s: Positive
    """The length of the whole input, in seconds."""
    hands_off_s: NonNegative = 0.0
    """The autopilot holds this surface still during the input, and for this many seconds after it.
    With the elevator, it holds the throttle too."""

    @model_validator(mode="after")
    def _check_length(self) -> Self:
        if self.duration_s < (least := shortest_input(self.shape)):
            raise ValueError(
                f"a {self.shape} needs a duration_s of {least:g} or more. Lengthen it."
            )
        return self


class ScriptPoint(Table):
    """The controls at one time.

    A control is at trim until its first value, moves linearly between values, and holds the last.
    """

    time_s: NonNegative
    """The time in seconds. Each point must be later than the one before."""
    aileron_deg: Deflection | None = None
    """The deflection of the ailerons, in degrees."""
    elevator_deg: Deflection | None = None
    """The deflection of the elevator, in degrees."""
    rudder_deg: Deflection | None = None
    """The deflection of the rudder, in degrees."""
    flap_deg: Deflection | None = None
    """The deflection of the flaps, in degrees."""
    throttle: Annotated[Number, Field(ge=-1, le=1)] | None = None
    """The throttle of every engine, where 1 is full power."""

    @model_validator(mode="after")
    def _check_content(self) -> Self:
        if len(self.model_dump(exclude_none=True)) == 1:
            raise ValueError("it sets no control. Add one, like elevator_deg = -1.0.")
        return self


class ControlsTable(Table):
    """A script or a file adds its departures from trim to the controls of `feedback`."""

    feedback: Feedback
    """Who follows the route: the autopilot, a slower stand-in for a pilot, or nobody."""
    script: tuple[ScriptPoint, ...] = ()
    """The controls at given times."""
    file: str | None = None
    """A flight table or other log whose controls are flown in place of a script. It must last as
    long as the flight. A control that it lacks stays at trim."""
    map: str | None = None
    """The channel map of that file."""
    file_start_s: NonNegative | None = None
    """How many seconds into the file the flight begins."""
    file_sha256: str | None = None
    """The file's checksum, filled in on loading. If you give it, a file that differs is refused."""
    relative_to_trim: Annotated[bool, Strict()] = False
    """Whether the values are departures from the trim at the first waypoint, or absolute."""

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
