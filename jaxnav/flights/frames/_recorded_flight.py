"""From a log to all that a navigator takes, with GNSS withheld in the outages."""

import dataclasses
import datetime
import functools
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from jaxnav._errors import warn
from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.earth._magnetic import MagneticModel, magnetic_model
from jaxnav.flights._airborne import airborne_spans
from jaxnav.flights._columns import GNSS, TIME
from jaxnav.flights._date import flight_date
from jaxnav.flights._fixes import fixes_of
from jaxnav.flights._log import Log, read_log
from jaxnav.flights._sampling import Times
from jaxnav.flights.checks._failing import describe_guards
from jaxnav.flights.checks._requirements import actuated_controls, require_usable
from jaxnav.flights.frames._actuators import ControlColumn
from jaxnav.flights.frames._alignment import Start
from jaxnav.flights.frames._frames import Frames, frame_edges, gnss_readings
from jaxnav.flights.frames._screening import screen_table
from jaxnav.flights.frames._start_position import GivenStart, parse_start
from jaxnav.flights.frames._unaided_start import find_start
from jaxnav.navigators._interface import InitialGuess
from jaxnav.sensors._descriptions import Sensors
from jaxnav.sensors._measurements import Measurements, Reading
from jaxnav.sensors._outages import Denial, Outage, joined, within
from jaxnav.sensors._recorded import installed_sensors

_PURPOSE = "navigation"
# GNSS that comes within so many seconds of a start without it leaves no outage to speak of.
_SHORT_WAIT = 5.0


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class RecordedFlight:
    """A log as a navigator takes it. `read_measurements` and `prepare_flight` make one.

    Its arrays are NumPy's, in float64. Frames are cut only when they are asked for.
    """

    sensors: Sensors
    """The quality that is assumed of the log's sensors, to construct a navigator with."""
    magnetic: MagneticModel
    """The Earth's field on the day of the flight, to construct a navigator with."""
    outages: tuple[Outage, ...]
    """The spans in which GNSS is withheld, in seconds. A start without GNSS begins one too."""
    table: pd.DataFrame
    """The flight table without the withheld fixes and the samples of failing sensors."""
    _table_with_all_fixes: pd.DataFrame
    _start: Start
    _controls: Sequence[ControlColumn] | None

    @property
    def guess(self) -> InitialGuess:
        """Where navigation starts: the first usable position, with a coarse attitude."""
        return self._start.guess

    @functools.cached_property
    def time_s(self) -> Times:
        """The time of `guess` and then the end of each frame, in seconds: shape (frames + 1,)."""
        return frame_edges(self.table, self._start.time)

    @functools.cached_property
    def measurements(self) -> Measurements:
        """The whole flight. Every leaf has a leading axis of frames."""
        frames = Frames(self.table, self.time_s, self._controls)
        return frames[np.arange(len(frames))]

    @functools.cached_property
    def withheld(self) -> Reading:
        """The fixes of the outages, to score by, laid out like `measurements.gnss`.

        `value` and `valid` have the shape (frames, 6): latitude and longitude in radians, height in
        metres, and velocity north, east and down in m/s. A fix is `age` seconds older than the end
        of its frame.
        """
        table = self._table_with_all_fixes
        return gnss_readings(table[within(table[TIME].to_numpy(), self.outages)], self.time_s)

    def chunks(self, frames: int | None = None) -> Iterator[Measurements]:
        """Yield `measurements` piece by piece, which keeps a long log out of memory.

        All pieces have one shape, so that they share a compilation. The last frame is repeated to
        fill the last of them: drop what those repeats give.

        Args:
            frames: How many frames to go through. All of them by default.
        """
        edges = self.time_s[: None if frames is None else frames + 1]
        cut = Frames(self.table, edges, self._controls)
        return (cut[rows] for rows in cut.chunks())


def read_measurements(
    log: str | Path | pd.DataFrame,
    map: str | Path | None = None,
    *,
    aircraft: Aircraft | None = None,
    imu: str | Path = "consumer",
    deny: Denial | list[Denial] | None = None,
    date: datetime.date | str | None = None,
    needs: Collection[str] = (),
    start: GivenStart | None = None,
) -> RecordedFlight:
    """Read and check a log as `jaxnav.navigate` does, and return what a navigator takes.

    To change the log on the way, call the three steps yourself: `read_log`, `require_usable` and
    `prepare_flight`. For `dead-reckoning` on a log without an IMU, `navigate` also sets
    `dead_reckoning_heading="compass"`.

    Args:
        log: The path of a log in any format, or a DataFrame. It is left unchanged.
        map: The path of a channel map.
        aircraft: With it, the measurements have this aircraft's controls, after the delay of its
            surfaces and the lag of its engines. A method that flies a model needs those.
        imu: The log's IMU: a grade, or an IMU file.
        deny: When to withhold GNSS, in seconds from the start of the log: a start, a pair of a
            start and an end, "START:END", or a list of these.
        date: The day of the flight, for the magnetic field, if the log does not give it.
        needs: The sensors without which the log is refused, like a navigator's `needs`.
        start: Where the aircraft is in the log's first row, as for `prepare_flight`.

    Returns:
        The flight, whose times count from the start of the log.
    """
    needed = {*needs, *(() if aircraft is None else ("imu", "controls"))}
    needed |= set() if parse_start(start) is None else {"start"}
    recorded = require_usable(read_log(log, map), needed, _PURPOSE).from_start()
    outages, magnetic = recorded.parse_spans(deny), magnetic_model(flight_date(date, recorded))
    return prepare_flight(
        recorded, magnetic, imu=imu, outages=outages, aircraft=aircraft, start=start
    )


def prepare_flight(
    log: Log,
    magnetic: MagneticModel,
    *,
    imu: str | Path = "consumer",
    outages: Sequence[Outage] = (),
    aircraft: Aircraft | None = None,
    start: GivenStart | None = None,
    cruise_airspeed: float | None = None,
) -> RecordedFlight:
    """Withhold fixes, leave out the samples of failing sensors, and find where navigation starts.

    This is the last step of `read_measurements`, for a log that `require_usable` has passed.
    Navigation starts from whichever comes first: GNSS, `start`, or a position fix. A command needs
    no more than `prepare_flight(..., start=start, cruise_airspeed=float(model.cruise_airspeed))`.

    Args:
        log: Its times stay as they are.
        magnetic: The Earth's field on the day of the flight.
        imu: The log's IMU: a grade, or an IMU file.
        outages: When to withhold GNSS, in the times of the log's table.
        aircraft: The aircraft whose controls the measurements are to have, if any.
        start: Where the aircraft is in the log's first row, on the ground or in the air:
            "LAT,LON[,HEIGHT[,SIGMA[,AIRSPEED]]]" in degrees, metres and m/s, or a tuple of these.
            By default the height is the barometer's, the sigma 100 m, and the airspeed the pitot's.
        cruise_airspeed: The m/s to assume for a start in the air without GNSS or a pitot. It is
            that of `aircraft` by default.
    """
    given = parse_start(start)
    if cruise_airspeed is None and aircraft is not None:
        cruise_airspeed = float(aircraft.cruise_airspeed)
    controls = None if aircraft is None else actuated_controls(log, aircraft, _PURPOSE)
    whole = offered = screen_table(log.table)
    if outages:
        # The fixes go first, or the guards would judge the other sensors by them.
        table = log.table.copy()
        table.loc[within(table[TIME].to_numpy(), outages), table.columns.isin(GNSS)] = np.nan
        offered, spans = screen_table(table), airborne_spans(whole.table)
        already_named = {finding.sensor for finding in describe_guards(log.table, whole, spans)}
        for finding in describe_guards(table, offered, spans):
            if finding.sensor not in already_named:
                warn(f"{log.path}: {finding.message}")
    first = find_start(offered.table, magnetic, log.path, given, cruise_airspeed)
    sensors = installed_sensors(imu, log.facts.antenna_b, first.field_error)
    if not first.aided:
        outages = joined([*outages, *_wait_for_gnss(offered.table, first.time)])
    return RecordedFlight(
        sensors, magnetic, tuple(outages), offered.table, whole.table, first, controls
    )


def _wait_for_gnss(table: pd.DataFrame, start: float) -> list[Outage]:
    """The outage that a flight starts in. It ends with the last row before GNSS comes."""
    times, gnss = table[TIME], fixes_of(table)[TIME]
    end = times[~(times >= gnss[gnss > start].min())].iloc[-1]
    return [Outage(float(times.iloc[0]), float(end))] if end > start + _SHORT_WAIT else []
