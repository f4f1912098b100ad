"""Whether time and position are in their units, and the IMU is fast enough to integrate."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from jaxnav.flights import _columns as columns
from jaxnav.flights._fixes import travel_between
from jaxnav.flights._sampling import samples_of
from jaxnav.flights.checks._finding import Finding, unit_near, wrong_unit

LONGEST_IMU_INTERVAL = 0.5
_LONGEST_ROW_INTERVAL = 15.0
_TIMES = {"milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}
_LONG_TIMES = {"minutes": 1 / 60, "hours": 1 / 3600, "days": 1 / 86400}
_CURE = f"Check that '{columns.TIME}' is in seconds, or name its unit in a map."


def check_clock(table: pd.DataFrame) -> Iterator[Finding]:
    if len(table) < 2:
        yield Finding("log", "It has only one row of data. Check the export.", fatal=True)
        return
    excess, interval = _reported_over_travelled(table), table[columns.TIME].diff().median()
    radians = (table.filter(columns.GNSS_POSITION).abs().max() < 2 * np.pi).all()
    evidence = f"the speeds in the log are {excess:.3g} times what the positions and times imply"
    if unit := unit_near(excess, _TIMES | _LONG_TIMES, within=2.5):
        yield Finding("log", f"The time seems to be in {unit}: {evidence}. {_CURE}", fatal=True)
    elif radians and unit_near(excess, {"radians": 180 / np.pi}, within=2.0):
        yield wrong_unit(columns.GNSS_POSITION, evidence, "radians", "degrees")
    elif interval > _LONGEST_ROW_INTERVAL:
        yield Finding("log", f"Its rows are {interval:g} s apart. {_CURE}", fatal=True)
    else:
        yield from _check_imu_rate(table)


def _check_imu_rate(table: pd.DataFrame) -> Iterator[Finding]:
    for name in filter(table.__contains__, columns.IMU):
        times = samples_of(table, name)[0]
        if len(times) < 2 or np.median(np.diff(times)) > LONGEST_IMU_INTERVAL:
            yield Finding(
                "imu",
                f"'{name}': fewer than two samples a second. Check that '{columns.TIME}' is in "
                "seconds, and log the IMU at 10 Hz or more.",
                fatal=True,
            )
            return


def _reported_over_travelled(table: pd.DataFrame) -> float:
    """The ratio of the speed that sensors report to that between successive fixes, or NaN."""
    rows = table.reindex(columns=[*columns.GNSS_VELOCITY[:2], *columns.AIRSPEEDS]).ffill()
    reported = np.hypot(*(rows[name] for name in columns.GNSS_VELOCITY[:2]))
    reported = reported.fillna(rows[list(columns.AIRSPEEDS)].max(axis=1))
    fixes = table.reindex(columns=[columns.TIME, *columns.GNSS_POSITION]).dropna()
    fixes = fixes[(fixes[list(columns.GNSS_POSITION)].diff() != 0).any(axis=1)]
    if len(fixes) < 3 or fixes[columns.GNSS_POSITION[0]].abs().median() > 90:
        return np.nan
    degrees = fixes[list(columns.GNSS_POSITION)]
    travel = travel_between(degrees.shift().to_numpy(), degrees.to_numpy())
    travelled = np.hypot(*travel.T) / fixes[columns.TIME].diff()
    reported = reported[fixes.index]
    moving = reported > max(5.0, reported.quantile(0.95) / 2)
    ratios = (reported / travelled)[moving].dropna()
    if len(ratios) < 3:
        return np.nan
    # A wrong unit is wrong all the time. Wild fixes are not.
    low, middle, high = ratios.quantile([0.15, 0.5, 0.85])
    if high > 4 * low:
        return np.nan
    # Speeds in cm/s or mm/s are not the clock's fault.
    return np.nan if reported[moving].median() > 700 else float(middle)
