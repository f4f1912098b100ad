"""Identify many five-minute flight tests in one batch, beside SciPy and NumPy, on one CPU core."""

import argparse
import os
import time
from pathlib import Path
from typing import Any

from .machine import describe, pin_to_one_core

SCENARIO = Path(__file__).with_name("five_minutes.toml")
# The EKF's flights fill a CPU's vectors. For the others, one flight's derivatives do.
_SIDE_BY_SIDE = {"ekf": 32}
_FLIGHTS, _SLOW_FLIGHTS = {"ekf": 1000}, 64


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.identification", description=__doc__
    )
    option = parser.add_argument
    option("--flights", type=int, help="in jaxnav's batch; default: 1000 for the EKF, or else 64")
    option("--peer-flights", type=int, default=20, help="the first so many; default: %(default)s")
    option(
        "--estimators",
        nargs="+",
        default=["ekf", "output-error"],
        help="as in `jaxnav-sysid uncertainty`; default: ekf output-error",
    )
    option("--cached", action="store_true", help="use JAX's compilation cache")
    options = parser.parse_args(arguments)
    batches = {
        name: _FLIGHTS.get(name, _SLOW_FLIGHTS) if options.flights is None else options.flights
        for name in options.estimators
    }
    if not 0 < options.peer_flights <= min(batches.values()):
        parser.error("--peer-flights must be from 1 to --flights")
    pinned = pin_to_one_core()
    os.environ |= {"JAX_PLATFORMS": "cpu", "JAX_ENABLE_X64": "1"}
    if not options.cached:
        os.environ["JAX_ENABLE_COMPILATION_CACHE"] = "false"
    _compare(batches, options.peer_flights)
    print(
        "\njaxnav's time includes flying the tests and reconstructing their paths, and SciPy's "
        "does not.\nAn error is the median over the 24 Δ-coefficients of the RMS error, in "
        "deviations of the prior."
    )
    print(describe(pinned, ["scipy"]))


def _compare(batches: dict[str, int], peer_flights: int) -> None:
    # NumPy and JAX load only now, so that their threads inherit the pinning.
    import jax
    import numpy as np

    from jaxnav.aircraft import DELTA_NAMES
    from jaxnav.simulation import load_scenario, member_key
    from sysid.uncertainty import SimulatedIdentification

    from .scipy_fit import ScipyFit

    scenario = load_scenario(SCENARIO)
    keys = jax.vmap(member_key, (None, 0))(0, np.arange(max(batches.values())))
    trial = SimulatedIdentification.of(scenario, plant=True)

    def report(name: str, compiling: str, seconds: float, *results: Any) -> None:
        errors, sigma = (each[:, : len(DELTA_NAMES)] for each in results[:2])
        scaled = (errors / trial.model.parameters.sigma[: len(DELTA_NAMES)]) ** 2
        every, first = (np.median(np.sqrt(x.mean(axis=0))) for x in (scaled, scaled[:peer_flights]))
        print(
            f"| {name} | {len(errors)} | {np.sum(results[2])} | {compiling} | {seconds:.1f} "
            f"| {len(errors) / seconds:.2f} | {every:.1%} | {first:.1%} "
            f"| {np.mean(np.abs(errors) <= 1.96 * sigma):.1%} |",
            flush=True,
        )

    print(
        "| Estimator | Flights | Converged | Compiling (s) | Time (s) | Flights a second | Error "
        f"| Error in the first {peer_flights} | Within the 95 % interval |\n|---{'|---:' * 8}|"
    )
    for name, flights in batches.items():

        def identify_all(trial: SimulatedIdentification, keys: jax.Array) -> Any:
            def identify(key: jax.Array) -> tuple[jax.Array, ...]:
                member = trial.draw(key)
                estimate, failure = trial.identify(member)
                return (
                    estimate.values - member.true,
                    estimate.sigma,
                    estimate.converged & (failure == 0),
                )

            return jax.lax.map(identify, keys, batch_size=_SIDE_BY_SIDE.get(trial.estimator.name))

        own, began = (
            SimulatedIdentification.of(scenario, estimator=name, plant=True),
            time.perf_counter(),
        )
        compiled = jax.jit(identify_all).lower(own, keys[:flights]).compile()
        ready = time.perf_counter()
        results = jax.device_get(compiled(own, keys[:flights]))
        report(f"jaxnav, `{name}`", f"{ready - began:.0f}", time.perf_counter() - ready, *results)

    fly, fits, seconds = jax.jit(lambda member: trial.fly(member)[0]), [], 0.0
    for key in keys[:peer_flights]:
        member = trial.draw(key)
        flight, prior = jax.device_get((fly(member), member.model.parameters))
        began = time.perf_counter()
        fit = ScipyFit(flight, prior).solve()
        seconds += time.perf_counter() - began
        fits.append((fit.values - member.true, fit.sigma, fit.converged))
    report(
        "SciPy and batched NumPy, output error",
        "",
        seconds,
        *map(np.array, zip(*fits, strict=True)),
    )


if __name__ == "__main__":
    main()
