"""What smoothing gains over ten minutes without GNSS, beside spreading the miss linearly."""

import functools
from collections.abc import Iterator

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

import jaxnav
from jaxnav.campaign import Flight, smooth_track, spread_closing_error
from jaxnav.earth import position_error_n
from jaxnav.navigators import radius_95
from jaxnav.simulation import Scenario

from ._output import heading, row
from ._setup import Setup
from ._winds import windy_scenario

WINDS = ((5.0, 400.0), (3.0, 1500.0), (10.0, 200.0), (10.0, 10_000.0))
POSITION = ["latitude_deg", "longitude_deg"]
BLOCK, GNSS_SIGMA = 16, 2.0


def fly(scenario: Scenario, method: str, members: int, seed: int) -> Iterator[Flight]:
    simulator, navigator = scenario.simulator(), scenario.navigator(method)
    seconds, uncertainty = int(scenario.file.duration_s), scenario.model_uncertainty()

    def one(member: jax.Array) -> Flight:
        key = jaxnav.member_key(seed, member)
        model = jaxnav.draw_model_errors(uncertainty, key).apply(navigator.aircraft)
        return jaxnav.rollout(simulator, navigator.with_aircraft(model), key, seconds)

    block = jax.jit(jax.vmap(one))
    for first in range(0, members, BLOCK):
        flights = jax.tree.map(np.asarray, block(first + np.arange(BLOCK)))
        for index in range(min(BLOCK, members - first)):
            yield jax.tree.map(functools.partial(np.take, indices=index, axis=0), flights)


def as_tables(flight: Flight, draws: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The method's track, and the fixes from outside the outage."""
    solution, navigation = flight.solution, flight.solution.navigation
    w, x, y, z = navigation.q_nb.T
    track = pd.DataFrame({"time_s": flight.time_s, "height_m": navigation.height})
    track[POSITION] = np.degrees(navigation.position[:, :2])
    track[["vn_m_s", "ve_m_s"]] = navigation.velocity_n[:, :2]
    track[["wind_n_m_s", "wind_e_m_s"]] = solution.wind_n[:, :2]
    track["heading_deg"] = np.degrees(np.arctan2(2 * (w * z + x * y), 1 - 2 * (y**2 + z**2)))
    track["radius_95_m"] = radius_95(jnp.moveaxis(jnp.asarray(solution.covariance), 0, -1))
    track["gnss_denied"] = solution.denied
    true = np.degrees(flight.truth.navigation.position[:, :2])
    fixes = true + draws.normal(size=true.shape) * GNSS_SIGMA / 111_000
    table = pd.DataFrame(fixes, columns=[f"gnss_{name}" for name in POSITION])
    denied = np.flatnonzero(solution.denied)
    return track, table.assign(time_s=flight.time_s).drop(range(denied[0] - 5, denied[-1] + 1))


def errors(track: pd.DataFrame, flight: Flight) -> np.ndarray:
    computed = jnp.vstack([np.radians(track[POSITION].to_numpy().T), track["height_m"].to_numpy()])
    north, east, _ = np.asarray(position_error_n(flight.truth.navigation.position.T, computed))
    return np.hypot(north, east)[flight.solution.denied]


def run(setup: Setup) -> None:
    heading(
        *("Method and wind", "Members", "RMS error forward (m)", "Spread linearly (m)"),
        *("Smoothed (m)", "Within its radius"),
    )
    start, draws = setup.outage_start, np.random.default_rng(setup.seed)
    end = start + setup.seconds(600)
    cases = [("adaptive", *wind) for wind in WINDS] + [("covariance-free", *WINDS[0])]
    for method, sigma, time in setup.cases(cases):
        outages = [{"start_s": start, "end_s": end}]
        scenario = windy_scenario(setup, sigma, time, outages=outages, duration_s=end + 20)
        scores = []
        with jax.enable_x64(True):
            for flight in fly(scenario, method, setup.batch(128)["members"], setup.seed):
                track, table = as_tables(flight, draws)
                smoothed = smooth_track(track, table)
                tracks = track, spread_closing_error(track, table), smoothed
                misses = [errors(each, flight) for each in tracks]
                within = misses[-1] <= smoothed["radius_95_m"][flight.solution.denied]
                scores.append([*(np.mean(each**2) for each in misses), within.mean()])
        *squares, share = np.mean(scores, axis=0)
        label = f"`{method}`, {sigma:g} m/s, {time:g} s"
        row(label, len(scores), *(f"{each**0.5:.0f}" for each in squares), f"{share:.0%}")
