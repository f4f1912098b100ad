"""Choosing among the fields of GRIB files, and reading the nodes that a flight can reach."""

import collections
import datetime
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jaxnav._errors import InputError, warn
from jaxnav.flights.wind._reach import Reach
from jaxnav.flights.wind.grids._axes import UNCHANGING, UNIX_EPOCH, reached_times, sorted_axis
from jaxnav.flights.wind.grids._grib_fields import (
    ABOVE_GROUND,
    GROUND,
    MEAN,
    PRESSURE,
    SPREAD,
    Field,
    decode,
    list_fields,
)
from jaxnav.flights.wind.grids._grib_levels import place_levels, standard_heights
from jaxnav.flights.wind.grids._grib_places import find_window
from jaxnav.flights.wind.grids._nodes import Ensemble, Nodes, Values, Window, sigma_from_spread

# In metres. Winds higher above the ground are left to the pressure levels.
_HIGHEST_ABOVE_GROUND = 300.0


class _Level(NamedTuple):
    surface: str
    value: float

    def __str__(self) -> str:
        if self.surface == PRESSURE:
            return f"{self.value / 100:g} hPa"
        return f"{self.value:g} m above ground"


class _Catalogue:
    """The fields by time, level, quantity and member. Each time has those of its newest run."""

    def __init__(self, fields: Sequence[Field], surface: str) -> None:
        self.runs = {f.time: f.run for f in sorted(_winds(fields, surface), key=lambda f: f.run)}
        self.fields: dict[tuple[float, _Level, str], dict[int, Field]]
        self.fields = collections.defaultdict(dict)
        for field in fields:
            if field.run == self.runs.get(field.time):
                key = field.time, _Level(field.surface, field.level), field.quantity
                self.fields[key].setdefault(field.member, field)

    def levels(self, surface: str, times: Sequence[float]) -> list[_Level]:
        """From the lowest up."""
        found = {
            level
            for (time, level, quantity), members in self.fields.items()
            if level.surface == surface and time in times and quantity != "height" and members
        }
        return sorted(found, reverse=surface == PRESSURE)

    def members(self, time: float, level: _Level) -> list[int]:
        """Those that have both u and v. An ensemble's mean stands in for fewer than two."""
        whole = self.fields[time, level, "u"].keys() & self.fields[time, level, "v"].keys()
        members = sorted(whole - {MEAN, SPREAD})
        return [MEAN] if MEAN in whole and len(members) < 2 else members


def read_grib(path: Path, files: Sequence[Path], reach: Reach) -> Nodes:
    fields = [field for file in files for field in list_fields(file)]
    surface = PRESSURE if _winds(fields, PRESSURE) else ABOVE_GROUND
    first = _first_wind(path, fields, surface)
    fields = [field for field in fields if field.grid == first.grid]
    window, catalogue = find_window(path, first, reach), _Catalogue(fields, surface)
    valid = np.array(sorted(catalogue.runs))
    axis = reached_times(path, sorted_axis(path, "time", valid), reach)
    indices, repeats = np.unique(axis.indices, return_inverse=True)
    times = valid[indices].tolist()
    ground = next((f for f in fields if _is_terrain(f)), None)
    levels = _choose_levels(path, catalogue, times, reach.ceiling, ground is not None)
    window.check_size(path, len(axis.values) * len(levels))
    values = _read_winds(path, catalogue, times, levels, window)
    if len(levels) == 1:
        return Nodes(axis.values, UNCHANGING.values, window, values[:, repeats].repeat(2, axis=2))
    aloft = [level for level in levels if level.surface == PRESSURE]
    above_ground = np.array([level.value for level in levels if level not in aloft])
    heights, values = place_levels(
        path,
        np.array([level.value for level in aloft]),
        _read_heights(catalogue, times, aloft, window),
        above_ground,
        next(_cropped([ground], window))[1] if ground and len(above_ground) else None,
        values,
    )
    return Nodes(axis.values, heights, window, values[:, repeats])


def _winds(fields: Iterable[Field], surface: str) -> list[Field]:
    return [
        f for f in fields if f.quantity != "height" and f.surface == surface and f.member != SPREAD
    ]


def _is_terrain(field: Field) -> bool:
    return (field.quantity, field.surface) == ("height", GROUND) and field.member != SPREAD


def _first_wind(path: Path, fields: Sequence[Field], surface: str) -> Field:
    """It stands for all, which must share its grid."""
    if not (winds := _winds(fields, surface)):
        others = sorted({f"'{f.surface}'" for f in fields if f.quantity != "height"})
        found = f"only as a spread or on levels of the kind {', '.join(others)}"
        raise InputError(
            f"{path}: it has the wind's u and v {found if others else 'nowhere'}. Download them "
            "on pressure levels."
        )
    for other in winds:
        if (other.grid, other.along_grid) != (winds[0].grid, winds[0].along_grid):
            raise InputError(
                f"{path}: the winds in {winds[0].file.name} and in {other.file.name} lie on "
                "different grids. Give the files of one model and one area."
            )
    return winds[0]


def _choose_levels(
    path: Path, catalogue: _Catalogue, times: Sequence[float], ceiling: float, has_terrain: bool
) -> list[_Level]:
    """From the lowest up. Those above the ground need the terrain's height to join the others."""
    aloft, low = (catalogue.levels(surface, times) for surface in (PRESSURE, ABOVE_GROUND))
    if not aloft:
        highest = _complete(path, catalogue, times, low)[-1]
        warn(
            f"{path}: it has no winds on pressure levels, so that at {highest} is taken for every "
            "height. To fly higher, download pressure levels too."
        )
        return [highest]
    below = (standard_heights(np.array([level.value for level in aloft])) < ceiling).sum()
    low = [level for level in low if has_terrain and level.value <= _HIGHEST_ABOVE_GROUND]
    levels = _complete(path, catalogue, times, low + aloft[: max(below + 1, 2)])
    return levels if levels[-1].surface == PRESSURE else levels[-1:]


def _complete(
    path: Path, catalogue: _Catalogue, times: Sequence[float], levels: Sequence[_Level]
) -> list[_Level]:
    """The levels that have u and v at all times."""
    gaps = {level: time for level in levels for time in times if not catalogue.members(time, level)}
    kept = [level for level in levels if level not in gaps]
    for level, time in list(gaps.items())[:1]:
        when = UNIX_EPOCH + datetime.timedelta(seconds=time)
        fault = f"{path}: u or v at {level} is missing for {when:%Y-%m-%d %H:%M} UTC"
        if not kept:
            raise InputError(f"{fault}, and no level is whole. Download both for every hour.")
        warn(f"{fault}, so that level is left out ({len(gaps)} in all). Complete the download.")
    return kept


def _read_winds(
    path: Path,
    catalogue: _Catalogue,
    times: Sequence[float],
    levels: Sequence[_Level],
    window: Window,
) -> Values:
    shape = 2, len(times), len(levels), len(window.rows), len(window.columns)
    places: dict[Field, tuple[int, ...]] = {}
    counts = set()
    for place in np.ndindex(shape[:3]):
        time, level = times[place[1]], levels[place[2]]
        found, members = (
            catalogue.fields[time, level, "vu"[place[0]]],
            catalogue.members(time, level),
        )
        counts.add(len(members))
        wanted = [*members, SPREAD] if SPREAD in found and len(members) == 1 else members
        places |= {found[member]: place for member in wanted}
    if len(counts) > 1:
        warn(
            f"{path}: its levels and hours have from {min(counts)} to {max(counts)} members of the "
            "ensemble. Complete the download."
        )
    has_spread = any(field.member == SPREAD for field in places)
    ensemble, spreads = Ensemble(shape), np.full(shape if has_spread else (), np.nan)
    for field, values in _cropped(list(places), window):
        if field.member == SPREAD:
            spreads[places[field]] = values
        else:
            ensemble.add(places[field], values)
    return ensemble.values(sigma_from_spread(np.mean(spreads**2, axis=0)) if has_spread else None)


def _read_heights(
    catalogue: _Catalogue, times: Sequence[float], levels: Sequence[_Level], window: Window
) -> np.ndarray:
    """Geopotential heights, or NaN. One member's serve for all."""
    heights = np.full((len(times), len(levels), len(window.rows), len(window.columns)), np.nan)
    places = {}
    for place in np.ndindex(heights.shape[:2]):
        found = catalogue.fields[times[place[0]], levels[place[1]], "height"]
        if members := found.keys() - {SPREAD}:
            places[found[min(members)]] = place
    for field, values in _cropped(list(places), window):
        heights[places[field]] = values
    return heights


def _cropped(fields: Sequence[Field], window: Window) -> Iterator[tuple[Field, np.ndarray]]:
    """GRIB packs each field as a whole, so one at a time is decoded, and its window is kept."""
    nodes = np.ix_(window.rows, window.columns)
    return ((field, values[nodes]) for field, values in decode(fields))
