"""What fixes cost that a recorder has rounded, or stamped unevenly."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pygeomag

import jaxnav

from ._output import heading, row
from ._setup import Setup

DATE, YEAR = "2026-07-01", 2026.5
POSITION = ["gnss_latitude_deg", "gnss_longitude_deg"]
VELOCITY = ["gnss_vn_m_s", "gnss_ve_m_s", "gnss_vd_m_s"]
METHODS = (
    *("dead-reckoning", "covariance-free", "airspeed-ins", "aided-vdm", "signal-fusion"),
    *("state-fusion", "tuned-fusion", "wind-tracking", "last-fix"),
)
WARNED = "`navigate` warns"
JITTER_BOUNDS_S, FURTHER_FLIGHTS = (0.001, 0.125, 0.5), 16
Spoil = Callable[[pd.DataFrame, np.random.Generator], np.ndarray]
"""Gives the recorded latitudes and longitudes of the rows that have a fix."""


def taken_late(fixes: pd.DataFrame, seconds: np.ndarray) -> np.ndarray:
    positions = fixes[POSITION].to_numpy()
    return positions + seconds[:, None] * np.gradient(positions, fixes["time_s"], axis=0)


CASES: dict[str, Spoil] = {
    "Every second fix 0.125 s late": lambda x, _: taken_late(x, np.arange(len(x)) % 2 * 0.125),
    "Stamps within ±0.125 s": lambda x, rng: taken_late(x, rng.uniform(-0.125, 0.125, len(x))),
    "4 decimals": lambda x, _: x[POSITION].round(4).to_numpy(),
    "Stamps within ±0.5 s": lambda x, rng: taken_late(x, rng.uniform(-0.5, 0.5, len(x))),
    "3 decimals": lambda x, _: x[POSITION].round(3).to_numpy(),
}


def without_imu(table: pd.DataFrame, truth: pd.DataFrame) -> pd.DataFrame:
    """As a flight recorder has it: a compass, air data and positions, once a second."""
    rows = table.dropna(subset=POSITION)[
        ["time_s", *POSITION, "baro_altitude_m", "true_airspeed_m_s"]
    ]
    field = pygeomag.GeoMag()
    declination = [field.calculate(*place, 1.0, YEAR).d for place in rows[POSITION].to_numpy()]
    true = np.interp(rows["time_s"], truth["time_s"], np.unwrap(truth["heading_deg"], period=360))
    return rows.assign(magnetic_heading_deg=(true - declination) % 360)


def navigate(table: pd.DataFrame, methods: list[str], start: int) -> dict[str, Any]:
    with warnings.catch_warnings(action="ignore"):
        return jaxnav.navigate(table, methods=methods, imu="low", deny=start, date=DATE).summary


def compare(table: pd.DataFrame, methods: list[str], setup: Setup) -> dict[str, list[str]]:
    """For each method: the worst error with clean fixes, and what each case adds to it."""
    start, fixed = setup.seconds(600), table[POSITION[0]].notna()

    def cell(error: str, figures: dict[str, Any]) -> str:
        share = figures["outages"][0]["share_within_radius_95"]
        return error + ("" if share is None else f" ({share:.0%})")

    clean = navigate(table, methods, start)["methods"]
    rows = {name: [cell(f"{clean[name]['worst_error_m']:.0f}", clean[name])] for name in methods}
    rows[WARNED] = [""]
    for case in setup.cases(CASES):
        spoilt = table.copy()
        spoilt.loc[fixed, POSITION] = CASES[case](table[fixed], np.random.default_rng(setup.seed))
        summary = navigate(spoilt, methods, start)
        warned = any("rounded" in note or "jitter" in note for note in summary["warnings"])
        rows[WARNED].append("yes" if warned else "no")
        for name, figures in summary["methods"].items():
            added = (figures["worst_error_m"] or np.inf) - clean[name]["worst_error_m"]
            rows[name].append(cell(f"{added:+.0f}", figures))
    return rows


def compare_flights(method: str, setup: Setup) -> None:
    """One flight is one draw of the jitter, so show how its cost spreads over further ones."""
    scenario, start = setup.scenario(duration_s=setup.seconds(1500)), setup.seconds(600)
    bounds = [0.0, *setup.cases(JITTER_BOUNDS_S)]
    seeds = setup.cases(range(setup.seed + 1, setup.seed + 1 + FURTHER_FLIGHTS))
    worst, share = np.empty((2, len(bounds), len(seeds)))
    for flight, seed in enumerate(seeds):
        table = jaxnav.simulate(scenario, seed=seed)[0].drop(columns=VELOCITY)
        fixes = table.dropna(subset=POSITION)
        draw = np.random.default_rng(seed).uniform(-1, 1, len(fixes))
        for case, bound in enumerate(bounds):
            table.loc[fixes.index, POSITION] = taken_late(fixes, bound * draw)
            figures = navigate(table, [method], start)["methods"][method]
            worst[case, flight] = figures["worst_error_m"] or np.inf
            share[case, flight] = figures["outages"][0]["share_within_radius_95"]
    print()
    heading(
        *("Stamps within", "Flights", "Mean added (m)", "Deviation (m)", "Least (m)", "Most (m)"),
        "Within the radius",
    )
    for bound, added, held in zip(bounds, worst - worst[0], share, strict=True):
        spread = (f"{x:z.0f}" for x in (added.mean(), added.std(), added.min(), added.max()))
        row(f"±{bound:g} s", len(seeds), *spread, f"{held.mean():.0%}")


def run(setup: Setup) -> None:
    """Without the receiver's velocity, which recorders lack and which would hide these errors."""
    scenario = setup.scenario(duration_s=setup.seconds(1500))
    table, truth = jaxnav.simulate(scenario, seed=setup.seed)
    heading("Worst error (m), and what each fault adds", "Clean", *setup.cases(CASES))
    by_compass = compare(without_imu(table, truth), [METHODS[0]], setup)
    row(f"`{METHODS[0]}` by compass", *by_compass[METHODS[0]])
    for name, cells in compare(table.drop(columns=VELOCITY), setup.cases(METHODS), setup).items():
        row(name if name == WARNED else f"`{name}`", *cells)
    compare_flights("airspeed-ins", setup)
