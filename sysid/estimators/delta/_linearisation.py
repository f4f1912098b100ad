"""Where the augmented filter is linearised, so that it does not learn from its own errors.

Its Jacobian holds the regressors: angles, rates and controls. Any part of them that is correlated
with the innovation biases the derivatives a little in each window, and an hour has 7,200. So they
are taken at a flight condition that leaves such parts out, like an instrumental variable.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxnav.aircraft import SURFACES, Controls
from jaxnav.arrays import Flag, Real, Scalar, Vector, cross, stack
from jaxnav.earth import rotate, rotate_back
from jaxnav.sensors import STEPS_IN_A_FRAME, Sensors
from sysid.estimators.delta._tracking import FrameMeans, time_mean

# A control that stays within this many deviations of its sensor's noise has not moved.
_STILL = 6.0
# In deviations of what wind and noise do in one window. The held condition ignores a gap up to the
# first, closes a wider one by this share in each window, and never lets it pass the second.
_PLAY, _WIDEST_GAP, _CREEP = 6.0, 24.0, 0.2
# A horizontal gust changes the speed, and the aircraft answers with about this much of it in w.
_VERTICAL_SHARE = 0.3


class Condition(NamedTuple):
    """The mean flight condition of a window."""

    air_velocity_b: Vector
    rate_b: Vector
    controls: Controls

    @staticmethod
    def of(frames: FrameMeans, wind_n: Vector) -> "Condition":
        air_velocity_b = jax.vmap(rotate_back)(frames.q_nb, frames.velocity_n - wind_n)
        return Condition(*map(time_mean, (air_velocity_b, frames.imu.rate_b, frames.controls)))

    def put_in(self, frame: FrameMeans, wind_n: Vector) -> FrameMeans:
        velocity_n = wind_n + rotate(frame.q_nb, self.air_velocity_b)
        return frame._replace(
            velocity_n=velocity_n,
            final_velocity_n=velocity_n,
            imu=frame.imu._replace(rate_b=self.rate_b),
            controls=self.controls,
        )


class ControlWatch(NamedTuple):
    """Which controls have moved. Taking noise for motion would prove that one does nothing."""

    rest: Controls
    """The mean of each while the INS settled."""
    moved: Bool[Array, " controls"]
    last: Controls
    """Their means in the last window."""

    def update(
        self,
        controls: Float[Array, "frames controls"],
        noise: Controls,
        share: Scalar,
        settled: Flag,
    ) -> "ControlWatch":
        """`share` is that of this window in the time so far."""
        mean = time_mean(controls)
        rest = jnp.where(settled, self.rest, self.rest + share * (mean - self.rest))
        moved = settled & (self.moved | (jnp.abs(controls - rest) > _STILL * noise).any(axis=0))
        return ControlWatch(rest, moved, mean)


def control_noise(sensors: Sensors, count: int) -> Controls:
    """Return the deviation of a frame's mean of each control."""
    each = sensors.of_controls(count)
    return jnp.sqrt(stack(*(c.white**2 / STEPS_IN_A_FRAME + c.flicker**2 for c in each)))


def lag_throttles(controls: Float[Array, "frames controls"], earlier: Controls) -> Array:
    """Put in the throttles of the window before. They are as good, without this one's noise."""
    return controls.at[:, len(SURFACES) :].set(earlier[len(SURFACES) :])


def expected_motion(
    error: Callable[[FrameMeans], Array], frames: FrameMeans, first_rates_b: Float[Array, "3 3"]
) -> FrameMeans:
    """Return the frames that the model would have flown from the window's start.

    A fast aircraft answers a change of the wind within the window, so its measured motion already
    holds the innovation. This integrates the small departure from that motion which `error` causes.
    `first_rates_b` are the window's first three samples of the gyros.
    """

    def depart(frame: FrameMeans, departure: Float[Array, "3 3"]) -> FrameMeans:
        velocity_n, attitude_b, rate_b = departure
        return frame.correct(velocity_n, rotate(frame.q_nb, attitude_b), rate_b)

    def fly_frame(start: Array, frame: FrameMeans) -> tuple[Array, FrameMeans]:
        def step(both: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], None]:
            now, total = both
            unexplained = error(depart(frame, now))
            force_b = cross(now[1], frame.imu.specific_force_b) - unexplained[:3]
            change = jnp.stack([rotate(frame.q_nb, force_b), now[2], -unexplained[3:6]])
            later = now + frame.duration / STEPS_IN_A_FRAME * change
            return (later, total + (now + later) / 2), None

        (end, total), _ = jax.lax.scan(step, (start, 0 * start), length=STEPS_IN_A_FRAME)
        return end, depart(frame, total / STEPS_IN_A_FRAME)

    # The first sample's noise is in the innovation too, so start on the line through the next two.
    start = jnp.zeros((3, 3)).at[2].set(np.array([-1, 2, -1]) @ first_rates_b)
    return jax.lax.scan(fly_frame, start, frames)[1]


def follow_with_play(
    held: Condition, now: Condition, wind_step: Scalar, span: Real, noise: Controls
) -> Condition:
    """Drag the held condition after the present one, as if through a damper with play.

    It stands still in steady flight, and never jumps, which the filter would take for a manoeuvre.
    All its parts move by one share, so that it stays a condition in which the aircraft can fly.
    """
    units = Condition(wind_step * stack(1.0, 1.0, _VERTICAL_SHARE), wind_step / span, noise)
    gaps = jax.tree.map(jnp.subtract, now, held)
    sizes = [jnp.abs(gap) / (unit + 1e-9) for gap, unit in zip(gaps, units, strict=True)]
    size = jnp.maximum(jnp.concatenate(sizes).max(), _PLAY)
    share = jnp.maximum(_CREEP * (1 - _PLAY / size), 1 - _WIDEST_GAP / size)
    return jax.tree.map(lambda old, gap: old + share * gap, held, gaps)


def wind_without_sideslip(frame: FrameMeans, wind_n: Vector) -> Vector:
    """Guess a first wind. From calm, the filter would see a sideslip that never was."""
    forward, _, down = rotate_back(frame.q_nb, frame.velocity_n - wind_n)
    forward = jnp.where(frame.has_airspeed, frame.airspeed, forward)
    north, east, _ = frame.velocity_n - rotate(frame.q_nb, stack(forward, 0.0, down))
    return stack(north, east, wind_n[2])


def regained_variance(
    names: tuple[str, ...], correction: Float[Array, " parameters"], angle_variance: Vector
) -> list[Real]:
    """Return the variance that each constant term regains when its α or β derivative is corrected.

    The filter knows only the term's sum with the derivative times an uncertain angle. It would take
    the old and the new sum for two measurements of that angle. `angle_variance` is that of the wind
    over the airspeed.
    """
    north, east, down = angle_variance
    regained = {
        name.removesuffix(angle) + "zero": change**2 * variance
        for name, change in zip(names, correction, strict=True)
        for angle, variance in (("alpha", down), ("beta", north + east))
        if name.endswith(angle)
    }
    return [regained.get(name, 0.0) for name in names]
