"""Maximum likelihood by output error: the VDM flies the flight again, in segments.

Each segment starts on the path that the INS reconstructed. An equation-error fit gives the start.
"""

from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxnav.earth import local_earth
from jaxnav.estimation import variances
from jaxnav.navigators import InitialGuess
from jaxnav.sensors import Measurements
from sysid.estimators.delta._balance import AIRSPEED_CHANNEL, FORCE_CHANNELS, noise_band
from sysid.estimators.delta._likelihood import Likelihood, in_time_order
from sysid.estimators.delta._problem import (
    SETTLING_TIME,
    WINDOW_FRAMES,
    WINDOW_TIME,
    Coefficients,
    Estimator,
    Identification,
    status_of,
)
from sysid.estimators.delta._search import equation_error_start, maximise
from sysid.estimators.delta._segments import SEGMENT_FRAMES, Node, Segments, output_errors
from sysid.estimators.delta._tracking import FrameMeans, Track, last_frame, predict_window

# A fit has diverged if it leaves a specific force unexplained that is this large, in m/s² RMS.
_LARGEST_MISFIT = 2.0


class Reconstruction(NamedTuple):
    track: Track
    guess: Coefficients


class Trace(NamedTuple):
    node: Node
    frames: FrameMeans


class OutputError(Estimator):
    """The maximum-likelihood fit of the model's own flight to the measurements.

    `step` only reconstructs the path, and `finish` fits to it. It needs the controls, an IMU and
    GNSS throughout.
    """

    name: ClassVar[str] = "output-error"
    channels: ClassVar[dict[str, str]] = (
        FORCE_CHANNELS
        | {f"{axis} rate": "rad s-1" for axis in ("roll", "pitch", "yaw")}
        | AIRSPEED_CHANNEL
    )
    finishing_share: ClassVar[float] = 2.0

    def init(self, guess: InitialGuess, coefficients: Coefficients) -> Reconstruction:
        return Reconstruction(Track.at_start(self.problem, guess), coefficients)

    def step(self, state: Reconstruction, frames: Measurements) -> tuple[Reconstruction, Trace]:
        ins, start = self.problem.ins, state.track.ins.inertial
        rate_b = frames.imu.rate_b[0, 0] - start.biases[3:6]
        node = Node(jnp.concatenate([start.navigation.packed, rate_b]), state.track.fuel_used)
        earth = local_earth(start.navigation.position)
        track, means = predict_window(self.problem, state.track, earth, frames)
        everything = np.ones(ins.layout.size, dtype=bool)
        aided, _ = ins.update(track.ins, earth, last_frame(frames), estimated=everything)
        return state._replace(track=track._replace(ins=aided)), Trace(node, means)

    def finish(self, state: Reconstruction, traces: Trace) -> Identification:
        problem, sensors, segments = self.problem, self.problem.sensors, self.segments(traces)
        likelihood = Likelihood(problem, segments, state.guess)
        fit = maximise(likelihood, equation_error_start(likelihood))
        unknowns = likelihood.unknowns(fit.at)
        errors, _ = output_errors(problem, segments, unknowns)

        biases = problem.ins.layout.split(jnp.sqrt(variances(state.track.ins.covariance)))
        drifts = jnp.array(
            [*biases["accelerometer_bias"], *biases["gyro_bias"], sensors.airspeed.flicker]
        )
        covariance = likelihood.covariance(errors, fit.slopes, fit.root, drifts)

        residuals, estimate = in_time_order(errors), unknowns.coefficients
        misfit = (residuals[:3] ** 2).mean(axis=1).max() > _LARGEST_MISFIT**2
        measured = in_time_order(segments.frames.has_airspeed[:, None])[0]
        residuals = residuals.at[-1].set(jnp.where(measured, residuals[-1], jnp.nan))
        means = residuals.T.reshape(-1, WINDOW_FRAMES, len(residuals)).mean(axis=1)
        unused = len(traces.node.fuel_used) - len(means)
        return Identification(
            estimate,
            covariance,
            jnp.pad(means, [(unused, 0), (0, 0)], constant_values=jnp.nan),
            status_of(problem, state.guess, estimate, covariance, misfit, ~fit.converged),
            history=None,
        )

    def segments(self, traces: Trace) -> Segments:
        """Cut whole segments that end with the flight, and begin after the INS has settled."""
        windows, each = len(traces.node.fuel_used), SEGMENT_FRAMES // WINDOW_FRAMES
        count = (windows - round(SETTLING_TIME / WINDOW_TIME)) // each
        nodes, frames = jax.tree.map(lambda part: part[windows - count * each :], traces)
        nodes = jax.tree.map(lambda part: part[::each].T, nodes)
        frames = jax.tree.map(
            lambda part: jnp.moveaxis(part.reshape(count, SEGMENT_FRAMES, *part.shape[2:]), 0, -1),
            frames,
        )
        mean = frames.controls.mean(axis=(0, 2), keepdims=True)
        sensors = self.problem.sensors.of_controls(mean.shape[1])
        bands = jnp.array([noise_band(sensor) for sensor in sensors])[None, :, None]
        moved = (jnp.abs(frames.controls - mean) > bands).any(axis=(0, 2), keepdims=True)
        steadied = frames._replace(
            controls=jnp.where(moved, frames.controls, mean),
            control_change=jnp.where(moved, frames.control_change, 0.0),
        )
        return Segments(nodes, steadied)
