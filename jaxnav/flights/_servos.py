"""From an autopilot's servos and motors to the control columns of the flight table."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from jaxnav.aircraft._flow import SURFACES
from jaxnav.flights._columns import throttle_columns
from jaxnav.flights._messages import Columns, held, only
from jaxnav.flights._recording import Signal, Values

FULL_DEFLECTION = math.radians(25)
"""What a full command stands for. No log holds the true throw: the fit absorbs the difference."""


class Servo(NamedTuple):
    position: Signal
    """±1 at the ends of its travel, or 0 to 1 for a flap."""
    effects: Mapping[str, float]
    """By surface: how much it rolls right, pitches up, yaws right or lowers the flaps."""


def surface_columns(servos: Sequence[Servo]) -> Columns:
    """Each surface is the mean of its servos, weighted by their effects. That undoes a mixer."""
    servos = [servo for servo in servos if np.isfinite(servo.position.values).any()]
    columns = {}
    for surface in SURFACES:
        parts = [(s.position, s.effects[surface]) for s in servos if s.effects.get(surface)]
        if parts:
            times = parts[0][0].times
            total = sum(effect * held(position, times) for position, effect in parts)
            scale = FULL_DEFLECTION / sum(abs(effect) for _, effect in parts)
            origin = " and ".join(position.origin for position, _ in parts)
            columns[f"{surface}_rad"] = Signal(times, np.asarray(total) * scale, origin)
    return columns


def motor_columns(motors: Sequence[Signal]) -> Columns:
    """Reverse thrust counts as idle."""
    return {
        name: motor._replace(values=np.clip(motor.values, 0, 1))
        for name, motor in zip(throttle_columns(len(motors)), motors, strict=True)
    }


def pulse_widths(output: Signal) -> Values:
    """In microseconds, and NaN while the output is switched off."""
    return np.where((output.values > 400) & (output.values < 2600), output.values, np.nan)


def while_wing_borne(controls: Columns, wing_borne: Signal) -> Columns:
    """A fixed-wing model explains nothing while rotors carry the aircraft."""
    return {name: only(c, held(wing_borne, c.times) == 1) for name, c in controls.items()}
