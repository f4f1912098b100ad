"""The records of a mission, made up from geometry alone so that nothing is flown or compiled."""

import numpy as np
import pyproj
import xarray as xr

from jaxnav.simulation import load_scenario

SPEED = 20.0
SQUARE = (0, 4000j, 4000 + 4000j, 4000, 0)


def to_degrees(places, origin=(48.0, 11.0)):
    """From metres east plus i times metres north, to latitudes and longitudes."""
    places = np.asarray(places, complex)
    projection = pyproj.Proj(proj="aeqd", lat_0=origin[0], lon_0=origin[1], ellps="WGS84")
    return projection(places.real, places.imag, inverse=True)[::-1]


def circle(place, radius, origin=(48.0, 11.0), **keys):
    latitude, longitude = map(float, to_degrees(place, origin))
    return {"latitude_deg": latitude, "longitude_deg": longitude, "radius_m": radius, **keys}


def mission(route=SQUARE, origin=(48.0, 11.0), names=None, **changes):
    waypoints = [
        {"latitude_deg": north, "longitude_deg": east, "height_m": 900, "airspeed_m_s": SPEED}
        for north, east in np.transpose(to_degrees(route, origin)).tolist()
    ]
    for waypoint, name in zip(waypoints, names or (), strict=False):
        waypoint["name"] = name
    return load_scenario("mission", {"route": {"waypoints": waypoints}, **changes})


def fly(scenario, winds, route=SQUARE, origin=(48.0, 11.0), denied=(200, np.inf), walk=0.0):
    """Each member believes itself on the route, and drifts with its wind while it has no GNSS.

    `walk` adds a random walk to that wind, in m/s/√s. The times of `denied` may be by member.
    """
    route, winds = np.asarray(route, complex), np.asarray(winds, complex)[:, None]
    interval, count = scenario.file.record_interval_s, len(winds)
    times = np.unique([*np.arange(0, scenario.duration, interval), scenario.duration])
    passing = np.r_[0, np.abs(np.diff(route)).cumsum()] / SPEED
    flown = np.minimum(times, passing[-1])
    start, end = (np.broadcast_to(each, count)[:, None] for each in denied)
    is_denied, steps = (flown > start) & (flown <= end), np.diff(flown, prepend=0)
    changes = np.random.default_rng(count).normal(size=(count, len(times), 2)) @ [1, 1j]
    winds = winds + walk * (changes * np.sqrt(steps)).cumsum(axis=1)
    errors = (winds * steps * is_denied).cumsum(axis=1)
    # Once GNSS is back the aircraft flies back to its route, which takes a minute.
    offsets = errors * np.clip(1 - (flown - end) / 60, 0, 1)
    latitude, longitude = to_degrees(np.interp(flown, passing, route) + offsets, origin)
    misses = np.array([np.interp(passing, times, each) for each in offsets])

    def vectors(places):
        return np.stack([places.imag, places.real, 0 * places.real], axis=-1)

    error, never = vectors(errors * is_denied)[None], np.full(count, np.nan)
    of_truth, by_method = ("member", "time"), ("navigator", "member", "time")
    variables = {
        "latitude": (of_truth, latitude),
        "longitude": (of_truth, longitude),
        "gnss_denied": (of_truth, is_denied),
        "ideal_wind_drift": ((*of_truth, "axis"), error[0]),
        "position_error": ((*by_method, "axis"), error),
        "failure": (by_method[:2], np.zeros((1, count), np.int8)),
        "failure_time": (by_method[:2], never[None].copy()),
        "alert_time": (("navigator", "alert", "member"), never[None, None]),
        "alert_armed": (("navigator", "alert"), [[False]]),
        "waypoint_time": (("member", "waypoint"), np.tile(passing, (count, 1))),
        "waypoint_miss": (("member", "waypoint", "axis"), vectors(misses)),
        "home_time": ("member", np.full(count, passing[-1])),
        "home_miss": (("member", "axis"), vectors(offsets[:, -1])),
        "diversion_time": ("member", never.copy()),
        "geofence_time": ("member", never.copy()),
        "denied_duration": ("member", is_denied @ steps),
    }
    for name in "velocity_error", "attitude_error":
        variables[name] = (*by_method, "axis"), 1e-3 * error
    for name in "airspeed_error", "alpha_error", "beta_error":
        variables[name] = by_method, 1e-3 * error[..., 1]
    for name in "radius_95", "rnav5_time_left":
        variables[name] = by_method, np.nan * error[..., 0]
    coordinates = {"navigator": ["adaptive"], "member": np.arange(count), "time": times}
    coordinates |= {"axis": ["north", "east", "down"], "alert": ["spoofing"]}
    return xr.Dataset(variables, coordinates, {"seed": 0, "precision": "float64"})


def random_winds(count, sigma=1.0, seed=0):
    return sigma * np.random.default_rng(seed).normal(size=(count, 2)) @ [1, 1j]


def fail(results, members, time, cause=1):
    """Their later passages stay in the records, as those of real failed members can."""
    results["failure"][0, members], results["failure_time"][0, members] = cause, time


def give_up(results, members, time, waypoint):
    """Only their log says so: they give up the route on the way to this waypoint."""
    results["diversion_time"][members] = time
    results["waypoint_time"][members, waypoint:] = np.nan
    results["waypoint_miss"][members, waypoint:] = np.nan
