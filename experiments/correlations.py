"""The correlations of Δ-coefficients that the thesis expects (4.1.5), in the shipped models."""

import numpy as np

from jaxnav.aircraft import DELTA_NAMES

from ._output import heading, row
from ._setup import Setup

PAIRS = (
    ("drag_zero", "induced_drag"),
    ("drag_zero", "thrust_zero"),
    ("drag_zero", "thrust_throttle"),
    ("pitch_alpha", "lift_alpha"),
)
KINDS = ("optimistic", "conservative")


def run(setup: Setup) -> None:
    roots = []
    for kind in KINDS:
        errors = setup.scenario(model_errors={"coefficients": kind}).model_uncertainty()
        assert errors.coefficients is not None
        root = np.asarray(errors.coefficients.root)
        roots.append(
            dict(zip(DELTA_NAMES, root / np.linalg.norm(root, axis=1)[:, None], strict=True))
        )
    heading("Correlation of", *(f"{kind.capitalize()} model" for kind in KINDS))
    for first, second in PAIRS:
        row(f"`{first}` and `{second}`", *(f"{x[first] @ x[second]:.2f}" for x in roots))
