"""From a scenario's script or file of controls to a `Script`."""

import math
from pathlib import Path
from typing import TypeAlias

import numpy as np
from jaxtyping import Array, Float

from jaxnav._errors import InputError, warn
from jaxnav.aircraft._flow import SURFACES
from jaxnav.arrays import constant
from jaxnav.flights import _columns as columns
from jaxnav.flights._sampling import Samples, samples_of
from jaxnav.flights._table import read_flight
from jaxnav.sensors._measurements import SAMPLE_RATE
from jaxnav.sensors._outages import SAME_INSTANT
from jaxnav.simulation._script import Script
from jaxnav.simulation.scenarios._steering_schema import ControlsTable

Channels: TypeAlias = tuple[Samples | None, ...]
"""One for each place in `Controls`, on the flight's clock. None stays at trim."""

# A recording may stop this many seconds short of the flight's end.
_LONGEST_HOLD = 1.0
# Sensor noise takes a recorded control a little past its stop.
_UNREMARKABLE_EXCESS = 0.02


def read_controls(path: Path, map: Path | None, start: float, engines: int) -> Channels:
    """The controls in a log of any format, from `start` seconds into it."""
    try:
        table = read_flight(path, map)
    except InputError as error:
        # The commands that read logs take a channel map as an option, and a scenario as a key.
        raise InputError(str(error).replace(" --map", " controls.map")) from None
    numbered = tuple(name for name in table if name.startswith("throttle_"))
    throttles = [f"throttle_{i + 1}" if numbered else "throttle" for i in range(engines)]
    if numbered and (set(numbered) != set(throttles) or "throttle" in table):
        raise InputError(
            f"{path}: its throttles do not match the aircraft's {engines} engine(s). Give either "
            "'throttle' alone, or one numbered column for each engine."
        )
    names = (*columns.SURFACE_COLUMNS, *throttles)
    if not any(name in table for name in names):
        raise InputError(
            f"{path}: it holds no control. Give it any of {', '.join(dict.fromkeys(names))}, or "
            "name them in controls.map."
        )
    if absent := [name for name in dict.fromkeys(names) if name not in (*table, "flap_rad")]:
        warn(f"{path}: there is no {' or '.join(absent)}, so trim stands in.")
    table[columns.TIME] -= table[columns.TIME].iloc[0] + start
    return tuple(samples_of(table, name) if name in table else None for name in names)


def scripted_controls(table: ControlsTable, engines: int) -> Channels:
    def channel(key: str, unit: float) -> Samples | None:
        points = [point for point in table.script if getattr(point, key) is not None]
        times, values = [p.time_s for p in points], [getattr(p, key) * unit for p in points]
        return (np.array(times), np.array(values)) if points else None

    surfaces = (channel(f"{surface}_deg", math.radians(1)) for surface in SURFACES)
    return (*surfaces, *[channel("throttle", 1.0)] * engines)


def build_script(
    table: ControlsTable,
    channels: Channels,
    trim: Float[Array, " controls"],
    surface_limit: float,
    duration: int,
    source: str,
) -> Script:
    """Each control is at trim until its first sample, and moves linearly between samples."""
    end = max(times[-1] for times, _ in filter(None, channels))
    if table.file is not None and end < duration - _LONGEST_HOLD:
        raise InputError(
            f"{source}: controls.file: the controls of '{table.file}' last {max(end, 0):g} s from "
            f"file_start_s on, and the flight {duration} s. Shorten duration_s, or start earlier."
        )
    instants = np.arange(math.ceil(np.clip(end, 0, duration) * SAMPLE_RATE) + 1) / SAMPLE_RATE
    offsets = np.zeros((len(instants), len(channels)))
    for place, channel in enumerate(channels):
        if channel is not None:
            values = np.interp(instants, *channel) - (0 if table.relative_to_trim else trim[place])
            offsets[:, place] = np.where(instants >= channel[0][0] - SAME_INSTANT, values, 0)

    engines = len(channels) - len(SURFACES)
    # The aircraft's limit is that of the steering surfaces, and flaps often travel further.
    travel = [math.inf if surface == "flap" else surface_limit for surface in SURFACES]
    lowest, highest = np.r_[np.negative(travel), [0] * engines], np.r_[travel, [1] * engines]
    wanted = offsets + np.asarray(trim)
    beyond = np.argwhere(np.abs(wanted - np.clip(wanted, lowest, highest)) > _UNREMARKABLE_EXCESS)
    for sample, place in beyond[:1]:
        warn(
            f"{source}: controls: the {(*SURFACES, *['throttle'] * engines)[place]} goes past its "
            f"stop at {instants[sample]:g} s, and is held there. Check its unit, and "
            "relative_to_trim."
        )
    return Script(*map(constant, (offsets, lowest, highest)))
