"""What a navigator believes about the air, the magnetic field and the ground."""

import dataclasses
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxnav.arrays import Flag, Scalar, Vector, norm
from jaxnav.earth._atmosphere import Atmosphere, LocalAir, geometric_height, true_airspeed
from jaxnav.earth._magnetic import MagneticModel
from jaxnav.motion._state import NavigationState
from jaxnav.sensors._measurements import Measurements, Reading

BLOCKED_PITOT = 3.0
"""A pitot that reads fewer m/s than this in flight is not believed."""

_FIELD_LIFETIME, _AIRSPEED_LIFETIME = 0.95, 2.0
# The share of each new sample in the altitude and temperature offsets.
_SMOOTHING = 0.1
# Below both speeds the aircraft stands or taxis. It is airborne once this far from that height.
_TAXI_SPEED, _LEAST_AIRSPEED, _TAKE_OFF_HEIGHT = 4.0, 8.0, 5.0


class Surroundings(NamedTuple):
    """The slow quantities that a navigator looks up or averages, and its last airspeed."""

    field_n: Vector
    field_age: Scalar
    altitude_offset: Scalar
    """The height of the same pressure on a standard day, minus the height."""
    temperature_offset: Scalar
    airspeed: Scalar
    """The newest measured true airspeed, or zero."""
    airspeed_age: Scalar
    ground_height: Scalar
    airborne: Flag
    imu_gap: Scalar
    """The seconds that the IMU has missed since the attitude was last found."""
    heading_age: Scalar
    """The seconds since the filter last took a heading."""

    @staticmethod
    def at_start(navigation: NavigationState) -> "Surroundings":
        zero = jnp.zeros_like(navigation.height)
        return Surroundings(
            field_n=jnp.zeros_like(navigation.position),
            field_age=zero + _FIELD_LIFETIME,
            altitude_offset=zero,
            temperature_offset=zero,
            airspeed=zero,
            airspeed_age=zero,
            ground_height=navigation.height,
            airborne=norm(navigation.velocity_n) > _TAXI_SPEED,
            imu_gap=zero,
            heading_age=zero,
        )

    @property
    def pitot(self) -> Scalar:
        """The airspeed, or zero if it is stale."""
        return jnp.where(self.airspeed_age < _AIRSPEED_LIFETIME, self.airspeed, 0.0)

    def with_pitot(self, measurements: Measurements, air: LocalAir) -> "Surroundings":
        if (reading := measured_airspeed(measurements, air)) is None:
            return self
        age = self.airspeed_age + measurements.duration
        return self._replace(
            airspeed=jnp.where(reading.valid[0], reading.value[0], self.airspeed),
            airspeed_age=jnp.where(reading.valid[0], 0.0, age),
        )

    def air(self, height: Scalar) -> LocalAir:
        standard = Atmosphere().at(height + self.altitude_offset)
        return dataclasses.replace(standard.warmed(self.temperature_offset), height=height)

    def update(
        self,
        navigation: NavigationState,
        air: LocalAir,
        measurements: Measurements,
        magnetic: MagneticModel,
        aided: Flag,
    ) -> "Surroundings":
        stale = self.field_age >= _FIELD_LIFETIME
        field_n = jax.lax.cond(
            stale.any(),
            lambda: jnp.where(stale, magnetic.field_n(navigation.position), self.field_n),
            lambda: self.field_n,
        )
        altitude_offset, temperature_offset = self.altitude_offset, self.temperature_offset
        if (reading := measurements.pressure_altitude) is not None:
            excess = geometric_height(reading.value[0]) - navigation.height - altitude_offset
            altitude_offset += _SMOOTHING * jnp.where(reading.valid[0], excess, 0.0)
        if (reading := measurements.air_temperature) is not None:
            excess = reading.value[0] - air.temperature
            temperature_offset += _SMOOTHING * jnp.where(reading.valid[0], excess, 0.0)
        sensed = self.with_pitot(measurements, air)

        # Without GNSS a blocked pitot must not pass for a landing.
        slow = (
            aided & (norm(navigation.velocity_n) < _TAXI_SPEED) & (sensed.pitot < _LEAST_AIRSPEED)
        )
        lifted = jnp.abs(navigation.height - self.ground_height) > _TAKE_OFF_HEIGHT
        return sensed._replace(
            field_n=field_n,
            field_age=jnp.where(stale, 0.0, self.field_age) + measurements.duration,
            altitude_offset=altitude_offset,
            temperature_offset=temperature_offset,
            ground_height=jnp.where(slow, navigation.height, self.ground_height),
            airborne=~slow & (self.airborne | lifted),
            heading_age=self.heading_age + measurements.duration,
        )


def measured_airspeed(measurements: Measurements, air: LocalAir) -> Reading | None:
    """Return the true airspeed, from whichever kind the aircraft measures."""
    indicated = measurements.indicated_airspeed
    if measurements.true_airspeed is not None or indicated is None:
        return measurements.true_airspeed
    # At rest, a pitot's offset can read as a negative speed.
    return indicated._replace(value=true_airspeed(jnp.maximum(indicated.value, 0.0), air))
