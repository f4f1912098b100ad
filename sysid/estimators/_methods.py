"""Equation error, output error and filter error: three ways to keep a model near the flight."""

import abc
import functools
from typing import ClassVar, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.lax import stop_gradient
from jaxtyping import Array, Float

from jaxnav import InputError
from jaxnav.arrays import Real, norm, stack
from jaxnav.kernels import kernel
from sysid.data import OUTPUTS, FlightData
from sysid.estimators._dynamics import (
    DISTURBANCE_STATES,
    GRAVITY,
    MOTION_STATES,
    VELOCITY,
    Airframe,
    Disturbances,
    rates_and_outputs,
)
from sysid.estimators._gain import (
    LinearModel,
    Noise,
    gain_of_samples,
    lag_noise,
    linearise_frame,
    noise_response,
    steady_gain,
)
from sysid.estimators._noise import describe_noise, noise_priors
from sysid.estimators._predictor import Gain, Prediction, Predictor, compile_predictor
from sysid.estimators._segments import Segment
from sysid.estimators._weights import BLOCK_FRAMES
from sysid.models import Prior

_NORMAL_FORCE, _PITOT = map(list(OUTPUTS).index, ("specific force z", "airspeed"))
_USUAL_ALPHA = 0.1
# How wrong the path's state may be: a share of the airspeed, rad/s, and m/s² of gravity.
_START_SIGMA = np.array([0.03] * 6 + [0.1] * 3)


class Flown(NamedTuple):
    """One segment, as an estimator flew it."""

    state: Float[Array, " states"]
    prediction: Prediction
    noise_response: Float[Array, "frames 6 9"]
    """What the noise on the logged surfaces adds to the residuals."""
    variances: Float[Array, " 9"] | None = None
    """Those that the estimator expects of the residuals, if it expects any."""


def _find_mean_motion(predictor: Predictor, segment: Segment) -> Float[Array, " 9"]:
    """Return the path's mean motion, at the angle of attack that gives the measured lift.

    The path's own angle takes every updraught for a descent, and its airspeed has the pitot's
    errors.
    """
    frames = segment.frames
    path, controls = segment.mean(frames.path), segment.mean(frames.controls.mean(axis=1))
    measured = segment.mean(norm(frames.path[:, VELOCITY].T))
    speed = (measured - predictor.bias[_PITOT]) / (1 + predictor.scale[_PITOT])

    def at(alpha: Real) -> Float[Array, " 9"]:
        return jnp.append(speed * stack(jnp.cos(alpha), 0.0, jnp.sin(alpha)), path[VELOCITY.stop :])

    density, tried = segment.mean(frames.density), jnp.array([0.0, _USUAL_ALPHA])
    low, high = jax.vmap(_read_sensors, (None, 0, None, None))(
        predictor.airframe, jax.vmap(at)(tried), controls, density
    )[:, _NORMAL_FORCE]
    lacking = segment.mean(frames.outputs[:, _NORMAL_FORCE]) - low
    return at(jnp.clip(_USUAL_ALPHA * lacking / jnp.minimum(high - low, -1e-3), -0.3, 0.3))


def _find_kicks(predictor: Predictor, segment: Segment) -> Float[Array, "frames 6 6"]:
    return lag_noise(segment.control_noise, predictor.airframe.aircraft.surface_lag, segment.dt)


@functools.partial(kernel, sparse=True)
def _read_sensors(airframe: Airframe, motion: Array, controls: Array, density: Array) -> Array:
    return rates_and_outputs(airframe, None, motion, controls, density)[1]


class Estimator(eqx.Module):
    """A way to predict each frame of a flight, whose errors `identify` makes most likely.

    Attributes:
        frames: The length of a segment, a multiple of 25.
        steps: The RK4 steps in a frame. None takes as many as the aircraft's size and speed need.
            Under `jit` or `vmap` that is two, which suits the rate of `choose_frame_rate`.
    """

    name: ClassVar[str]
    states: ClassVar[int] = MOTION_STATES
    settling_s: ClassVar[float] = 0.0
    """The seconds after each gap in which residuals do not count."""
    memory: ClassVar[tuple[float, ...]] = ()
    """The lags of its own past that each residual is regressed on. See `whiten`."""

    frames: int = eqx.field(static=True, default=250)
    steps: int | None = eqx.field(static=True, default=None)

    def __check_init__(self) -> None:
        if not isinstance(self.frames, int) or self.frames <= 0 or self.frames % BLOCK_FRAMES:
            raise InputError(f"frames is {self.frames}. Give a multiple of {BLOCK_FRAMES}.")
        if self.steps is not None and (not isinstance(self.steps, int) or self.steps < 1):
            raise InputError(f"steps is {self.steps}. Give a whole number from 1 up, or None.")

    def noise_priors(self, flight: FlightData, span: Real) -> dict[str, Prior]:
        """Return the priors of the noises that it estimates for a flight."""
        return {}

    @abc.abstractmethod
    def fly(self, predictor: Predictor, noise: Array, state: Array, segment: Segment) -> Flown:
        """Predict a segment with these values of the noises, from where the last one ended."""

    def _predict(self, predictor: Predictor, state: Array, segment: Segment) -> tuple:
        return compile_predictor(self.steps or 1)(predictor, state, segment.frames)

    def _linearise(
        self,
        predictor: Predictor,
        segment: Segment,
        motion: Float[Array, " 9"],
        disturbances: Disturbances | None = None,
        noise: Noise | None = None,
    ) -> LinearModel:
        frames = segment.frames
        about = motion, segment.mean(frames.controls.mean(axis=1)), segment.mean(frames.density)
        order = 3 + (self.steps or 1)
        linear = linearise_frame(predictor.airframe, disturbances, noise, *about, segment.dt, order)
        return linear.read_by(predictor.scale)


class EquationError(Estimator):
    """The equation-error estimator, which is nearly a linear regression.

    It starts each frame on the reconstructed path.
    It needs no good first guess, which makes it the start of the others. Errors of the path, and
    gusts above all, bias it.
    """

    name: ClassVar[str] = "equation-error"

    def fly(self, predictor: Predictor, noise: Array, state: Array, segment: Segment) -> Flown:
        """Predict each frame from the path."""
        predictor = predictor._replace(follows=jnp.array([True, True, True]))
        state, prediction = self._predict(predictor, state, segment)
        return Flown(state, prediction, jnp.zeros((2, 1, len(OUTPUTS))))


class OutputError(Estimator):
    """The output-error estimator, which flies the model from the logged controls.

    The model flies each segment freely, with only its bank held to the reconstructed path.
    The state at each segment's start is estimated too. It is sound in calm air. In turbulence it
    is less precise than filter error, and biased if a pilot or an autopilot answers the gusts.

    Attributes:
        wind_change: The deviation in m/s² of a steady change of the wind, which is estimated for
            each segment too. Zero takes the wind as constant.
    """

    name: ClassVar[str] = "output-error"

    frames: int = eqx.field(static=True, default=125)
    wind_change: float = eqx.field(static=True, default=0.05)

    def fly(self, predictor: Predictor, noise: Array, state: Array, segment: Segment) -> Flown:
        """Predict a segment from the start that explains it best."""
        frames = segment.frames
        predictor = predictor._replace(follows=jnp.array([False, False, True]))
        segment = segment._replace(frames=frames._replace(restart=frames.restart.at[0].set(False)))
        # In gusts the path's flow angles are further from the true ones than their means are.
        speed, mean = norm(frames.path[0, VELOCITY]), _find_mean_motion(predictor, segment)
        first = frames.path[0].at[VELOCITY].set(speed * mean[VELOCITY] / norm(mean[VELOCITY]))
        sigma = jnp.append(_START_SIGMA, jnp.full(3, self.wind_change)).at[VELOCITY].multiply(speed)

        def from_start(offset: Array, predictor: Predictor, first: Array) -> Prediction:
            moved, wind_change = jnp.split(sigma * offset, [MOTION_STATES])
            predictor = predictor._replace(wind_change=wind_change)
            return self._predict(predictor, first + moved, segment)[1]

        # The prediction is nearly linear in its start, so the best one follows by regression.
        offset = jnp.zeros_like(sigma)
        prediction = from_start(offset, predictor, first)
        slopes = jax.jacfwd(from_start)(offset, *stop_gradient((predictor, first)))
        rows = jnp.where(segment.scored[:, None, None], slopes.residuals, 0.0)
        count = segment.counted.sum(axis=0) + 1
        for _ in range(3):
            left = stop_gradient(prediction.residuals + rows @ offset) * segment.scored[:, None]
            weighted = rows / ((left**2).sum(axis=0) / count + 1e-12)[:, None]
            normal = jnp.einsum("foi,foj->ij", weighted, rows) + jnp.eye(len(offset))
            pull = jnp.einsum("foi,fo->i", weighted, prediction.residuals)
            offset = -jnp.linalg.inv(normal) @ pull
        prediction = jax.tree.map(lambda x, slope: x + slope @ offset, prediction, slopes)

        linear = self._linearise(predictor, segment, segment.mean(prediction.motion))
        kicks = _find_kicks(predictor, segment)
        response = noise_response(linear, linear, jnp.zeros((6, 9)), kicks)
        return Flown(state, prediction, response)


class FilterError(Estimator):
    """The filter-error estimator, in which an extended Kalman filter follows the gusts.

    It finds the parameters that make the filter's innovations most likely.
    The gusts' strength, the sensors' noise and what the model lacks are estimated too. It is sound
    in turbulence and in closed loop. The gain is renewed for each segment.
    """

    name: ClassVar[str] = "filter-error"
    states: ClassVar[int] = MOTION_STATES + DISTURBANCE_STATES
    settling_s: ClassVar[float] = 3.0
    memory: ClassVar[tuple[float, ...]] = (0.0, 0.3, 0.7, 0.85, 0.93)

    frames: int = eqx.field(static=True, default=500)

    def noise_priors(self, flight: FlightData, span: Real) -> dict[str, Prior]:
        """Return priors for the logarithms of the noises, from the scatter of this flight."""
        return noise_priors(flight, span)

    def fly(self, predictor: Predictor, noise: Array, state: Array, segment: Segment) -> Flown:
        """Filter a segment with the gain of its mean condition."""
        path = segment.frames.path
        down = path[:, GRAVITY] / norm(path[:, GRAVITY].T)[:, None]
        disturbances, white = describe_noise(
            noise,
            predictor.airframe.aircraft.span,
            segment.mean(norm(path[:, VELOCITY].T)),
            segment.mean(down[:, :, None] * down[:, None]),
        )
        motion = _find_mean_motion(predictor, segment)
        linear = self._linearise(predictor, segment, motion, disturbances, white)
        shares = segment.mean(segment.frames.measured.astype(float))
        kicks = _find_kicks(predictor, segment)
        control_sigma = jnp.sqrt((kicks**2).sum(axis=(0, 2)) + 1e-30)
        gain, air_data, variances = steady_gain(linear, white.outputs, control_sigma, shares)
        (u, _, w), speed = motion[VELOCITY], norm(motion[VELOCITY])
        to_velocity = jnp.array([[u / speed, -w, 0.0], [0.0, 0.0, speed], [w / speed, u, 0.0]])
        predictor = predictor._replace(
            follows=jnp.array([False, True, True]),
            disturbances=disturbances,
            gain=Gain(
                gain_of_samples(gain, linear, shares),
                to_velocity @ air_data,
                linear.by_velocity,
                motion[VELOCITY] / speed,
            ),
        )
        state, prediction = self._predict(predictor, state, segment)
        # The noise acts at the airspeed that the filter found, whatever the pitot said.
        flown = self._linearise(predictor, segment, segment.mean(prediction.motion))
        return Flown(state, prediction, noise_response(flown, linear, gain, kicks), variances)
