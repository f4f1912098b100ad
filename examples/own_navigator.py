"""A navigator of your own, written for one member and compared with two built-in ones."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np

import jaxnav
from jaxnav.earth import local_earth
from jaxnav.motion import NavigationState
from jaxnav.navigators import InitialGuess, Navigator, Solution
from jaxnav.sensors import Measurements


class State(NamedTuple):
    navigation: NavigationState
    since_fix: jax.Array


class TurningCoast(Navigator):
    """Keeps the speed of the last fix, and turns its course as the gyros say."""

    name = "turning-coast"

    def init(self, guess: InitialGuess) -> State:
        return State(guess.navigation, jnp.zeros(()))

    def step(self, state: State, measurements: Measurements) -> State:
        navigation, gnss, dt = state.navigation, measurements.gnss, measurements.duration
        # In a level, coordinated turn the yaw gyro reads ψ̇ cos φ, and the load factor is 1 / cos φ.
        force_b, rate_b = (samples.mean(axis=0) for samples in measurements.imu)
        turn = dt * rate_b[2] * -force_b[2] / 9.81
        north, east, _ = navigation.velocity_n
        cosine, sine = jnp.cos(turn), jnp.sin(turn)
        velocity_n = jnp.array([cosine * north - sine * east, sine * north + cosine * east, 0.0])
        position = navigation.position + dt * local_earth(navigation.position).position_rate(
            velocity_n
        )

        motion = jnp.where(gnss.valid, gnss.value, jnp.concatenate([position, velocity_n]))
        navigation = navigation.replace(position=motion[:3], velocity_n=motion[3:])
        return State(navigation, jnp.where(gnss.valid[0], 0.0, state.since_fix + dt))

    def solution(self, state: State) -> Solution:
        unknown, denied = jnp.zeros(3), state.since_fix > self.settings.gnss_timeout
        return Solution(state.navigation, unknown, unknown, denied, uses_model=jnp.array(False))


def main(members: int = 64, seconds: int = 420) -> dict[str, float]:
    scenario = jaxnav.load_scenario("thesis", {"outages": [{"start_s": seconds / 4}]})
    simulator, keys = scenario.simulator(), jax.random.split(jax.random.key(0), members)
    _, axes = plt.subplots(layout="constrained")
    final = {}
    for method in (TurningCoast, "last-fix", "dead-reckoning"):
        navigator = scenario.navigator(method)
        fly = jax.vmap(jaxnav.rollout, in_axes=(None, None, 0, None))
        error_n = fly(simulator, navigator, keys, seconds).position_error_n
        cep = np.median(np.hypot(error_n[..., 0], error_n[..., 1]), axis=0)
        axes.semilogy(cep, label=navigator.name)
        final[navigator.name] = float(cep[-1])
        print(f"{navigator.name}: CEP {cep[-1]:.0f} m")
    axes.set(xlabel="Time (s)", ylabel="CEP (m)")
    axes.legend()
    plt.savefig("own_navigator.png")
    return final


if __name__ == "__main__":
    main()
