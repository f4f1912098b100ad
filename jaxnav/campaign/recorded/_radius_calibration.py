"""`jaxnav.RadiusCalibration`, and its file."""

import dataclasses
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd
import pydantic
import tomli_w
from jaxtyping import Float
from numpy.typing import ArrayLike

from jaxnav._errors import InputError, warn
from jaxnav.campaign._track import RADIUS
from jaxnav.campaign.recorded._radius_curve import RadiusCurve, fit_curve
from jaxnav.campaign.recorded._replay import FIX_ACCEPTED
from jaxnav.campaign.recorded._sweep import SINCE_FIX
from jaxnav.files._content import write_text
from jaxnav.files._outputs import claim_outputs
from jaxnav.files._schema import Positive, Table, read_toml, validate
from jaxnav.flights._columns import TIME
from jaxnav.navigators._settings import NavigationTable

FORMAT_VERSION = 1
UNCALIBRATED, RADIUS_AT_FIX = "uncalibrated_radius_95_m", "radius_at_fix_m"
SPEED_RATIO = 2.0
"""Flights whose speeds differ by more than this factor seem to be of different aircraft."""

# Each flight has a wind file of its own, and an alarm does not change the accuracy.
_IRRELEVANT = {"wind_file", "wind_file_sha256", "spoofing_alarm", "spoofing_sigmas"}
_RECORDED_DEFAULTS = NavigationTable(trim_calibration=True).model_dump(mode="json")
_HEADER = """\
# A calibration of the 95 % radius, for `jaxnav navigate --calibration`.
# A point gives a factor on the method's radius, or the radius of a method that reports none.
"""
_CURE = "Its radius may not hold. Calibrate again with flights like this one."


class _File(Table):
    """A calibration of the 95 % radius, which `jaxnav navigate` writes from several logs."""

    format_version: int
    """The version of this format, which is 1."""
    aircraft: str | None = None
    """The aircraft model that the flights were navigated with. Another one gives a warning."""
    imu: str | None = None
    """The IMU's grade or file. Another one gives a warning."""
    ground_speed_m_s: Positive | None = None
    """The flights' ground speed in m/s. A flight over twice as fast or slow gives a warning."""
    flights: tuple[str, ...]
    """The names of the flights that the calibration comes from."""
    settings: NavigationTable = NavigationTable(trim_calibration=True)
    """The `[navigation]` settings of those flights. Other settings give a warning."""
    methods: Annotated[dict[str, RadiusCurve], pydantic.Field(min_length=1)]
    """Each method's calibration, by the method's name. Any other method is refused."""


class _LastFix(NamedTuple):
    """What a row passes on to the next."""

    since: float
    radius: float
    """The reported radius just after a position fix. GNSS counts as exact."""


_GNSS = _LastFix(0.0, 0.0)
_Row: TypeAlias = Mapping[Any, Any]


@dataclasses.dataclass(frozen=True, repr=False)
class RadiusCalibration:
    """A correction of the 95 % radius, learnt from recorded flights of one aircraft.

    For each method it holds a factor on the reported radius, against the time since the last fix.
    For a method that reports no radius it holds the radius itself. `navigate_flights` makes one,
    and `RadiusCalibration.load` reads its file.

    Example:
        >>> calibration = RadiusCalibration.load("out/flights/calibration.toml")
        >>> run = navigate(log, methods=["airspeed-ins"], deny=600)
        >>> track = calibration.apply(run.data, "airspeed-ins")
    """

    _file: _File
    _source: str = dataclasses.field(default="The calibration", compare=False)

    def __repr__(self) -> str:
        return f"RadiusCalibration(methods={self.methods}, flights={self.flights})"

    @property
    def methods(self) -> tuple[str, ...]:
        """The names of the methods that it calibrates."""
        return tuple(self._file.methods)

    @property
    def aircraft(self) -> str | None:
        """The name of the aircraft's model, if the flights were navigated with one."""
        return self._file.aircraft

    @property
    def flights(self) -> tuple[str, ...]:
        """The names of the flights that it came from."""
        return self._file.flights

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Read a calibration from its TOML file. A fault in the file raises an `InputError`."""
        path = Path(path).expanduser()
        content = read_toml(path, FORMAT_VERSION)
        if "methods" not in content and "flights" not in content:
            raise InputError(
                f"{path}: is not a calibration of the radius. Give the calibration.toml that "
                "`jaxnav navigate` writes for several logs."
            )
        return cls(validate(_File, content, path), str(path))

    def save(self, path: str | Path) -> None:
        """Write the calibration as a TOML file, atomically."""
        path = Path(path).expanduser()
        with claim_outputs([path]):
            write_text(path, self._text())

    def _text(self) -> str:
        content = self._file.model_dump(mode="json", exclude_none=True)
        return _HEADER + tomli_w.dumps(content | {"settings": self._settings()})

    def _settings(self) -> dict[str, Any]:
        return changed_settings(self._file.settings.model_dump(mode="json", exclude_unset=True))

    def check(
        self,
        method: str,
        *,
        aircraft: str | None = None,
        imu: str | None = None,
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        """Refuse a method that it does not calibrate, and warn of whatever else differs.

        Args:
            method: The name of the method whose track is to be calibrated.
            aircraft: The name of the model that the method navigates with, if it uses one.
            imu: The grade of the IMU.
            settings: Those of the run, as in its summary.
        """
        self._curve(method)
        for what, theirs, ours in (
            ("aircraft", self.aircraft, aircraft),
            ("IMU grade", self._file.imu, imu),
        ):
            if None not in (theirs, ours) and theirs != ours:
                warn(f"{self._source}: is for the {what} '{theirs}', not '{ours}'. {_CURE}")
        if settings is not None:
            made, asked = self._settings(), changed_settings(settings)
            differences = [
                f"{key} is {made.get(key, 'the default')} there and "
                f"{asked.get(key, 'the default')} here"
                for key in made | asked
                if made.get(key) != asked.get(key)
            ]
            if differences:
                warn(f"{self._source}: is for other settings: {'; '.join(differences)}. {_CURE}")

    def apply(self, track: pd.DataFrame, method: str | None = None) -> pd.DataFrame:
        """Return a copy of a track whose `radius_95_m` is calibrated.

        Each row depends only on the rows up to it. The method's own radius moves to
        `uncalibrated_radius_95_m`, and `since_fix_s` is the time that the calibration went by. A
        track that is much faster or slower than the calibration's flights is warned of, and so is
        an outage that is longer than any of theirs.

        Args:
            track: One that `navigate` has made.
            method: The name of its method. It may be left out if only one is calibrated.
        """
        name, curve = self._curve(method)
        reported = self._reported(track, name, curve)
        used = [x for x in (TIME, "gnss_denied", FIX_ACCEPTED) if x in track]
        rows = track[used].assign(**{UNCALIBRATED: reported}).to_dict("records")
        fixes: list[_LastFix] = []
        for previous, row in zip([None, *rows], rows, strict=False):
            last = fixes[-1] if fixes else _GNSS
            fixes.append(self._last_fix(row, row[UNCALIBRATED], previous, last))
        since, at_fix = np.reshape(fixes, (-1, 2)).T
        self._warn_of_track(track, name, curve, since.max(initial=0))
        return track.assign(**_columns(curve, reported, since, at_fix))

    def apply_row(
        self,
        row: Mapping[str, float],
        previous: Mapping[str, float] | None,
        method: str | None = None,
    ) -> dict[str, float]:
        """Return one row as `apply` would, for a flight that is still going on.

        Args:
            row: The newest row of the track.
            previous: What this function returned for the row before, or None for the first.
            method: The name of the method. It may be left out if only one is calibrated.
        """
        name, curve = self._curve(method)
        reported, last = self._reported(row, name, curve), _GNSS
        if previous is not None:
            if SINCE_FIX not in previous:
                raise InputError("apply_row: give as `previous` what the last call returned.")
            last = _LastFix(previous[SINCE_FIX], previous.get(RADIUS_AT_FIX, 0.0))
        columns = _columns(curve, reported, *self._last_fix(row, reported, previous, last))
        return {**row, **{key: float(value) for key, value in columns.items()}}

    def _curve(self, method: str | None) -> tuple[str, RadiusCurve]:
        names = self.methods
        if method is None and len(names) > 1:
            raise InputError(f"{self._source}: calibrates {', '.join(names)}. Name the method.")
        if method is not None and method not in names:
            raise InputError(
                f"{self._source}: calibrates {', '.join(names)}, not '{method}'. Choose one of "
                f"those, or navigate several logs with '{method}' to calibrate it."
            )
        name = names[0] if method is None else method
        return name, self._file.methods[name]

    def _reported(self, track: Any, name: str, curve: RadiusCurve) -> Any:
        """The method's own radius in a track or a row, even if that has been calibrated before."""
        if missing := [column for column in (TIME, "gnss_denied") if column not in track]:
            raise InputError(f"The track has no {missing[0]}. Give one that `navigate` has made.")
        column = UNCALIBRATED if SINCE_FIX in track else RADIUS
        if (column in track) != curve.is_factor:
            has, had = ("has no", "one") if curve.is_factor else ("has a", "none")
            raise InputError(
                f"{self._source}: the track {has} radius, but '{name}' reported {had} when it was "
                "calibrated. Give a track of that method, with the same settings."
            )
        return track[column] if curve.is_factor else math.nan

    def _last_fix(
        self, row: _Row, reported: float, previous: _Row | None, last: _LastFix
    ) -> _LastFix:
        if not row["gnss_denied"]:
            return _GNSS
        # Without a radius of the method's own, nothing says how good a position fix was.
        if previous is None or (row.get(FIX_ACCEPTED) and not math.isnan(reported)):
            return _LastFix(0.0, reported)
        if not previous[
            "gnss_denied"
        ]:  # GNSS counts as denied only some seconds after its last fix
            return _LastFix(self._file.settings.gnss_timeout_s, 0.0)
        return last._replace(since=last.since + row[TIME] - previous[TIME])

    def _warn_of_track(
        self, track: pd.DataFrame, name: str, curve: RadiusCurve, longest: float
    ) -> None:
        theirs, ours = self._file.ground_speed_m_s, ground_speed(track)
        if theirs and ours and max(theirs / ours, ours / theirs) > SPEED_RATIO:
            warn(
                f"{self._source}: its flights reached about {theirs:.0f} m/s and this one "
                f"{ours:.0f} m/s, so it seems to be for another aircraft. {_CURE}"
            )
        if longest > curve.longest_s + self._file.settings.gnss_timeout_s:
            then = "is never shrunk" if curve.is_factor else "is extrapolated"
            warn(
                f"{self._source}: saw at most {curve.longest_s:.0f} s without a fix, and this "
                f"flight has more. Beyond that, the radius of {name} {then}."
            )


def _columns(
    curve: RadiusCurve, reported: ArrayLike, since: ArrayLike, at_fix: ArrayLike
) -> dict[str, Any]:
    if not curve.is_factor:
        return {RADIUS: curve.at(since), SINCE_FIX: since}
    return {
        RADIUS: scale_radius(np.asarray(reported), curve.at(since), np.asarray(at_fix)),
        UNCALIBRATED: reported,
        SINCE_FIX: since,
        RADIUS_AT_FIX: at_fix,
    }


def scale_radius(
    reported: Float[np.ndarray, "*rows"],
    factor: Float[np.ndarray, "*rows"],
    at_fix: Float[np.ndarray, "*rows"],
) -> Float[np.ndarray, "*rows"]:
    """Only the drift since a position fix may shrink, not the uncertainty of the fix itself."""
    kept = np.sqrt(np.maximum(1 - factor**2, 0)) * np.minimum(at_fix, reported)
    return np.hypot(factor * reported, kept)


def ground_speed(track: pd.DataFrame) -> float | None:
    """What the aircraft exceeds for a tenth of its time with GNSS, which taxiing hardly changes."""
    if not {"vn_m_s", "ve_m_s"} <= set(track):
        return None
    speed = np.hypot(track["vn_m_s"], track["ve_m_s"])[track["gnss_denied"] == 0]
    moving = speed[speed.between(5, 1e4)]
    return float(moving.quantile(0.9)) if len(moving) else None


def changed_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Those that bear on the accuracy, and differ from the defaults for a recorded flight."""
    plain = {key: list(x) if isinstance(x, tuple) else x for key, x in settings.items()}
    return {
        key: value
        for key, value in plain.items()
        if key not in _IRRELEVANT and value is not None and value != _RECORDED_DEFAULTS.get(key)
    }


def calibrate(
    sweeps: Mapping[str, Mapping[str, Mapping[str, Any]]], **facts: Any
) -> RadiusCalibration | None:
    """From the sweeps by method and flight, and the file's other keys.

    A method with too few sound outages is left out. If all are, there is no calibration.
    """
    curves = {name: fit_curve(list(each.values())) for name, each in sweeps.items()}
    if not (methods := {name: curve for name, curve in curves.items() if curve is not None}):
        return None
    return RadiusCalibration(_File(format_version=FORMAT_VERSION, methods=methods, **facts))
