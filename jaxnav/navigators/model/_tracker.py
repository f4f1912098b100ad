"""The filter inside `wind-tracking`: an INS and the wind, aided by a modelled air velocity."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxnav.arrays import Flag, Real, Vector, norm, stack
from jaxnav.earth._rotations import rotate
from jaxnav.estimation._kalman import Observations
from jaxnav.estimation._layout import Errors
from jaxnav.navigators._air import AirStatistics, body_air_velocity
from jaxnav.navigators._processes import GaussMarkov, Processes
from jaxnav.navigators.inertial._ins_state import Frame, InsState
from jaxnav.navigators.joint._airspeed_ins import SIDESLIP
from jaxnav.navigators.joint._filter import JointFilter, JointState, OwnObservations, Restart
from jaxnav.navigators.monitors._pitot import PitotMonitor, pitot_errors
from jaxnav.sensors._descriptions import Sensors

# The model's errors, each a steady part and one that changes with the flight condition.
_SIMULATED_SPEED = [GaussMarkov(0.03), GaussMarkov(0.005, 1 / 200)]
_REAL_SPEED = [GaussMarkov(0.05, 1e-4), GaussMarkov(0.02, 1 / 100)]
# Averaging times in seconds, and the least and the first scatter in m/s.
_MEAN_TIME, _SCATTER_TIME = 10.0, 20.0
_LEAST_SCATTER, _FIRST_SCATTER = 0.5, 3.0
# Moderate turbulence takes a mean to about 2.5 times its scatter.
_PERSISTENCE = 4.0


def model_speed_errors(sensors: Sensors) -> list[GaussMarkov]:
    """Return the steady and the changing share by which the model's airspeed errs."""
    return _SIMULATED_SPEED if sensors.installation is None else _REAL_SPEED


class ResidualStatistics(NamedTuple):
    """Running statistics of the rows' residuals, in m/s."""

    mean: Float[Array, "rows *members"]
    variance: Float[Array, "rows *members"]
    """About that mean, so that a filter which runs away cannot pass it off as rough air."""

    @staticmethod
    def at_start(*shape: int) -> "ResidualStatistics":
        return ResidualStatistics(jnp.zeros(shape), jnp.full(shape, _FIRST_SCATTER**2))

    @property
    def scatter(self) -> Float[Array, "rows *members"]:
        return jnp.sqrt(self.variance + _LEAST_SCATTER**2)

    def update(self, residual: Array, valid: Array, duration: Real) -> "ResidualStatistics":
        excess = jnp.where(valid, residual, 0.0) - self.mean
        return ResidualStatistics(
            self.mean + duration / _MEAN_TIME * excess,
            self.variance + valid * duration / _SCATTER_TIME * (excess**2 - self.variance),
        )


class AirData(NamedTuple):
    modelled_b: Vector
    """The model's velocity through the air. It and the next are set from outside."""
    modelled: Flag
    monitor: PitotMonitor
    misfit: ResidualStatistics


class WindTracker(JointFilter):
    """A joint filter that takes gusts for noise, whose size it learns from its residuals."""

    def persistent_misfit(self, state: JointState) -> Flag:
        """Tell whether a residual stays on one side by more than gusts explain."""
        misfit = state.own.misfit
        return (jnp.abs(misfit.mean) > _PERSISTENCE * misfit.scatter).any(axis=0)

    @property
    def _own_sizes(self) -> dict[str, int]:
        return {"pitot_bias": 1, "pitot_scale": 1, "model_speed": 2, "sideslip": 2}

    def _init_own(self, ins: InsState) -> AirData:
        none = jnp.zeros_like(ins.wind.wind_n)
        misfit = ResidualStatistics.at_start(*none.shape)
        return AirData(none, ins.age < 0, PitotMonitor.at_start(0 * ins.age), misfit)

    def _own_processes(self, own: AirData) -> Processes:
        speed = model_speed_errors(self.sensors)
        return {**pitot_errors(self.sensors), "model_speed": speed, "sideslip": SIDESLIP}

    def _air_statistics(self, own: AirData, denied: Flag) -> AirStatistics:
        return self.settings.expected.air._replace(gust_sigma=0.0)

    def _propagate_own(self, before: JointState, after: JointState, frame: Frame) -> AirData:
        return before.own

    def _observe(self, state: JointState, frame: Frame) -> OwnObservations:
        """Linearise the pitot, and the model's airspeed and sideslip."""
        own, pitot = state.own, state.ins.surroundings.pitot
        modelled_speed = norm(own.modelled_b + 1e-9)
        scale = self._values(state)["pitot_scale"][0]

        def residuals(values: Errors) -> Vector:
            true = state.ins.inertial.correct(values, frame.earth).navigation
            velocity_b = body_air_velocity(true, values)
            speed = norm(velocity_b + 1e-9)
            read = own.monitor.expected_reading(speed, values["pitot_scale"][0], scale)
            return stack(
                pitot - read - values["pitot_bias"][0],
                modelled_speed - (1 + values["model_speed"].sum(axis=0)) * speed,
                own.modelled_b[1] - velocity_b[1] - speed * values["sideslip"].sum(axis=0),
            )

        varied = ("velocity", "attitude", "wind", *self._own_sizes, "steady_wind")
        value, slope = self._layout.linearise(
            self._at_estimates(state, residuals), state.running.shape, varied
        )
        # Without GNSS, a pitot that works has the say, so that a wrong model cannot outvote it.
        works = own.monitor.works(pitot)
        needed = ~(works & self._filter.is_denied(state.ins))
        valid = stack(works, own.modelled & needed, own.modelled) & state.running
        duration = self._window_duration(frame)
        # A gust raises the noise before its own sample is used.
        misfit = own.misfit.update(value, valid, duration)
        variance = misfit.scatter**2 * 2 * self.settings.expected.air.gust_time / duration
        state = state._replace(own=own._replace(misfit=misfit))
        return OwnObservations(state, Observations(value, -slope, variance, valid))

    def _adapt_own(
        self, state: JointState, rows: Observations, variance: Array, frame: Frame
    ) -> AirData:
        own, ins = state.own, state.ins
        duration = self._window_duration(frame)
        pitot, height = ins.surroundings.pitot * state.running, ins.inertial.navigation.height
        return own._replace(monitor=own.monitor.with_reading(pitot, height, duration))

    def _propose_restart(self, state: JointState, frame: Frame) -> Restart:
        air_velocity_n = rotate(state.ins.inertial.navigation.q_nb, state.own.modelled_b)
        return Restart(state.own, {}, air_velocity_n, state.own.modelled)
