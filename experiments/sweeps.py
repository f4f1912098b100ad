"""Every method in sweeps of outages over five real flights, with one set of defaults."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.stats import gmean

import jaxnav
from jaxnav.navigators import METHOD_NAMES

from ._output import heading, row
from ._real_flights import list_pairs, with_model_of
from ._setup import Setup

METHOD, OUTAGES = "adaptive", 31
WITHOUT_IMU = [METHOD, "dead-reckoning", "last-fix"]
SHOWN = ("last-fix", "dead-reckoning", "covariance-free", "wind-tracking", METHOD)
LENGTHS = {"Thor": (30, 120), "Citation": (60, 300, 1200), "SR22": (60, 300, 1200)}


def list_flights(setup: Setup) -> Iterator[tuple[str, list[str], dict[str, Any]]]:
    yield "SR22", WITHOUT_IMU, {"log": setup.citation.parent.parent / "garmin" / "sr22.csv"}
    for flight, other in [] if setup.quick else list_pairs(setup):
        yield flight.name, list(METHOD_NAMES), with_model_of(flight, other, setup)


def column(lengths: list[dict[str, Any]], key: str) -> np.ndarray:
    """An error is null if too many outages failed, and then counts as unbounded."""
    return np.array([np.inf if each[key] is None else each[key] for each in lengths])


def format_radii(length: dict[str, Any]) -> str:
    return " / ".join(f"{column([length], key)[0]:.0f}" for key in ("cep_m", "r95_m"))


def run(setup: Setup) -> None:
    if not setup.citation.exists():
        print(f"Skipped: {setup.citation} is not distributed with jaxnav. Name it with --citation.")
        return
    sweeps = {}
    for name, methods, arguments in list_flights(setup):
        figures = jaxnav.navigate(**arguments, methods=methods, sweep=OUTAGES).summary["methods"]
        sweeps[name] = {method: each["sweep"]["lengths"] for method, each in figures.items()}

    print("The geometric mean of the CEP over the outages' lengths, in metres.\n")
    heading("Method", *sweeps, "Over `adaptive`, all flights")
    means = [{k: gmean(column(x, "cep_m")) for k, x in own.items()} for own in sweeps.values()]
    for method in dict.fromkeys(name for own in means for name in own):
        overall = gmean([own[method] / own[METHOD] for own in means if method in own])
        cells = (f"{own[method]:.0f}" if method in own else "" for own in means)
        row(f"`{method}`", *cells, f"{overall:.2f}")
    best = (own[METHOD] / min(x for k, x in own.items() if k != METHOD) for own in means)
    row("`adaptive` over the best other", *(f"{each:.2f}" for each in best), "")

    print("\nCEP / R95 in metres.\n")
    heading("Flight", "Length (s)", "Outages", *(f"`{method}`" for method in SHOWN))
    for name, own in sweeps.items():
        for index, each in enumerate(own[METHOD]):
            if each["length_s"] in LENGTHS[name.split()[0]]:
                cells = (format_radii(own[x][index]) if x in own else "" for x in SHOWN)
                row(name, each["length_s"], each["outages"], *cells)

    print("\nThe radius of `adaptive`.\n")
    heading("Flight", "Outages within it", "At the worst length", "Median radius over R95")
    for name, own in sweeps.items():
        shares, counts = (column(own[METHOD], key) for key in ("share_within_radius_95", "outages"))
        ratios = column(own[METHOD], "median_radius_95_m") / column(own[METHOD], "r95_m")
        pooled = np.average(shares, weights=counts)
        row(
            name,
            f"{pooled:.0%}",
            f"{shares.min():.0%}",
            f"{ratios.min():.1f} to {ratios.max():.1f}",
        )
