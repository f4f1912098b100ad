"""One simulated member, written down as a flight table and a track."""

import dataclasses
from collections import OrderedDict
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array, PRNGKeyArray

from jaxnav._errors import warn
from jaxnav.campaign._campaign import Campaign
from jaxnav.campaign._failures import Failure, truth_failure
from jaxnav.campaign._loop import flatten_times, fly_by_minutes, scan_minute
from jaxnav.campaign._steps import RolloutState, fly_second, start_flight
from jaxnav.campaign._track import accuracy_columns, track_columns
from jaxnav.earth._wgs84 import position_error_n
from jaxnav.flights import _columns as columns
from jaxnav.flights.frames._screening import SHORTEST_FAULT
from jaxnav.kernels._members import flight_kernel
from jaxnav.kernels._traces import on_device, storable, stored
from jaxnav.motion._state import ImuSample, NavigationState
from jaxnav.navigators._interface import Solution
from jaxnav.sensors._measurements import (
    FRAME_RATE,
    SAMPLE_RATE,
    STEPS_IN_A_FRAME,
    Ballot,
    Measurements,
    Reading,
)
from jaxnav.simulation._model_errors import draw_model_errors
from jaxnav.simulation._random import member_key
from jaxnav.simulation._simulator import Simulator
from jaxnav.simulation._truth import Truth, TruthState
from jaxnav.simulation.missions._guidance import Phase

storable(Ballot, Measurements, Reading, ImuSample, NavigationState)


@jax.enable_x64(True)
def record_flight(
    campaign: Campaign, seed: int, member: int, duration: int, tick: Callable[[], None]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The flight table, with GNSS throughout, and the true track. A mission ends them early.

    The track also has the solution of the campaign's method, with the member's model errors.
    """
    measurements, true, computed, failures = _fly(campaign, seed, member, duration, tick)
    for frame in np.flatnonzero(failures)[:1]:
        cause = Failure(int(failures[frame])).words
        warn(f"The flight failed at {frame // FRAME_RATE + 1} s: {cause}.")
    times = np.arange(1, len(failures) + 1) / FRAME_RATE
    table = _as_table(measurements, len(campaign.simulator.aircraft.engines))
    return table, pd.DataFrame({columns.TIME: times, **true, **computed})


def _fly(
    campaign: Campaign, seed: int, member: int, duration: int, tick: Callable[[], None]
) -> tuple[Any, ...]:
    campaign, key = on_device(campaign), member_key(seed, member)
    navigators = campaign._navigators_with(draw_model_errors(campaign.uncertainty, key))
    campaign = dataclasses.replace(campaign, navigators=tuple(navigators))
    state = _start(campaign, key)

    def fly_minute(state: RolloutState, _: Any) -> tuple[RolloutState, Any]:
        return stored(_record_minute)(state, campaign)

    minutes = []
    for _, (records, has_ended) in fly_by_minutes(fly_minute, state, duration, tick):
        seconds = has_ended.argmax() + 1 if has_ended.any() else None
        minutes.append(jax.tree.map(lambda leaf, count=seconds: leaf[:count], records))
        if has_ended.any():
            break
    return flatten_times(jax.tree.map(lambda *each: np.concatenate(each), *minutes))


@jax.jit
def _start(campaign: Campaign, key: PRNGKeyArray) -> RolloutState:
    return start_flight(campaign.simulator, campaign.navigators, key, campaign.steering)[0]


@jax.jit
def _record_minute(state: RolloutState, campaign: Campaign) -> tuple[RolloutState, Any]:
    simulator = campaign.simulator

    def step(state: RolloutState) -> tuple[RolloutState, Any]:
        state, second = fly_second(state, simulator, campaign.navigators, True, campaign.steering)
        measurements, truth, denied, passages = second.simulated
        true, *others = _columns(simulator._for_kernels(), state.truth, truth, second.solutions)
        if passages is not None or simulator.jammed_areas is not None:
            true["gnss_denied"] = denied.astype(int)
        has_ended = jnp.array(False if passages is None else passages.phase[-1] >= Phase.FINISHED)
        return state, ((measurements, true, *others), has_ended)

    return scan_minute(step, state)


@flight_kernel()
def _columns(
    simulator: Simulator, state: TruthState, truth: Truth, solutions: Sequence[Solution]
) -> tuple[OrderedDict[str, Array], OrderedDict[str, Array], Array]:
    """Of the true track, of any solution, and the failure at the end of the second."""

    def row(frame: tuple[Truth, Sequence[Solution]]) -> tuple[Any, Any]:
        true, computed = frame[0], OrderedDict[str, Array]()
        for solution in frame[1]:
            track = track_columns(solution.navigation, solution.wind_n, solution.air_velocity_b)
            error_n = position_error_n(true.navigation.position, solution.navigation.position)
            computed.update((f"computed_{name}", value) for name, value in track.items())
            computed.update((f"error_{x}_m", e) for x, e in zip("ned", error_n, strict=True))
            computed.update(accuracy_columns(solution))
        return track_columns(true.navigation, true.wind_n, true.air_velocity_b), computed

    failures = jnp.full(FRAME_RATE, truth_failure(state, simulator))
    true, computed = jax.lax.map(row, (truth, solutions))
    return true, computed, failures


def _as_table(frames: Measurements, engines: int) -> pd.DataFrame:
    names = (*columns.ACCELEROMETER, *columns.GYRO, *columns.SURFACE_COLUMNS)
    names += columns.throttle_columns(engines)
    fast = np.concatenate([*frames.imu, np.asarray(frames.controls)], axis=2)
    fast = np.concatenate([fast[0, :1], fast[:, 1:].reshape(-1, len(names))])
    table = pd.DataFrame(fast, columns=names)
    table.insert(0, columns.TIME, np.arange(len(table)) / SAMPLE_RATE)
    frame_ends = np.arange(1, len(frames.dt) + 1) * STEPS_IN_A_FRAME
    for name, channel in columns.SLOW_CHANNELS.items():
        if (reading := getattr(frames, name)) is not None:
            values = np.where(reading.valid, reading.value, np.nan) / channel.to_si
            table = table.join(pd.DataFrame(values, index=frame_ends, columns=channel.columns))
    for name, ballot in (frames.ballots or {}).items():
        _write_sensors(table, name, ballot)
    for name in table.filter(like="longitude_deg"):
        table[name] = (table[name] + 180) % 360 - 180
    return table


def _write_sensors(table: pd.DataFrame, name: str, ballot: Ballot) -> None:
    """Put each sensor's own samples in the place of the vote, and name those that it left out."""
    first = next(column for column, each in columns.REDUNDANT.items() if each == name)
    _, samples, count = ballot.readings.shape
    names, stride = list(columns.sensor_columns(first)[:count]), STEPS_IN_A_FRAME // samples
    readings = np.reshape(ballot.readings, (-1, count))
    rows = stride * np.arange(1, len(readings) + 1)
    table[names] = pd.DataFrame(readings, index=rows, columns=names)
    for column, out in zip(names, np.transpose(ballot.out), strict=True):
        if out.sum() > SHORTEST_FAULT * FRAME_RATE:
            warn(
                f"'{column}' is voted out from {(out.argmax() + 1) / FRAME_RATE:g} s, for "
                f"{out.sum() / FRAME_RATE:g} s in all."
            )
