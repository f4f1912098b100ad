"""Running a navigator through a recorded flight, as a batch that differs in its outages."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array, Float, Int

from jaxnav.arrays import strongly_typed
from jaxnav.campaign._alerts import alert_flags
from jaxnav.campaign._failures import Failure, solution_failure
from jaxnav.campaign._steps import step_frames
from jaxnav.campaign._track import RADIUS, accuracy_columns, track_columns
from jaxnav.flights._columns import TIME
from jaxnav.flights.frames._actuators import ControlColumn
from jaxnav.flights.frames._alignment import Start
from jaxnav.flights.frames._frames import Frames, frame_edges, gnss_readings
from jaxnav.kernels._kernel import freeze_functions
from jaxnav.kernels._members import block_kernel
from jaxnav.kernels._traces import on_device, stored
from jaxnav.navigators._interface import InitialGuess, Navigator
from jaxnav.navigators._methods import add_wrappers
from jaxnav.sensors._measurements import Measurements, Reading
from jaxnav.sensors._outages import Outage, within

Rows: TypeAlias = tuple[dict[str, Array], dict[str, Array]]
"""The columns of a track, and the calibrations."""

SWEPT_COLUMNS = ("latitude_deg", "longitude_deg", "height_m", "failure")
FIX_ACCEPTED = "fix_accepted"
"""A column of a track that takes position fixes. It is 1 in the row that has used one."""
# Of a sweep's many tracks, only every so many frames are kept.
_THINNING = 5
# Tuning the code takes longer than it would save on so many frames of all members.
_FEW_FRAMES = 6000


class Replay(NamedTuple):
    track: pd.DataFrame
    """From the start to the end of the table, about ten rows a second."""
    calibrations: pd.DataFrame
    """At the same times."""
    swept: dict[str, Float[np.ndarray, "times outages"]]
    """`SWEPT_COLUMNS`, and any 95 % radius and `FIX_ACCEPTED`, for each outage of a sweep.

    `failure` and `FIX_ACCEPTED` are the greatest since the row before.
    """
    swept_times: Float[np.ndarray, " times"]


def _row(navigator: Navigator, state: Any) -> Rows:
    solution = navigator.solution(state)
    row = track_columns(solution.navigation, solution.wind_n, solution.air_velocity_b)
    row.update(
        gnss_denied=solution.denied.astype(int),
        model_running=solution.uses_model.astype(int),
        failure=solution_failure(solution, navigator.aircraft),
        **accuracy_columns(solution),
        **{name: raised.astype(int) for name, raised in alert_flags(solution).items()},
    )
    if "fix_rejected" in row:
        row[FIX_ACCEPTED] = 0 * row["fix_rejected"]
    return row, navigator._calibrations(state)


@block_kernel(shared=(1, 2), brief=True)
def first_state(_: Int[Array, ""], navigator: Navigator, guess: InitialGuess) -> tuple[Any, Rows]:
    """The same for each of the members that the first argument numbers."""
    navigator = add_wrappers(navigator)
    state = strongly_typed(navigator.init(guess))
    return state, jax.tree.map(lambda value: value[None], _row(navigator, state))


def first_guess(start: Start, navigator: Navigator) -> InitialGuess:
    """Without GNSS, a start knows only the air velocity. Any outside wind adds to that."""
    guess, source = start.guess, navigator.settings.wind_source
    if start.aided or source is None:
        return guess
    navigation = guess.navigation
    wind_n, covered = source.field.at(source.first_time, navigation.position)
    velocity_n = navigation.velocity_n + covered * wind_n * np.array([1.0, 1.0, 0.0])
    return guess._replace(navigation=navigation.replace(velocity_n=velocity_n))


def _run_chunk(
    state: Any, navigator: Navigator, chunk: Measurements, gnss: Reading
) -> tuple[Any, Rows]:
    """Each member has fixes of its own, which take the place of those of the chunk."""
    state, rows = step_frames(navigator, state, dataclasses.replace(chunk, gnss=gnss), _row)
    if FIX_ACCEPTED in (track := rows[0]) and chunk.position_fix is not None:
        came = chunk.position_fix.valid.all(axis=1)
        track[FIX_ACCEPTED] = came * track["gnss_denied"] * (1 - track["fix_rejected"])
    return state, rows


run_chunk = block_kernel(shared=(1, 2))(_run_chunk)


@block_kernel(shared=(1, 2), brief=True)
def _run_chunk_of_a_short_log(*arguments: Any) -> tuple[Any, Rows]:
    return _run_chunk(*arguments)


def _split(rows: Rows, count: int) -> tuple[dict[str, np.ndarray], ...]:
    """So many rows of the first member's track and calibrations, and of the others' columns."""
    track, calibrations = jax.tree.map(lambda value: np.asarray(value)[:count], rows)
    own = jax.tree.map(lambda value: value[:, 0].copy(), (track, calibrations))
    names = (*SWEPT_COLUMNS, RADIUS, FIX_ACCEPTED)
    return *own, {name: track[name][:, 1:] for name in names if name in track}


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
    navigator = on_device(freeze_functions(navigator))
    state, first_row = first_state(np.arange(members), navigator, first_guess(start, navigator))
    parts, unwithheld = [_split(first_row, 1)], gnss_readings(fixes, edges)
    times = [edges[:1]]
    run = _run_chunk_of_a_short_log if len(frames) * members <= _FEW_FRAMES else run_chunk
    for rows in frames.chunks():
        chunk = frames[rows]
        whole = jax.tree.map(lambda part, rows=rows: part[rows], unwithheld)
        each = [_withheld(whole, edges[rows + 1], outage) for outage in outages]
        gnss = jax.tree.map(lambda *parts: np.stack(parts, axis=-1), chunk.gnss, *each)
        state, part = stored(run)(state, navigator, chunk, gnss)
        count = rows[-1] - rows[0] + 1
        *own, swept = _split(part, count)
        firsts = np.arange(0, count, _THINNING)
        lasts = np.minimum(firsts + _THINNING, count) - 1
        thinned = {
            name: np.maximum.reduceat(x, firsts) if name in ("failure", FIX_ACCEPTED) else x[lasts]
            for name, x in swept.items()
        }
        parts.append((*own, thinned))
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
