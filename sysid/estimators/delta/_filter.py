"""The navigation filter, augmented by a model's parameters (4.1.5.3).

The INS carries the motion. In each window, the model's mean specific force and angular
acceleration are compared with the IMU's, which observes the parameters and the wind.
"""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxnav.aircraft import SURFACES, Aircraft, DeltaModel
from jaxnav.arrays import Flag, Real, Scalar, select, stack
from jaxnav.earth import LocalEarth, local_earth
from jaxnav.estimation import ErrorLayout, Errors, Observations, diagonal, variances
from jaxnav.navigators import AirStatistics, InitialGuess
from jaxnav.navigators.inertial import InsFilter, InsState
from jaxnav.sensors import FRAME_RATE, Measurements
from sysid.estimators.delta._balance import Balance, measured_channels
from sysid.estimators.delta._linearisation import (
    Condition,
    ControlWatch,
    control_noise,
    expected_motion,
    follow_with_play,
    lag_throttles,
    regained_variance,
    wind_without_sideslip,
)
from sysid.estimators.delta._states import (
    add_states,
    control_bias,
    remove_errors,
    sensor_drift,
    transition,
)
from sysid.estimators.delta._tracking import FrameMeans, collect_aids, pick_frame, time_mean
from sysid.models import Model

WINDOW_FRAMES = 5
WINDOW_TIME = WINDOW_FRAMES / FRAME_RATE
SETTLING_TIME = 20.0
"""The seconds that the INS gets to align before its path is believed."""

_AXES = "drag", "side", "lift", "roll", "pitch", "yaw"
_LEAST_VARIANCE = 1e-10


class FilterState(NamedTuple):
    ins: InsState
    """Its covariance is that of all the states."""
    estimate: Float[Array, " states"]
    """Of the added states. Those of the INS are fed back, and so stay zero."""
    fuel_used: Scalar
    watch: ControlWatch
    held: Condition
    time: Scalar


class Trace(NamedTuple):
    """What one window gave. The first three are NaN where it did not count."""

    measured: Float[Array, " 7"]
    residuals: Float[Array, " 7"]
    variances: Float[Array, " 7"]
    values: Float[Array, " parameters"]
    sigma: Float[Array, " parameters"]


class AugmentedFilter(eqx.Module):
    """One pass through one flight."""

    model: Model
    ins: InsFilter
    air: AirStatistics
    structure_sigma: Float[Array, " 6"]
    nonlinearity: Real
    """A parameter's error times the error of what it multiplies is not in the linearised rows.
    Taking this share of each term's error as noise keeps the first linearisations from counting."""
    estimated: tuple[bool, ...] = eqx.field(static=True)
    """Whether each parameter is corrected, or only considered (A.8)."""

    @property
    def _aircraft(self) -> Aircraft:
        return self.model.aircraft(self.model.parameters.mean)

    @property
    def _controls(self) -> int:
        return len(SURFACES) + len(self._aircraft.engines)

    @property
    def layout(self) -> ErrorLayout:
        return add_states(self.ins.layout, self._controls, len(self.estimated))

    def init(
        self,
        guess: InitialGuess,
        values: Float[Array, " parameters"],
        covariance: Float[Array, "parameters parameters"],
    ) -> FilterState:
        layout, ins, zero = self.layout, self.ins.init(guess), jnp.zeros(self._controls)
        inertial, own = slice(self.ins.layout.size), layout.place("parameters")
        wind = layout.join((), wind=list(self.air.random_walk(WINDOW_TIME)[0] ** 2))
        whole = diagonal(wind + sensor_drift(layout, self.ins.sensors)[0])
        whole = whole.at[inertial, inertial].set(ins.covariance).at[own, own].set(covariance)
        return FilterState(
            ins._replace(covariance=whole),
            layout.join((), parameters=list(values)),
            jnp.zeros(()),
            ControlWatch(zero, zero > 0, zero),
            Condition(jnp.zeros(3), jnp.zeros(3), zero),
            jnp.zeros(()),
        )

    def step(self, state: FilterState, window: Measurements) -> tuple[FilterState, Trace]:
        """Take in the frames of one window."""
        layout, earth = self.layout, local_earth(state.ins.inertial.navigation.position)
        state, frames = self._predict(state, earth, window)
        state, middle = self._follow_condition(state, frames, window)
        measured, rows = self._observe(state, frames, middle, window)
        state, variance = self._update(state, earth, collect_aids(window), rows)
        return state, Trace(
            jnp.where(rows.valid, measured, jnp.nan),
            jnp.where(rows.valid, rows.residual, jnp.nan),
            jnp.where(rows.valid, variance, jnp.nan),
            layout.split(state.estimate)["parameters"],
            jnp.sqrt(layout.split(variances(state.ins.covariance))["parameters"]),
        )

    def _predict(
        self, state: FilterState, earth: LocalEarth, window: Measurements
    ) -> tuple[FilterState, FrameMeans]:
        duration, wind = (
            window.dt.sum() * (window.imu.rate_b.shape[1] - 1),
            self.layout.place("wind"),
        )
        kept, noise = transition(self.layout, self.ins.sensors, self.air, duration)
        covariance = state.ins.covariance * kept[:, None] * kept[None] + noise
        ins, path = self.ins.predict(state.ins._replace(covariance=covariance), earth, window)
        frames = jax.vmap(FrameMeans.of)(window, path)
        flow = self._aircraft.fuel_flow(time_mean(frames.controls), time_mean(frames.density))
        estimate, time = state.estimate * kept, state.time + duration
        first_n = wind_without_sideslip(pick_frame(frames, -1), estimate[wind])
        estimate = estimate.at[wind].set(jnp.where(_has_settled(time), estimate[wind], first_n))
        fuel_used = state.fuel_used + flow * duration
        return state._replace(ins=ins, estimate=estimate, fuel_used=fuel_used, time=time), frames

    def _balance(self, state: FilterState, states: Errors) -> Balance:
        aircraft = self.model.aircraft(states["parameters"])
        if "structure" in states:
            terms = zip(_AXES, states["structure"], strict=True)
            added = DeltaModel.of(**{f"{axis}_zero": value for axis, value in terms}).values
            own = 0.0 if aircraft.delta is None else aircraft.delta.values
            aircraft = aircraft.with_delta(DeltaModel(own + added))
        mass = aircraft.weight_and_balance.after(state.fuel_used)
        return Balance(aircraft, mass, states["wind"] + states["wind_lag"])

    def _follow_condition(
        self, state: FilterState, frames: FrameMeans, window: Measurements
    ) -> tuple[FilterState, FrameMeans]:
        """Move the condition at which the rows are linearised, and return a frame in it."""
        states, noise = (
            self.layout.split(state.estimate),
            control_noise(self.ins.sensors, self._controls),
        )
        share = frames.duration.sum() / state.time
        watch = state.watch.update(frames.controls, noise, share, _has_settled(state.time))
        moving = lag_throttles(frames.controls, state.watch.last)
        frames = jax.vmap(remove_errors, (0, None))(frames._replace(controls=moving), states)
        frames = frames._replace(controls=jnp.where(watch.moved, frames.controls, watch.rest))
        balance = self._balance(state, states)
        expected = expected_motion(balance.error, frames, window.imu.rate_b[0, :3])
        now = Condition.of(expected, states["wind"])
        wind_step = jnp.sqrt(self.air.wind_diffusion * WINDOW_TIME)
        held = follow_with_play(state.held, now, wind_step, self._aircraft.span, noise)
        has_begun = _has_settled(state.time - WINDOW_TIME)
        held = select(has_begun, held, now)
        middle = held.put_in(pick_frame(expected, WINDOW_FRAMES // 2), states["wind"])
        # The accelerometers' scale multiplies the force, so that is a regressor too.
        force_b = middle.imu.specific_force_b - balance.error(middle)[:3]
        middle = middle._replace(
            imu=middle.imu._replace(specific_force_b=force_b),
            controls=middle.controls + control_bias(states),
        )
        return state._replace(watch=watch, held=held), middle

    def _observe(
        self, state: FilterState, frames: FrameMeans, middle: FrameMeans, window: Measurements
    ) -> tuple[Float[Array, " 7"], Observations]:
        """Return the window's measurements, and the model's rows as linearised at `middle`."""
        states, with_structure = (
            self.layout.split(state.estimate),
            self.layout.extended(structure=6),
        )
        counts = jnp.ones((WINDOW_FRAMES, 7)).at[:, -1].set(frames.has_airspeed.astype(float))
        weights = counts / jnp.maximum(counts.sum(axis=0), 1)
        corrected = jax.vmap(remove_errors, (0, None))(frames, states)
        residuals = jax.vmap(self._balance(state, states).mean_error)(corrected)

        def error_at_held(errors: Errors) -> Float[Array, " 7"]:
            true = {name: states.get(name, 0.0) + error for name, error in errors.items()}
            return self._balance(state, true).error(remove_errors(middle, true))

        slope = -with_structure.linearise(error_at_held, (), with_structure.names)[1]
        counted = _has_settled(state.time)
        for fresh in (window.imu_fresh, window.controls_fresh):
            counted &= True if fresh is None else fresh.all()
        rows = Observations(
            (weights * residuals).sum(axis=0),
            slope[:, : self.layout.size],
            self._variances(state, slope, window, frames.has_airspeed.sum()),
            counted & (counts.sum(axis=0) > 0),
        )
        return (weights * jax.vmap(measured_channels)(frames)).sum(axis=0), rows

    def _variances(
        self, state: FilterState, slope: Array, window: Measurements, airspeeds: Array
    ) -> Float[Array, " 7"]:
        """Pass each white noise to the rows, through the slope of the state that acts like it."""
        sensors, samples = self.ins.sensors, WINDOW_FRAMES * (window.imu.rate_b.shape[1] - 1)
        doubt = self.layout.split(variances(state.ins.covariance))["parameters"]
        white = self.layout.extended(structure=6).join(
            (),
            accelerometer_bias=sensors.accelerometer.noise**2 / WINDOW_TIME,
            gyro_bias=sensors.gyro.noise**2 / WINDOW_TIME,
            airspeed_bias=[sensors.airspeed.white**2 / jnp.maximum(airspeeds, 1), 0.0],
            control_bias=[c.white**2 / samples for c in sensors.of_controls(self._controls)],
            parameters=list(self.nonlinearity**2 * doubt * np.array(self.estimated)),
            structure=list(self.structure_sigma**2),
        )
        differenced = 2 * sensors.gyro.noise**2 / window.dt[0] / WINDOW_TIME**2
        return ((slope**2 * white[None]).sum(axis=1) + _LEAST_VARIANCE).at[3:6].add(differenced)

    def _update(
        self, state: FilterState, earth: LocalEarth, aids: Measurements, rows: Observations
    ) -> tuple[FilterState, Float[Array, " 7"]]:
        """Return the corrected state, and the variances of the rows' innovations."""
        layout = self.layout
        estimated = np.append(np.ones(layout.place("parameters").start, bool), self.estimated)
        ins, found = self.ins.update(state.ins, earth, aids, rows, estimated)
        assert found.innovation_variance is not None
        regained = regained_variance(
            self.model.names,
            layout.split(found.correction)["parameters"],
            layout.split(variances(ins.covariance))["wind"] / self._aircraft.cruise_airspeed**2,
        )
        # A parameter that is fixed stays so.
        added = stack(*regained) * (self.model.parameters.sigma > 0)
        covariance = ins.covariance + diagonal(layout.join((), parameters=list(added)))
        estimate = (state.estimate + found.correction).at[: self.ins.layout.size].set(0.0)
        state = state._replace(ins=ins._replace(covariance=covariance), estimate=estimate)
        return state, found.innovation_variance[: len(rows.residual)]


def _has_settled(time: Scalar) -> Flag:
    return time > SETTLING_TIME + WINDOW_TIME / 2
