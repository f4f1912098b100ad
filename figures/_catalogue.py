"""What is measured, and the arguments that give its full size."""

from typing import NamedTuple

from experiments.__main__ import NAMES

# A seed that played no part in tuning a method, or the size of a published figure.
_OPTIONS = {
    "accuracy": "--members 4096",
    "wind_drift": "--members 4096",
    "wind_tracking": "--seed 2026",
    "coverage": "--seed 2027",
    "term_selection": "--seed 2027",
    "delta_ekf": "--seed 2027",
    "input_design": "--members 6",
    "adaptive": "--seed 2028",
    "untold": "--seed 2028",
    "smoothing": "--seed 2028",
    "pooling": "--seed 2",
}
# Sizes that keep the benchmarks short. `launches` is left out, as it needs a CUDA plugin.
_BENCHMARKS = {
    "peers": "",
    "methods": "",
    "campaign": "--duration 1200",
    "variants": "--members 50",
    "rollouts": "",
    "live": "",
    "identification": "",
    "reading": "--minutes 10",
}


class Measurement(NamedTuple):
    name: str
    arguments: tuple[str, ...]
    """Those of `python`."""
    is_timed: bool
    """A benchmark needs the machine to itself."""

    @property
    def command(self) -> str:
        return " ".join(("python", *self.arguments))


CATALOGUE = {
    each.name: each
    for each in (
        *(
            Measurement(x, ("-m", "experiments", x, *_OPTIONS.get(x, "").split()), False)
            for x in NAMES
        ),
        *(
            Measurement(f"speed_{x}", ("-m", f"benchmarks.{x}", *options.split()), True)
            for x, options in _BENCHMARKS.items()
        ),
    )
}
