"""From an autopilot's servos and motors to the control columns of the flight table."""

import itertools
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jaxnav.aircraft._flow import SURFACES
from jaxnav.flights._columns import throttle_columns
from jaxnav.flights._unknown_columns import warn_of_unknown
from jaxnav.flights.readers._messages import Columns, held, only
from jaxnav.flights.readers._recording import Signal, Values

FULL_DEFLECTION = math.radians(25)
"""What a full command stands for. No log holds the true throw: the fit absorbs the difference."""


class Servo(NamedTuple):
    position: Signal
    """±1 at the ends of its travel, or 0 to 1 for a flap."""
    effects: Mapping[str, float]
    """By surface: how much it rolls right, pitches up, yaws right or lowers the flaps."""

    def limited(self) -> "Servo":
        """A demand beyond the ends of the travel moves the servo no further."""
        values = np.clip(self.position.values, -1, 1)
        return self._replace(position=self.position._replace(values=values))


def surface_columns(servos: Sequence[Servo]) -> Columns:
    """Each surface is the mean of its servos, weighted by their effects. That undoes a mixer."""
    servos = [servo for servo in servos if np.isfinite(servo.position.values).any()]
    columns = {}
    for surface in _separable_surfaces(servos):
        parts = [(s.position, s.effects[surface]) for s in servos if s.effects.get(surface)]
        if parts:
            times = parts[0][0].times
            total = sum(effect * held(position, times) for position, effect in parts)
            scale = FULL_DEFLECTION / sum(abs(effect) for _, effect in parts)
            origin = " and ".join(position.origin for position, _ in parts)
            columns[f"{surface}_rad"] = Signal(times, np.asarray(total) * scale, origin)
    return columns


def _separable_surfaces(servos: Sequence[Servo]) -> list[str]:
    """Leaves out a surface whose column would only copy another, as with a lone flaperon."""
    effects = {s: np.array([servo.effects.get(s, 0.0) for servo in servos]) for s in SURFACES}
    sizes = {surface: np.linalg.norm(effect) for surface, effect in effects.items()}
    copies = {
        first
        for first, second in itertools.permutations(SURFACES, 2)
        if abs(effects[first] @ effects[second]) > 0.99 * sizes[first] * sizes[second]
        and (first == "flap" or (second != "flap" and sizes[first] <= sizes[second]))
    }
    return [surface for surface in SURFACES if surface not in copies]


def motor_columns(motors: Sequence[Signal]) -> Columns:
    """A motor that is switched off counts as idle, and so does reverse thrust."""
    return {
        name: motor._replace(values=np.clip(np.nan_to_num(motor.values), 0, 1))
        for name, motor in zip(throttle_columns(len(motors)), motors, strict=True)
    }


def pulse_widths(output: Signal) -> Values:
    """In microseconds, and NaN while the output is switched off."""
    return np.where((output.values > 400) & (output.values < 2600), output.values, np.nan)


def moves(output: Signal) -> bool:
    """Whether the pulses change by more than a radio's jitter."""
    pulses = pulse_widths(output)
    pulses = pulses[np.isfinite(pulses)]
    return bool(pulses.size and np.ptp(pulses) > 20)


def while_wing_borne(path: Path, controls: Columns, signs: Sequence[Signal]) -> Columns:
    """The controls while all `signs` are 1. A fixed-wing model explains nothing in a hover."""
    kept = controls
    for sign in signs:
        kept = {name: only(c, held(sign, c.times) == 1) for name, c in kept.items()}
    if kept and not any(len(control.times) for control in kept.values()):
        against = " and ".join(sign.origin for sign in signs if not sign.values.all())
        warn_of_unknown(
            path,
            f"by {against or signs[0].origin}, the aircraft never flies on its wings alone, so "
            "its controls are left out.",
            list(kept),
        )
    return kept
