"""The add-on covariance (3.2.3): what the constrained model's errors are likely to be.

It only watches the navigation, unless `aided-vdm` draws its gains from it.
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
from jaxnav.navigators._air import AirStatistics, drifting, whole_wind_n
from jaxnav.navigators._interface import Navigator
from jaxnav.navigators.inertial._ins import GAP_TURN
from jaxnav.navigators.inertial._ins_state import Frame, InsState
from jaxnav.navigators.inertial._levelling import attitude_errors, vertical_variances
from jaxnav.navigators.joint._processes import Process, Processes, aged, packed, sizes_of
from jaxnav.navigators.model._constraints import constrain
from jaxnav.navigators.model._model_errors import (
    VEHICLE,
    Flying,
    Linearised,
    corrected,
    linearised,
    parameters,
    start_sigmas,
)
from jaxnav.navigators.model._trim_calibration import Trimming
from jaxnav.sensors._measurements import FRAME_RATE

Residuals = Callable[[Errors, Vector], Float[Array, "rows *members"]]
"""Of the errors, and of the model's specific force."""


class Watched(NamedTuple):
    """The navigation at the end of a second."""

    ins: InsState
    in_air: VehicleState
    fuel_used: Scalar
    trimming: Trimming | None
    starting: Flag
    """The model is still being set up."""
    alone: Flag
    """The model carries the position."""


class AddOn(NamedTuple):
    """`reference` is the attitude error of the modified INS. `offsets` count in deviations."""

    method: Navigator

    @property
    def layout(self) -> ErrorLayout:
        slow = sizes_of({**self.statistics.slow, **parameters(self.method)})
        return ErrorLayout(position=3, wind=3, gust=3, **VEHICLE, reference=3, **slow)

    def at_start(self, ins: InsState) -> Covariance:
        sigmas, _ = packed(self._processes(ins), self.layout, ins.age.shape)
        return diagonal(sigmas**2)

    def advanced(
        self,
        covariance: Covariance,
        watched: Watched,
        frame: Frame,
        constrained: Flag,
        residuals: Residuals | None = None,
    ) -> tuple[Covariance, Linearised]:
        """A second later. `residuals` are linearised along with the model, and returned."""
        layout, members, in_air = self.layout, covariance.shape[2:], watched.in_air
        flying = Flying(self.method, self.statistics, frame, watched.fuel_used)
        offsets, offsets_root = self._offsets(watched)

        def rates_and_residuals(errors: Errors) -> Array:
            physical = offsets + (offsets_root * errors["offsets"][None]).sum(axis=1)
            rates, force = flying.error_rates({**errors, "offsets": physical}, in_air)
            ground_n = corrected(in_air, errors).velocity_n + whole_wind_n(errors)
            more = [] if residuals is None else [residuals(errors, force)]
            return jnp.concatenate([ground_n, rates, jnp.zeros_like(force), *more])

        moving, duration = layout.span("position", "reference"), frame.measurements.duration
        rates, rows = linearised(rates_and_residuals, layout, members, layout.names).cut(
            moving.stop
        )

        def one_member(prior: Covariance, rates: Linearised, constraint: Array) -> Covariance:
            step = Transition.of(rates.by_states[:, moving], rates.by_noises, duration)
            second = step.followed_by(constraint).repeat(FRAME_RATE)
            return second.propagate(prior, rates.by_states, moving)

        constraint = self._constraint(in_air, constrained)
        covariance = each_member(one_member, members)(covariance, rates, constraint)
        processes, moved = self._processes(watched.ins), layout.span("position", "rate")
        covariance = aged(covariance, processes, layout, FRAME_RATE * duration, moved)
        if (fresh := frame.measurements.imu_fresh) is not None:
            gap = ~fresh * FRAME_RATE * duration
            covariance += diagonal(layout.join(members, reference=GAP_TURN**2 * gap))
        return self._handed_over(covariance, watched), rows

    def reported(
        self, covariance: Covariance, ins: InsState, in_air: VehicleState
    ) -> tuple[Float[Array, "9 9 *members"], Scalar]:
        """`Solution.covariance` while the model carries the position, and the time left."""

        def outputs(errors: Errors) -> Float[Array, "17 *members"]:
            air_n = corrected(in_air, errors).velocity_n
            north, east, _ = air_n + whole_wind_n(errors)
            horizontal = stack(*errors["position"][:2], 0.0, north, east, 0.0)
            return jnp.concatenate([horizontal, errors["reference"], drifting(errors, air_n)])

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
        """An estimate that is held, or decays too slowly, errs as if by a steady wind."""
        settings = self.method.settings
        air = settings.expected.air
        share = jnp.maximum(1 - settings.wind_blend_rate * air.wind_time, 0.0)
        return air._replace(steady_sigma=share * air.wind_sigma)

    def _processes(self, ins: InsState) -> Processes:
        method, air, unknown = self.method, self.statistics, parameters(self.method)
        return {
            **air.fast,
            **air.slow,
            **unknown,
            "offsets": [Process(1.0, offset.rate) for offset in unknown["offsets"]],
            "reference": attitude_errors(ins.surroundings.field_n, method.sensors, method.settings),
        }

    def _offsets(self, watched: Watched) -> tuple[Array, Float[Array, "4 4 *members"]]:
        """The trim's offsets, and a square root of their covariance."""
        if watched.trimming is not None:
            return watched.trimming.offsets, watched.trimming.offsets_root()
        zero = jnp.zeros_like(watched.fuel_used)
        sigmas = stack(*(zero + offset.sigma for offset in parameters(self.method)["offsets"]))
        return 0 * sigmas, diagonal(sigmas)

    def _constraint(self, in_air: VehicleState, applied: Flag) -> Float[Array, "n n *members"]:
        """What `constrain` does to the errors (3-14). The height's is reported apart."""
        layout = ErrorLayout(position=3, air=6, **VEHICLE, reference=3)

        def after(errors: Errors) -> Vector:
            computed = corrected(in_air, jax.tree.map(jnp.negative, errors))
            tilted = compose(from_rotation_vector(-errors["reference"]), in_air.q_nb)
            moved = constrain(computed, in_air.replace(q_nb=tilted), 0 * in_air.velocity_n)
            return 2 * compose(conjugate(moved.q_nb), in_air.q_nb)[1:]

        _, slope = layout.linearise(after, applied.shape, ("orientation", "reference"))
        identity = diagonal(jnp.ones((layout.size, *applied.shape)))
        mapped = identity.at[layout.place("orientation")].set(slope).at[2, 2].set(0.0)
        return jnp.where(applied, mapped, identity)

    def _handed_over(self, covariance: Covariance, watched: Watched) -> Covariance:
        """Until the model is alone, position, attitude and wind are those of `ins`."""
        layout, members, air = self.layout, covariance.shape[2:], self.statistics
        aided, starting = ~watched.alone, watched.starting
        renewed = layout.join(
            members,
            position=aided,
            wind=[aided, aided, False],
            steady_wind=aided,
            reference=aided,
            **dict.fromkeys(VEHICLE, starting),
        )
        sigmas, _ = packed(start_sigmas(norm(watched.in_air.velocity_n)), layout, members)
        covariance = relax_states(covariance, sigmas, 1 - renewed)

        learnt = (watched.trimming or watched.ins.wind).covariance[:2, :2]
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
            covariance.at[:2, :2].add(watched.ins.covariance[:2, :2] * aided)
            .at[reference, reference].add(watched.ins.covariance[6:9, 6:9] * aided)
            .at[wind, wind].add(learnt * aided + steady)
            .at[apart, apart].add(steady)
            .at[wind, apart].add(-steady)
            .at[apart, wind].add(-steady)
        )  # fmt: skip
