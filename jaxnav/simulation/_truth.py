"""What is true of a simulated flight: the simulator's state, and the part that is recorded."""

import dataclasses
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxnav.aircraft._flow import Controls
from jaxnav.arrays import Scalar, Vector
from jaxnav.earth._atmosphere import Atmosphere
from jaxnav.earth._rotations import rotate_back
from jaxnav.motion._state import NavigationState, VehicleState
from jaxnav.sensors._measurements import Measurements
from jaxnav.simulation._autopilot import AutopilotState
from jaxnav.simulation._faults import FaultState
from jaxnav.simulation._instruments import InstrumentState
from jaxnav.simulation._position_fixes import Trail
from jaxnav.simulation._random import RandomStreams
from jaxnav.simulation._redundancy import VotedState
from jaxnav.simulation.weather._weather import WeatherState
from jaxnav.simulation.weather._wind_information import Horizontal


class RecordedState(NavigationState):
    """A `NavigationState` whose components lie on the last axis, after any members and times."""

    @property
    def position(self) -> Float[Array, "*times 3"]:
        """Latitude and longitude in radians, and height in metres."""
        return self.packed[..., :3]

    @property
    def height(self) -> Float[Array, "*times"]:
        """In metres above the ellipsoid."""
        return self.packed[..., 2]

    @property
    def velocity_n(self) -> Float[Array, "*times 3"]:
        """Over the Earth, in m/s along north, east and down."""
        return self.packed[..., 3:6]

    @property
    def q_nb(self) -> Float[Array, "*times 4"]:
        """The attitude, as the quaternion from body axes to north, east and down."""
        return self.packed[..., 6:10]


class Truth(NamedTuple):
    """The true flight at one or more times. Its first three fields are those of a `Solution`."""

    navigation: RecordedState
    wind_n: Float[Array, "*times 3"]
    """All motion of the air, in m/s along north, east and down."""
    air_velocity_b: Float[Array, "*times 3"]
    """The velocity through the air, in m/s along the body axes."""
    rate_b: Float[Array, "*times 3"]
    """The inertial angular rate, in rad/s about the body axes."""
    controls: Float[Array, "*times controls"]
    """Aileron, elevator, rudder and flap in radians, and then each throttle from 0 to 1."""
    wandering_wind_n: Float[Array, "*times 2"]
    """The Gauss-Markov part of the wind (4.1.3), in m/s along north and east."""


class Passage(NamedTuple):
    """How far a mission has got at the end of each frame."""

    waypoint: Int[Array, "frames *members"]
    phase: Int[Array, "frames *members"]
    miss_n: Float[Array, "frames 3 *members"]
    """From a goal to the true aircraft. It counts only in the frame that passes the goal."""


class SimulatedSecond(NamedTuple):
    """Each leaf has a leading axis of frames."""

    measurements: Measurements
    """With GNSS throughout."""
    truth: Truth
    denied: Bool[Array, " frames"]
    passages: Passage | None

    @property
    def received(self) -> Measurements:
        """The measurements without the fixes that are denied."""
        fix, denied = self.measurements.gnss, self.denied[:, None]
        fix = fix._replace(value=jnp.where(denied, 0.0, fix.value), valid=fix.valid & ~denied)
        return dataclasses.replace(self.measurements, gnss=fix)


class TruthState(NamedTuple):
    """All that a `Simulator` needs to go on with one member's flight.

    Its fields are not public. `Simulator.observe` gives the `Truth` that it stands for.
    """

    frame: Int[Array, ""]
    streams: RandomStreams
    atmosphere: Atmosphere
    vehicle: VehicleState
    controls: Controls
    actuators: Controls
    """What the controls would be without a script."""
    fuel_used: Scalar
    autopilot: AutopilotState
    weather: WeatherState
    instruments: InstrumentState
    faults: FaultState
    wind_information: Horizontal | None
    trail: Trail | None = None
    voted_inputs: tuple[VotedState, ...] = ()

    @property
    def wind_n(self) -> Vector:
        return self.weather.motion[:3]

    @property
    def air_velocity_b(self) -> Vector:
        return rotate_back(self.vehicle.q_nb, self.vehicle.velocity_n - self.wind_n)
