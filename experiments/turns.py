"""Figures 6 and 7: how a steady turn at 30° of bank tilts the modified INS."""

import jax
import jax.numpy as jnp
import numpy as np
from scipy.spatial.transform import Rotation

from jaxnav.earth import from_euler, local_earth
from jaxnav.motion import Guidance, ImuSample, NavigationState, modified_step

from ._output import heading, panels, row
from ._setup import Setup

BANK, STEP = np.radians(30), 0.1


@jax.enable_x64(True)
def tilt_deg(speed: float, period: float, seconds: int, compensated: bool = False) -> np.ndarray:
    """Along and across the track, at each step, with ideal sensors and the true velocity."""
    earth = local_earth(jnp.zeros(3))
    turn_rate = float(earth.gravity) * np.tan(BANK) / speed
    course = turn_rate * STEP * np.arange(round(seconds / STEP) + 1)
    track = Rotation.from_euler("z", course[:, None])
    attitude = track * Rotation.from_euler("x", BANK)
    velocity_n, turning = track.apply([speed, 0, 0]), np.array([0, 0, turn_rate])
    frame_rate, coriolis_rate = (np.array(earth.frame_rate(velocity_n.T, n)).T for n in (1, 2))
    force_n = np.cross(turning + coriolis_rate, velocity_n) - [0, 0, float(earth.gravity)]
    imu = ImuSample(*(attitude.inv().apply(x) for x in (force_n, frame_rate + turning)))

    def step(state: NavigationState, ends: tuple) -> tuple[NavigationState, jax.Array]:
        first, last = ends
        velocity_n, force_n = ((a + b) / 2 for a, b in zip(first[1:], last[1:], strict=True))
        guidance = Guidance(velocity_n, compensated * force_n, 2 * np.pi / period)
        state = modified_step(state, earth, guidance, first[0], last[0], STEP)
        return state, state.q_nb

    samples = imu, velocity_n, force_n
    ends = jax.tree.map(lambda x: x[:-1], samples), jax.tree.map(lambda x: x[1:], samples)
    start = NavigationState.of(jnp.zeros(3), velocity_n[0], from_euler(BANK, 0.0, 0.0))
    computed = Rotation.from_quat(np.array(jax.lax.scan(step, start, ends)[1]), scalar_first=True)
    return track[1:].inv().apply((attitude[1:] * computed.inv()).as_rotvec(degrees=True))[:, :2]


def run(setup: Setup) -> None:
    figure, axes = panels(1, 2)
    heading("Period and speed", "Largest tilt (°)", "Settled tilt (°)")
    for number, each, minutes in zip((6, 7), axes, (7, 21), strict=True):
        for speed, colour in ((32.5, "C0"), (108.0, "C1")):
            tilt = tilt_deg(speed, 60 * minutes, 180 * minutes)
            size = np.hypot(*tilt.T)
            row(f"{minutes} min, {speed:g} m/s", f"{size.max():.2f}", f"{size[-1200:].mean():.2f}")
            for axis, style, part in zip(("along", "across"), "-:", tilt[:6000].T, strict=True):
                label = f"{speed:g} m/s, {axis} track"
                each.plot(STEP * np.arange(1, 6001), part, colour + style, label=label)
        each.set(title=f"{number}: period of {minutes} min", xlabel="Time (s)", ylabel="Tilt (°)")
        each.margins(y=0.25)
    setup.save(figure, "figures-06-07")
