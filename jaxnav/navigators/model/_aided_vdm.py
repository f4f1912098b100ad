"""`aided-vdm` (2.3.3): a Kalman filter, in place of the constraints, keeps the model on course."""

import math
from typing import ClassVar

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.arrays import Flag, Real, Vector, norm, select, stack
from jaxnav.earth._rotations import about_down, between, compose, from_rotation_vector, wrap
from jaxnav.estimation._kalman import Observations, update_jointly
from jaxnav.estimation._layout import Errors
from jaxnav.motion._state import VehicleState
from jaxnav.navigators._air import total_wind_n
from jaxnav.navigators.inertial._error_state import last_sample
from jaxnav.navigators.inertial._ins_state import Frame
from jaxnav.navigators.model._add_on import AddOn, AddOnInputs
from jaxnav.navigators.model._covariance_free import CovarianceFree, CovarianceFreeState
from jaxnav.navigators.model._model_errors import VEHICLE, correct_vehicle
from jaxnav.navigators.model._model_flight import add_wind
from jaxnav.sensors._descriptions import ReferenceErrors, TriadErrors
from jaxnav.sensors._measurements import Measurements

# The modified INS's errors from one second to the next. Its slow ones are states.
_ONBOARD = ReferenceErrors(position=2.0, tilt=math.radians(0.05), heading=math.radians(0.1))
# An IMU's bias is no state. It stays for about this many updates.
_BIAS_WEIGHT = 100.0


class AidedVdm(CovarianceFree):
    """The method `aided-vdm` (2.3.3), in which a Kalman filter keeps the model on course.

    With GNSS it is `CovarianceFree`. In an outage the constraints stop, and the filter corrects the
    model once a second by the height and by what the key `vdm_aiding` names (Table 3). Wind,
    coefficients and the reference's errors are only considered (A.8). The aids "speed" and
    "velocity" need a reference INS. As the wind estimate is frozen, they correct only what the
    filter puts down to the motion through the air, and the position still drifts with the wind.

    It needs the aircraft's model, the controls, an IMU, a barometer, and a magnetometer or compass.
    """

    name: ClassVar[str] = "aided-vdm"

    @property
    def _has_add_on(self) -> bool:
        return True

    def _choose_vehicle(
        self, constrained: VehicleState, free: VehicleState, alone: Flag
    ) -> VehicleState:
        return select(alone, free, constrained)

    def _update(self, state: CovarianceFreeState, frame: Frame) -> CovarianceFreeState:
        assert state.add_on is not None
        add_on, inputs, measurements = AddOn(self), self._add_on_inputs(state), frame.measurements
        layout, members = add_on.layout, inputs.alone.shape
        covariance, rows = add_on.propagate(
            state.add_on,
            inputs,
            frame,
            ~inputs.alone,
            lambda errors, force: _residuals(inputs, measurements, errors, force),
        )
        sigmas, chosen = self._sigmas(measurements), self._chosen(measurements)
        variance = (rows.by_noises**2).sum(axis=1) / measurements.duration
        variance += stack(*(jnp.broadcast_to(sigma**2, members) for sigma in sigmas))
        valid = stack(*(inputs.alone & each for each in chosen))
        # No aid sees the horizontal position. Correcting it by its tie to the considered errors
        # would repeat one lesson every second, and double the drift with heading aiding.
        estimated = layout.join(members, position=[0, 0, 1], **dict.fromkeys(VEHICLE, 1)) > 0
        correction, covariance, _ = update_jointly(
            covariance, Observations(rows.value, -rows.by_states, variance, valid), estimated
        )
        errors = layout.split(correction)
        vehicle = add_wind(correct_vehicle(inputs.in_air, errors), state.ins.wind.wind_n)
        position = vehicle.position + frame.earth.position_rate(errors["position"])
        vehicle = select(inputs.alone, vehicle.replace(position=position), state.vehicle)
        return state._replace(vehicle=vehicle, add_on=covariance)

    def _chosen(self, measurements: Measurements) -> list[Flag]:
        chosen, true = self.settings.vdm_aiding, jnp.array(True)
        sensed = true if measurements.imu_fresh is None else measurements.imu_fresh
        driven = true if measurements.controls_fresh is None else measurements.controls_fresh
        return [
            true,
            # The velocity holds the speed, with the same noise.
            true & chosen["speed"] & ~chosen["velocity"],
            *[true & chosen["velocity"]] * 3,
            *[true & chosen["tilt"]] * 2,
            true & chosen["heading"],
            *[sensed & chosen["rates"]] * 3,
            *[sensed & driven & chosen["specific-force"]] * 3,
        ]

    def _sigmas(self, measurements: Measurements) -> list[Real]:
        def sample(triad: TriadErrors) -> Real:
            return jnp.sqrt(triad.noise**2 / measurements.dt + _BIAS_WEIGHT * triad.bias**2)

        errors = _ONBOARD if measurements.reference is None else ReferenceErrors()
        return [
            *(errors.position, *[errors.velocity] * 4, errors.tilt, errors.tilt, errors.heading),
            *[sample(self.sensors.gyro)] * 3,
            *[sample(self.sensors.accelerometer)] * 3,
        ]


def _residuals(
    inputs: AddOnInputs, measurements: Measurements, errors: Errors, force_b: Vector
) -> Float[Array, "14 *members"]:
    """Return the residuals of height, speed, velocity, tilt, heading, rates and specific force."""
    ins, reference = inputs.ins, measurements.reference
    true = correct_vehicle(inputs.in_air, errors)
    if reference is None:
        own = ins.inertial.navigation
        reference = own.replace(q_nb=compose(from_rotation_vector(errors["reference"]), own.q_nb))
    ground_n = true.velocity_n + ins.wind.wind_n + total_wind_n(errors)
    # The tilt is what remains after the heading, however far off that is.
    error = between(reference.q_nb, true.q_nb)
    heading = 2 * jnp.arctan2(error[3], error[0])
    tilt = 2 * compose(about_down(-heading), error)[1:3]
    imu = ins.inertial.remove_biases(last_sample(measurements))
    return stack(
        reference.height - true.height + errors["position"][2],
        norm(reference.velocity_n + 1e-9) - norm(ground_n + 1e-9),
        *(reference.velocity_n - ground_n),
        *tilt,
        wrap(heading),
        *(imu.rate_b - true.rate_b),
        *(imu.specific_force_b - force_b),
    )
