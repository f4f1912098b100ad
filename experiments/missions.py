"""Missions: how closely legs are flown, and where an aircraft ends up that steers by a method."""

import math
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely

import jaxnav
import sysid
from jaxnav.earth import STANDARD_GRAVITY

from ._output import heading, row
from ._setup import Setup

EXAMPLES = Path(__file__).parents[1] / "examples"
# Mass in kg, span in m, wing area in m², and cruise speed in m/s.
AIRCRAFT = ((5, 2.2, 0.55, 20), (1, 1.3, 0.26, 12), (150, 5.5, 3.0, 40), (6000, 18, 32, 100))
METHODS = ("dead-reckoning", "adaptive", "wind-tracking", "covariance-free", "ins")
CALM = {
    "wind": {"horizontal_sigma_m_s": 0, "vertical_sigma_m_s": 0},
    "gusts": {"per_hour": 0},
    "turbulence": {"level": "none"},
}
MEMBERS, ROUTES, LEGS, BANK = 200, 10, 12, math.radians(30)
MAP = pyproj.Proj(proj="aeqd", lat_0=48, lon_0=11, ellps="WGS84")


def as_route(corners: np.ndarray, airspeed: float) -> dict[str, Any]:
    """`corners` are metres east and north."""
    places = zip(*MAP(corners[:, 0], corners[:, 1], inverse=True), strict=True)
    shared = {"height_m": 700.0, "airspeed_m_s": airspeed}
    return {"waypoints": [{"longitude_deg": x, "latitude_deg": y} | shared for x, y in places]}


def worst_distance(aircraft: Path, airspeed: float, seed: int) -> float:
    """From the leg being flown, in turn radii. The turns are random, and so are the lengths."""
    random, radius = np.random.default_rng(seed), airspeed**2 / (STANDARD_GRAVITY * math.tan(BANK))
    steps = radius * random.uniform(4, 20, LEGS) * np.exp(1j * random.uniform(0, math.tau, LEGS))
    corners = np.cumsum(np.c_[np.r_[0, steps.real], np.r_[0, steps.imag]], axis=0)
    changes = CALM | {"aircraft": str(aircraft), "route": as_route(corners, airspeed)}
    scenario = jaxnav.load_scenario("mission", changes | {"record_interval_s": 1})
    flown = jaxnav.montecarlo(
        scenario, members=1, workers=1, methods=["last-fix"], steer_by="truth"
    ).data
    flown = flown.isel(member=0)
    leg = np.clip(np.searchsorted(flown["waypoint_time"], flown["time"]), 1, LEGS)
    lines = shapely.linestrings(np.stack([corners[leg - 1], corners[leg]], axis=1))
    points = shapely.points(*MAP(flown["longitude"].values, flown["latitude"].values))
    return shapely.distance(lines, points).max() / radius if flown["home_time"] > 0 else math.inf


def run(setup: Setup) -> None:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", jaxnav.InputWarning)
        paths = [Path(folder, f"{size[0]} kg.toml") for size in setup.cases(AIRCRAFT)]
        for path, (mass, span, area, speed) in zip(paths, AIRCRAFT, strict=False):
            sysid.guess(mass=mass, span=span, wing_area=area, cruise_speed=speed, out=path)
        measure_legs(setup, paths)
        measure_straight_leg(setup, paths[0])
        measure_example(setup, paths[0])


def measure_legs(setup: Setup, paths: list[Path]) -> None:
    print(f"The furthest from a leg in calm air, in turn radii, over {ROUTES} random routes.\n")
    heading("Guessed aircraft", "At 0.85 of cruise speed", "At cruise speed", "At 1.15 of it")
    for path, size in zip(paths, AIRCRAFT, strict=False):
        seeds = setup.cases(range(setup.seed, setup.seed + ROUTES))
        speeds = (share * size[3] for share in (0.85, 1, 1.15))
        row(path.stem, *(f"{max(worst_distance(path, v, x) for x in seeds):.2f}" for v in speeds))


def measure_straight_leg(setup: Setup, aircraft: Path) -> None:
    print("\nA straight leg of 20 km, without GNSS after a quarter of it.\n")
    heading(
        "Steered by", "Median miss (m)", "Median navigation error (m)", "Largest difference (m)"
    )
    route = as_route(np.array([[0, 0], [0, setup.seconds(20_000)]]), AIRCRAFT[0][3])
    scenario = jaxnav.load_scenario("mission", {"aircraft": str(aircraft), "route": route})
    for method in setup.cases(METHODS[:2]):
        flown = setup.fly(scenario, MEMBERS, steer_by=method).data
        miss, error = flown["home_miss"].values, flown["position_error"].values[0, :, -1]
        sizes = [np.hypot(*each.T[:2]) for each in (miss, error, miss - error)]
        row(f"`{method}`", *(f"{np.median(x):.0f}" for x in sizes[:2]), f"{sizes[2].max():.1f}")


def measure_example(setup: Setup, aircraft: Path) -> None:
    print(f"\nThe example mission, with {MEMBERS} members.\n")
    heading(
        "Steered by",
        *("Median miss at item 17 (m)", "Leave the geofence", "Get home", "Failed"),
        "Get home if GNSS never returns",
    )
    scenario = jaxnav.load_scenario(EXAMPLES / "mission.plan").with_aircraft(aircraft)
    for method in setup.cases(METHODS):
        jammed, lost = (
            setup.fly(scenario, MEMBERS, steer_by=method, jam=jam).summary["mission"]
            for jam in (EXAMPLES / "jammed.geojson", None)
        )
        miss = next(x["miss_m"]["median"] for x in jammed["waypoints"] if x["label"] == "17")
        row(
            f"`{method}`",
            "∞" if miss is None else f"{miss:.0f}",
            *(f"{100 * jammed[key]['share']:.0f} %" for key in ("leaves_geofence", "gets_home")),
            jammed["failed_members"],
            f"{100 * lost['gets_home']['share']:.0f} %",
        )
