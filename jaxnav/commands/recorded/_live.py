"""`jaxnav.Live`."""

import copy
import dataclasses
import datetime
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from jaxnav._errors import InputError, warn
from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.arrays import constant
from jaxnav.campaign.recorded._live import Calibrator, Follower
from jaxnav.campaign.recorded._radius_calibration import RadiusCalibration
from jaxnav.commands._settings import adapt_to_log, read_settings, start_in_utc, summarise_settings
from jaxnav.commands.recorded._needs import choose_model, load_model, needs_of
from jaxnav.earth._magnetic import magnetic_model
from jaxnav.files._schema import Positive, Table, Triple, validate
from jaxnav.flights import _columns as columns
from jaxnav.flights._date import flight_date
from jaxnav.flights._log import Log
from jaxnav.flights.checks._finding import quoted
from jaxnav.flights.checks._log import Checked
from jaxnav.flights.checks._requirements import (
    actuated_controls,
    check_heading_source,
    missing_columns,
)
from jaxnav.flights.frames._actuators import ControlColumn
from jaxnav.flights.frames._alignment import Aligner, Start, require_latitude
from jaxnav.flights.frames._arrivals import WILD_JUMP, Arrivals, checked_channels, review
from jaxnav.flights.frames._start_position import GivenStart, StartPosition, parse_start
from jaxnav.flights.frames._stream import Stream
from jaxnav.flights.frames._unaided_start import UnaidedAligner, describe_lack, require_a_start
from jaxnav.flights.readers._recording import Facts
from jaxnav.flights.wind._information import read_wind_source
from jaxnav.flights.wind._reach import Reach
from jaxnav.navigators._interface import Navigator
from jaxnav.navigators._methods import Method, find_method
from jaxnav.navigators._settings import Settings
from jaxnav.sensors._imu_file import name_imu, read_imu
from jaxnav.sensors._recorded import installed_sensors

# Seconds. Coasting through more would keep a call busy for long, and end nowhere near the truth.
_LONGEST_SILENCE = 600.0
_REVIEW_TIME = 5.0
_FLYING_SPEED = 12.0  # m/s
_LATITUDE = columns.GNSS_POSITION[0]
# A moving fix, from which any method starts.
_REHEARSED = {_LATITUDE: 45.0, "gnss_vn_m_s": 50.0, "accel_z_m_s2": -9.8, "air_temperature_k": 288}
_REHEARSED |= {"fix_latitude_deg": 45.0, "fix_sigma_m": 50.0}
_REHEARSED |= dict.fromkeys(columns.AIRSPEEDS, 50.0)


class _Installation(Table):
    imu_rate_hz: Positive
    antenna_m: Triple


class _Checkpoint(NamedTuple):
    """Where the flight was before a stamp that may have been wild."""

    follower: Follower
    arrivals: Arrivals
    until: float = WILD_JUMP
    """Once the stamps have gone on to this time, the jump counts as real."""


class Live:
    """Navigate a flight while it happens, to the same solution as `navigate` would from its log.

    Making one compiles the method, so do that before the flight.

    Args:
        channels: The columns of the flight table that will come.
        aircraft: The model to navigate with: a built-in name, a file, or an `Aircraft`.
            Without one, `adaptive` flies no model, and any other method the twin's.
        method: The name of a built-in method, or a subclass of `Navigator`.
        imu: A grade of IMU, or an IMU file.
        imu_rate_hz: The IMU's rate. It matters only above 100 Hz or below 10 Hz.
        antenna_m: The GNSS antenna, in metres forward, right and down from the IMU.
        date: The day of the flight, for the magnetic field. It is today in UTC by default.
        start_utc: The time of day of the first `update`, for a wind whose times are in UTC.
        wind: A file of a forecast, a series or reports, or a DataFrame of one of the last two.
        settings: Keys of the `[navigation]` table.
        start: Where the aircraft is at the first `update`, to navigate without GNSS:
            "LAT,LON[,HEIGHT[,SIGMA[,AIRSPEED]]]" in degrees, metres and m/s, or a tuple of these.
        calibration: A calibration of the 95 % radius from `navigate_flights`, or its file.
    """

    def __init__(
        self,
        channels: Iterable[str],
        *,
        aircraft: str | Path | Aircraft | None = None,
        method: Method = "covariance-free",
        imu: str | Path = "consumer",
        imu_rate_hz: float = 100.0,
        antenna_m: tuple[float, float, float] = (0.0, 0.0, 0.0),
        date: datetime.date | str | None = None,
        start_utc: datetime.time | str | None = None,
        wind: str | Path | pd.DataFrame | None = None,
        settings: Mapping[str, Any] | None = None,
        start: GivenStart | None = None,
        calibration: str | Path | RadiusCalibration | None = None,
    ) -> None:
        given = parse_start(start)
        names, kind = checked_channels(channels), find_method(method)
        installed = validate(
            _Installation, {"imu_rate_hz": imu_rate_hz, "antenna_m": antenna_m}, "Live"
        )
        model = load_model(aircraft)
        # All that is known before the flight is a log without rows.
        facts = Facts("live", datetime.datetime.now(datetime.UTC).date())
        log = Log(Path("channels"), facts, pd.DataFrame(columns=names), {})
        chosen = adapt_to_log(log, read_settings(settings or {}, wind))
        needs = needs_of(kind, chosen.dead_reckoning_heading, log.table)
        needs |= set() if given is None else {"start"}
        needs = choose_model(needs, Checked(log, [], False), aircraft is not None)
        controls = _controls(log, needs, model, f"the method '{kind.name}'")
        flown = None if controls is None else model.name
        imu_name, imu_tables = name_imu(imu), read_imu(imu)
        calibrate = _calibrator(calibration, kind.name, flown, imu_name, summarise_settings(chosen))
        day = flight_date(date, log)
        magnetic, anywhere = magnetic_model(day), Reach(start_in_utc(start_utc, day))
        # This reads any wind file, which must not wait for the start.
        built = chosen.build(
            installed_sensors(imu_tables, installed.antenna_m, 0.0),
            wind_source=read_wind_source(chosen, anywhere, wind),
        )

        def navigator_for(start: Start) -> Navigator:
            sensors = installed_sensors(imu_tables, installed.antenna_m, start.field_error)
            return kind(model, sensors, magnetic, _beginning_at(start.time, built))

        def follower(position: StartPosition | None = given) -> Follower:
            stream = Stream(names, controls, installed.imu_rate_hz)
            unaided = UnaidedAligner(
                names, magnetic, "Live", position, float(model.cruise_airspeed)
            )
            return Follower(stream, Aligner(magnetic, "Live"), unaided, navigator_for, calibrate)

        require_a_start(names, given, "Live")
        if _LATITUDE in names:
            _rehearse(follower(None), names)
        if not describe_lack(names, given):
            airspeed = None if set(columns.AIRSPEEDS) & set(names) else 50.0
            somewhere = StartPosition(45.0, 0.0, airspeed=airspeed)
            _rehearse(follower(somewhere), [name for name in names if name not in columns.GNSS])
        self._new_follower, self._follower, self._arrivals = follower, follower(), Arrivals(names)
        self._imu_rate, self._reviewed = installed.imu_rate_hz, False
        self._before_jump: _Checkpoint | None = _Checkpoint(follower(), Arrivals(names))

    def update(self, time_s: float, **samples: float | None) -> dict[str, float] | None:
        """Take in samples, by their columns' names. NaN or None is no sample.

        Returns the newest row of the track, or None until navigation has started. Time must not go
        back, but calls may share a time. If it jumps ahead and then goes on from where it was, the
        jump is undone. A call that raises an `InputError` changes nothing.
        """
        follower, arrivals, before = self._follower, self._arrivals, self._before_jump
        wild = None
        if before is not None and arrivals.is_wild(time_s, before.arrivals):
            wild = arrivals.first_time + arrivals.time
            follower, arrivals = before.follower.copy(), copy.deepcopy(before.arrivals)
        stamp, usable = arrivals.checked(time_s, samples)
        if follower.row is None:
            for name in (_LATITUDE, columns.POSITION_FIX[0]):
                require_latitude(usable.get(name, 0.0), f"{columns.TIME} {stamp}")
        self._follower, self._arrivals = follower, arrivals
        now, taken = arrivals.elapsed(stamp), arrivals.row
        silence = now - arrivals.time
        if silence > WILD_JUMP:
            self._before_jump = _Checkpoint(
                follower.copy(), copy.deepcopy(arrivals), now + WILD_JUMP
            )
        elif before is not None and (now > before.until or (wild is not None and now > 0)):
            self._before_jump = None
        if silence > _LONGEST_SILENCE:
            self._follower = self._new_follower(None)  # The given start is long past.
        elif silence > 0:
            follower.advance(arrivals.time, taken, now)
        arrivals.take(stamp, usable)
        # Last, because the caller may have turned warnings into errors.
        if wild is not None:
            warn(
                f"{columns.TIME} {stamp}: the stamp {wild} was wrong, so its samples and the rows "
                "that it gave are dropped, and the flight goes on from before it."
            )
        if silence > 0 and _is_flying(follower.row):
            arrivals.warn_of_faults(taken, follower.stream.faulty)
        if silence > _LONGEST_SILENCE:
            warn(
                f"{columns.TIME} {stamp}: nothing came for {silence:.0f} s, so navigation starts "
                "again at the next fix."
            )
        elif not self._reviewed and silence < _REVIEW_TIME < now:
            self._reviewed = True
            review(self._follower.stream.samples(), self._imu_rate)
        row = self._follower.row
        return row and row | {"log_time_s": row[columns.TIME] + arrivals.first_time}


def _calibrator(
    given: str | Path | RadiusCalibration | None,
    method: str,
    aircraft: str | None,
    imu: str,
    settings: Mapping[str, Any],
) -> Calibrator:
    if given is None:
        return lambda row, _: row
    calibration = given if isinstance(given, RadiusCalibration) else RadiusCalibration.load(given)
    calibration.check(method, aircraft=aircraft, imu=imu, settings=settings)
    return lambda row, previous: calibration.apply_row(row, previous, method)


def _is_flying(row: Mapping[str, float] | None) -> bool:
    """Pitots and barometers do odd things on the ground, where that does no harm."""
    return row is not None and math.hypot(row["vn_m_s"], row["ve_m_s"]) > _FLYING_SPEED


def _controls(
    log: Log, needs: set[str], aircraft: Aircraft, purpose: str
) -> list[ControlColumn] | None:
    """Refuse channels that fall short of `needs`. Returns the controls, if they are needed."""
    if missing := missing_columns(log.table, needs):
        raise InputError(
            f"{log.path}: {purpose} also needs {quoted(missing)}. Add them, or choose another "
            f"method.{' A start position will do for GNSS.' * (_LATITUDE in missing)}"
        )
    for finding in check_heading_source(log.table, needs):
        warn(f"{log.path}: {finding.message}")
    return actuated_controls(log, aircraft, purpose) if "controls" in needs else None


def _beginning_at(time: float, settings: Settings) -> Settings:
    if (source := settings.wind_source) is None:
        return settings
    return dataclasses.replace(settings, wind_source=source._replace(first_time=constant(time)))


def _rehearse(follower: Follower, channels: Iterable[str]) -> None:
    """Go through a made-up start and some frames, which compiles all that a flight will call."""
    row = {name: _REHEARSED.get(columns.SPARES.get(name, name), 0.0) for name in channels}
    follower.advance(0.0, row, 1.0)
    moved = {_LATITUDE: row[_LATITUDE] + 5e-4} if _LATITUDE in row else {}
    follower.advance(1.0, row | moved, 1.5)
