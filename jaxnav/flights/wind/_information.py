"""Reading the wind that a `[navigation]` table gives to the navigators.

`wind_file` may also hold a folder, a pattern, or an operator's wind like "270/20kt". A command
passes the text on as it is: to `pin_wind_file`, and then to `read_wind_source`. It must not check
that the path exists, or make it absolute. A start without GNSS finds its first wind with
`source.field.at(source.first_time, position)`, whatever the kind of source.
"""

from pathlib import Path
from typing import TypeVar

import pandas as pd

from jaxnav._errors import InputError
from jaxnav.arrays import constant
from jaxnav.flights.readers.text._data_frame import source_name
from jaxnav.flights.wind._files import pinned_wind_sha256
from jaxnav.flights.wind._grid import is_grid, read_grid
from jaxnav.flights.wind._operator import is_operator_wind, read_operator_wind, refuse_garbled_wind
from jaxnav.flights.wind._reach import Reach
from jaxnav.flights.wind._tables import WIND_FRAME, has_places, read_reports, read_series
from jaxnav.navigators._wind_settings import Information, WindInformationTable, WindSource
from jaxnav.sensors._wind_fields import WindField

Keys = TypeVar("Keys", bound=WindInformationTable)


def kind_of(source: Path | pd.DataFrame) -> Information:
    if isinstance(source, Path) and is_operator_wind(str(source)):
        return "operator"
    if isinstance(source, Path) and is_grid(source):
        return "forecast"
    return "reports" if has_places(source) else "series"


def pin_wind_file(table: Keys, path: Path) -> Keys:
    """Add the checksum of `wind_file`, which is at `path`, and its kind unless that is given."""
    text, checksum = str(table.wind_file), None
    if is_operator_wind(text):
        path = Path(text)
    else:
        refuse_garbled_wind(text, path)
        checksum = pinned_wind_sha256(path, table.wind_file_sha256, "wind_file_sha256")
    given = "wind_information" in table.model_fields_set
    kind = table.wind_information if given else kind_of(path)
    return table.model_copy(update={"wind_file_sha256": checksum, "wind_information": kind})


def read_wind_source(
    table: WindInformationTable, reach: Reach, given: object = None
) -> WindSource | None:
    """Read the part of `wind_file` that the flight can reach, if the table asks for a file.

    If `given` is a DataFrame, that is read in place of a file.
    """
    if isinstance(given, pd.DataFrame):
        field = _read_field(table, given, reach)
    elif table.takes_a_file and table.wind_file is not None:
        field = _read_field(table, Path(table.wind_file).expanduser(), reach)
    else:
        return None
    return WindSource(field, constant(reach.times[0]))


def _read_field(
    table: WindInformationTable, source: Path | pd.DataFrame, reach: Reach
) -> WindField:
    path = source_name(source, WIND_FRAME)
    kind, found = table.wind_information, kind_of(source)
    if kind != found and {kind, found} != {"series", "reports"}:
        raise InputError(
            f'{path}: wind_information is "{kind}", but this file holds "{found}". '
            "Change one of them."
        )
    if kind == "operator":
        return read_operator_wind(str(path), table.operator_error)
    if kind == "reports":
        return read_reports(source, reach, table.wind_report_life_s, table.wind_report_range_m)
    return read_grid(path, reach) if kind == "forecast" else read_series(source, reach)
