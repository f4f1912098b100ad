"""The add-on covariance (3.2.3), which predicts the errors of the constrained model.

It never changes the solution, unless `aided-vdm` draws its gains from it.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.arrays import Flag, Scalar, Vector, norm, stack
from jaxnav.earth._rotations import compose, conjugate, from_rotation_vector
from jaxnav.estimation._kalman import Covariance, each_member, product, transform_covariance
from jaxnav.estimation._layout import ErrorLayout, Errors, diagonal, resize
from jaxnav.estimation._transition import Transition, relax_states
from jaxnav.motion._state import VehicleState
from jaxnav.navigators._accuracy import time_left
from jaxnav.navigators._air import (
    AirStatistics,
    drift_errors,
    steady_processes,
    total_wind_n,
    wind_processes,
)
from jaxnav.navigators._interface import Navigator
from jaxnav.navigators._processes import (
    GaussMarkov,
    Processes,
    pack_processes,
    propagate_processes,
    sizes_of,
)
from jaxnav.navigators.inertial._error_state import GAP_TURN
from jaxnav.navigators.inertial._ins_state import Frame, InsState
from jaxnav.navigators.inertial._levelling import attitude_errors, vertical_variances
from jaxnav.navigators.model._constraints import apply_constraints
from jaxnav.navigators.model._model_errors import (
    VEHICLE,
    Linearisation,
    ModelDynamics,
    correct_vehicle,
    linearise_with_noise,
    parameter_processes,
    start_sigmas,
)
from jaxnav.navigators.model._trim_calibration import TrimFilter
from jaxnav.sensors._measurements import FRAME_RATE

Residuals = Callable[[Errors, Vector], Float[Array, "rows *members"]]
"""A function from the errors and the model's specific force to residuals of measurements."""


class AddOnInputs(NamedTuple):
    """What the add-on covariance needs to know of the navigation at the end of a second."""

    ins: InsState
    in_air: VehicleState
    """The model, with its velocity relative to the air."""
    fuel_used: Scalar
    trim_filter: TrimFilter | None
    starting: Flag
    """The model is still being set up."""
    alone: Flag
    """The model carries the position."""


class AddOn(NamedTuple):
    """The covariance of the errors of a method that flies the model.

    Its state `reference` is the attitude error of the modified INS. Its `offsets` count in
    deviations.
    """

    method: Navigator

    @property
    def layout(self) -> ErrorLayout:
        slow = sizes_of({**steady_processes(self.statistics), **parameter_processes(self.method)})
        return ErrorLayout(position=3, wind=3, gust=3, **VEHICLE, reference=3, **slow)

    def at_start(self, ins: InsState) -> Covariance:
        """Return the first covariance, in which each process has its own variance."""
        sigmas, _ = pack_processes(self._processes(ins), self.layout, ins.age.shape)
        return diagonal(sigmas**2)

    def propagate(
        self,
        covariance: Covariance,
        inputs: AddOnInputs,
        frame: Frame,
        constrained: Flag,
        residuals: Residuals | None = None,
    ) -> tuple[Covariance, Linearisation]:
        """Return the covariance a second later, and `residuals` linearised with the model."""
        layout, members, in_air = self.layout, covariance.shape[2:], inputs.in_air
        dynamics = ModelDynamics(self.method, self.statistics, frame, inputs.fuel_used)
        offsets, offsets_root = self._offsets(inputs)

        def rates_and_residuals(errors: Errors) -> Array:
            physical = offsets + (offsets_root * errors["offsets"][None]).sum(axis=1)
            rates, force = dynamics.error_rates({**errors, "offsets": physical}, in_air)
            if (driven := frame.measurements.controls_fresh) is not None:
                # In a gap of the controls the model keeps its motion, and so do its errors.
                rates = rates.at[-ErrorLayout(**VEHICLE).size :].multiply(driven)
            ground_n = correct_vehicle(in_air, errors).velocity_n + total_wind_n(errors)
            more = [] if residuals is None else [residuals(errors, force)]
            return jnp.concatenate([ground_n, rates, jnp.zeros_like(force), *more])

        moving, duration = layout.span("position", "reference"), frame.measurements.duration
        rates, rows = linearise_with_noise(
            rates_and_residuals, layout, members, layout.names
        ).split(moving.stop)

        def one_member(prior: Covariance, rates: Linearisation, constraint: Array) -> Covariance:
            step = Transition.of(rates.by_states[:, moving], rates.by_noises, duration)
            second = step.followed_by(constraint).repeat(FRAME_RATE)
            return second.propagate(prior, rates.by_states, moving)

        constraint = self._constraint(in_air, constrained)
        covariance = each_member(one_member, members)(covariance, rates, constraint)
        processes, moved = self._processes(inputs.ins), layout.span("position", "rate")
        covariance = propagate_processes(
            covariance, processes, layout, FRAME_RATE * duration, moved
        )
        if (fresh := frame.measurements.imu_fresh) is not None:
            gap = ~fresh * FRAME_RATE * duration
            covariance += diagonal(layout.join(members, reference=GAP_TURN**2 * gap))
        return self._initialise_from_ins(covariance, inputs), rows

    def report(
        self, covariance: Covariance, ins: InsState, in_air: VehicleState
    ) -> tuple[Float[Array, "9 9 *members"], Scalar]:
        """Return `Solution.covariance` while the model navigates, and the time left in RNAV 5."""

        def outputs(errors: Errors) -> Float[Array, "17 *members"]:
            air_n = correct_vehicle(in_air, errors).velocity_n
            north, east, _ = air_n + total_wind_n(errors)
            horizontal = stack(*errors["position"][:2], 0.0, north, east, 0.0)
            return jnp.concatenate([horizontal, errors["reference"], drift_errors(errors, air_n)])

        varied = ("position", "wind", "gust", *VEHICLE, "reference", "steady_wind")
        _, slope = self.layout.linearise(outputs, ins.age.shape, varied)
        # Only what the parameters explain of the air velocity's error lasts. Its phugoid does not.
        rows, lasting = slice(11, 13), self.layout.span("offsets", "masses")
        others, slope = slice(lasting.start), slope[:, : lasting.start]
        explained = product(slope[rows], covariance[others, lasting])
        # These two stand in for the parameters, which leaves a sixth of the matrix to transform.
        across = product(explained, covariance[lasting])
        own = product(explained, across[:, lasting].swapaxes(0, 1))
        upper = jnp.concatenate([covariance[others, others], across[:, others].swapaxes(0, 1)], 1)
        reduced = jnp.concatenate([upper, jnp.concatenate([across[:, others], own], 1)])
        slope = resize(slope.at[rows].set(0.0), len(reduced), axis=1)
        slope = slope.at[rows, -2:].set(diagonal(jnp.ones_like(own[0])))
        both, air = transform_covariance(reduced, slope), self.statistics
        height, climb = vertical_variances(
            ins.covariance, self.method.sensors, self.method.settings
        )
        navigation = both[:9, :9].at[2, 2].set(height).at[5, 5].set(climb)
        return navigation, time_left(both[9:, 9:], air.wind_sigma, air.wind_time)

    @property
    def statistics(self) -> AirStatistics:
        """The statistics of the wind estimate's error in an outage.

        An estimate that is held, or decays too slowly, errs as if by a steady wind.
        """
        settings = self.method.settings
        air = settings.expected.air
        share = jnp.maximum(1 - settings.wind_blend_rate * air.wind_time, 0.0)
        return air._replace(steady_sigma=share * air.wind_sigma)

    def _processes(self, ins: InsState) -> Processes:
        method, air, unknown = self.method, self.statistics, parameter_processes(self.method)
        return {
            **wind_processes(air),
            **steady_processes(air),
            **unknown,
            "offsets": [GaussMarkov(1.0, offset.rate) for offset in unknown["offsets"]],
            "reference": attitude_errors(ins.surroundings.field_n, method.sensors, method.settings),
        }

    def _offsets(self, inputs: AddOnInputs) -> tuple[Array, Float[Array, "4 4 *members"]]:
        """Return the trim's offsets, and a square root of their covariance."""
        if inputs.trim_filter is not None:
            return inputs.trim_filter.offsets, inputs.trim_filter.offsets_root()
        zero = jnp.zeros_like(inputs.fuel_used)
        sigmas = stack(
            *(zero + offset.sigma for offset in parameter_processes(self.method)["offsets"])
        )
        return 0 * sigmas, diagonal(sigmas)

    def _constraint(self, in_air: VehicleState, applied: Flag) -> Float[Array, "n n *members"]:
        """Return the map (3-14) of the errors by the constraints. Height is reported apart."""
        layout = ErrorLayout(position=3, air=6, **VEHICLE, reference=3)

        def after(errors: Errors) -> Vector:
            computed = correct_vehicle(in_air, jax.tree.map(jnp.negative, errors))
            tilted = compose(from_rotation_vector(-errors["reference"]), in_air.q_nb)
            moved = apply_constraints(computed, in_air.replace(q_nb=tilted), 0 * in_air.velocity_n)
            return 2 * compose(conjugate(moved.q_nb), in_air.q_nb)[1:]

        _, slope = layout.linearise(after, applied.shape, ("orientation", "reference"))
        identity = diagonal(jnp.ones((layout.size, *applied.shape)))
        mapped = identity.at[layout.place("orientation")].set(slope).at[2, 2].set(0.0)
        return jnp.where(applied, mapped, identity)

    def _initialise_from_ins(self, covariance: Covariance, inputs: AddOnInputs) -> Covariance:
        """Take the errors of position, attitude and wind from `ins`, until the model navigates."""
        layout, members, air = self.layout, covariance.shape[2:], self.statistics
        aided, starting = ~inputs.alone, inputs.starting
        renewed = layout.join(
            members,
            position=aided,
            wind=[aided, aided, False],
            steady_wind=aided,
            reference=aided,
            **dict.fromkeys(VEHICLE, starting),
        )
        sigmas, _ = pack_processes(start_sigmas(norm(inputs.in_air.velocity_n)), layout, members)
        covariance = relax_states(covariance, sigmas, 1 - renewed)

        learnt = (inputs.trim_filter or inputs.ins.wind).covariance[:2, :2]
        # A wind that was never learnt is no more in doubt than wind ever is.
        widest = air.wind_sigma**2 + self.method.settings.expected.air.steady_sigma**2
        learnt *= jnp.minimum(1, widest / jnp.maximum(learnt[0, 0], learnt[1, 1]))
        # An estimate that fades faster than the wind does is soon as good as none.
        fading = jnp.maximum(self.method.settings.wind_blend_rate * air.wind_time, 1.0)
        unknown = diagonal(jnp.ones((2, *members)) * air.wind_sigma**2)
        learnt += (unknown - learnt) * (1 - 1 / fading) ** 2
        steady = diagonal(jnp.ones((2, *members)) * air.steady_sigma**2) * aided
        wind, apart = layout.place("wind"), layout.place("steady_wind")
        wind = slice(wind.start, wind.start + 2)
        reference = layout.place("reference")
        # The filter knows the sum of the steady and the wandering wind, and not its parts.
        return (
            covariance.at[:2, :2].add(inputs.ins.covariance[:2, :2] * aided)
            .at[reference, reference].add(inputs.ins.covariance[6:9, 6:9] * aided)
            .at[wind, wind].add(learnt * aided + steady)
            .at[apart, apart].add(steady)
            .at[wind, apart].add(-steady)
            .at[apart, wind].add(-steady)
        )  # fmt: skip
