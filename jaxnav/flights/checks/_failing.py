"""A pitot, a barometer or a GNSS velocity that fails during the flight.

The guards have already kept sudden faults from the methods, and here those are named. What is left
are faults that only the other sensors show, over seconds or minutes.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import ndimage

from jaxnav.earth._wgs84 import STANDARD_GRAVITY
from jaxnav.flights import _columns as columns
from jaxnav.flights._outline import Mask, Outline, Series, stretches
from jaxnav.flights._sampling import samples_of
from jaxnav.flights.checks._finding import Finding, Spans, quoted, sensor_of
from jaxnav.flights.frames._screening import SHORTEST_FAULT, Screened
from jaxnav.sensors._outages import within

_BAROMETER, _GNSS_HEIGHT = columns.BAROMETER, "gnss_height_m"
_HARMLESS_GNSS_HEIGHT = 75.0  # m
# A landing comes down by more than the aircraft flies in so many seconds.
_DESCENT_TIME = 1.0
_CURE = "Empty those cells, or give them a `valid` condition in a map."


def describe_guards(table: pd.DataFrame, screened: Screened, spans: Spans) -> Iterator[Finding]:
    """`table` is the one that was screened."""
    times, named = table[columns.TIME].to_numpy(), set()
    flying = within(times, spans)
    for name in filter(screened.faulty.__contains__, columns.COLUMNS):
        sampled = table[name].notna().to_numpy()
        faulty, sample_times = (screened.faulty[name] & flying)[sampled], times[sampled]
        # A wild fix makes a guard step in twice, which is no fault of that sensor.
        runs = [sample_times[run] for run in stretches(faulty) if run.stop - run.start > 2]
        if sensor_of(name) in named or not any(np.ptp(run) >= SHORTEST_FAULT for run in runs):
            continue
        at, values = sample_times[faulty], table[name].to_numpy()[sampled][faulty]
        named.add(sensor_of(name))
        when = f"From {at[0]:.0f} s", f"for {len(at)} samples, the last at {at[-1]:.0f} s"
        if name == _BAROMETER:
            jump = values[0] - screened.table[name].to_numpy()[sampled][faulty][0]
            message = (
                f"{when[0]} the barometer, '{name}', reads {abs(jump):.0f} m "
                f"{'more' if jump > 0 else 'less'} than just before, which no aircraft can fly. "
                f"The jump is taken off {when[1]}. Check the sensor and the altimeter setting."
            )
        elif name in columns.AIRSPEEDS:
            message = (
                f"{when[0]} the pitot, '{name}', reads about {np.median(values):.1f} m/s, which "
                f"the speed before and the ground speed rule out. It is left out {when[1]}, and "
                "methods that need it hold their last airspeed. Check it for ice, water or a leak."
            )
        else:
            names = columns.GNSS_VELOCITY[:2] if name != columns.GNSS_VELOCITY[2] else [name]
            message = (
                f"{when[0]} the GNSS velocity, {quoted(names)}, does not add up to the travel "
                f"between the fixes. It is left out {when[1]}. Check what the receiver logs, or "
                "remove those columns with a map."
            )
        yield Finding(sensor_of(name), message)


def check_for_failures(outline: Outline, spans: Spans) -> Iterator[Finding]:
    """`outline` is of the screened table."""
    flying = outline.during(spans)
    for name in filter(outline.table.__contains__, columns.AIRSPEEDS):
        checks = (_pitot_step, _pitot_trapped, _pitot_drift, _pitot_fading)
        if found := next(filter(None, (check(outline, name, flying) for check in checks)), None):
            start, evidence = found
            yield Finding(
                "airspeed",
                f"From {start:.0f} s the pitot, '{name}', {evidence}. The wind estimate and "
                f"methods that need the airspeed are wrong from then on. {_CURE}",
            )
    yield from _check_heights(outline, flying)
    yield from _check_velocity(outline, flying)


def _pitot_step(outline: Outline, name: str, flying: Mask) -> tuple[float, str] | None:
    """A gust takes time to build up, and the aircraft soon returns to its trimmed speed."""
    times, values = samples_of(outline.table, name)
    if len(times) < 20:
        return None
    # A slow sensor's values may be held over many samples.
    fresh = np.diff(values, prepend=np.nan) != 0
    jumps, ends = np.diff(values[fresh]), times[fresh][1:]
    usual = ndimage.percentile_filter(np.abs(jumps), 80, size=41, mode="mirror")
    sudden = (np.abs(jumps) > np.maximum(6 * usual, 2.5)) & (np.diff(times[fresh]) < 2.0)
    for jump, time in zip(jumps[sudden][:100], ends[sudden][:100], strict=True):
        around = np.abs(outline.times - time) < 10
        before, after = (times > time - 5) & (times < time), (times >= time) & (times < time + 10)
        if flying[around].all() and before.any():
            lasting = np.median(values[after]) - np.median(values[before])
            if lasting / jump > 0.5 and abs(jump) > 0.05 * np.median(values[before]):
                return time, f"reads {abs(jump):.0f} m/s {'more' if jump > 0 else 'less'} at once"
    return None


def _pitot_trapped(outline: Outline, name: str, flying: Mask) -> tuple[float, str] | None:
    """With its pressure trapped, a pitot is an altimeter: V² / 2g rises with the height."""
    height = pd.Series(np.where(flying, outline.height, np.nan))
    head = pd.Series(outline.of(name) ** 2 / (2 * STANDARD_GRAVITY))
    size, ground = outline.points(60.0), pd.Series(outline.mean(np.hypot(*outline.travel), 8.0))
    climbs = height.rolling(size)
    # An indicated airspeed gives a lower slope, by the density.
    alike = (climbs.corr(head) > 0.99) & (climbs.cov(head) / climbs.var()).between(0.6, 1.3)
    # An aircraft may really gain speed as it climbs, but then over the ground too.
    change = np.sqrt(2 * STANDARD_GRAVITY * head).diff(size)
    wrong = alike & (climbs.std() > 20) & ~(ground.diff(size) / change > 0.5)
    if runs := [x for x in stretches(wrong.to_numpy()) if x.stop - x.start > outline.points(20.0)]:
        return outline.times[
            runs[0].start - size + 1
        ], "rises and falls with the height, as if iced up"
    return None


def _pitot_drift(outline: Outline, name: str, flying: Mask) -> tuple[float, str] | None:
    """Wind changes the ground speed and not the airspeed. A failing pitot does the opposite."""
    airspeed = outline.mean(outline.of(name), 8.0)
    north, east = (outline.mean(axis, 8.0) for axis in outline.travel)
    ground = north + 1j * east
    for seconds in (20.0, 60.0, 180.0):
        lag = outline.points(seconds)
        change, earlier = airspeed[lag:] - airspeed[:-lag], airspeed[:-lag]
        wrong = (np.abs(change) > np.maximum(0.2 * earlier, 6.0)) & flying[lag:] & flying[:-lag]
        wrong &= np.abs(ground[lag:] - ground[:-lag]) < 0.25 * np.abs(change)
        if runs := [run for run in stretches(wrong) if run.stop - run.start > outline.points(5)]:
            first = runs[0].start
            evidence = (
                f"changes by {change[first]:.0f} m/s within {seconds:.0f} s, while the ground "
                "speed stays as it is"
            )
            return outline.times[first], evidence
    return None


def _pitot_fading(outline: Outline, name: str, flying: Mask) -> tuple[float, str] | None:
    """Without GNSS, a pitot that fades looks like a landing, but for the height."""
    airspeed = outline.of(name)
    if not np.isfinite(airspeed[flying]).any() or np.isnan(outline.height).all():
        return None
    usual, height = np.nanmedian(airspeed[flying]), outline.filled(outline.height)
    slow = (airspeed < 0.4 * usual) & np.isnan(outline.travel[0])
    for run in stretches(slow):
        before = slice(max(run.start - outline.points(120.0), 0), run.start + 1)
        flew = (flying[before] & (airspeed[before] > 0.8 * usual)).any()
        came_down = height[before].max() - height[run.start] > usual * _DESCENT_TIME
        if flew and not came_down and run.stop - run.start > outline.points(10.0):
            evidence = f"reads under {0.4 * usual:.0f} m/s, though the aircraft has not come down"
            return outline.times[run.start], evidence
    return None


def _check_heights(outline: Outline, flying: Mask) -> Iterator[Finding]:
    """The two heights against each other. The receiver's climb rate says which one is wrong."""
    heights = {name: outline.mean(outline.of(name), 2.0) for name in (_BAROMETER, _GNSS_HEIGHT)}
    climb = -outline.of(columns.GNSS_VELOCITY[2])
    for seconds, margin in ((5.0, 25.0), (30.0, 50.0), (300.0, 100.0)):
        lag = outline.points(seconds)
        barometer, gnss = (each[lag:] - each[:-lag] for each in heights.values())
        # On a hot or cold day, pressure altitude misstates a climb by up to this share.
        wrong = np.abs(barometer - gnss) > margin + 0.2 * np.abs(gnss)
        if not (wrong := wrong & flying[lag:] & flying[:-lag]).any():
            continue
        first = int(wrong.argmax())
        climbed = climb[first : first + lag].sum() * outline.step
        evidence = (
            f"From {outline.times[first]:.0f} s the barometer, '{_BAROMETER}', changes by "
            f"{barometer[first]:.0f} m within {seconds:.0f} s, and '{_GNSS_HEIGHT}' by "
            f"{gnss[first]:.0f} m."
        )
        if abs(gnss[first] - climbed) > abs(barometer[first] - climbed):
            # A receiver's height jumps by tens of metres now and then, which the filters gate.
            if np.abs(barometer - gnss)[wrong].max() < _HARMLESS_GNSS_HEIGHT:
                continue
            cause = "The climb rate shows that the GNSS heights are wrong."
            yield Finding("gnss", f"{evidence} {cause} {_CURE}")
        else:
            cause = "If the barometer is at fault, the height is wrong in an outage."
            yield Finding("barometer", f"{evidence} {cause} {_CURE}")
        return


def _check_velocity(outline: Outline, flying: Mask) -> Iterator[Finding]:
    """An error that is too small for the guard still shows over a minute."""
    seconds, names = 60.0, columns.GNSS_VELOCITY[:2]
    reported: Series = outline.mean(outline.of(names[0]), seconds) + 1j * outline.mean(
        outline.of(names[1]), seconds
    )
    north, east = (outline.mean(axis, seconds) for axis in outline.travel)
    excess = np.abs(reported - north - 1j * east)
    # A lag of up to a second shows while the velocity changes.
    lagging = np.abs(outline.rate(reported, 1.0))
    wrong = flying & (excess > 1.0 + 0.015 * np.abs(reported) + lagging)
    # One jump of the positions spoils no more than one such minute.
    if runs := [run for run in stretches(wrong) if run.stop - run.start > outline.points(75.0)]:
        yield Finding(
            "gnss",
            f"From {outline.times[runs[0].start]:.0f} s the GNSS velocity, {quoted(names)}, "
            f"differs from the travel between the fixes by {np.median(excess[runs[0]]):.1f} m/s, "
            "which goes into the wind estimate. Check what the receiver logs, or remove those "
            "columns with a map.",
        )
