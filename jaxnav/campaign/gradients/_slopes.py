"""The slopes of each member's final position error in some parameters of a campaign.

Forward mode costs one flight for each parameter, and reverse mode one sweep for each of north and
east. Both go a minute at a time, so that one compilation serves any duration.
"""

import abc
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxnav.campaign._block import first_failures
from jaxnav.campaign._campaign import Campaign, MemberState, Sample, advance_member, start_member
from jaxnav.campaign._loop import SECONDS_BETWEEN_READS, fly_by_minutes, scan_minute

Changes: TypeAlias = Float[Array, "parameters *members"]
"""How far each parameter is from where it stands."""

_MOST_FOR_FORWARD_MODE = 4


class Parameters(eqx.Module):
    """Numbers with respect to which a campaign is differentiated."""

    @abc.abstractmethod
    def __len__(self) -> int: ...

    @abc.abstractmethod
    def apply(self, changes: Changes, campaign: Campaign) -> Campaign:
        """Return the campaign with each parameter changed by so much."""

    @property
    @abc.abstractmethod
    def affect_simulator(self) -> bool:
        """If they do not, the true flight is not differentiated."""


class SlopeJob(NamedTuple):
    """What to differentiate: a campaign with one method, at the end of this second."""

    campaign: Campaign
    parameters: Parameters
    seed: int
    end: int

    @property
    def uses_reverse_mode(self) -> bool:
        return len(self.parameters) > _MOST_FOR_FORWARD_MODE

    @property
    def ticks(self) -> int:
        return self.end * (3 if self.uses_reverse_mode else 1)


class Slopes(NamedTuple):
    """At the end of a job, along north and east."""

    error_n: Float[np.ndarray, "2 members"]
    slopes_n: Float[np.ndarray, "parameters 2 members"]
    ideal_drift_n: Float[np.ndarray, "2 members"]
    failure: Int[np.ndarray, " members"]
    failure_time: Float[np.ndarray, " members"]
    alerted: dict[str, Bool[np.ndarray, " members"]]


class _State(NamedTuple):
    member: MemberState
    error_n: Float[Array, "2 members"]


@jax.enable_x64(True)
def differentiate(
    job: SlopeJob, members: Int[np.ndarray, " members"], tick: Callable[[], None]
) -> Slopes:
    """`tick` is called `job.ticks` times."""
    model = jax.device_put((job.campaign, job.parameters))
    mode = _reverse_mode if job.uses_reverse_mode else _forward_mode
    last, slopes_n, minutes = mode(model, np.int64(job.seed), members, job.end, tick)
    causes, alerts = jax.tree.map(lambda *each: np.concatenate(each), *minutes)
    failure, failure_time = first_failures(causes[:, 0], 1 + np.arange(job.end))
    alerted = {name: raised.any(axis=0) for name, raised in alerts.items()}
    error_n, slopes_n, ideal_n = jax.device_get((last.error_n, slopes_n, last.member.ideal.drift_n))
    return Slopes(error_n, slopes_n, ideal_n, failure, failure_time, alerted)


_Model: TypeAlias = tuple[Campaign, Parameters]


def _forward_mode(
    model: _Model, seed: Any, members: Any, end: int, tick: Callable[[], None]
) -> tuple[_State, Array, list[Any]]:
    def fly_minute(both: tuple[_State, Any], seconds: Any) -> tuple[Any, Any]:
        return _push_minute(model, *both, seconds)

    flown = list(fly_by_minutes(fly_minute, _push_start(model, seed, members), end, tick))
    (last, tangents), _ = flown[-1]
    return last, tangents.error_n, [records for _, records in flown]


def _reverse_mode(
    model: _Model, seed: Any, members: Any, end: int, tick: Callable[[], None]
) -> tuple[_State, Array, list[Any]]:
    # Each member has changes of its own, so that their slopes are not added up.
    none = np.zeros((len(model[1]), len(members)))
    first = _start(model, none, seed, members)
    flown = list(fly_by_minutes(lambda *now: _fly_minute(model, none, *now), first, end, tick))
    *starts, last = first, *(state for state, _ in flown)

    def sweep(axis: int) -> Array:
        zeros = jax.tree.map(lambda leaf: np.zeros(leaf.shape), _varying(model, last))
        adjoint, total = zeros._replace(error_n=zeros.error_n + np.eye(2)[axis, :, None]), none
        for minute, start in reversed(list(enumerate(starts))):
            seconds = min(SECONDS_BETWEEN_READS, end - minute * SECONDS_BETWEEN_READS)
            slopes, adjoint = _pull_minute(model, none, start, np.int64(seconds), adjoint)
            total = total + np.asarray(slopes)
            for _ in range(seconds):
                tick()
        return total + _pull_start(model, none, seed, members, adjoint)

    return last, jnp.stack([sweep(0), sweep(1)], axis=1), [records for _, records in flown]


@jax.jit
def _start(model: _Model, changes: Changes, seed: Any, members: Any) -> _State:
    def start(changes: Changes, member: Array) -> _State:
        state, sample = start_member(model[1].apply(changes, model[0]), seed, member)
        return _State(state, sample.position_error_n[0, :2])

    return jax.vmap(start, (_member_axis(changes), 0), -1)(changes, members)


@jax.jit
def _fly_minute(model: _Model, changes: Changes, state: _State, seconds: Any) -> tuple[_State, Any]:
    def advance(changes: Changes, before: _State) -> tuple[_State, Any]:
        after, sample = advance_member(model[1].apply(changes, model[0]), before.member)
        return _State(after, sample.position_error_n[0, :2]), _events(sample)

    block = jax.vmap(advance, (_member_axis(changes), -1), -1)
    return scan_minute(lambda state: block(changes, state), state, seconds)


def _member_axis(changes: Changes) -> int | None:
    return -1 if changes.ndim > 1 else None


def _events(sample: Sample) -> tuple[Array, dict[str, Array]]:
    return sample.failure, dict(sample.alerts[0])


def _varying(model: _Model, state: _State) -> _State:
    """The part of a state that the parameters can change, with None for the other leaves."""
    varying, fixed = eqx.filter(state, eqx.is_inexact_array), eqx.filter(state.member, False)
    member = varying.member._replace(ideal=fixed.ideal)
    if not model[1].affect_simulator:
        member = member._replace(flight=member.flight._replace(truth=fixed.flight.truth))
    return varying._replace(member=member)


def _start_function(model: _Model, seed: Any, members: Any) -> Callable[..., Any]:
    def start(changes: Changes) -> tuple[_State, _State]:
        state = _start(model, changes, seed, members)
        return _varying(model, state), state

    return start


def _minute_function(model: _Model, state: _State, seconds: Any) -> Callable[..., Any]:
    def fly(changes: Changes, varying: _State) -> tuple[_State, tuple[_State, Any]]:
        flown = _fly_minute(model, changes, eqx.combine(varying, state), seconds)
        return _varying(model, flown[0]), flown

    return fly


@jax.jit
def _push_start(model: _Model, seed: Any, members: Any) -> tuple[_State, _State]:
    return _push(_start_function(model, seed, members), len(model[1]), (), ())


@jax.jit
def _push_minute(model: _Model, state: _State, tangents: _State, seconds: Any) -> tuple[Any, Any]:
    fly, varying = _minute_function(model, state, seconds), _varying(model, state)
    (state, records), tangents = _push(fly, len(model[1]), (varying,), (tangents,))
    return (state, tangents), records


def _push(function: Callable[..., Any], count: int, at: tuple, tangents: tuple) -> tuple[Any, Any]:
    """The second result of `function`, and the tangents of its first, one for each parameter."""

    def along(*direction: Any) -> tuple[Any, Any]:
        _, pushed, rest = jax.jvp(function, (jnp.zeros(count), *at), direction, has_aux=True)
        return rest, pushed

    return jax.vmap(along, out_axes=(None, 0))(jnp.eye(count), *tangents)


@jax.jit
def _pull_start(model: _Model, changes: Changes, seed: Any, members: Any, adjoint: _State) -> Array:
    return jax.vjp(_start_function(model, seed, members), changes, has_aux=True)[1](adjoint)[0]


@jax.jit
def _pull_minute(
    model: _Model, changes: Changes, state: _State, seconds: Any, adjoint: _State
) -> tuple[Changes, _State]:
    fly = _minute_function(model, state, seconds)
    return jax.vjp(fly, changes, _varying(model, state), has_aux=True)[1](adjoint)
