"""The errors of the aerodynamic model (2.2.3), for every filter that flies it.

They are held in body axes and relative to the air. A steady turn then has constant Jacobians, and
a correction of the wind or the heading leaves airspeed, α and β alone (2.3.3.2).
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.aircraft._aircraft import Aircraft, AirMotion
from jaxnav.aircraft._delta import DeltaModel
from jaxnav.aircraft._flow import Controls
from jaxnav.arrays import Quaternion, Scalar, Vector, cross, norm, stack
from jaxnav.earth._rotations import compose, from_rotation_vector, rotate, rotate_back
from jaxnav.estimation._layout import ErrorLayout, Errors
from jaxnav.motion._state import VehicleState
from jaxnav.motion._strapdown import free_fall_n
from jaxnav.motion._vdm import VehicleInputs, VehicleModel
from jaxnav.navigators._air import (
    AIR_NOISES,
    AirStatistics,
    air_angular_rate,
    total_wind_n,
    wind_rates,
)
from jaxnav.navigators._interface import Navigator
from jaxnav.navigators._processes import GaussMarkov, Processes
from jaxnav.navigators.inertial._ins_state import Frame
from jaxnav.navigators.model._model_flight import mean_controls
from jaxnav.navigators.model._trim_calibration import (
    TRIM_OFFSET_SIGMAS,
    WANDERING_TIME,
    apply_trim_offsets,
)

VEHICLE = {"air_velocity": 3, "orientation": 3, "rate": 3}
"""The sizes of the errors of the model's own state, all in body axes."""
NOISES = {**AIR_NOISES, "surface_noise": 3, "force_noise": 3}
"""The sizes of the white noises, of unit density, that drive the model."""

# Full throttle gives about this share of the weight.
_THRUST_SHARE = 0.2
# What is known of a model that has just been set up: shares of its speed, radians, and rad/s.
_START_SPEED_SIGMAS, _START_ANGLE_SIGMA, _START_RATE_SIGMA = (0.15, 0.03, 0.05), 0.05, 0.05


class Linearisation(NamedTuple):
    """A function's value at zero error, and its Jacobians."""

    value: Float[Array, "rows *members"]
    by_states: Float[Array, "rows states *members"]
    by_noises: Float[Array, "rows noises *members"]

    def split(self, count: int) -> tuple["Linearisation", "Linearisation"]:
        """Return the first `count` rows, and the others."""
        return Linearisation(*(x[:count] for x in self)), Linearisation(*(x[count:] for x in self))


class ModelDynamics(NamedTuple):
    """A method's model in one frame, as a function of the filter's states.

    The `values` of those states are their estimates, plus their errors when it is linearised.
    """

    method: Navigator
    statistics: AirStatistics
    frame: Frame
    fuel_used: Scalar
    controls: Controls | None = None
    """The controls at which it is linearised. None stands for the frame's mean."""

    def model(self, values: Errors, inputs: VehicleInputs) -> tuple[VehicleModel, VehicleInputs]:
        """Apply the parameters in `values` to the model, and to inputs with a leading time axis."""
        aircraft = _adjust_aircraft(self.method, values)
        mass = aircraft.weight_and_balance.after(self.fuel_used)
        model = VehicleModel(aircraft, mass, self.frame.earth, self.frame.air)
        return apply_trim_offsets(model, inputs, values["offsets"])

    def accelerations(
        self, values: Errors, air_velocity_b: Vector, rate_b: Vector, q_nb: Quaternion
    ) -> tuple[Vector, Vector]:
        """Return the specific force and the angular acceleration, with the effect of `NOISES`."""
        expected, measurements = self.method.settings.expected, self.frame.measurements
        controls = mean_controls(measurements) if self.controls is None else self.controls
        controls = controls.at[:3].add(expected.surface_noise * values["surface_noise"])
        air_rate_b = air_angular_rate(self.statistics, values, norm(air_velocity_b) + 1.0)
        if measurements.wind_rate_b is not None:
            air_rate_b += measurements.wind_rate_b[-1]
        model, inputs = self.model(values, VehicleInputs(controls[None], air_rate_b, air_rate_b))
        gravity_b = model.gravity_b(q_nb)
        air = AirMotion(air_velocity_b, rate_b, air_rate_b, model.air.density, gravity_b)
        force, turning = model.aircraft.accelerations(model.mass, air, inputs.controls[0])
        return force + expected.force_noise * values["force_noise"], turning

    def error_rates(
        self, values: Errors, in_air: VehicleState
    ) -> tuple[Float[Array, "15 *members"], Vector]:
        """Return the rates of wind, gusts and `VEHICLE`, and the specific force.

        Only the rates' Jacobians are meaningful. They are those of the errors' dynamics.
        """
        true, earth = correct_vehicle(in_air, values), self.frame.earth
        velocity_b = rotate_back(true.q_nb, true.velocity_n)
        ground_n = true.velocity_n + total_wind_n(values)
        force, turning = self.accelerations(values, velocity_b, true.rate_b, true.q_nb)
        wind, gust = wind_rates(self.statistics, values)
        rate_b = true.rate_b - rotate_back(true.q_nb, earth.frame_rate(ground_n))
        falling_b = rotate_back(true.q_nb, free_fall_n(earth, ground_n) - wind - gust)
        speeding = force + falling_b - cross(rate_b, velocity_b)
        orienting = rate_b - cross(in_air.rate_b, values["orientation"])
        return jnp.concatenate([wind, gust, speeding, orienting, turning]), force


def parameter_processes(method: Navigator) -> Processes:
    """Return the aircraft's uncertain parameters. Coefficients and masses count in deviations."""
    sensors, root = method.sensors, method.aircraft.delta_root
    flickers = [*[sensors.surface.flicker] * 3, _THRUST_SHARE * sensors.throttle.flicker]
    mistrimmed = method.settings.calibrates_trim or sensors.installation is not None
    trims = [GaussMarkov(mistrimmed * sigma, 0.5 / WANDERING_TIME) for sigma in TRIM_OFFSET_SIGMAS]
    return {
        "offsets": [
            GaussMarkov.for_flicker(x).plus(y) for x, y in zip(flickers, trims, strict=True)
        ],
        "coefficients": [GaussMarkov(1.0)] * (0 if root is None else root.shape[1]),
        "masses": [GaussMarkov(1.0)] * len(_mass_sigmas(method)),
    }


def start_sigmas(airspeed: Scalar) -> dict[str, list[GaussMarkov]]:
    """Return the deviations of the `VEHICLE` errors of a model that has just been started."""
    return {
        "air_velocity": [GaussMarkov(share * airspeed) for share in _START_SPEED_SIGMAS],
        "orientation": [GaussMarkov(_START_ANGLE_SIGMA)] * 3,
        "rate": [GaussMarkov(_START_RATE_SIGMA)] * 3,
    }


def correct_vehicle(in_air: VehicleState, errors: Errors) -> VehicleState:
    """Add the `VEHICLE` errors to a vehicle whose velocity is relative to the air."""
    q_nb = compose(in_air.q_nb, from_rotation_vector(errors["orientation"]))
    velocity_b = rotate_back(in_air.q_nb, in_air.velocity_n) + errors["air_velocity"]
    rate_b = in_air.rate_b + errors["rate"]
    return VehicleState.of(in_air.position, rotate(q_nb, velocity_b), q_nb, rate_b)


def linearise_with_noise(
    function: Callable[[Errors], Float[Array, "rows *members"]],
    layout: ErrorLayout,
    members: tuple[int, ...],
    names: Sequence[str],
) -> Linearisation:
    """Linearise a function with respect to the states in `names`, and to `NOISES`."""
    value, slope = layout.extended(**NOISES).linearise(function, members, [*names, *NOISES])
    return Linearisation(value, slope[:, : layout.size], slope[:, layout.size :])


def _adjust_aircraft(method: Navigator, values: Errors) -> Aircraft:
    """Add the coefficients and masses in `values` to the method's aircraft."""
    aircraft = method.aircraft
    if aircraft.delta_root is not None:
        added = jnp.tensordot(aircraft.delta_root, values["coefficients"], axes=1)
        own = 0.0 if aircraft.delta is None else aircraft.delta.values.T
        aircraft = aircraft.with_delta(DeltaModel((added.T + own).T))
    if len(sigmas := _mass_sigmas(method)):
        aircraft = aircraft.with_added_masses(stack(*map(jnp.multiply, sigmas, values["masses"])))
    return aircraft


def _mass_sigmas(method: Navigator) -> Float[Array, " points"]:
    sigmas = method.settings.expected.mass_sigmas
    return method.aircraft.weight_and_balance.point_sigmas["normal"] if sigmas is None else sigmas
