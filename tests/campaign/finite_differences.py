"""Check a budget of the twin against central differences of whole runs.

Give it the results.nc of `jaxnav budget`.
"""

import argparse
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import equinox as eqx
import jax
import numpy as np
import xarray as xr

from jaxnav.aircraft import DELTA_NAMES
from jaxnav.campaign._campaign import Campaign
from jaxnav.navigators._methods import find_method
from jaxnav.simulation import load_scenario

_PITCH_ZERO, _NOSE = np.equal(DELTA_NAMES, "pitch_zero"), np.arange(10) == 1
# For each source: its step, and the campaign's arrays with the entries that it scales. The wind's
# step is small enough to move no turn at a waypoint to another frame.
_SOURCES: dict[str, tuple[float, list[tuple[Callable[[Any], Any], Any]]]] = {
    "coefficients.pitch_zero": (
        1e-4,
        [
            (lambda at: at.uncertainty.coefficients.mean, _PITCH_ZERO),
            (lambda at: at.uncertainty.coefficients.root, _PITCH_ZERO[:, None]),
        ],
    ),
    "masses.nose luggage": (1e-4, [(lambda at: at.uncertainty.mass_sigmas, _NOSE)]),
    "gyro.bias": (1e-4, [(lambda at: at.simulator.instruments.sensors.gyro.bias, 1)]),
    "wind.horizontal": (1e-6, [(lambda at: at.simulator.weather.wind.sigma, np.array([1, 1, 0]))]),
}


def differences(results: xr.Dataset) -> dict[str, np.ndarray]:
    """What each source's contribution should be, for each member along north and east."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "flown.toml").write_text(results.attrs["scenario"], encoding="utf-8")
        scenario = load_scenario(Path(folder, "flown.toml"))
    nominal = Campaign.of(scenario, [find_method(results.attrs["method"])])

    def error(change: float, arrays: list[tuple[Callable[[Any], Any], Any]]) -> np.ndarray:
        campaign = nominal
        for array, entries in arrays:
            scaled = np.asarray(array(campaign) * (1 + change * entries))
            campaign = eqx.tree_at(array, campaign, scaled)
        return _final_error(campaign, results)

    return {
        source: (error(step, arrays) - error(-step, arrays)) / (2 * step)
        for source, (step, arrays) in _SOURCES.items()
        if source in results["source"]
    }


@jax.enable_x64(True)
def _final_error(campaign: Campaign, results: xr.Dataset) -> np.ndarray:
    """In float64, which `montecarlo` does not keep."""
    seed, members = np.int64(results.attrs["seed"]), results["member"].values
    state, sample = campaign.start(seed, members)
    for _ in range(int(results["time"])):
        state, sample = jax.block_until_ready(campaign.step(state))
    return np.asarray(sample.position_error_n)[0, :2].T


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path)
    results = xr.load_dataset(parser.parse_args().results)
    print("| Source | RMS (m) | Largest gap (m) | RMS gap over RMS |\n|---|---:|---:|---:|")
    for source, reference in differences(results).items():
        gaps = np.hypot(*(results["contribution"].sel(source=source).values - reference).T)
        size, gap = (np.sqrt(np.sum(x**2) / len(gaps)) for x in (reference, gaps))
        print(f"| `{source}` | {size:.0f} | {gaps.max():.2g} | {gap / size:.1e} |")


if __name__ == "__main__":
    main()
