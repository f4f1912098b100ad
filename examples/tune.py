"""Tune three time constants of `covariance-free` for a five-minute outage, with optax."""

from typing import Any

import numpy as np
import optax

import jaxnav

FLIGHT: dict[str, Any] = {
    "scenario": "thesis",
    "method": "covariance-free",
    "duration": 420,
    "deny": 120,
}
START = {"wind_averaging_s": 30.0, "wind_decay_s": 100.0, "heading_time_s": 30.0}
STEPS, MEMBERS, FRESH_MEMBERS = 12, 32, 256


def tune() -> dict[str, float]:
    # Logarithms keep the times positive, and make each step a share of the value.
    logarithms = np.log(list(START.values()))
    optimiser = optax.adam(optax.cosine_decay_schedule(0.4, STEPS), b1=0.5)
    state = optimiser.init(logarithms)
    for step in range(STEPS):
        settings = dict(zip(START, np.exp(logarithms).tolist(), strict=True))
        # Each step flies new members, so that it cannot learn the winds of a few.
        rms, slopes = jaxnav.drift_gradient(
            list(START), settings=settings, members=MEMBERS, seed=step + 1, **FLIGHT
        )
        print(f"{step:2} {rms:6.0f} m  {in_words(settings)}", flush=True)
        gradient = np.array([slopes[key] * settings[key] / rms for key in START])
        updates, state = optimiser.update(gradient, state)
        logarithms = logarithms + np.asarray(updates)
    return dict(zip(START, np.exp(logarithms).tolist(), strict=True))


def judge(name: str, settings: dict[str, float]) -> None:
    """On seed 0, which the tuning never saw."""
    run = jaxnav.montecarlo(
        FLIGHT["scenario"],
        methods=[FLIGHT["method"]],
        duration=FLIGHT["duration"],
        deny=FLIGHT["deny"],
        members=FRESH_MEMBERS,
        settings={**settings, "add_on_covariance": False},
        workers=1,
    )
    error = run.data["position_error"].isel(time=-1).sel(axis=["north", "east"]).values
    figures = run.summary["methods"][FLIGHT["method"]]
    print(
        f"{name}: RMS {np.sqrt(np.sum(error**2) / FRESH_MEMBERS):.0f} m, "
        f"{figures['failed_members']} failed, with {in_words(settings) or 'its own settings'}"
    )


def in_words(settings: dict[str, float]) -> str:
    return ", ".join(f"{key} = {value:.3g}" for key, value in settings.items())


if __name__ == "__main__":
    result = tune()
    judge("Start", START)
    judge("Tuned", result)
    judge("The scenario", {})
