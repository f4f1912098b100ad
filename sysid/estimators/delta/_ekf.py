"""The navigation filter, augmented by the Δ-coefficients (4.1.5.3).

The INS carries the motion. In each window, the model's mean specific force and angular
acceleration are compared with the IMU's, which observes the coefficients and the wind.
"""

from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxnav.aircraft import DELTA_NAMES, SURFACES, Controls, DeltaModel
from jaxnav.arrays import Scalar, stack
from jaxnav.earth import LocalEarth, local_earth
from jaxnav.estimation import Covariance, ErrorLayout, Errors, Observations, diagonal, variances
from jaxnav.navigators import InitialGuess
from jaxnav.sensors import SAMPLE_RATE, Measurements
from sysid.estimators.delta._balance import AIRSPEED_CHANNEL, FORCE_CHANNELS, equation_error
from sysid.estimators.delta._linearisation import (
    hold_controls,
    hold_jacobian,
    regained_variance,
    wind_without_sideslip,
)
from sysid.estimators.delta._problem import (
    SETTLING_TIME,
    WINDOW_FRAMES,
    WINDOW_TIME,
    Coefficients,
    Estimator,
    History,
    Identification,
    status_of,
)
from sysid.estimators.delta._tracking import (
    FrameMeans,
    Track,
    last_frame,
    predict_window,
    time_mean,
)

# A Gauss-Markov process with this time constant has the same mean over an hour as flicker noise.
_FLICKER_TIME = 400.0
# The largest mean square of any channel's innovations over their predicted deviations.
_LARGEST_MISFIT = 25.0
# A coefficient's error times the error of the angle that it multiplies is not in the linearised
# rows. Taken as noise, it keeps the filter from trusting its first, poor linearisations.
_REGRESSOR_SIGMA = 0.1
_LEAST_VARIANCE = 1e-10
_IN_THE_MODEL = (
    *("velocity", "attitude", "accelerometer_bias", "gyro_bias"),
    *("wind", "airspeed_bias", "control_bias", "coefficients", "masses"),
)


class EkfState(NamedTuple):
    track: Track
    """The covariance of its INS is that of all the states."""
    estimate: Float[Array, "states *members"]
    """Of the added states. Those of the INS are fed back, and so stay zero."""
    guess: Coefficients
    held_controls: Controls
    held_slope: Float[Array, "7 constants *members"]
    innovation_variance: Float[Array, "7 *members"]
    time: Scalar

    @property
    def covariance(self) -> Covariance:
        return self.track.ins.covariance


class Trace(NamedTuple):
    residuals: Float[Array, "7 *members"]
    variances: Float[Array, "7 *members"]
    estimate: Coefficients
    sigma: Coefficients


class Ekf(Estimator):
    """The INS filter with states for the wind, the Δ-coefficients and sensor biases (4.1.5.3).

    The masses are only considered (A.8). It needs the controls, an IMU and GNSS throughout.
    """

    name: ClassVar[str] = "ekf"
    channels: ClassVar[dict[str, str]] = (
        FORCE_CHANNELS
        | {f"{axis} acceleration": "rad s-2" for axis in ("roll", "pitch", "yaw")}
        | AIRSPEED_CHANNEL
    )
    finishing_share: ClassVar[float] = 0.01

    @property
    def _controls(self) -> int:
        return len(SURFACES) + len(self.problem.aircraft.engines)

    @property
    def _layout(self) -> ErrorLayout:
        return self.problem.ins.layout.extended(
            wind=3,
            airspeed_bias=1,
            control_bias=self._controls,
            coefficients=len(DELTA_NAMES),
            masses=len(self.problem.mass_sigma),
        )

    def init(self, guess: InitialGuess, coefficients: Coefficients) -> EkfState:
        problem, layout, zero = self.problem, self._layout, jnp.zeros_like(coefficients[0])
        sigmas = layout.join(
            zero.shape,
            wind=list(problem.air.random_walk(WINDOW_TIME)[0]),
            airspeed_bias=problem.sensors.airspeed.flicker,
            control_bias=[c.flicker for c in problem.sensors.of_controls(self._controls)],
            coefficients=list(problem.prior_sigma),
            masses=list(problem.mass_sigma),
        )
        track, inertial = Track.at_start(problem, guess), slice(problem.ins.layout.size)
        covariance = diagonal(sigmas**2).at[inertial, inertial].set(track.ins.covariance)
        return EkfState(
            track._replace(ins=track.ins._replace(covariance=covariance)),
            layout.join(zero.shape, coefficients=list(coefficients)),
            coefficients,
            jnp.zeros((self._controls, *zero.shape)),
            jnp.zeros((7, layout.size - layout.place("control_bias").start, *zero.shape)),
            jnp.zeros((7, *zero.shape)),
            zero,
        )

    def step(self, state: EkfState, frames: Measurements) -> tuple[EkfState, Trace]:
        layout, earth = self._layout, local_earth(state.track.ins.inertial.navigation.position)
        state, means = self._predict(state, earth, frames)
        state, model = self._model_rows(state, means)
        state = self._update(state, earth, last_frame(frames), model)
        return state, Trace(
            jnp.where(model.valid, model.residual, jnp.nan),
            state.innovation_variance,
            layout.split(state.estimate)["coefficients"],
            jnp.sqrt(layout.split(variances(state.covariance))["coefficients"]),
        )

    def finish(self, state: EkfState, traces: Trace) -> Identification:
        own = self._layout.place("coefficients")
        estimate, covariance = state.estimate[own], state.covariance[own, own]
        misfit = jnp.nanmean(traces.residuals**2 / traces.variances, axis=0) > _LARGEST_MISFIT
        status = status_of(self.problem, state.guess, estimate, covariance, misfit.any())
        history = History(traces.estimate, traces.sigma)
        return Identification(estimate, covariance, traces.residuals, status, history)

    def _predict(
        self, state: EkfState, earth: LocalEarth, frames: Measurements
    ) -> tuple[EkfState, FrameMeans]:
        (kept, noise), wind = self._drift(state.time.shape), self._layout.place("wind")
        covariance = state.covariance * kept[:, None] * kept[None] + diagonal(noise)
        track = state.track._replace(ins=state.track.ins._replace(covariance=covariance))
        track, means = predict_window(self.problem, track, earth, frames)
        estimate, time = state.estimate * kept, state.time + WINDOW_TIME
        first_n = wind_without_sideslip(last_frame(means), estimate[wind])
        estimate = estimate.at[wind].set(jnp.where(time > SETTLING_TIME, estimate[wind], first_n))
        return state._replace(track=track, estimate=estimate, time=time), means

    def _update(
        self, state: EkfState, earth: LocalEarth, frame: Measurements, model: Observations
    ) -> EkfState:
        problem, layout = self.problem, self._layout
        estimated = np.arange(layout.size) < layout.place("masses").start
        ins, found = problem.ins.update(state.track.ins, earth, frame, model, estimated)
        assert found.innovation_variance is not None

        errors, left = layout.split(found.correction), layout.split(variances(ins.covariance))
        speed = problem.aircraft.cruise_airspeed
        regained = regained_variance(errors["coefficients"], left["wind"], speed)
        added = diagonal(layout.join(state.time.shape, coefficients=regained))
        return state._replace(
            track=state.track._replace(ins=ins._replace(covariance=ins.covariance + added)),
            estimate=(state.estimate + found.correction).at[: problem.ins.layout.size].set(0.0),
            innovation_variance=found.innovation_variance[: len(model.residual)],
        )

    def _drift(self, members: tuple[int, ...]) -> tuple[Array, Array]:
        """Return the share of each added state that outlasts a window, and its added variance."""
        sensors, lost = self.problem.sensors, WINDOW_TIME / _FLICKER_TIME
        _, wind_kept, wind_noise = self.problem.air.random_walk(WINDOW_TIME)
        kept = 1 - self._layout.join(
            members, wind=list(1 - wind_kept), airspeed_bias=lost, control_bias=lost
        )
        noise = self._layout.join(
            members,
            wind=list(wind_noise),
            airspeed_bias=2 * lost * sensors.airspeed.flicker**2,
            control_bias=[2 * lost * c.flicker**2 for c in sensors.of_controls(self._controls)],
        )
        return (kept, noise)

    def _model_rows(self, state: EkfState, frames: FrameMeans) -> tuple[EkfState, Observations]:
        problem, layout, members = self.problem, self._layout, state.time.shape
        estimate = layout.split(state.estimate)

        def residuals(errors: Errors, frames: FrameMeans) -> Float[Array, "7 *members"]:
            true = {name: estimate[name] + errors[name] for name in estimate}
            aircraft = problem.aircraft.with_added_masses(true["masses"])
            aircraft = aircraft.with_delta(DeltaModel(true["coefficients"]))
            mass = aircraft.weight_and_balance.after(state.track.fuel_used)

            def in_frame(frame: FrameMeans) -> Float[Array, "7 *members"]:
                return equation_error(aircraft, mass, _correct_frame(frame, true), true["wind"])

            return time_mean(jax.vmap(in_frame)(frames))

        residual = residuals(layout.split(jnp.zeros_like(state.estimate)), frames)
        controls = hold_controls(problem.sensors, state.held_controls, frames.controls)
        # A change in the estimated bias must not pass for a move of the control.
        steady = frames._replace(controls=controls + estimate["control_bias"][None])
        slope = -layout.linearise(lambda e: residuals(e, steady), members, _IN_THE_MODEL)[1]
        # Held alone, the coefficients would seem separable from the biases and masses.
        own = slice(layout.place("control_bias").start, None)
        sigmas = layout.join(members, coefficients=list(problem.prior_sigma))[own]
        threshold = problem.relinearisation_sigmas**2 * state.innovation_variance
        held = hold_jacobian(slope[:, own], state.held_slope, threshold, sigmas)

        settled = state.time > SETTLING_TIME
        valid = stack(*[settled] * 6, settled & frames.has_airspeed.all(axis=0))
        rows = Observations(
            residual, slope.at[:, own].set(held), self._variances(state, slope), valid
        )
        return state._replace(held_controls=controls[-1], held_slope=held), rows

    def _variances(
        self, state: EkfState, slope: Float[Array, "7 states *members"]
    ) -> Float[Array, "7 *members"]:
        sensors, samples = self.problem.sensors, SAMPLE_RATE * WINDOW_TIME
        doubt = self._layout.split(variances(state.covariance))["coefficients"]
        # Half of a flicker process is too quick for its state to follow.
        white = self._layout.join(
            state.time.shape,
            accelerometer_bias=sensors.accelerometer.noise**2 / WINDOW_TIME,
            airspeed_bias=sensors.airspeed.variance(WINDOW_FRAMES / 2) / WINDOW_FRAMES,
            control_bias=[
                c.variance(samples / 2) / samples for c in sensors.of_controls(self._controls)
            ],
            coefficients=[
                sigma**2 + _REGRESSOR_SIGMA**2 * variance
                for sigma, variance in zip(self.problem.structure_sigma, doubt, strict=True)
            ],
        )
        differenced = 2 * sensors.gyro.noise**2 * SAMPLE_RATE / WINDOW_TIME**2
        passed = (slope**2 * white[None]).sum(axis=1) + _LEAST_VARIANCE
        return passed.at[3:6].add(differenced)


def _correct_frame(frame: FrameMeans, true: Errors) -> FrameMeans:
    """Correct a frame's means by these errors of the INS and biases of the sensors."""
    frame = frame.correct(true["velocity"], true["attitude"], -true["gyro_bias"])
    force_b = frame.imu.specific_force_b - true["accelerometer_bias"]
    return frame._replace(
        imu=frame.imu._replace(specific_force_b=force_b),
        controls=frame.controls - true["control_bias"],
        airspeed=jnp.where(frame.has_airspeed, frame.airspeed - true["airspeed_bias"][0], 0.0),
    )
