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
    bank_limit_deg: Annotated[Number, Field(ge=5, le=60)]
    yaw_damper: Annotated[bool, Strict()]
    ground_height_m: Height
    waypoints: Annotated[tuple[Waypoint, ...], Field(min_length=2), limit_entries(WAYPOINTS)]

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
