"""An input that has several sensors, or a fault in one, and the vote among them."""

import dataclasses
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from jaxnav.aircraft._flow import SURFACES
from jaxnav.sensors._descriptions import Sensors
from jaxnav.sensors._measurements import FRAME_RATE, Ballot, Measurements, Reading
from jaxnav.sensors._voting import TOLERANCES, Vote, VoterState, vote
from jaxnav.simulation import _flicker as flicker
from jaxnav.simulation._faults import Schedule
from jaxnav.simulation._instruments import Signals
from jaxnav.simulation._random import START, RandomStreams, Stream

READINGS = {"airspeed": "true_airspeed", "barometer": "pressure_altitude"}
"""The field of `Measurements` for each input that is not a surface."""


class VotedState(NamedTuple):
    flicker: flicker.Flicker
    readings: Float[Array, " sensors"]
    voter: VoterState


class VotedInput(eqx.Module):
    """The first sensor is the aircraft's usual one. The others have errors of their own."""

    name: str = eqx.field(static=True)
    sensors: int = eqx.field(static=True)
    stuck: Schedule | None
    """Sizes: 1 for the sensor that is stuck, and 0 for the others."""
    offset: Schedule | None
    """Sizes: what each sensor reads too much, in SI units."""

    def init(self, streams: RandomStreams) -> VotedState:
        drift = self._draw(streams, START, len(flicker.TIME_CONSTANTS))
        return VotedState(drift, jnp.zeros(self.sensors), VoterState.at_start(self.sensors))

    def step(
        self,
        state: VotedState,
        sensors: Sensors,
        streams: RandomStreams,
        frame: Int[Array, ""],
        true: Signals,
        measured: Measurements,
        times: Float[Array, " samples"],
    ) -> tuple[VotedState, Measurements]:
        """Put the vote in the place of the first sensor's samples. `true` has no fault."""
        if self.name in SURFACES:
            assert measured.controls is not None
            place, errors, times = SURFACES.index(self.name), sensors.surface, times[1:]
            signal, first = true.controls[1:, place], measured.controls[1:, place]
        else:
            errors, times = getattr(sensors, self.name), times[-1:]
            signal = (true.airspeed if self.name == "airspeed" else true.pressure_altitude)[None]
            first = getattr(measured, READINGS[self.name]).value
        noise = self._draw(streams, frame, len(state.flicker) + len(times))
        drift = flicker.flicker_step(state.flicker, noise[len(times) :], 1 / FRAME_RATE)
        error = errors.white * noise[: len(times)] + errors.flicker * flicker.flicker_value(drift)
        sound = jnp.column_stack([first, signal[:, None] + error])
        before = jnp.where(frame == 0, sound[0], state.readings), state.voter
        (last, voter), (readings, votes) = jax.lax.scan(
            lambda *both: self._sample(*both), before, (times, sound)
        )

        ballots = {**(measured.ballots or {}), self.name: Ballot(readings, votes.out[-1])}
        measured = dataclasses.replace(measured, ballots=ballots)
        earlier = jnp.where(frame == 0, votes.value[0], state.voter.value)
        return VotedState(drift, last, voter), self._replace_input(measured, earlier, votes)

    def _draw(self, streams: RandomStreams, tick: Int[Array, ""] | int, rows: int) -> Array:
        stream = Stream[f"SPARE_{self.name.upper()}"]
        return streams.normal(stream, tick, rows, self.sensors - 1)

    def _sample(
        self, state: tuple[Array, VoterState], sample: tuple[Array, Array]
    ) -> tuple[tuple[Array, VoterState], tuple[Array, Vote]]:
        (last, voter), (time, readings) = state, sample
        if self.offset is not None:
            readings += self.offset.total(self.offset.active(time))
        if self.stuck is not None:
            readings = jnp.where(self.stuck.total(self.stuck.holding(time)) > 0, last, readings)
        sampled = jnp.ones(self.sensors, dtype=bool)
        voter, result = vote(voter, time, readings, sampled, TOLERANCES[self.name])
        return (readings, voter), (readings, result)

    def _replace_input(self, measured: Measurements, earlier: Array, votes: Vote) -> Measurements:
        if self.name in READINGS:
            reading = Reading(votes.value * votes.valid, votes.valid, jnp.zeros(()))
            return dataclasses.replace(measured, **{READINGS[self.name]: reading})  # type: ignore[arg-type]
        assert measured.controls is not None
        place, fresh = SURFACES.index(self.name), measured.controls_fresh
        controls = measured.controls.at[:, place].set(jnp.append(earlier, votes.value))
        # As in a log, the model goes on with the last value of the rudder or the flap.
        if self.sensors > 1 and self.name in SURFACES[:2]:
            fresh = votes.valid[-1] if fresh is None else fresh & votes.valid[-1]
        return dataclasses.replace(measured, controls=controls, controls_fresh=fresh)
