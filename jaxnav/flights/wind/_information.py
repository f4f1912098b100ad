"""Reading the wind file that a `[navigation]` table gives to the navigators."""

from pathlib import Path
from typing import TypeVar

from jaxnav._errors import InputError
from jaxnav.arrays import constant
from jaxnav.files._checksum import pinned_sha256
from jaxnav.flights.wind._grid import is_grid, read_grid
from jaxnav.flights.wind._reach import Reach
from jaxnav.flights.wind._tables import has_places, read_reports, read_series
from jaxnav.navigators._wind_settings import Information, WindInformationTable, WindSource
from jaxnav.sensors._wind_fields import WindField

Keys = TypeVar("Keys", bound=WindInformationTable)


def kind_of(path: Path) -> Information:
    return "forecast" if is_grid(path) else "reports" if has_places(path) else "series"


def pin_wind_file(table: Keys, path: Path) -> Keys:
    """Add the checksum of `wind_file`, which is at `path`, and its kind unless that is given."""
    checksum = pinned_sha256(path, table.wind_file_sha256, "wind_file_sha256")
    given = "wind_information" in table.model_fields_set
    kind = table.wind_information if given else kind_of(path)
    return table.model_copy(update={"wind_file_sha256": checksum, "wind_information": kind})


def read_wind_source(table: WindInformationTable, reach: Reach) -> WindSource | None:
    """Read the part of `wind_file` that the flight can reach, if the table asks for a file."""
    if not table.takes_a_file or table.wind_file is None:
        return None
    field = _read_field(table, Path(table.wind_file).expanduser(), reach)
    return WindSource(field, constant(reach.times[0]))


def _read_field(table: WindInformationTable, path: Path, reach: Reach) -> WindField:
    kind = table.wind_information
    if is_grid(path) != (kind == "forecast"):
        raise InputError(
            f'{path}: wind_information is "{kind}", but this file holds "{kind_of(path)}". '
            "Change one of them."
        )
    if kind == "reports":
        return read_reports(path, reach, table.wind_report_life_s, table.wind_report_range_m)
    return read_grid(path, reach) if kind == "forecast" else read_series(path, reach)
