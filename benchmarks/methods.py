"""What each navigation method costs for an hour of flight, and what the simulation does."""

import argparse
import time
from collections.abc import Sequence

from .machine import describe, pin_to_one_core

# GNSS is lost after the models have started. Each phase is timed over its last seconds.
_AIDED_SECONDS, _DENIED_SECONDS, _TIMED_SECONDS = 25, 20, 10
_DENIED_SHARE = 0.75
SIMULATION = "the simulation"


def seconds_per_flight_hour(members: int, names: Sequence[str]) -> dict[str, float]:
    """For one member of a block, with a quarter of the hour aided as in the scenario `thesis`."""
    import dataclasses

    import jax
    import numpy as np

    from jaxnav.campaign._campaign import build_campaign, navigate, start_block
    from jaxnav.campaign._truth import fly_truth
    from jaxnav.navigators._methods import BUILTIN
    from jaxnav.sensors._measurements import FRAME_RATE
    from jaxnav.simulation import load_scenario

    jax.config.update("jax_enable_x64", True)

    campaign = build_campaign(load_scenario("thesis"), [BUILTIN[name] for name in names])
    block, _ = start_block(campaign, np.int64(0), np.arange(members))
    runs = dict(zip(names, zip(campaign.navigators, block.navigation, strict=True), strict=True))
    navigator, state = runs["covariance-free"]
    settings = dataclasses.replace(navigator.settings, adds_covariance=False)
    bare = dataclasses.replace(navigator, settings=settings), state._replace(add_on=None)
    runs["covariance-free, without the add-on"] = bare

    truth, times = block.truth, {name: list[float]() for name in (*runs, SIMULATION)}
    for second in range(_AIDED_SECONDS + _DENIED_SECONDS):
        denied = np.full(FRAME_RATE, second >= _AIDED_SECONDS)
        start = time.perf_counter()
        truth, flown = jax.block_until_ready(fly_truth(truth, campaign.simulator, denied))
        times[SIMULATION].append(time.perf_counter() - start)
        for name, (navigator, state) in runs.items():
            start = time.perf_counter()
            moved = navigate(state, navigator, block.errors, flown.measurements)
            state, _ = jax.block_until_ready(moved)
            times[name].append(time.perf_counter() - start)
            runs[name] = navigator, state

    def hour(each: list[float]) -> float:
        aided, denied = (np.median(x[-_TIMED_SECONDS:]) for x in (each[:_AIDED_SECONDS], each))
        return float((1 - _DENIED_SHARE) * aided + _DENIED_SHARE * denied) * 3600 / members

    return {name: hour(each) for name, each in times.items()}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.methods", description=__doc__)
    parser.add_argument("--members", type=int, default=64, help="default: %(default)s")
    members, pinned = parser.parse_args().members, pin_to_one_core()
    from jaxnav.navigators._methods import BUILTIN

    costs = seconds_per_flight_hour(members, list(BUILTIN))
    print("| Method | Seconds for a flight hour | Over `ins` |\n|---|---:|---:|")
    for name, cost in costs.items():
        print(f"| {name} | {cost:.2f} | {cost / costs['ins']:.1f} |")
    print("\n" + describe(pinned))


if __name__ == "__main__":
    main()
