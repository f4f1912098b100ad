"""What plain `jit`, `vmap` and `grad` of `rollout` cost, beside the command `montecarlo`.

Each figure is the best of some rounds on one pinned core, without compiling.
"""

import argparse
import functools
import time
from collections.abc import Callable
from typing import Any

from .machine import describe, peak_memory, pin_to_one_core

_PARTS = ("batch", "gradient", "memory")
_ROUNDS = 3


def _best_time(function: Callable[[], Any], rounds: int = _ROUNDS) -> tuple[float, float]:
    """Of a later call, and of the first, which compiles."""
    import jax

    times = []
    for _ in range(1 + rounds):
        began = time.perf_counter()
        jax.block_until_ready(function())
        times.append(time.perf_counter() - began)
    return min(times[1:]), times[0]


def compare_batch(members: int = 256, seconds: int = 240) -> None:
    """Both fly the same members with their model errors, and return every solution's covariance."""
    import jax
    import numpy as np

    import jaxnav

    scenario = jaxnav.load_scenario("thesis").with_options(seconds, deny=seconds / 4)
    simulator, nominal = scenario.simulator(), scenario.navigator("covariance-free")
    uncertainty, keys = scenario.model_uncertainty(), jaxnav.member_key(0, np.arange(members))

    def fly(key: jax.Array) -> Any:
        errors = jaxnav.draw_model_errors(uncertainty, key)
        navigator = nominal.with_aircraft(errors.apply(nominal.aircraft))
        return jaxnav.rollout(simulator, navigator, key, seconds)

    batch = functools.partial(jax.jit(jax.vmap(fly)), keys)
    command = functools.partial(jaxnav.montecarlo, scenario, members=members, workers=1)
    costs = [1e6 * _best_time(each)[0] / members / seconds for each in (command, batch)]
    print("| µs for a member's second | `montecarlo` | `jit(vmap(rollout))` | Ratio |")
    print("|---|---:|---:|---:|")
    print(f"| {members} members | {costs[0]:.1f} | {costs[1]:.1f} | {costs[1] / costs[0]:.2f} |")


def _losses(members: int, seconds: int) -> dict[str, Callable[[], Any]]:
    import equinox as eqx
    import jax

    import jaxnav
    from jaxnav.aircraft import DeltaModel

    scenario = jaxnav.load_scenario("thesis", {"outages": [{"start_s": 60}]})
    both = jax.device_put((scenario.simulator(), scenario.navigator("covariance-free")))
    keys = jax.random.split(jax.random.key(0), members)

    def fly(both: Any) -> Any:
        return jax.vmap(lambda key: jaxnav.rollout(both[0], both[1], key, seconds))(keys)

    def loss(both: Any) -> jax.Array:
        return (fly(both).position_error_n[:, -1, :2] ** 2).mean()

    def delta_loss(delta: DeltaModel, both: Any) -> jax.Array:
        return loss((both[0], both[1].with_aircraft(both[1].aircraft.with_delta(delta))))

    count = sum(leaf.size for leaf in jax.tree.leaves(eqx.filter(both, eqx.is_inexact_array)))
    return {
        "A rollout": functools.partial(jax.jit(fly), both),
        "The loss alone, which needs no covariance": functools.partial(jax.jit(loss), both),
        "Its gradient in the 24 Δ-coefficients": functools.partial(
            jax.jit(jax.grad(delta_loss)), DeltaModel.of(), both
        ),
        f"Its gradient in all {count:,} numbers": functools.partial(
            eqx.filter_jit(eqx.filter_grad(loss)), both
        ),
    }


def compare_gradients(members: int, seconds: int, rounds: int = _ROUNDS) -> None:
    print(
        f"| {members} members, {seconds // 60} min | Time (s) | Over a rollout | Over the loss "
        "| Compiling (s) | Peak memory so far (GB) |\n|---|---:|---:|---:|---:|---:|"
    )
    times: list[float] = []
    for name, function in _losses(members, seconds).items():
        best, first = _best_time(function, rounds)
        times.append(best)
        ratios = [f"{best / each:.1f}" for each in times[:2]] + [""] * (len(times) < 2)
        costs = f"{max(first - best, 0):.0f}", f"{(peak_memory() or 0) / 1e9:.1f}"
        print(f"| {name} | {best:.2f} | {' | '.join([*ratios, *costs])} |", flush=True)
    print()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.rollouts", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=_PARTS, default=_PARTS, help="default: all")
    parts, pinned = parser.parse_args().only, pin_to_one_core()
    import jax

    jax.config.update("jax_enable_x64", True)
    if "gradient" in parts:
        compare_gradients(32, 120)
    if "memory" in parts:
        compare_gradients(32, 45 * 60, rounds=1)
    if "batch" in parts:
        compare_batch()
    print("\n" + describe(pinned))


if __name__ == "__main__":
    main()
