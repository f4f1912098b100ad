"""Which controls the logs show, and with which sign."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from jaxnav.aircraft import SURFACES
from jaxnav.commands import warn
from jaxnav.flights import Log, control_signs
from sysid.data._flights import Flight

# Deviations below these are a sensor's noise: of the flap, and between two throttles.
_STILL_FLAP, _EVEN_THROTTLES = math.radians(0.3), 0.02


def with_one_convention(logs: Sequence[Log]) -> list[Log]:
    """A control that was rewired between flights is turned round to match the earlier logs."""
    if len(logs) == 1:
        return list(logs)
    agreed, result = dict[str, int](), []
    for log in logs:
        for column, sign in control_signs(log.table).items():
            if agreed.setdefault(column, sign) != sign:
                warn(
                    f"{log.path}: '{column}' acts the other way than in the logs before it, and is "
                    "turned round. To navigate this log, give it scale = -1 in a channel map."
                )
                turned = log.table.assign(**{column: -log.table[column]})
                log = dataclasses.replace(log, table=turned)
        result.append(log)
    return result


def shown_controls(flights: Sequence[Flight]) -> set[str]:
    """The surfaces that were logged, flap only if it moved, and "split thrust" if it was flown."""

    def flown(index: int) -> np.ndarray:
        return np.concatenate([each.control(index, each.times[each.usable]) for each in flights])

    shown = {name for i, name in enumerate(SURFACES) if any(each.controls[i] for each in flights)}
    if flown(SURFACES.index("flap")).std() < _STILL_FLAP:
        shown.discard("flap")
    if (flown(len(SURFACES)) - flown(-1)).std() > _EVEN_THROTTLES:
        shown.add("split thrust")
    return shown
