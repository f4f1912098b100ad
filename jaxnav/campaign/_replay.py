"""Running a navigator through a recorded flight, as a batch that differs in its outages."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array, Float

from jaxnav._arrays import strongly_typed
from jaxnav._compile import jit_once
from jaxnav._traces import jit_stored, on_device
from jaxnav.campaign._alerts import alert_flags
from jaxnav.campaign._failures import Failure, solution_failure
from jaxnav.campaign._track import accuracy_columns, track_columns
from jaxnav.flights._actuators import ControlColumn
from jaxnav.flights._columns import TIME
from jaxnav.flights._frames import Frames, frame_edges, gnss_readings
from jaxnav.flights._measurements import Measurements, Reading
from jaxnav.flights._outages import Outage, within
from jaxnav.navigators._alignment import Start
from jaxnav.navigators._interface import InitialGuess, Navigator

SWEPT_COLUMNS = ("latitude_deg", "longitude_deg", "height_m", "failure")
# Of a sweep's many tracks, only every so many frames are kept.
_THINNING = 5


class Replay(NamedTuple):
    track: pd.DataFrame
    """From the start to the end of the table, about ten rows a second."""
    calibrations: pd.DataFrame
    """At the same times."""
    swept: dict[str, Float[np.ndarray, "times outages"]]
    """`SWEPT_COLUMNS` for each outage of a sweep. `failure` is the worst since the row before."""
    swept_times: Float[np.ndarray, " times"]


def _row(navigator: Navigator, state: Any) -> tuple[dict[str, Array], ...]:
    solution = navigator.solution(state)
    row = track_columns(solution.navigation, solution.wind_n, solution.air_velocity_b)
    row.update(
        gnss_denied=solution.denied.astype(int),
        model_running=solution.uses_model.astype(int),
        failure=solution_failure(solution, navigator.aircraft),
        **accuracy_columns(solution),
        **{name: raised.astype(int) for name, raised in alert_flags(solution).items()},
    )
    first = jax.tree.map(lambda value: value[0], (row, navigator._calibrations(state)))
    return *first, {name: row[name][1:] for name in SWEPT_COLUMNS}


@jit_once
def first_state(
    navigator: Navigator, guess: InitialGuess
) -> tuple[Any, tuple[dict[str, Array], ...]]:
    state = strongly_typed(navigator.init(guess))
    return state, jax.tree.map(lambda value: value[None], _row(navigator, state))


@jit_stored
def run_chunk(
    state: Any, navigator: Navigator, chunk: Measurements, gnss: Reading
) -> tuple[Any, tuple[dict[str, Array], ...]]:
    def step(state: Any, frame: tuple[Measurements, Reading]) -> tuple[Any, Any]:
        state = navigator.step(state, _for_members(*frame))
        return state, _row(navigator, state)

    return jax.lax.scan(step, state, (chunk, gnss))


def _for_members(shared: Measurements, gnss: Reading) -> Measurements:
    def spread(value: Array) -> Array:
        members = gnss.valid.shape[-1]
        return jnp.repeat(value[..., None], members, axis=-1) if value.ndim else value

    return dataclasses.replace(jax.tree.map(spread, shared), gnss=gnss)


@jax.enable_x64(True)
def replay(
    navigator: Navigator,
    offered: pd.DataFrame,
    start: Start,
    controls: Sequence[ControlColumn] | None,
    sweep: tuple[pd.DataFrame, Sequence[Outage]],
    progress: Callable[[float], None],
) -> Replay:
    """`sweep` holds a table with all fixes, and one outage for each further member."""
    edges, (fixes, outages) = frame_edges(offered, start.time), sweep
    frames, members = Frames(offered, edges, controls), 1 + len(outages)
    navigator = on_device(navigator)
    navigation = jax.tree.map(lambda x: np.repeat(x[:, None], members, 1), start.guess.navigation)
    state, first_row = first_state(navigator, start.guess._replace(navigation=navigation))
    parts, unwithheld = [jax.device_get(first_row)], gnss_readings(fixes, edges)
    times = [edges[:1]]
    for rows in frames.chunks():
        chunk = frames[rows]
        whole = jax.tree.map(lambda part, rows=rows: part[rows], unwithheld)
        each = [_withheld(whole, edges[rows + 1], outage) for outage in outages]
        gnss = jax.tree.map(lambda *parts: np.stack(parts, axis=-1), chunk.gnss, *each)
        state, part = run_chunk(state, navigator, chunk, gnss)
        count = rows[-1] - rows[0] + 1
        *own, swept = jax.tree.map(lambda x, count=count: np.asarray(x)[:count], part)
        firsts = np.arange(0, count, _THINNING)
        lasts = np.minimum(firsts + _THINNING, count) - 1
        failure = np.maximum.reduceat(swept["failure"], firsts)
        parts.append((*own, {name: x[lasts] for name, x in swept.items()} | {"failure": failure}))
        times.append(edges[rows[lasts] + 1])
        progress((rows[-1] + 1) / len(frames))
    track, calibrations, swept = jax.tree.map(lambda *each: np.concatenate(each), *parts)
    return Replay(
        pd.DataFrame({TIME: edges, **track}),
        pd.DataFrame(calibrations),
        swept,
        np.concatenate(times),
    )


@jax.enable_x64(True)
def without_solution(offered: pd.DataFrame, start: Start, outages: int) -> Replay:
    """What stands in for the replay of a navigator that raised an error: failed throughout."""
    edges, still = frame_edges(offered, start.time), jnp.zeros(3)
    row = dict.fromkeys(track_columns(start.guess.navigation, still, still), np.nan)
    row |= {"gnss_denied": 0, "model_running": 0, "failure": int(Failure.STOPPED_BY_AN_ERROR)}
    swept = {name: np.full((len(edges), outages), row[name]) for name in SWEPT_COLUMNS}
    return Replay(pd.DataFrame({TIME: edges, **row}), pd.DataFrame(), swept, edges)


def _withheld(gnss: Reading, ends: Float[np.ndarray, " frames"], outage: Outage) -> Reading:
    kept = ~within(ends - np.asarray(gnss.age), [outage])
    return Reading(gnss.value * kept[:, None], gnss.valid & kept[:, None], gnss.age * kept)
