"""Time the output-error fit of one flight test against SciPy and batched NumPy, on one CPU core."""

import argparse
import os
import time

from .machine import describe, pin_to_one_core


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.identification", description=__doc__
    )
    parser.add_argument("--duration", type=int, default=3600, help="of the flight, in seconds")
    parser.add_argument("--flights", type=int, default=3, help="how many to fit, one by one")
    parser.add_argument(
        "--cached",
        action="store_true",
        help="use JAX's compilation cache, and do not time compiling",
    )
    options = parser.parse_args()
    pinned = pin_to_one_core()
    os.environ |= {"JAX_PLATFORMS": "cpu", "JAX_ENABLE_X64": "1"}
    if not options.cached:
        os.environ["JAX_ENABLE_COMPILATION_CACHE"] = "false"
    compilation = _compare(options.duration, options.flights)
    print("\nBoth start from the same equation-error fit.")
    if not options.cached:
        print(f"jaxnav compiles once: {compilation:.0f} s.")
    print(describe(pinned))


def _compare(duration: int, flights: int) -> float:
    """Print a row for each flight, and return the seconds that jaxnav's fit took to compile."""
    # NumPy and JAX load only now, so that their threads inherit the pinning.
    import jax
    import numpy as np

    import jaxnav
    from jaxnav.simulation import load_scenario
    from sysid.estimators.delta._likelihood import Likelihood
    from sysid.estimators.delta._output_error import OutputError
    from sysid.estimators.delta._search import TOLERANCE, equation_error_start, maximise
    from sysid.uncertainty._command import build_job
    from sysid.uncertainty._runs import fly_tests

    from .scipy_fit import ScipyFit

    # Without fuel burn, the NumPy model can use one matrix for all segments.
    scenario = load_scenario("flight-test", {"duration_s": duration, "fuel_burn": False})
    job, _ = build_job(scenario, "optimistic", OutputError.name, seed=0, plant=True)
    _, states, traces, _ = fly_tests(job, np.arange(flights), lambda: None)
    estimator = OutputError(job.estimator.problem)
    start_of = jaxnav.jit(equation_error_start)
    fit = jaxnav.jit(lambda likelihood, start: maximise(likelihood, start).at)

    print("| Flight | jaxnav (s) | SciPy (s) | of it in NumPy | Evaluations | Ratio | Cost gap |")
    print("|---:|---:|---:|---:|---:|---:|---:|")
    for flight in range(flights):
        state, trace = jax.tree.map(lambda part, at=flight: part[at], (states, traces))
        likelihood = Likelihood(estimator.problem, estimator.segments(trace), state.guess)
        start, times = start_of(likelihood), []
        for _ in range(2):  # the first call of all compiles
            began = time.perf_counter()
            ours = jax.block_until_ready(fit(likelihood, start))
            times.append(time.perf_counter() - began)
        if flight == 0:
            compilation = times[0] - times[1]
        errors = ScipyFit(likelihood, np.ones(7)).errors(ours)
        baseline = ScipyFit(likelihood, np.asarray(likelihood.weights(jax.device_put(errors))))
        theirs = baseline.solve(start, baseline.cost(ours) + TOLERANCE)
        gap = baseline.cost(theirs.at) - baseline.cost(ours)
        print(
            f"| {flight} | {times[1]:.2f} | {theirs.seconds:.1f} | {theirs.seconds_in_model:.1f} "
            f"| {theirs.evaluations} | {theirs.seconds / times[1]:.0f} | {gap:+.3f} |"
        )
    return compilation


if __name__ == "__main__":
    main()
