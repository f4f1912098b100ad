"""The best track after the fact: a Rauch-Tung-Striebel smoother of each outage's drift."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array, Float

from jaxnav.campaign._track import RADIUS, SIGMAS
from jaxnav.campaign.recorded._bridges import (
    GNSS_SIGMA,
    VELOCITY,
    WIND,
    Bridge,
    find_bridges,
    interpolate,
)
from jaxnav.estimation._kalman import Observations, update
from jaxnav.estimation._layout import diagonal
from jaxnav.estimation._smoother import smoother_gain
from jaxnav.flights._columns import TIME
from jaxnav.navigators._accuracy import radius_95
from jaxnav.navigators._air import USUAL_AIR, AirStatistics
from jaxnav.navigators._drift import (
    LAYOUT,
    DriftFilter,
    drift_processes,
    drift_velocity,
    drift_wind,
)
from jaxnav.navigators._processes import GaussMarkov
from jaxnav.navigators.fixes._fix import PositionFix

# The shape of a method's errors, as a wind. Each outage finds its own size for them.
_AIR = AirStatistics(steady_sigma=5.0, wind_sigma=7.0, wind_time=800.0, gust_sigma=0.7)
# In m/s. When GNSS is lost, the velocity is known this well.
_FIRST_VELOCITY_SIGMA = 0.5
# The size that a method's radius suggests, or else the usual one, counts as so many measured
# coordinates. Between position fixes, a radius says too little to go beyond this factor.
_REPORTED_WEIGHT, _USUAL_WEIGHT, _WIDEST_FACTOR = 8.0, 2.0, 10.0
# The wind's changes are measured over so many seconds.
_WIND_LAG = 60.0
# An estimate lags, and wind turns back, so it changes less than a random walk would.
_LAG_MARGIN = 1.7
_TAXI_SPEED = 5.0  # m/s
_CIRCLE = math.sqrt(-2 * math.log(0.05))
_HORIZONTAL_SIGMAS = [SIGMAS[index] for index in (0, 1, 3, 4)]


class _Steps(NamedTuple):
    """An outage in steps of a second or less, with at most one fix at the end of each."""

    duration: Float[Array, " steps"]
    air_velocity_n: Float[Array, "steps 3"]
    offset_n: Float[Array, "steps 2"]
    variance: Float[Array, " steps"]
    """That of the fix, or zero if there is none."""


class _Smoothed(NamedTuple):
    """At the start and after each step, north and east."""

    motion: Float[Array, "nodes 6"]
    """What to add to the position, the velocity and the wind."""
    sigmas: Float[Array, "nodes 4"]
    """Of position and velocity."""
    radius: Float[Array, " nodes"]
    predicted: Float[Array, "steps 2"]
    """The filter's radius before each fix, and the fix's squared distance over its variance."""


@jax.enable_x64(True)
def smooth_track(track: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """Return the best track after the fact, from the fixes on both sides of each outage.

    The drift of an outage is estimated from where GNSS returns, from the velocity that it shows,
    and from any position fixes in between. An outage with none of these stays as it is, and so do
    height and attitude.

    Args:
        track: The track of any method, as `jaxnav.navigate` returns it.
        table: The flight table with the fixes that the method was offered. That is the `table` of
            `jaxnav.flights.read_measurements`, with the same outages.

    Returns:
        A copy of the track with new positions, velocities, winds, horizontal sigmas and 95 % radii.
        If the method reports no radius, it is NaN in the outages that stay as they are.
    """
    smoothed = track.copy()
    if RADIUS not in track:
        smoothed[RADIUS] = np.where(track["gnss_denied"], np.nan, _CIRCLE * GNSS_SIGMA)
    diffusion = _measure_diffusion(track)
    for bridge in find_bridges(track, table):
        if not len(bridge.misses.times):
            continue
        own, index = track.iloc[bridge.rows], track.index[bridge.rows]
        reported = own[RADIUS].to_numpy() if RADIUS in own else None
        # Without GNSS before it, the wind is taken to change as it usually does.
        changing = diffusion if diffusion or bridge.aided else USUAL_AIR.wind_diffusion
        least_size = float(_LAG_MARGIN * changing / _AIR.wind_diffusion)
        nodes, found = _smooth_outage(bridge, reported, least_size)
        motion = interpolate(bridge.times, nodes, np.asarray(found.motion)).reshape(-1, 3, 2)
        moved_n, faster_n, windier_n = motion.swapaxes(0, 1) - bridge.corrections
        bridge.shift(smoothed, moved_n)
        smoothed.loc[index, VELOCITY] += faster_n
        smoothed.loc[index, WIND] += windier_n
        spread = interpolate(bridge.times, nodes, np.column_stack([found.radius, found.sigmas]))
        for name, values in zip([RADIUS, *_HORIZONTAL_SIGMAS], spread.T, strict=True):
            if name in smoothed:
                smoothed.loc[index, name] = np.minimum(values, own.get(name, np.inf))
    return smoothed


def spread_closing_error(track: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """Return the baseline of `smooth_track`: each miss spread over its outage in step with time."""
    spread = track.copy()
    for bridge in find_bridges(track, table):
        if bridge.closed:
            times, misses = bridge.times, bridge.misses
            miss_n = misses.offsets_n[misses.times > times[-1]][0] - bridge.corrections[0, -1]
            bridge.shift(spread, np.outer((times - times[0]) / (times[-1] - times[0]), miss_n))
    return spread


def _smooth_outage(
    bridge: Bridge, reported: Float[np.ndarray, " rows"] | None, least_size: float
) -> tuple[Float[np.ndarray, " nodes"], _Smoothed]:
    """Size the errors by the method's own radius and by its misses, and then smooth with that.

    The radius is mostly that of the slow wind, which the fixes remove. What is left comes from the
    quick wind, so the size is at least the one that its measured changes call for.
    """
    nodes, steps = _cut_into_steps(bridge)
    first_sigma = GNSS_SIGMA if reported is None else reported[0] / _CIRCLE

    def run(size: float) -> _Smoothed:
        found = _run_smoother(steps, size, first_sigma, bridge.aided)
        return jax.tree.map(lambda part: np.asarray(part)[: len(nodes)], found)

    # A fix tells of the size if it ends a stretch without any.
    seen = np.flatnonzero(steps.variance)
    stretches = np.diff(nodes[seen + 1], prepend=nodes[0])
    telling, size, weight = seen[stretches > stretches.max() / 2], 1.0, _USUAL_WEIGHT
    only_gnss = not (bridge.misses.times <= bridge.times[-1]).any() and bridge.aided
    if reported is not None:
        longest, weight = seen[stretches.argmax()], _REPORTED_WEIGHT
        expected = run(size).predicted[longest, 0]
        size = (np.interp(nodes[longest], bridge.times, reported) / expected) ** 2
        if not only_gnss:
            size = np.clip(size, 1 / _WIDEST_FACTOR, _WIDEST_FACTOR)
    distances = run(size).predicted[telling, 1]
    found = run(
        max(size * (weight + float(distances.sum())) / (weight + 2 * len(distances)), least_size)
    )
    if reported is None or not only_gnss:
        return nodes, found
    # An IMU feels the first changes of the wind, so its errors set in later than the wind's do.
    modelled = np.append(found.predicted[0, 0], found.predicted[: len(nodes) - 1, 0])
    shares = np.interp(nodes, bridge.times, reported) / modelled
    shares = np.where(nodes < bridge.times[-1], np.minimum(shares / shares[longest], 1.0), 1.0)
    motion, sigmas = found.motion * shares[:, None], found.sigmas * shares[:, None]
    return nodes, found._replace(motion=motion, sigmas=sigmas, radius=found.radius * shares)


def _measure_diffusion(track: pd.DataFrame) -> float:
    """Return the variance that the estimated wind gains in a second with GNSS, or 0 if unknown."""
    times, wind_n = track[TIME].to_numpy(), track[WIND].to_numpy()
    later = np.minimum(times.searchsorted(times + _WIND_LAG), len(times) - 1)
    denied = np.cumsum(track["gnss_denied"].to_numpy() > 0)
    flying = np.hypot(*track[VELOCITY].to_numpy().T) > _TAXI_SPEED
    pairs = (denied[later] == denied) & flying & flying[later] & (times + _WIND_LAG <= times[-1])
    squares = ((wind_n[later] - wind_n)[pairs] ** 2).sum(axis=1)
    # The median of a chi-square of two degrees is 2 ln 2. It ignores an estimate's first leap.
    return float(np.median(squares)) / (2 * math.log(2) * _WIND_LAG) if len(squares) else 0.0


def _cut_into_steps(bridge: Bridge) -> tuple[Float[np.ndarray, " nodes"], _Steps]:
    """Return the times between the steps, and the steps, padded to share their compilation."""
    (seen_at, offsets_n, variances), start = bridge.misses, bridge.times[0]
    seen_at = np.maximum(seen_at, start + 1e-3)
    nodes = np.union1d(np.append(np.arange(start, bridge.times[-1]), bridge.times[-1]), seen_at)
    count, ends = len(nodes) - 1, nodes.searchsorted(seen_at) - 1
    padded = max(2 ** math.ceil(math.log2(count)), 1024)
    steps = _Steps(*(np.zeros((padded, *shape)) for shape in ((), (3,), (2,), ())))  # type: ignore[arg-type]
    steps.duration[:count] = np.diff(nodes)
    steps.air_velocity_n[:count, :2] = interpolate(nodes[1:], bridge.times, bridge.air_velocity_n)
    steps.offset_n[ends], steps.variance[ends] = offsets_n, variances
    return nodes, steps


@jax.jit
def _run_smoother(steps: _Steps, size: float, first_sigma: float, aided: bool) -> _Smoothed:
    """Filter forwards and smooth backwards, with the variances of `_AIR` times `size`."""

    def forward(before: DriftFilter, step: _Steps) -> tuple[DriftFilter, tuple]:
        def predict(estimates: Array) -> DriftFilter:
            start = before._replace(estimates=estimates)
            return start.propagate(_AIR, step.air_velocity_n, step.duration)

        prior = predict(before.estimates)
        change = jax.jacfwd(predict)(before.estimates).estimates - jnp.eye(LAYOUT.size)
        offset_n, variance = (
            step.offset_n - prior.estimates[:2],
            step.variance / size + jnp.zeros(2),
        )
        seen, place = step.variance > 0, prior.covariance[:2, :2]
        fix = PositionFix(offset_n, variance, jnp.zeros(()), seen, 1e9, seen)
        miss = offset_n @ jnp.linalg.solve(place + diagonal(variance), offset_n) / size
        gain = smoother_gain(before.covariance, change, prior.covariance)
        predicted = jnp.stack([radius_95(size * place), miss])
        return prior.apply_fix(fix, step.air_velocity_n)[0], (before, prior, gain, predicted)

    def backward(later: DriftFilter, step: tuple) -> tuple[DriftFilter, DriftFilter]:
        filtered, prior, gain = step
        return DriftFilter(
            filtered.estimates + gain @ (later.estimates - prior.estimates),
            filtered.covariance + gain @ (later.covariance - prior.covariance) @ gain.T,
        ), later

    def report(drift: DriftFilter, air_velocity_n: Array) -> tuple[Array, Array, Array]:
        values = drift.values
        motion = [values["position"], drift_velocity(values, air_velocity_n), drift_wind(values)]
        covariance = size * drift.reported(_AIR, air_velocity_n, jnp.zeros((9, 9)))
        sigmas = jnp.sqrt(jnp.diagonal(covariance)[np.array([0, 1, 3, 4])])
        return jnp.concatenate(motion), sigmas, radius_95(covariance)

    first = _first_drift(first_sigma / jnp.sqrt(size), steps.air_velocity_n[0], aided)
    last, (*kept, predicted) = jax.lax.scan(forward, first, steps)
    first, later = jax.lax.scan(backward, last, tuple(kept), reverse=True)
    every = jax.tree.map(lambda one, rest: jnp.concatenate([one[None], rest]), first, later)
    air_velocity_n = jnp.concatenate([steps.air_velocity_n[:1], steps.air_velocity_n])
    return _Smoothed(*jax.vmap(report)(every, air_velocity_n), predicted)


def _first_drift(position_sigma: Array, air_velocity_n: Array, aided: bool) -> DriftFilter:
    """After GNSS, the errors of wind and air data cancel at first. Without, any wind may blow."""
    steady_sigma = jnp.where(aided, _AIR.steady_sigma, USUAL_AIR.steady_sigma)
    # The shear plays no part, but the smoother's gain needs some variance in every state.
    processes = {
        **drift_processes(_AIR._replace(steady_sigma=steady_sigma)),
        "shear": [GaussMarkov(1.0)] * 2,
    }
    drift = DriftFilter.at_start(position_sigma * jnp.ones(3), processes)
    _, slope = LAYOUT.linearise(lambda x: drift_velocity(x, air_velocity_n), (), LAYOUT.names)
    variance, valid = jnp.full(2, _FIRST_VELOCITY_SIGMA**2), jnp.full(2, aided)
    _, covariance, _ = update(
        drift.covariance, Observations(0 * variance, slope, variance, valid), 1.0
    )
    return drift._replace(covariance=covariance)
