"""What it costs `adaptive` to be told nothing, and whether its radius holds in trouble."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr
from scipy import signal

import jaxnav
from jaxnav.simulation import Scenario

from ._drift import NAUTICAL_MILE, cep, errors_nm
from ._output import heading, row
from ._setup import Setup

METHODS, MINUTES = ("adaptive", "wind-tracking", "covariance-free"), (2, 5, 15, 30, 45)
WINDS, STEP = 32, 10.0


def information_ends(setup: Setup) -> Iterator[Scenario]:
    """A series tells the wind of `thesis`, about a mean of 15 m/s, until 2 min into the outage."""
    draws, kept = np.random.default_rng(setup.seed), np.exp(-STEP / 400)
    times = np.arange(0, 3700, STEP)
    setup.out.mkdir(parents=True, exist_ok=True)
    true, told = ((setup.out / f"{name}-wind.csv").resolve() for name in ("true", "told"))
    for _ in setup.cases(range(WINDS)):
        noise = draws.normal(0, 5, (2, len(times)))
        noise[:, 1:] *= np.sqrt(1 - kept**2)
        north, east = signal.lfilter([1], [1, -kept], noise)
        wind = pd.DataFrame({"time_s": times, "wind_n_m_s": north - 9, "wind_e_m_s": east + 12})
        wind.to_csv(true, index=False)
        wind[times <= setup.outage_start + setup.seconds(120)].to_csv(told, index=False)
        navigation = {
            "wind_in_outage": "hold",
            "wind_information": "series",
            "wind_file": str(told),
        }
        missed = {"file": str(true), "horizontal_sigma_m_s": 1.0}
        yield setup.scenario(
            wind=missed, navigation=navigation, record_interval_s=setup.seconds(60)
        )


def report(label: str, results: xr.Dataset, setup: Setup) -> None:
    for method in results["navigator"].values:
        cells = []
        for minutes in MINUTES:
            now = results.sel(
                navigator=[method], time=setup.outage_start + setup.seconds(60 * minutes)
            )
            errors = errors_nm(now) * NAUTICAL_MILE
            cells.append(f"{cep(errors):.0f} ({(errors <= now['radius_95']).mean():.0%})")
        row(f"{label}, `{method}`", results.sizes["member"], *cells)


def run(setup: Setup) -> None:
    heading("CEP (m), and the share within the radius", "Members", *(f"{x} min" for x in MINUTES))
    methods = setup.cases(METHODS)
    for name in setup.cases(("thesis", "blocked-pitot", "severe-turbulence")):
        scenario = setup.scenario(name, record_interval_s=setup.seconds(60))
        report(f"`{name}`", setup.fly(scenario, 256, methods=methods).data, setup)
    batch = setup.batch(256, 1 / WINDS)
    seed = batch.pop("seed")
    flown = [
        jaxnav.montecarlo(each, methods=methods, seed=seed + number, **batch).data
        for number, each in enumerate(information_ends(setup))
    ]
    kept = ["position_error", "failure_time", "radius_95"]
    report("The wind information ends", xr.concat([x[kept] for x in flown], "member"), setup)
