"""How the drift depends on every number of the simulator and the navigator, from one gradient."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np

import jaxnav

# They have gradients too, but one per cent of a latitude or of a field's harmonic means nothing.
_WITHOUT_SCALE = ".route.positions", ".magnetic."


def main(members: int = 32, seconds: int = 300) -> dict[str, float]:
    changes = {"outages": [{"start_s": seconds / 3}], "navigation": {"add_on_covariance": False}}
    scenario = jaxnav.load_scenario("thesis", changes)
    both = {"simulator": scenario.simulator(), "navigator": scenario.navigator("covariance-free")}
    keys = jax.random.split(jax.random.key(0), members)

    def log_rms(both: dict[str, Any]) -> jax.Array:
        flights = jax.vmap(lambda key: jaxnav.rollout(**both, key=key, seconds=seconds))(keys)
        return jnp.log(jnp.mean(flights.position_error_n[:, -1, :2] ** 2)) / 2

    numbers = eqx.filter(both, eqx.is_inexact_array)
    gradient = eqx.filter_jit(eqx.filter_grad(log_rms))(both)
    # x ∂ln RMS / ∂x is the percentage by which the RMS error grows if x grows by one per cent.
    shares = {
        f"{path[0].key}{jax.tree_util.keystr(path[1:])}{list(index) or ''}": float(share)
        for path, leaf in jax.tree.leaves_with_path(jax.tree.map(np.multiply, numbers, gradient))
        for index, share in np.ndenumerate(leaf)
    }
    print(f"{len(shares)} derivatives, {np.isfinite(list(shares.values())).sum()} of them finite")

    _, panels = plt.subplots(2, figsize=(10, 7), layout="constrained")
    for axes, of_aircraft in zip(panels, (True, False), strict=True):
        names = [x for x in shares if (".aircraft." in x) == of_aircraft]
        names = [x for x in names if not any(part in x for part in _WITHOUT_SCALE)]
        largest = sorted(names, key=lambda name: abs(shares[name]))[-10:]
        axes.barh(largest, [shares[name] for name in largest])
        axes.set(title="The two aircraft" if of_aircraft else "Weather, sensors and settings")
    panels[1].set(xlabel="Change of the RMS error (%) for 1 % more")
    plt.savefig("sensitivity.png")
    return shares


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    main()
