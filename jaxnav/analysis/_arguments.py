"""Checks of the numbers and names that users give."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike

from jaxnav._errors import InputError, suggestion
from jaxnav.earth._wgs84 import LATITUDE_LIMIT_DEG

# Wide on purpose: these catch a wrong unit or order, not an odd flight.
_HEIGHT_LIMIT = 1e5
_SPEED_LIMIT = 2000.0
_LARGEST = 1e12


def numbers(place: str, value: ArrayLike, *shapes: tuple[int, ...]) -> Float[np.ndarray, "..."]:
    """Return `value` as finite float64 in one of these shapes, or raise `InputError`."""
    wanted = " or ".join(f"{shape[0]} numbers" if shape else "one number" for shape in shapes)
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "fiu" or array.shape not in shapes:
        raise InputError(f"{place}: give {wanted}, not {value!r:.60}.")
    if not np.isfinite(array).all():
        raise InputError(f"{place}: every value must be finite.")
    if np.abs(array).max() > _LARGEST:
        raise InputError(f"{place}: a value beyond {_LARGEST:g} is too large. Check its unit.")
    return array.astype(np.float64)


def check_envelope(latitude: ArrayLike, height: ArrayLike, velocity_n: ArrayLike) -> None:
    for what, values, limit, unit in (
        ("latitude", np.degrees(latitude), LATITUDE_LIMIT_DEG, "°"),
        ("height", height, _HEIGHT_LIMIT, " m"),
        ("velocity", velocity_n, _SPEED_LIMIT, " m/s"),
    ):
        largest = np.abs(values).max()
        if largest > limit and not math.isclose(largest, limit):
            raise InputError(
                f"A {what} of {largest:g}{unit} is beyond the limit of {limit:g}{unit}. Check its "
                "unit: arguments are SI and radians, and a track's columns name theirs."
            )


def by_name(
    argument: str, given: Mapping[str, ArrayLike] | None, names: Sequence[str]
) -> dict[str, ArrayLike]:
    """Look up the values for `names`. A key like "gyro" stands for each "gyro_…" not given."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise InputError(f"{argument}: give a dictionary, like {{'{names[-1]}': 0.01}}.")
    groups = {name: name.partition("_")[0] for name in names}
    for key in given:
        check_name(argument, key, list(dict.fromkeys([*names, *groups.values()])))
    keys = {name: name if name in given else groups[name] for name in names}
    return {name: given[key] for name, key in keys.items() if key in given}


def check_name(argument: str, name: str, names: Sequence[str]) -> None:
    if not isinstance(name, str) or name not in names:
        raise InputError(f"{argument}: unknown error '{name}'. {suggestion(str(name), names)}")
