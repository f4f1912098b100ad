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
    """A place on the Earth."""

    latitude_deg: Number
    """The latitude in degrees, within 84° of the equator."""
    longitude_deg: Longitude
    """The longitude in degrees."""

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
    """The aircraft circles the waypoint until the turns, the seconds and the climb are done."""

    radius_m: Annotated[Positive, Field(le=100_000)] | None = None
    """The radius in metres. The default and the least is 1.3 times that of the tightest turn."""
    clockwise: Annotated[bool, Strict()] = True
    """Whether the aircraft circles clockwise, seen from above."""
    turns: NonNegative = 0.0
    """The least number of turns."""
    seconds: NonNegative = 0.0
    """The least time to circle, in seconds."""
    to_height: Annotated[bool, Strict()] = False
    """Whether the aircraft circles until it has the waypoint's height."""


class Waypoint(Place):
    """A place on the route."""

    height_m: Height
    """The height above the ellipsoid, in metres."""
    airspeed_m_s: Positive | None = None
    """The airspeed in m/s on the leg that leads here. The default is the aircraft's cruise
    speed."""
    name: str | None = None
    """What messages and reports call the waypoint, like "item 7"."""
    loiter: Loiter | None = None
    """Circles round the waypoint, in a mission only."""

    @property
    def position(self) -> tuple[float, float, float]:
        """As in a `NavigationState`: radians, radians and metres."""
        latitude, longitude = np.radians(self.place)
        return latitude, longitude, self.height_m


class Area(Table):
    """A circle or a polygon, at every height."""

    name: str | None = None
    """What reports call the area."""
    latitude_deg: Latitude | None = None
    """The latitude of a circle's centre, in degrees."""
    longitude_deg: Longitude | None = None
    """The longitude of a circle's centre, in degrees."""
    radius_m: Annotated[Positive, Field(le=5_000_000)] | None = None
    """The radius of a circle, in metres."""
    rings: Annotated[tuple[Ring, ...], Field(min_length=1)] | None = None
    """The rings of a polygon. Each lists its corners in degrees, longitude first as in GeoJSON. A
    ring within another is a hole."""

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
    """A circle or a polygon in which there is no GNSS, at any height."""

    start_s: NonNegative = 0.0
    """When the jamming begins, in seconds from the start of the flight."""
    end_s: Positive | None = None
    """When the jamming ends, in seconds. Without this key, it lasts to the end of the flight."""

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
    """The item's number, as the ground station shows it."""
    command: str
    """The name of the item's command."""
    reason: str
    """Why the item is not flown."""


class MissionTable(Table):
    """With this table, the route is flown once, along its legs, and ends at its last waypoint."""

    source: str | None = None
    """The name of the file that the route was read from."""
    home: Place | None = None
    """Where a flight returns to if it gives up its route. The default is the first waypoint."""
    home_radius_m: Positive | None = None
    """A flight that ends within this many metres of its goal has got home. The default is 500 m, or
    three turn radii if that is more."""
    on_gnss_loss: LossAction = "carry-on"
    """Whether the aircraft keeps to its route, flies straight home, or turns back until it has GNSS
    and then flies home."""
    gnss_loss_delay_s: NonNegative = 5.0
    """For how many seconds GNSS must be lost, or back, before the aircraft acts."""
    keep_in: Annotated[tuple[Area, ...], limit_entries(AREAS)] = ()
    """The geofence: the aircraft should be inside all of these areas."""
    keep_out: Annotated[tuple[Area, ...], limit_entries(AREAS)] = ()
    """The geofence: the aircraft should be outside all of these areas."""
    skipped: Annotated[tuple[SkippedItem, ...], limit_entries(WAYPOINTS)] = ()
    """The items of the mission file that are not flown. It is filled in on loading."""
    keys_from_source: tuple[Literal["home", "keep_in", "keep_out"], ...] = ()
    """The keys that the mission file gave. Another route takes them away, and keeps the others."""
    notes: tuple[str, ...] = ()
    """What had to be assumed in reading the mission file. It is filled in on loading."""
