"""Reading the flight data log of a Garmin G1000, Perspective or G3X."""

import datetime
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from jaxnav._errors import InputError, warn
from jaxnav.flights._columns import GNSS_POSITION, GNSS_VELOCITY
from jaxnav.flights._units import DAY, KNOT
from jaxnav.flights.readers._barometer import standard_altitude
from jaxnav.flights.readers._messages import Columns, Mask, Message, on_one_clock
from jaxnav.flights.readers._recording import Facts, Recording, Signal, Values
from jaxnav.flights.readers.garmin._rows import AS_WRITTEN, CLOCK, DATE, FIX, OFFSET, read_cells
from jaxnav.flights.readers.garmin._units import in_table_units
from jaxnav.flights.readers.text._workbook import Workbook

_NO_CONTROLS = "Garmin logs hold no controls. Record them with a separate logger."


def recognises(head: bytes) -> bool:
    # UTF-16 has single zeros, while an archive that holds a log begins with runs of them.
    text = head.partition(bytes(8))[0].replace(b"\0", b"")
    return b"#airframe_info" in text[:20] or bool(re.search(rb"Lcl Date\W+Lcl Time", text))


def is_in_workbook(path: Path) -> bool:
    workbook = Workbook(path)
    return recognises(next(workbook.text_blocks(workbook.titles[0]))[:4096].encode())


def read(path: Path) -> Recording:
    cells, numbers, units = read_cells(path)
    has_fix = np.isfinite(numbers.get("Latitude", np.full(len(cells), np.nan)))
    if FIX in cells:
        has_fix &= cells[FIX].str.startswith("3").to_numpy(bool)
    times, date = _clock(path, cells, has_fix)
    # A map chooses from the numbers as they are written, and the columns come from converted ones.
    whole = Message("", times, ("row",), lambda _: np.arange(len(times)))
    kept = on_one_clock(path, [whole], times[np.isfinite(times)][0])[""]
    written = _with_fields(kept, numbers | {FIX: has_fix})
    rows = _with_fields(kept, in_table_units(path, numbers, units) | {FIX: has_fix})
    columns = _air_data(rows) | _gnss(path, rows.where(rows[FIX] == 1))
    signals = {name: written.signal(name) for name in written.fields}
    facts = Facts("Garmin CSV", date, faster_controls=_NO_CONTROLS)
    return Recording(facts, columns, signals, units=units)


def _with_fields(kept: Message, fields: Mapping[str, np.ndarray]) -> Message:
    """`kept` holds the number of each row that has a sound time."""
    rows = kept["row"].astype(int)
    return Message("", kept.times, tuple(fields), lambda name: fields[name][rows])


def _clock(path: Path, cells: pd.DataFrame, has_fix: Mask) -> tuple[Values, datetime.date | None]:
    """Seconds of UTC, and the date. Spreadsheets rewrite dates, so the seconds do without them."""
    text = cells.reindex(columns=[CLOCK, OFFSET, DATE], fill_value="")
    clock = text[CLOCK].str.extract(r"^([0-9]{1,2}):([0-9]{2}):([0-9]{2})$").astype(float)
    zone = text[OFFSET].str.extract(r"^([-+]?[0-9]{1,2}):([0-9]{2})").astype(float).fillna(0)
    offset = zone[0] * 3600 + np.copysign(zone[1] * 60, zone[0])
    seconds = (clock @ [3600, 60, 1] - offset).to_numpy()
    known = np.flatnonzero(np.isfinite(seconds))
    if not known.size:
        raise InputError(f"{path}: no row has a time like 13:48:43 in '{CLOCK}'. {AS_WRITTEN}")
    times = (seconds - seconds[known[known.size // 2]] + DAY / 2) % DAY + DAY

    # The first fix sets the clock. What was stamped before the jump cannot be placed.
    first_fix = known[np.argmax(has_fix[known])]
    early = known[known <= first_fix]
    steps = np.diff(times[early])
    jumps = early[1:][(steps < -1) | (steps > 600)]
    times[: jumps.max(initial=0)] = np.nan
    try:
        midnight = datetime.datetime.fromisoformat(text[DATE].iloc[first_fix])
        return times, (midnight + datetime.timedelta(seconds=seconds[first_fix])).date()
    except (ValueError, OverflowError):
        warn(
            f"{path}: '{DATE}' is not written like 2022-04-17. Give 'date' in a channel map, or "
            "use `jaxnav navigate --date`."
        )
        return times, None


def _air_data(rows: Message) -> Columns:
    columns = {
        **rows.columns(["magnetic_heading_deg"], ["HDG"]),
        **rows.columns(["true_airspeed_m_s"], ["TAS"]),
        **rows.columns(["indicated_airspeed_m_s"], ["IAS"]),
        **rows.columns(["baro_altitude_m"], ["AltP"]),
        **rows.columns(["air_temperature_k"], ["OAT"]),
        **rows.columns(["roll_rad", "pitch_rad"], ["Roll", "Pitch"]),
    }
    indicated, setting = rows.first_of("AltInd", "AltB"), rows.first_of("BaroA", "Baro")
    if indicated and setting and not rows.has("AltP"):
        # An altimeter subtracts the pressure altitude of its setting.
        altitude = rows[indicated] + standard_altitude(rows[setting])
        columns["baro_altitude_m"] = Signal(rows.times, altitude, f"{indicated} and {setting}")
    return columns


def _gnss(path: Path, fixes: Message) -> Columns:
    columns = fixes.columns(GNSS_POSITION, ("Latitude", "Longitude"))
    if not columns:
        return {}
    # A G1000's AltGPS is above the ellipsoid, and its AltMSL the same fix above sea level.
    if height := fixes.first_of("AltMSL", "AltGPS"):
        columns["gnss_height_m"] = fixes.signal(height)
    north, east, down = GNSS_VELOCITY
    if fixes.has("GPSVelN", "GPSVelE"):
        columns |= fixes.columns((north, east), ("GPSVelN", "GPSVelE"))
        return columns | fixes.columns([down], ["GPSVelU"], -1)
    course = _true_course(path, fixes) if fixes.has("GndSpd", "TRK") else None
    if course is None:
        return columns
    for name, share in ((north, np.cos(course.values)), (east, np.sin(course.values))):
        columns[name] = Signal(fixes.times, fixes["GndSpd"] * share, course.origin)
    # VSpd is barometric, and lags by seconds.
    return columns | fixes.columns([down], ["VSpdG"], -1)


def _true_course(path: Path, fixes: Message) -> Signal | None:
    """TRK is magnetic as a rule. The first positions at speed tell whether it is here."""
    latitude, longitude = np.radians(fixes["Latitude"]), np.radians(fixes["Longitude"])
    travel = np.diff(latitude) + 1j * np.diff(longitude) * np.cos(latitude[1:])
    readings = {"GndSpd and TRK": fixes["TRK"]}
    if fixes.has("MagVar"):
        readings = {"GndSpd, TRK and MagVar": fixes["TRK"] + fixes["MagVar"]} | readings
    for origin, degrees in readings.items():
        course = np.radians(degrees)
        halfway = np.exp(1j * course[1:]) + np.exp(1j * course[:-1])
        errors = np.angle(travel * halfway.conj(), deg=True)[fixes["GndSpd"][1:] > 40 * KNOT]
        errors = errors[np.isfinite(errors)][:60]
        if not errors.size or abs(np.median(errors)) < 1.5:
            return Signal(fixes.times, course, origin)
    warn(f"{path}: TRK does not agree with the positions, so GNSS velocity is left out.")
    return None
