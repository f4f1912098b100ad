"""Whether the Δ-model EKF's bounds hold on every built-in aircraft, with planted coefficients."""

import numpy as np
from scipy.stats import norm

import sysid

from ._output import heading, row
from ._setup import Setup

AIRCRAFT = ("twin", "navion", "beaver", "ultra-stick-25e")


def run(setup: Setup) -> None:
    heading(
        "Aircraft",
        "Flights",
        "Within the 95 % interval",
        "The worst coefficient",
        "Greatest mean error / σ",
        "Scatter / σ",
        "Median error over the first guess's",
    )
    for aircraft in setup.cases(AIRCRAFT):
        results = sysid.uncertainty(
            aircraft=aircraft, plant=True, duration=setup.seconds(3600), **setup.batch(100)
        ).data
        errors, sigma = results["samples"], results["reported_sigma"]
        within = (abs(errors) <= norm.ppf(0.975) * sigma).mean("member")
        bias = abs(errors.mean("member")) / sigma.mean("member")
        scatter = errors.std("member", ddof=1) / sigma.mean("member")
        left = np.sqrt((errors**2).mean("member") / (results["planted"] ** 2).mean("member"))
        row(
            f"`{aircraft}`",
            results.sizes["member"],
            f"{within.mean():.1%}",
            f"{within.min():.0%}, `{within.idxmin().item()}`",
            f"{bias.max():.2f}, `{bias.idxmax().item()}`",
            f"{scatter.min():.2f} to {scatter.max():.2f}",
            f"{np.median(left):.1%}",
        )
