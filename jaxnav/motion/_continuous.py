"""The vehicle dynamics model (2-8) as an ordinary differential equation, for any solver."""

from collections.abc import Callable
from typing import TypeAlias

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from numpy.typing import ArrayLike

from jaxnav._errors import InputError
from jaxnav.aircraft._aircraft import Aircraft
from jaxnav.aircraft._flow import SURFACES
from jaxnav.aircraft._trim import Trim
from jaxnav.arrays import Real, Scalar, Vector, array_module, call_in_float64, constant
from jaxnav.earth._atmosphere import Atmosphere
from jaxnav.earth._rotations import from_euler, normalize_quaternion, rotate, rotate_back
from jaxnav.earth._wgs84 import LATITUDE_LIMIT_DEG, local_earth
from jaxnav.kernels import kernel
from jaxnav.motion._state import VehicleState
from jaxnav.motion._vdm import VehicleInputs, VehicleModel

STILL = (0.0, 0.0, 0.0)
STANDARD_DAY = Atmosphere()


class FlightState(VehicleState):
    """A `VehicleState` followed by the fuel that has been burnt, so `packed` has 14 components."""

    @property
    def rate_b(self) -> Vector:
        """The inertial angular rate in body axes, in rad/s."""
        return self.packed[10:13]

    @property
    def fuel_used(self) -> Scalar:
        """The fuel that has been burnt, in kg. The mass stops falling when the tanks are empty."""
        return self.packed[13]

    @staticmethod
    def from_trim(
        condition: Trim, position: ArrayLike, heading: Real = 0.0, wind_n: ArrayLike = STILL
    ) -> "FlightState":
        """Place a trimmed aircraft over the Earth, with no fuel burnt.

        `trim` assumes a flat Earth with standard gravity, so a slight phugoid follows.

        Args:
            condition: The result of `trim`.
            position: Latitude and longitude in radians, and the height of the trim in metres.
            heading: The direction of the nose from true north, in radians.
            wind_n: The wind that carries the aircraft, north, east and down in m/s.
        """
        position, wind_n = constant(position), constant(wind_n)
        for name, vector in ("position", position), ("wind_n", wind_n):
            if vector.shape != (3,):
                raise InputError(f"{name}: give 3 numbers, not the shape {vector.shape}.")
        if array_module(position) is np and not abs(np.degrees(position[0])) <= LATITUDE_LIMIT_DEG:
            raise InputError(
                f"position: a latitude of {position[0]:g} rad is beyond {LATITUDE_LIMIT_DEG:g}°. "
                "Give latitude and longitude in radians, then the height."
            )
        return call_in_float64(_place, condition, position, constant(heading), wind_n)


class TimeSeries(eqx.Module):
    """An input that is linear between samples, and held before the first and after the last.

    Attributes:
        time_s: Increasing times in seconds, with the shape [samples].
        values: The input at those times, with the shape [samples, components].
    """

    time_s: Float[Array, " samples"] = eqx.field(converter=constant)
    values: Float[Array, "samples components"] = eqx.field(converter=constant)

    def __check_init__(self) -> None:
        times, values = self.time_s, self.values
        if values.ndim != 2 or times.shape != values.shape[:1] or not times.size:
            raise InputError(
                "TimeSeries: give one row of values for each time, not the shapes "
                f"{times.shape} and {values.shape}."
            )
        if array_module(times) is np and not (np.diff(times) > 0).all():
            raise InputError("TimeSeries: time_s must increase. Sort it, and leave out repeats.")
        if array_module(values) is np and not np.isfinite(values).all():
            raise InputError("TimeSeries: every value must be finite. Leave out the other rows.")

    def __call__(self, time: Scalar, state: FlightState | None = None) -> Float[Array, " _"]:
        """Interpolate the input at a time in seconds. The state is ignored."""
        return jax.vmap(jnp.interp, (None, None, 1))(time, self.time_s, self.values)


Input: TypeAlias = ArrayLike | Callable[[Scalar, FlightState], ArrayLike]


def _as_input(given: Input) -> Input:
    return given if callable(given) else constant(given)


class FlightSetup(eqx.Module):
    """The `args` of `vector_field`: an aircraft, and all that acts on it.

    Each of the three inputs is a constant vector, a `TimeSeries`, or a function of the time in
    seconds and the `FlightState`.

    Attributes:
        aircraft: The aircraft, with the fuel that it has when `fuel_used` is zero.
        controls: Aileron, elevator, rudder and flap in radians, then each engine's throttle from
            0 to 1. They act at once, and are not held within any limit.
        wind_n: The velocity of the air, north, east and down in m/s.
        wind_rate_b: The angular rate of the air in body axes, in rad/s (2-13).
        atmosphere: The day's atmosphere.
    """

    aircraft: Aircraft
    controls: Input = eqx.field(converter=_as_input)
    wind_n: Input = eqx.field(converter=_as_input, default=STILL)
    wind_rate_b: Input = eqx.field(converter=_as_input, default=STILL)
    atmosphere: Atmosphere = STANDARD_DAY

    def inputs(self, time: Scalar, state: FlightState) -> VehicleInputs:
        """Evaluate the controls and the wind at a time in seconds and a state."""

        def evaluate(name: str, size: int, meaning: str) -> Array:
            given = getattr(self, name)
            value = jnp.asarray(given(time, state) if callable(given) else given, float)
            if value.shape != (size,):
                raise InputError(
                    f"{name}: give {size} numbers ({meaning}), not the shape {value.shape}."
                )
            return value

        controls = [*SURFACES, *["throttle"] * len(self.aircraft.engines)]
        return VehicleInputs(
            evaluate("controls", len(controls), ", ".join(controls)),
            evaluate("wind_n", 3, "north, east, down"),
            evaluate("wind_rate_b", 3, "roll, pitch, yaw"),
        )


def vector_field(time: Scalar, state: FlightState, args: FlightSetup) -> FlightState:
    """Return the rate of change of one aircraft's state (2-8), as `diffrax.ODETerm` takes it.

    The Earth, the air and the mass follow the state, whereas a `VehicleModel` holds them. It
    needs float64.

    Args:
        time: The time in seconds, which only the inputs see.
        state: The state, with the shape [14]. Use `jax.vmap` for several.
        args: The aircraft, its controls, the wind and the atmosphere.
    """
    # A solver's stages leave the unit sphere, and the rotations assume that they do not.
    state = state.replace(q_nb=normalize_quaternion(state.q_nb))
    return _rates(args.aircraft, args.atmosphere, state, args.inputs(time, state))


@kernel
def _rates(
    aircraft: Aircraft, atmosphere: Atmosphere, state: FlightState, inputs: VehicleInputs
) -> FlightState:
    mass, air = aircraft.weight_and_balance.after(state.fuel_used), atmosphere.at(state.height)
    model = VehicleModel(aircraft, mass, local_earth(state.position), air)
    fuel_flow = aircraft.fuel_flow(inputs.controls, air.density)
    return FlightState.of(model.rates(state, inputs), fuel_flow[None])


@jax.jit
def _place(condition: Trim, position: Vector, heading: Scalar, wind_n: Vector) -> FlightState:
    q_nb = from_euler(0.0, condition.pitch, heading)
    velocity_n = rotate(q_nb, condition.velocity_b) + wind_n
    # To keep its attitude, the body turns with the NED frame.
    rate_b = rotate_back(q_nb, local_earth(position).frame_rate(velocity_n))
    return FlightState.of(position, velocity_n, q_nb, rate_b, jnp.zeros(1))
