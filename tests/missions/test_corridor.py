"""The corridor holds whole tracks that it has not seen, and is no wider than it must be."""

import numpy as np
import pytest
import shapely
import xarray as xr

from jaxnav.campaign import build_corridor
from tests.missions.made_up import SQUARE, fail, fly, give_up, mission, random_winds, to_degrees


def holds(corridor, results):
    """Whose records are all inside, judged in degrees on the finished shape."""
    longitude, latitude = results["longitude"].values, results["latitude"].values
    return shapely.intersects_xy(corridor.shape, longitude, latitude).all(axis=1)


def contains(corridor, places, origin=(48.0, 11.0)):
    return shapely.intersects_xy(corridor.shape, *to_degrees(places, origin)[::-1]).tolist()


@pytest.mark.parametrize("origin", [(48.0, 11.0), (79.0, 179.9)])
def test_it_holds_95_percent_of_new_whole_tracks_and_is_narrow_with_gnss(origin):
    scenario = mission(SQUARE, origin, record_interval_s=5)
    results = fly(scenario, random_winds(1200, 0.3), SQUARE, origin, denied=(200, 600), walk=0.05)
    corridor = build_corridor(results.isel(member=slice(200)), scenario)
    assert 0.92 < holds(corridor, results.isel(member=slice(200, None))).mean() < 0.985
    assert 0.91 < corridor.holds_unseen.mean() < 0.99
    assert contains(corridor, [2000j, 60 + 2000j, 4300 + 500j], origin) == [True, False, True]
    assert corridor.shape.is_valid
    assert np.abs(corridor.shape.bounds[::2]).max() <= 180


def test_its_width_is_that_of_the_closed_form():
    """Steady crosswinds fan out, so 95 % of the whole tracks lie within 1.96 σ at the end."""
    route = (0, 20_000j)
    scenario = mission(route, record_interval_s=10)
    winds = np.random.default_rng(0).normal(size=399)
    corridor = build_corridor(fly(scenario, winds, route, denied=(0, np.inf)), scenario)
    assert corridor.widths_m.max() == pytest.approx(2 * 1.96 * 1000, rel=0.12)


def test_members_that_turn_back_get_a_branch_of_their_own():
    scenario, back = mission(record_interval_s=5), (0, 4000j, 2000 + 4000j, 0)
    onward, turned = (fly(scenario, random_winds(20, 0.05), route) for route in (SQUARE, back))
    turned = turned.pad(waypoint=(0, 1))
    give_up(turned, slice(None), 300, waypoint=2)
    results = xr.concat([onward, turned], "member", data_vars="minimal")
    corridor = build_corridor(results.assign_coords(member=np.arange(40)), scenario)
    assert holds(corridor, results).mean() >= 0.95
    assert contains(corridor, [1000 + 2000j, 4000 + 2000j, 2500 + 2000j]) == [True, True, False]


def test_failed_members_are_outside_and_too_few_make_no_corridor():
    scenario = mission(record_interval_s=10)
    fail(results := fly(scenario, random_winds(20)), slice(8), 450)
    corridor = build_corridor(results, scenario)
    assert corridor.holds.tolist() == [False] * 8 + [True] * 12
    assert build_corridor(results.isel(member=slice(10)), scenario) is None
