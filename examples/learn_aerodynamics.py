"""Learn a network's correction to the aerodynamics from the navigation error alone, with optax.

The true lift bends over with the angle of attack, and the navigator's model lacks that term. The
air is calm and the model is otherwise exact, so that this term causes most of the drift.
"""

import equinox as eqx
import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np
import optax

import jaxnav
from jaxnav.aircraft import Aerodynamics, Coefficients, Flow, load_aircraft

SECONDS = 120
# The aircraft slows from 75 to 55 m/s after GNSS is lost, which changes its angle of attack.
CHANGES = {
    "outages": [{"start_s": 30}],
    "route": {
        "waypoints": [
            {"latitude_deg": 48.0, "longitude_deg": east, "height_m": 1200, "airspeed_m_s": speed}
            for east, speed in [(11.0, 75), (11.045, 75), (11.3, 55)]
        ]
    },
    "wind": {"horizontal_sigma_m_s": 0, "vertical_sigma_m_s": 0},
    "gusts": {"per_hour": 0},
    "turbulence": {"level": "none"},
    "model_errors": {"coefficients": "exact", "mass": "none"},
    "navigation": {"add_on_covariance": False},
}


class BentLift(Aerodynamics):
    nominal: Aerodynamics

    def coefficients(self, flow: Flow) -> Coefficients:
        nominal = self.nominal.coefficients(flow)
        return nominal._replace(lift=nominal.lift - 6 * flow.alpha**2)


class Corrected(Aerodynamics):
    nominal: Aerodynamics
    network: eqx.nn.MLP

    def coefficients(self, flow: Flow) -> Coefficients:
        nominal = self.nominal.coefficients(flow)
        return nominal._replace(lift=nominal.lift + added_lift(self.network, flow.alpha))


def added_lift(network: eqx.nn.MLP, alpha: jax.Array) -> jax.Array:
    # These scales make the network's input and output about one.
    return 0.05 * network(20 * alpha - 1)


def main(steps: int = 60, members: int = 8, unseen_members: int = 64) -> dict[str, float]:
    twin = load_aircraft("twin")
    true = twin.with_aerodynamics(BentLift(twin.aerodynamics))
    scenario = jaxnav.load_scenario("thesis", CHANGES).with_aircraft(true)
    simulator, navigator = scenario.simulator(), scenario.navigator("covariance-free")

    def drift(network: eqx.nn.MLP | None, keys: jax.Array) -> jax.Array:
        """The RMS horizontal error at each second, with the true model if there is no network."""
        model = (
            true
            if network is None
            else twin.with_aerodynamics(Corrected(twin.aerodynamics, network))
        )
        mine = navigator.with_aircraft(model)
        flights = jax.vmap(lambda key: jaxnav.rollout(simulator, mine, key, SECONDS))(keys)
        return jnp.sqrt(jnp.mean(jnp.sum(flights.position_error_n[..., :2] ** 2, axis=-1), axis=0))

    # A last layer of zeros makes it begin as the model without the term.
    first = eqx.nn.MLP("scalar", "scalar", 4, 1, jnp.tanh, key=jax.random.key(0))
    first = eqx.tree_at(lambda x: x.layers[-1], first, replace_fn=optax.tree.zeros_like)
    network, optimiser = first, optax.adam(optax.cosine_decay_schedule(0.05, steps))
    state = optimiser.init(eqx.filter(network, eqx.is_array))
    loss = eqx.filter_jit(eqx.filter_value_and_grad(lambda *both: drift(*both).mean()))
    for step in range(steps):
        # Each step flies new members, so that it cannot learn the sensor errors of a few.
        value, gradient = loss(network, jaxnav.member_key(1 + step, np.arange(members)))
        updates, state = optimiser.update(gradient, state)
        network = eqx.apply_updates(network, updates)
        print(f"Step {step}: {value:.1f} m", flush=True)

    unseen = jaxnav.member_key(0, np.arange(unseen_members))
    models = {"Without the term": first, "With the network": network, "With the true model": None}
    drifts = {name: eqx.filter_jit(drift)(each, unseen) for name, each in models.items()}
    _, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    for name, each in drifts.items():
        left.plot(each, label=name)
        print(f"{name}: {each[-1]:.1f} m RMS on unseen members")
    left.set(xlabel="Time (s)", ylabel="RMS horizontal error (m)")
    alpha = np.linspace(0.01, 0.12)
    right.plot(np.degrees(alpha), -6 * alpha**2, "C2", label="The missing term")
    right.plot(np.degrees(alpha), [added_lift(network, x) for x in alpha], "C1", label="Learnt")
    right.set(xlabel="Angle of attack (°)", ylabel="Added lift coefficient")
    left.legend()
    right.legend()
    plt.savefig("learn_aerodynamics.png")
    return {name: float(each[-1]) for name, each in drifts.items()}


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    main()
