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
from jaxnav.arrays import Scalar, Vector, cross, norm, stack
from jaxnav.earth._rotations import compose, from_rotation_vector, rotate, rotate_back
from jaxnav.estimation._layout import ErrorLayout, Errors
from jaxnav.motion._state import VehicleState
from jaxnav.motion._strapdown import free_fall_n
from jaxnav.motion._vdm import VehicleInputs, VehicleModel
from jaxnav.navigators._air import AIR_NOISES, AirStatistics, whole_wind_n
from jaxnav.navigators._interface import Navigator
from jaxnav.navigators.inertial._ins_state import Frame
from jaxnav.navigators.joint._processes import Process, Processes
from jaxnav.navigators.model._model_flight import mean_controls
from jaxnav.navigators.model._trim_calibration import OFFSET_SIGMAS, WANDERING_TIME, offset_model

VEHICLE = {"air_velocity": 3, "orientation": 3, "rate": 3}
NOISES = {**AIR_NOISES, "surface_noise": 3, "force_noise": 3}
"""White, of unit density."""

# Full throttle gives about this share of the weight.
_THRUST_SHARE = 0.2
# What is known of a model that has just been set up: shares of its speed, radians, and rad/s.
_START_SPEED_SIGMAS, _START_ANGLE_SIGMA, _START_RATE_SIGMA = (0.15, 0.03, 0.05), 0.05, 0.05


class Linearised(NamedTuple):
    value: Float[Array, "rows *members"]
    by_states: Float[Array, "rows states *members"]
    by_noises: Float[Array, "rows noises *members"]

    def cut(self, count: int) -> tuple["Linearised", "Linearised"]:
        """The first rows, and the others."""
        return Linearised(*(x[:count] for x in self)), Linearised(*(x[count:] for x in self))


class Flying(NamedTuple):
    """A method's model in one frame. `values` are estimates, plus errors when it is linearised."""

    method: Navigator
    statistics: AirStatistics
    frame: Frame
    fuel_used: Scalar
    controls: Controls | None = None
    """Where it is linearised, if not at the frame's mean."""

    def model(self, values: Errors, inputs: VehicleInputs) -> tuple[VehicleModel, VehicleInputs]:
        """With these `parameters`. The inputs have a leading time axis."""
        aircraft = _adjusted(self.method, values)
        mass = aircraft.weight_and_balance.after(self.fuel_used)
        model = VehicleModel(aircraft, mass, self.frame.earth, self.frame.air)
        return offset_model(model, inputs, values["offsets"])

    def accelerations(
        self, values: Errors, air_velocity_b: Vector, rate_b: Vector
    ) -> tuple[Vector, Vector]:
        """Specific force and angular acceleration, with `NOISES`."""
        expected, measurements = self.method.settings.expected, self.frame.measurements
        controls = mean_controls(measurements) if self.controls is None else self.controls
        controls = controls.at[:3].add(expected.surface_noise * values["surface_noise"])
        swirl_b = self.statistics.swirl_b(values, norm(air_velocity_b) + 1.0)
        if measurements.wind_rate_b is not None:
            swirl_b += measurements.wind_rate_b[-1]
        model, inputs = self.model(values, VehicleInputs(controls[None], swirl_b, swirl_b))
        air = AirMotion(air_velocity_b, rate_b, swirl_b, model.air.density)
        force, turning = model.aircraft.accelerations(model.mass, air, inputs.controls[0])
        return force + expected.force_noise * values["force_noise"], turning

    def error_rates(
        self, values: Errors, in_air: VehicleState
    ) -> tuple[Float[Array, "15 *members"], Vector]:
        """What has the slopes of the rates of wind, gusts and `VEHICLE`; and the specific force."""
        true, earth = corrected(in_air, values), self.frame.earth
        velocity_b = rotate_back(true.q_nb, true.velocity_n)
        ground_n = true.velocity_n + whole_wind_n(values)
        force, turning = self.accelerations(values, velocity_b, true.rate_b)
        wind, gust = self.statistics.rates(values)
        rate_b = true.rate_b - rotate_back(true.q_nb, earth.frame_rate(ground_n))
        falling_b = rotate_back(true.q_nb, free_fall_n(earth, ground_n) - wind - gust)
        speeding = force + falling_b - cross(rate_b, velocity_b)
        orienting = rate_b - cross(in_air.rate_b, values["orientation"])
        return jnp.concatenate([wind, gust, speeding, orienting, turning]), force


def parameters(method: Navigator) -> Processes:
    """What is not known of the aircraft. Coefficients and masses count in deviations."""
    sensors, root = method.sensors, method.aircraft.delta_root
    flickers = [*[sensors.surface.flicker] * 3, _THRUST_SHARE * sensors.throttle.flicker]
    mistrimmed = method.settings.calibrates_trim or sensors.installation is not None
    trims = [Process(mistrimmed * sigma, 0.5 / WANDERING_TIME) for sigma in OFFSET_SIGMAS]
    return {
        "offsets": [Process.flickering(x).plus(y) for x, y in zip(flickers, trims, strict=True)],
        "coefficients": [Process(1.0)] * (0 if root is None else root.shape[1]),
        "masses": [Process(1.0)] * len(_mass_sigmas(method)),
    }


def start_sigmas(airspeed: Scalar) -> dict[str, list[Process]]:
    """Of `VEHICLE`."""
    return {
        "air_velocity": [Process(share * airspeed) for share in _START_SPEED_SIGMAS],
        "orientation": [Process(_START_ANGLE_SIGMA)] * 3,
        "rate": [Process(_START_RATE_SIGMA)] * 3,
    }


def corrected(in_air: VehicleState, errors: Errors) -> VehicleState:
    """A vehicle whose velocity is relative to the air, with the errors of `VEHICLE` added."""
    q_nb = compose(in_air.q_nb, from_rotation_vector(errors["orientation"]))
    velocity_b = rotate_back(in_air.q_nb, in_air.velocity_n) + errors["air_velocity"]
    rate_b = in_air.rate_b + errors["rate"]
    return VehicleState.of(in_air.position, rotate(q_nb, velocity_b), q_nb, rate_b)


def linearised(
    function: Callable[[Errors], Float[Array, "rows *members"]],
    layout: ErrorLayout,
    members: tuple[int, ...],
    names: Sequence[str],
) -> Linearised:
    """By the states in `names`, and by `NOISES`."""
    value, slope = layout.extended(**NOISES).linearise(function, members, [*names, *NOISES])
    return Linearised(value, slope[:, : layout.size], slope[:, layout.size :])


def _adjusted(method: Navigator, values: Errors) -> Aircraft:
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
