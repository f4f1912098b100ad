"""The keys of a scenario that describe places: waypoints, jammed areas and a mission."""

import math
import os
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, Strict, field_validator, model_validator

from jaxnav._capacity import AREAS, WAYPOINTS
from jaxnav._errors import InputError
from jaxnav.earth._wgs84 import LATITUDE_LIMIT_DEG
from jaxnav.files._schema import NonNegative, Number, Positive, Table, limit_entries

Height = Annotated[Number, Field(ge=-500, le=20000)]
Latitude = Annotated[Number, Field(ge=-90, le=90)]
Longitude = Annotated[Number, Field(ge=-180, le=360)]
Ring = Annotated[tuple[tuple[Longitude, Latitude], ...], Field(min_length=3)]
LossAction = Literal["carry-on", "return", "leave"]
WHY_NOT_POLAR = (
    f"beyond {LATITUDE_LIMIT_DEG:g}° latitude, where north-referenced navigation and the "
    "magnetometer fail."
)


class Place(Table):
    latitude_deg: Number
    longitude_deg: Longitude

    @property
    def place(self) -> tuple[float, float]:
        return self.latitude_deg, self.longitude_deg

    @field_validator("latitude_deg")
    @classmethod
    def _check_latitude(cls, latitude: float) -> float:
        if abs(latitude) > LATITUDE_LIMIT_DEG:
            raise ValueError(f"{latitude:g}° is {WHY_NOT_POLAR} Move it towards the equator.")
        return latitude


class Loiter(Table):
    """Circling a waypoint until all of the turns, the seconds and the climb are done."""

    radius_m: Annotated[Positive, Field(le=100_000)] | None = None
    """By default, and at the least, a circle that the aircraft can hold."""
    clockwise: Annotated[bool, Strict()] = True
    turns: NonNegative = 0.0
    seconds: NonNegative = 0.0
    to_height: Annotated[bool, Strict()] = False
    """Whether it goes on until the waypoint's height is reached."""


class Waypoint(Place):
    height_m: Height
    airspeed_m_s: Positive | None = None
    """On the leg that leads to it. The default is the aircraft's cruise speed."""
    name: str | None = None
    """What messages and reports call it, like "item 7"."""
    loiter: Loiter | None = None

    @property
    def position(self) -> tuple[float, float, float]:
        """As in a `NavigationState`: radians, radians and metres."""
        latitude, longitude = np.radians(self.place)
        return latitude, longitude, self.height_m


class Area(Table):
    """A circle or a polygon, at every height."""

    name: str | None = None
    latitude_deg: Latitude | None = None
    longitude_deg: Longitude | None = None
    radius_m: Annotated[Positive, Field(le=5_000_000)] | None = None
    rings: Annotated[tuple[Ring, ...], Field(min_length=1)] | None = None
    """Each lists corners as GeoJSON does, longitude first. A ring within another is a hole."""

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        given = [x is not None for x in (self.latitude_deg, self.longitude_deg, self.radius_m)]
        if not (all(given) if self.rings is None else not any(given)):
            raise ValueError(
                "give either a circle, with latitude_deg, longitude_deg and radius_m, or a "
                "polygon, with rings or a GeoJSON file."
            )
        return self


class JammedArea(Area):
    start_s: NonNegative = 0.0
    end_s: Positive | None = None

    @property
    def end(self) -> float:
        return math.inf if self.end_s is None else self.end_s

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.end <= self.start_s:
            raise ValueError("end_s must be after start_s. Leave it out to run to the end.")
        return self


Jamming = str | Path | tuple[float, float, float]
"""A jammed area as users give it: a GeoJSON file, or a circle as "LAT,LON,RADIUS" or a tuple."""


def parse_areas(jam: Jamming | list[Jamming]) -> list[dict[str, object]]:
    """Return the entries of `jammed_areas` for one such area, or a list of them."""
    entries: list[dict[str, object]] = []
    for each in jam if isinstance(jam, list) else [jam]:
        is_text = isinstance(each, str | Path)
        if is_text and (os.path.exists(str(each)) or str(each).lower().endswith("json")):
            entries.append({"file": each})
            continue
        try:
            numbers = map(float, str(each).split(",") if is_text else each)  # type: ignore[arg-type]
            keys = "latitude_deg", "longitude_deg", "radius_m"
            entries.append(dict(zip(keys, numbers, strict=True)))
        except (ValueError, TypeError):
            raise InputError(
                f"--jam {each}: not understood. Give a GeoJSON file, or a circle's latitude and "
                "longitude in degrees and its radius in metres, like 48.1,11.3,2000."
            ) from None
    return entries


class SkippedItem(Table):
    """An item of a mission file that is not flown."""

    item: str
    """Its number, as the ground station shows it."""
    command: str
    reason: str


class MissionTable(Table):
    """With this table, the route is flown once, along its legs, and ends at its last waypoint."""

    source: str | None = None
    """The name of the file that the route was read from."""
    home: Place | None = None
    """Where a flight returns to if it gives up its route. The default is the first waypoint."""
    home_radius_m: Positive | None = None
    """A flight that ends this near its goal has got home."""
    on_gnss_loss: LossAction = "carry-on"
    gnss_loss_delay_s: NonNegative = 5.0
    keep_in: Annotated[tuple[Area, ...], limit_entries(AREAS)] = ()
    """The geofence: the aircraft should be inside all of these, and outside all of `keep_out`."""
    keep_out: Annotated[tuple[Area, ...], limit_entries(AREAS)] = ()
    skipped: Annotated[tuple[SkippedItem, ...], limit_entries(WAYPOINTS)] = ()
    notes: tuple[str, ...] = ()
    """What had to be assumed in reading the mission file."""
