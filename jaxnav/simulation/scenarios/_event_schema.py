"""The keys of a scenario's events: spans of time, and the sensor faults that last for one."""

import itertools
import math
from collections.abc import Sequence, Sized
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from jaxnav._errors import suggestion
from jaxnav.aircraft._flow import SURFACES
from jaxnav.files._schema import NonNegative, Number, Positive, Table, Triple
from jaxnav.sensors._voting import MOST_SENSORS


class Span(Table):
    """A span of time. An outage includes both of its ends."""

    start_s: NonNegative
    """When it begins, in seconds from the start of the flight."""
    end_s: Positive | None = None
    """When it ends, in seconds. Without this key, it lasts to the end of the flight."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.end <= self.start_s:
            raise ValueError("end_s must be after start_s. Leave it out to run to the end.")
        return self

    @property
    def end(self) -> float:
        return math.inf if self.end_s is None else self.end_s


FAULT_KEYS = {
    "pitot-inlet-blocked": (),
    "pitot-pressure-trapped": (),
    "magnetic-disturbance": ("field_nt", "fixed_in"),
    "frozen-control": ("control",),
    "gnss-jump": ("offset_m",),
    "gnss-ramp": ("rate_m_s",),
    "sensor-stuck": ("input", "sensor"),
    "sensor-offset": ("input", "sensor"),
}
"""Each kind of fault, and the keys that it needs beside its span."""
_OFFSET_KEYS = dict.fromkeys(SURFACES, "by_deg") | {"airspeed": "by_m_s", "barometer": "by_m"}
SensorNumber = Annotated[int, Field(ge=1, le=MOST_SENSORS, strict=True)]


class RedundancyTable(Table):
    """How many sensors each input has."""

    aileron: SensorNumber = 1
    """The number of sensors on the ailerons."""
    elevator: SensorNumber = 1
    """The number of sensors on the elevator."""
    rudder: SensorNumber = 1
    """The number of sensors on the rudder."""
    flap: SensorNumber = 1
    """The number of sensors on the flaps."""
    airspeed: SensorNumber = 1
    """The number of pitots."""
    barometer: SensorNumber = 1
    """The number of barometers."""


class Fault(Span):
    """A sensor that reads wrongly for a span of time. Navigators are not told of it."""

    kind: str
    """"pitot-inlet-blocked", "pitot-pressure-trapped", "magnetic-disturbance", "frozen-control",
    "gnss-jump", "gnss-ramp", "sensor-stuck" or "sensor-offset". Each kind needs the keys below that
    name it."""
    field_nt: Triple | None = None
    """For a magnetic-disturbance: the added field on three axes, in nT."""
    fixed_in: Literal["body", "ned"] | None = None
    """For a magnetic-disturbance: whether its axes are forward, right and down, or north, east and
    down."""
    control: str | None = None
    """For a frozen-control: "aileron", "elevator", "rudder", "flap", "throttle" for every engine,
    or "throttle_1", "throttle_2" and so on."""
    offset_m: Triple | None = None
    """For a gnss-jump: the error of the position along north, east and down, in metres."""
    rate_m_s: Triple | None = None
    """For a gnss-ramp: how fast the position runs away along north, east and down, in m/s."""
    onset_s: Positive | None = None
    """Optional for a gnss-ramp: the seconds over which its rate builds up evenly."""
    input: Literal["aileron", "elevator", "rudder", "flap", "airspeed", "barometer"] | None = None
    """For a sensor-stuck or a sensor-offset: what the faulty sensor measures."""
    sensor: SensorNumber | None = None
    """For a sensor-stuck or a sensor-offset: which of that input's sensors is faulty."""
    by_deg: Annotated[Number, Field(ge=-45, le=45)] | None = None
    """For a sensor-offset of a surface: the offset in degrees."""
    by_m_s: Annotated[Number, Field(ge=-500, le=500)] | None = None
    """For a sensor-offset of the airspeed: the offset in m/s."""
    by_m: Annotated[Number, Field(ge=-10_000, le=10_000)] | None = None
    """For a sensor-offset of the barometer: the offset in metres."""

    @property
    def sensor_offset(self) -> float:
        """In SI units."""
        return math.radians(self.by_deg or 0.0) + (self.by_m_s or 0.0) + (self.by_m or 0.0)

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
                if key not in FAULT_KEYS[self.kind] and getattr(self, key) is not None:
                    raise ValueError(
                        f"{key} belongs to a {kind}, not to a {self.kind}. Remove it, or give it "
                        "a fault of its own."
                    )
        if self.onset_s is not None and self.rate_m_s is None:
            raise ValueError("onset_s belongs to a gnss-ramp with a rate_m_s. Remove it.")
        if missing := [key for key in FAULT_KEYS[self.kind] if getattr(self, key) is None]:
            raise ValueError(f"a {self.kind} needs {' and '.join(missing)}. Add what is missing.")
        wanted = [_OFFSET_KEYS[str(self.input)]] if self.kind == "sensor-offset" else []
        given = [key for key in ("by_deg", "by_m_s", "by_m") if getattr(self, key) is not None]
        if wanted and given != wanted:
            raise ValueError(f"an offset of the {self.input} needs {wanted[0]}. Give that alone.")
        if given != wanted:
            raise ValueError(f"{given[0]} belongs to a sensor-offset. Remove it.")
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


def check_redundancy(faults: Sequence[Fault], counts: RedundancyTable, has_pitot: bool) -> None:
    if not has_pitot and (counts.airspeed > 1 or any(f.input == "airspeed" for f in faults)):
        raise ValueError(
            "sensors.pitot: is false, so the airspeed can have no second sensor and no fault. Set "
            "it to true, or remove those."
        )
    for number, fault in enumerate(faults, 1):
        if fault.input and fault.sensor and fault.sensor > getattr(counts, fault.input):
            raise ValueError(
                f"faults[{number}]: the {fault.input} has no sensor {fault.sensor}. Set "
                f"redundancy.{fault.input} = {fault.sensor}, or choose another sensor."
            )


def check_pitot_faults(faults: Sequence[Fault], has_pitot: bool) -> None:
    blockages = [(n, f) for n, f in enumerate(faults, 1) if f.kind.startswith("pitot")]
    if blockages and not has_pitot:
        raise ValueError(
            f"faults[{blockages[0][0]}]: there is no pitot to block. Set sensors.pitot = true, or "
            "remove the fault."
        )
    for (earlier, one), (later, other) in itertools.combinations(blockages, 2):
        if one.kind != other.kind and one.start_s < other.end and other.start_s < one.end:
            raise ValueError(
                f"faults[{later}]: it overlaps faults[{earlier}], but a pitot's drain cannot "
                "be both open and blocked. End one with end_s before the other starts."
            )
