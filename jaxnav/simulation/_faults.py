"""Sensor faults. They change what is measured, and never the flight."""

import dataclasses
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxnav.aircraft._flow import Controls
from jaxnav.arrays import Scalar, stack
from jaxnav.earth._atmosphere import LocalAir
from jaxnav.earth._rotations import rotate_back
from jaxnav.earth._wgs84 import LocalEarth
from jaxnav.sensors._measurements import Measurements, Reading
from jaxnav.sensors._outages import SAME_INSTANT
from jaxnav.simulation._instruments import Signals

# γ / (γ - 1) for air.
_ISENTROPIC = 3.5


def total_pressure(airspeed: Scalar, air: LocalAir) -> Scalar:
    """Of subsonic air that is brought to rest without loss, from its true airspeed."""
    heating = air.density * airspeed**2 / (2 * _ISENTROPIC * air.pressure)
    return air.pressure * (1 + heating) ** _ISENTROPIC


def pitot_airspeed(total: Scalar, air: LocalAir) -> Scalar:
    """The inverse of `total_pressure`, and zero where the static pressure is the greater."""
    heating = jnp.maximum((total / air.pressure) ** (1 / _ISENTROPIC) - 1, 0)
    return jnp.sqrt(2 * _ISENTROPIC * air.pressure / air.density * heating)


class Schedule(NamedTuple):
    """The faults of one kind, the same for every member. Times in seconds."""

    start: Float[Array, " faults"]
    end: Float[Array, " faults"]
    size: Float[Array, "faults components"]

    def active(self, time: Float[Array, ""]) -> Bool[Array, " faults"]:
        """At both ends too, like an outage."""
        return (time >= self.start - SAME_INSTANT) & (time <= self.end + SAME_INSTANT)

    def holding(self, time: Float[Array, ""]) -> Bool[Array, " faults"]:
        """Not yet at the start, which is the instant whose value is held."""
        return self.active(time) & (time > self.start + SAME_INSTANT)

    def total(self, weights: Array) -> Float[Array, " components"]:
        return weights.astype(float) @ self.size


class FaultState(NamedTuple):
    """What a stuck sensor would hold. None where no fault needs it."""

    total_pressure: Scalar | None
    controls: Controls | None


class Faults(NamedTuple):
    """A kind that the scenario lacks is None, and costs nothing."""

    pitot_inlet_blocked: Schedule | None = None
    pitot_pressure_trapped: Schedule | None = None
    magnetic_disturbance: Schedule | None = None
    """Sizes in tesla: the field that is fixed in the body, then the one that is fixed in NED."""
    frozen_control: Schedule | None = None
    """Sizes: 1 for each control that is frozen, and 0 for the others."""
    gnss_jump: Schedule | None = None
    """Sizes in metres north, east and down."""
    gnss_ramp: Schedule | None = None
    """Sizes in m/s north, east and down, then the seconds in which that rate builds up."""

    def init(self, airspeed: Scalar, air: LocalAir, controls: Controls) -> FaultState:
        return FaultState(
            None if self.pitot_pressure_trapped is None else total_pressure(airspeed, air),
            None if self.frozen_control is None else controls,
        )

    def on_signals(
        self, state: FaultState, true: Signals, air: LocalAir, time: Float[Array, ""]
    ) -> tuple[FaultState, Signals]:
        """The faults that act ahead of a sensor, so that its noise stays on top."""
        airspeed, field_b = true.airspeed, true.magnetic_field_b
        if (trap := self.pitot_pressure_trapped) is not None:
            assert state.total_pressure is not None
            trapped = trap.holding(time).any()
            pressure = jnp.where(trapped, state.total_pressure, total_pressure(airspeed, air))
            airspeed = jnp.where(trapped, pitot_airspeed(pressure, air), airspeed)
            state = state._replace(total_pressure=pressure)
        if (blockage := self.pitot_inlet_blocked) is not None:
            airspeed = jnp.where(blockage.active(time).any(), 0.0, airspeed)
        if (disturbance := self.magnetic_disturbance) is not None:
            added = disturbance.total(disturbance.active(time))
            turning_b = rotate_back(true.navigation.q_nb, added[3:])
            field_b = stack(*(field_b[i] + added[i] + turning_b[i] for i in range(3)))
        return state, true._replace(airspeed=airspeed, magnetic_field_b=field_b)

    def on_measurements(
        self,
        state: FaultState,
        measured: Measurements,
        earth: LocalEarth,
        times: Float[Array, " samples"],
    ) -> tuple[FaultState, Measurements]:
        """The faults that act on a sensor's output. `times` are those of the fast samples."""
        if (freeze := self.frozen_control) is not None:
            assert state.controls is not None
            assert measured.controls is not None
            readings = [state.controls]
            for time, sample in zip(times, measured.controls, strict=True):
                frozen = freeze.total(freeze.holding(time)) > 0
                readings.append(jnp.where(frozen, readings[-1].T, sample.T).T)
            state = state._replace(controls=readings[-1])
            measured = dataclasses.replace(measured, controls=jnp.stack(readings[1:]))
        if self.gnss_jump is not None or self.gnss_ramp is not None:
            gnss = self._mislead(measured.gnss, earth, times[-1])
            measured = dataclasses.replace(measured, gnss=gnss)
        return state, measured

    def _mislead(self, fix: Reading, earth: LocalEarth, time: Float[Array, ""]) -> Reading:
        offset_n = rate_n = jnp.zeros(3)
        if (jump := self.gnss_jump) is not None:
            offset_n += jump.total(jump.active(time))
        if (ramp := self.gnss_ramp) is not None:
            elapsed, onset = jnp.where(ramp.active(time), time - ramp.start, 0.0), ramp.size[:, 3]
            share = jnp.where(elapsed < onset, elapsed / jnp.maximum(onset, SAME_INSTANT), 1.0)
            offset_n += ramp.total(share * (elapsed - jnp.minimum(elapsed, onset) / 2))[:3]
            rate_n = ramp.total(share * ramp.active(time))[:3]
        error = stack(*earth.position_rate(offset_n), *rate_n)
        return fix._replace(value=fix.value + jnp.where(fix.valid, error.T, 0.0).T)
