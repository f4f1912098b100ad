"""What each navigation method costs for an hour of flight, and what the simulation does."""

import argparse
import time
from collections.abc import Sequence

from .machine import describe, pin_to_one_core

# A quarter of the flight is aided, as in the scenario `thesis`.
_SECONDS, _ROUNDS = 240, 3
_BARE = "`covariance-free` without its add-on"
SIMULATION = "The simulation"


def seconds_per_flight_hour(members: int, names: Sequence[str]) -> dict[str, float]:
    """For one member of a block. A campaign of `last-fix`, which does nothing, is taken off."""
    import jax
    import numpy as np

    from jaxnav.campaign import Campaign, scan_minute
    from jaxnav.simulation import load_scenario

    jax.config.update("jax_enable_x64", True)
    fly_minute = jax.jit(lambda campaign, state: scan_minute(campaign.step, state))

    def cost(method: str, **navigation: bool) -> float:
        changes = {"outages": [{"start_s": _SECONDS / 4}], "navigation": navigation}
        campaign, times = (
            jax.device_put(Campaign.of(load_scenario("thesis", changes), [method])),
            [],
        )
        for _ in range(_ROUNDS + 1):
            state, _ = jax.block_until_ready(campaign.start(np.int64(0), np.arange(members)))
            began = time.perf_counter()
            for _ in range(_SECONDS // 60):
                state, _ = jax.block_until_ready(fly_minute(campaign, state))
            times.append(time.perf_counter() - began)
        return min(times) * 3600 / _SECONDS / members

    simulation = cost("last-fix")
    costs = {name: cost(name) - simulation for name in names if name != "last-fix"}
    costs[_BARE] = cost("covariance-free", add_on_covariance=False) - simulation
    return costs | {SIMULATION: simulation}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.methods", description=__doc__)
    parser.add_argument("--members", type=int, default=64, help="default: %(default)s")
    members, pinned = parser.parse_args().members, pin_to_one_core()
    from jaxnav.navigators import METHOD_NAMES

    costs = seconds_per_flight_hour(members, METHOD_NAMES)
    print(f"| One of {members} members | A flight hour (s) | Over `ins` |\n|---|---:|---:|")
    for name, cost in costs.items():
        label = f"`{name}`" if name in METHOD_NAMES else name
        print(f"| {label} | {cost:.2f} | {cost / costs['ins']:.1f} |")
    print("\n" + describe(pinned))


if __name__ == "__main__":
    main()
