"""A Monte Carlo campaign in twenty lines of `vmap`, with the members of `jaxnav montecarlo`."""

import jax
import matplotlib.pyplot as plt
import numpy as np

import jaxnav


def main(members: int = 256, seconds: int = 600) -> np.ndarray:
    scenario = jaxnav.load_scenario("thesis", {"outages": [{"start_s": seconds / 4}]})
    simulator, uncertainty = scenario.simulator(), scenario.model_uncertainty()
    nominal = scenario.navigator("covariance-free")

    def fly(key: jax.Array) -> tuple[jax.Array, jax.Array]:
        errors = jaxnav.draw_model_errors(uncertainty, key)
        navigator = nominal.with_aircraft(errors.apply(nominal.aircraft))
        flight = jaxnav.rollout(simulator, navigator, key, seconds)
        return flight.position_error_n, flight.failure

    error_n, failure = jax.jit(jax.vmap(fly))(jaxnav.member_key(0, np.arange(members)))
    # A member that has failed counts as infinitely far off.
    miss = np.where(failure, np.inf, np.hypot(error_n[..., 0], error_n[..., 1]))
    cep, r95 = np.quantile(miss, [0.5, 0.95], axis=0, method="inverted_cdf")
    print(f"CEP {cep[-1]:.0f} m and R95 {r95[-1]:.0f} m, with {np.isinf(miss[:, -1]).sum()} failed")

    _, axes = plt.subplots(layout="constrained")
    axes.plot(miss[:40].T, color="0.85", linewidth=0.6)
    axes.plot(np.c_[cep, r95], label=["CEP", "R95"])
    axes.set(xlabel="Time (s)", ylabel="Horizontal error (m)", title=f"{members} members")
    axes.legend()
    plt.savefig("campaign.png")
    return miss


if __name__ == "__main__":
    main()
