"""Time jaxnav beside NumPy, C, python-ins and JSBSim, in turns on one core.

jaxnav runs on JAX's default device, so on a GPU if there is one. The exit status is 1 if a result
fails its check; a missing peer is only reported.
"""

import argparse
import os
import sys

from ..machine import describe, pin_to_one_core

_CONTESTS = ("strapdown", "modified", "vdm", "ins-gnss", "truth")


def main() -> int:
    options = _options()
    pinned = pin_to_one_core()
    # A cached executable would hide the time that compiling takes.
    os.environ["JAX_ENABLE_COMPILATION_CACHE"] = "false"
    # Several processes share a GPU, and each would otherwise claim most of its memory.
    os.environ["XLA_PYTHON_CLIENT_PREALLOCATE"] = "false"
    # NumPy and JAX load only now, so that their threads inherit the pinning.
    import jax

    from . import contests, report
    from .c_runs import describe_compiler
    from .timing import run_contest

    sizes, failed = contests.Sizes.chosen(options.numpy_sizes, options.jax_sizes), False
    for name in options.only:
        print(f"Timing: {name}", file=sys.stderr)
        contest = getattr(contests, name.replace("-", "_"))(sizes)
        results = run_contest(contest, options.rounds)
        failed |= any(map(results.failed, contest.entries))
        print(report.markdown(contest, results), end="\n\n", flush=True)

    print(report.legend(options.rounds), end="\n\n")
    print(describe(pinned, ["python-ins", "numba", "pandas", "jsbsim"]), f"{describe_compiler()}.")
    device = jax.local_devices()[0]
    if device.platform == "cpu":
        print("jaxnav ran on the CPU, like its peers.")
    else:
        print(f"jaxnav ran on one {device.device_kind}, so the ratios are not per core.")
    return int(failed)


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.peers", description=__doc__)
    parser.add_argument(
        "--only", nargs="+", choices=_CONTESTS, default=_CONTESTS, help="default: all"
    )
    parser.add_argument(
        "--rounds", type=_positive, default=5, help="turns for each (default: %(default)s)"
    )
    for side, default in ("numpy", "500 to 16000"), ("jax", "248 to 1016, and more on a GPU"):
        parser.add_argument(
            f"--{side}-sizes",
            type=_positive,
            nargs="+",
            metavar="N",
            help=f"batch sizes (default: {default})",
        )
    return parser.parse_args()


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive whole number")
    return int(text)


if __name__ == "__main__":
    sys.exit(main())
