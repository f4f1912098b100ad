"""Signs in a navigated track that the log or the aircraft is not what it was taken for.

The thresholds are wide: they catch a wrong sign, unit or aircraft, not a poor sensor.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import jax
import numpy as np
import pandas as pd

from jaxnav._errors import warn
from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.aircraft._flow import FLOW_VARIABLES, SURFACES, Flow, WindAxes
from jaxnav.arrays import Real, constant
from jaxnav.campaign._track import RADIUS
from jaxnav.campaign.recorded._scoring import denied_spans, radius_at
from jaxnav.campaign.recorded._truth import Truth
from jaxnav.earth._magnetic import MagneticModel, field_at
from jaxnav.earth._rotations import from_euler, rotate_back
from jaxnav.flights._airborne import airborne_spans
from jaxnav.flights._columns import MAGNETOMETER, TIME
from jaxnav.flights._fix_errors import FixMeter
from jaxnav.flights._fixes import FIX_COLUMNS, fixes_of
from jaxnav.flights.checks._signs import control_signs
from jaxnav.navigators._interface import Navigator
from jaxnav.sensors._outages import Outage, joined, within

# Seconds by which an outage may miss the start of navigation, or outlast the flight, unremarked.
_SHORT_WAIT = 5.0
_LARGEST_OFFSET_DEG, _LARGEST_HARD_IRON_NT = 6.0, 8000.0
# Metres by which a good fix may itself be off, and how many fixes may miss the radius unremarked.
_FIX_MARGIN, _LEAST_MISSED, _MOST_MISSED_SHARE = 10.0, 2, 0.05


@jax.enable_x64(True)
def warn_of_mismatches(
    track: pd.DataFrame,
    offered: pd.DataFrame,
    pitot: pd.Series | None,
    navigator: Navigator,
    has_model: bool,
    calibration: Mapping[str, float | None],
    misaligned: bool,
) -> None:
    """Warn where GNSS, the magnetometer or the model disagrees with the rest of the flight.

    `offered` is the table as the navigator saw it. A `misaligned` sensor makes a right model fly
    wrongly, so the model is then not blamed.
    """
    aided = track[track["gnss_denied"] == 0]
    for message in (
        *_check_gnss(track, fixes_of(offered)[TIME], float(navigator.settings.gnss_timeout)),
        *(_check_magnetometer(aided, offered, navigator.magnetic) if navigator.needs else ()),
        *_check_hard_iron(calibration),
    ):
        warn(message)
    if misaligned:
        return
    for message in (
        *_check_airspeed(track, pitot, navigator, has_model, airborne_spans(offered)),
        *(_check_signs(offered, navigator.aircraft) if has_model else ()),
        *_check_trim(calibration, navigator.aircraft.name),
    ):
        warn(message)


def warn_of_radius(
    track: pd.DataFrame, errors: pd.DataFrame, truth: Truth, whose: str = "reported"
) -> None:
    """Say so if the true positions lie outside the radius that the method reports."""
    if RADIUS not in track or errors.empty:
        return
    times, sound = errors[TIME].to_numpy(), track[track["failure"].cummax() == 0]
    # A fix has errors of its own, the more so if it is rounded or stamped unevenly.
    own = FixMeter().measure(errors[list(FIX_COLUMNS)].to_numpy(dtype=float)).deviation
    radius = radius_at(track, times)
    sizes = errors["horizontal_m"].to_numpy()
    outside = sizes > radius + _FIX_MARGIN + 3 * own
    scored = truth.is_scored(times) & (times <= sound[TIME].max())
    for outage in joined([*truth.withheld, *truth.missing]):
        withheld = within(times, [outage]) & scored
        missed = np.flatnonzero(outside & withheld)
        if len(missed) > max(_LEAST_MISSED, _MOST_MISSED_SHARE * withheld.sum()):
            worst = missed[(sizes - radius)[missed].argmax()]
            warn(
                f"In the outage from {outage.start:g} s, {len(missed)} of {withheld.sum()} "
                f"true positions lie outside the {whose} 95 % radius: at "
                f"{times[worst]:.0f} s the error is {sizes[worst]:.0f} m and the radius "
                f"{radius[worst]:.0f} m. Do not rely on that radius. Look for a faulty sensor, too "
                "good an --imu, or a wind that changes by more than expected_wind_m_s."
            )


def warn_of_outages(table: pd.DataFrame, outages: Sequence[Outage], start: float) -> None:
    """These hold for every method. Navigation begins at `start`."""
    landings = [end for _, end in airborne_spans(table)]
    for outage in outages:
        for landing in [end for end in landings if outage.start < end < outage.end - _SHORT_WAIT]:
            warn(
                f"The aircraft lands at about {landing:.0f} s, and no method can navigate on the "
                f"ground. To score the flight alone, give --deny {outage.start:g}:{landing:.0f}."
            )
        if outage.end < start - _SHORT_WAIT:
            warn(
                f"The outage from {outage.start:g} to {outage.end:g} s is not scored: navigation "
                f"starts only at {start:.0f} s, once it has a fix and a sample of every sensor."
            )


def warn_of_late_airspeed(
    table: pd.DataFrame, outages: Sequence[Outage], start: float, needs: Collection[str]
) -> None:
    if "airspeed" in needs and outages:
        first = table[TIME][table.filter(like="airspeed").notna().any(axis=1)].min()
        if start < outages[0].start < first:
            warn(
                f"The airspeed begins only at {first:.0f} s, within an outage, and nothing can be "
                "reckoned before it. Start the outage later."
            )


def _check_gnss(track: pd.DataFrame, fix_times: pd.Series, timeout: float) -> Iterator[str]:
    if fix_times.diff().median() > timeout:
        yield (
            f"GNSS fixes come every {fix_times.diff().median():.1f} s, so the filter restarts at "
            f"each. Log them at least every {timeout:g} s."
        )
    if "spoofing" in track:
        track = track[track["spoofing"] == 0]  # that has a warning of its own
    rejected = [s for s in denied_spans(track) if fix_times.between(s.start - 4, s.start).any()]
    if rejected:
        yield (
            f"GNSS disagreed with the IMU for so long that the filter restarted {len(rejected)} "
            f"time(s), first at {rejected[0].start:.0f} s. Check the fixes there, the time stamps, "
            "and the IMU's axes, units and grade."
        )


def _check_signs(table: pd.DataFrame, aircraft: Aircraft) -> Iterator[str]:
    def moments(**deflection: float) -> tuple[Real, ...]:
        level = WindAxes.of(constant([aircraft.cruise_airspeed, 0.0, 0.0]))
        variables: dict[str, Any] = dict.fromkeys(FLOW_VARIABLES, constant(0.0)) | deflection
        return aircraft.aerodynamics.coefficients(Flow(**variables, axes=level))[3:]

    for column, sign in control_signs(table).items():
        surface = column.removesuffix("_rad")
        axis = SURFACES.index(surface)
        if sign * (moments(**{surface: 0.01})[axis] - moments()[axis]) < 0:
            yield (
                f"'{column}' turns the aircraft the other way than in the model of "
                f"'{aircraft.name}'. Give it scale = -1 in a channel map."
            )


def _check_trim(calibration: Mapping[str, float | None], name: str) -> Iterator[str]:
    for key, value in calibration.items():
        if key.endswith("_offset_deg") and abs(value or 0.0) > _LARGEST_OFFSET_DEG:
            yield (
                f"To fly like the log, the model of '{name}' needs {value:.1f}° more "
                f"{key.split('_')[0]}. Check --aircraft, and that control's sign and zero."
            )


def _check_magnetometer(
    aided: pd.DataFrame, table: pd.DataFrame, magnetic: MagneticModel
) -> Iterator[str]:
    if not set(MAGNETOMETER) <= set(table) or not aided["roll_deg"].any():
        return
    rows = pd.merge_asof(aided, table[[TIME, *MAGNETOMETER]].dropna(), on=TIME, tolerance=0.1)
    rows = rows.dropna()
    if rows.empty:
        return
    angles = np.radians(rows[["roll_deg", "pitch_deg", "heading_deg"]])
    q_nb = jax.jit(from_euler)(*constant(angles).T)
    place = rows[["latitude_deg", "longitude_deg", "height_m"]].iloc[len(rows) // 2].to_numpy()
    place = constant([*np.radians(place[:2]), place[2]])
    field_n = np.asarray(field_at(magnetic, place))
    expected = np.asarray(rotate_back(q_nb, constant(field_n))).T
    # Hard iron and a common scale are calibrated in flight, and so forgiven.
    seen = rows[list(MAGNETOMETER)].to_numpy() * 1e-9
    seen, expected = seen - seen.mean(axis=0), expected - expected.mean(axis=0)
    scale = np.clip((seen * expected).sum() / max((seen**2).sum(), 1e-30), 0.5, 2)
    mismatch = np.median(np.linalg.norm(scale * seen - expected, axis=1)) / np.hypot(*field_n[:2])
    if mismatch > 0.25:
        yield (
            f"The magnetometer differs from the Earth's field by {mismatch:.0%} of its horizontal "
            "part, so the heading is unreliable. Check its axes (forward, right, down) and its "
            "calibration."
        )


def _check_hard_iron(calibration: Mapping[str, float | None]) -> Iterator[str]:
    offset = np.linalg.norm([calibration.get(f"hard_iron_{axis}_nT") or 0.0 for axis in "xyz"])
    if offset > _LARGEST_HARD_IRON_NT:
        yield (
            f"The magnetometer differs from the Earth's field by an offset of {offset:.0f} nT, "
            "which was calibrated in flight. That takes a few turns before the outage. An inverted "
            "z axis looks the same in level flight, so check that it points down."
        )


def _check_airspeed(
    track: pd.DataFrame,
    pitot: pd.Series | None,
    navigator: Navigator,
    has_model: bool,
    flights: Sequence[tuple[float, float]],
) -> Iterator[str]:
    aircraft, running = navigator.aircraft, track["model_running"] > 0
    # Beside a pitot, a method that can do without the model does not count it as running.
    if has_model and ("controls" in navigator.needs or pitot is None) and not running.any():
        yield (
            f"The model of '{aircraft.name}' never started: the aircraft was not airborne at half "
            f"of its cruise speed, {aircraft.cruise_airspeed:g} m/s. Check --aircraft."
        )
    if pitot is None or not navigator.needs:
        return
    through_air = np.hypot(*(track[f"v{a}_m_s"] - track[f"wind_{a}_m_s"] for a in "ne"))
    blocked = (track["gnss_denied"] == 0) & (through_air > 10) & (pitot < through_air / 2)
    blocked &= within(track[TIME].to_numpy(), flights)
    if blocked.sum() > 50:
        yield (
            f"From {track[TIME][blocked].iloc[0]:.0f} s the pitot reads less than half of the "
            "speed through the air, so the wind estimate is unreliable. Empty those cells."
        )
    elif running.any():
        modelled, measured = track["true_airspeed_m_s"][running], pitot[running]
        mismatch = np.sqrt(((modelled - measured) ** 2).mean())
        if mismatch > 0.2 * measured.median():
            yield (
                f"The model of '{aircraft.name}' flies at {modelled.median():.1f} m/s and the log "
                f"at {measured.median():.1f} m/s, {mismatch:.1f} m/s RMS apart. Check --aircraft, "
                "the signs and zeros of the controls, and the pitot."
            )
