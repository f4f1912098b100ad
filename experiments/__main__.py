"""Repeat the results of Görcke (2018), and jaxnav's own. Prints tables, and writes figures."""

import argparse
import importlib
from pathlib import Path

from ._setup import CITATION_LOG, Setup

NAMES = (
    *("free_inertial", "turns", "lateral_modes", "aiding", "wind_drift", "routes", "flight_test"),
    *("identification", "accuracy", "robustness", "quality", "citation", "wind_information"),
    *("assumptions", "rough_air", "comparison", "consistency", "wind_tracking"),
    *("forecast", "spoofing", "coarse_fixes", "redundancy", "c172"),
    *("delta_ekf", "jsbsim_export", "validation", "input_design", "coverage"),
    *("term_selection", "smoothing", "adaptive", "untold", "sweeps"),
    *("landmarks", "allan", "guess", "budget", "precision"),
    *("correlations", "training", "pooling", "missions"),
)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m experiments", description=__doc__)
    option = parser.add_argument
    option("names", nargs="*", metavar="NAME", help=f"default: all of {', '.join(NAMES)}")
    option("--quick", action="store_true", help="only show that they run")
    option("--resume", action="store_true", help="keep the rows that a run has left in --out")
    option("--members", type=int, help="default: each experiment's own number")
    option("--seed", type=int, default=0, help="default: %(default)s")
    option("--workers", type=int, help="default: one for each core")
    option("--citation", type=Path, default=CITATION_LOG, help="default: %(default)s")
    option("--out", type=Path, default=Path("out/experiments"), help="default: %(default)s")
    options = vars(parser.parse_args(arguments))
    names = options.pop("names") or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"there is no experiment {min(unknown)}. Choose from: {', '.join(NAMES)}")
    if options["quick"]:
        print("Quick mode cuts times, members and cases, so its figures mean nothing.")
    for name in names:
        experiment = importlib.import_module(f".{name}", __package__)
        print(f"\n## {experiment.__doc__}\n", flush=True)
        experiment.run(Setup(**options))


if __name__ == "__main__":
    main()
