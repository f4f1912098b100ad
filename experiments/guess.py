"""`guess` against known aircraft, and how guessed aircraft fly and navigate."""

import contextlib
import math
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import jaxnav
import sysid
from jaxnav.aircraft import DELTA_NAMES, Aircraft, AircraftFile, trim
from jaxnav.simulation import Scenario

from ._drift import NAUTICAL_MILE, cep, errors_nm, radius
from ._output import heading, row
from ._setup import NO_ADD_ON, Setup

# A group was first compared with the guess after the changes that the groups above it had caused.
GROUPS = {
    "first": ("ultra-stick-25e", "c172p", "c182", "pa28"),
    "second": ("navion", "beaver", "twin", "c172r", "J3Cub", "DHC6", "t6texan2", "T37"),
    "third": ("c310", "OV10"),
}
SIZES: tuple[dict[str, Any], ...] = (
    {"mass": 5.0, "span": 2.1, "wing_area": 0.55, "cruise_speed": 18.0},
    {"mass": 1.2, "span": 1.2, "wing_area": 0.22, "cruise_speed": 14.0},
    {"mass": 150.0, "span": 6.0, "wing_area": 3.5, "cruise_speed": 38.0},
)
METHODS = "dead-reckoning", "covariance-free", "adaptive"
# Shares of the cruise speed, heights in metres, and gradients.
CONDITIONS = {
    "Cruise": (1.0, 500.0, 0.0),
    "At 3,000 m": (1.0, 3000.0, 0.0),
    "15 % climb": (1.0, 500.0, 0.15),
    "0.8 of the speed": (0.8, 500.0, 0.0),
    "1.4 of the speed": (1.4, 500.0, 0.0),
}
_MASS_CLASSES = (1, 25), (25, 150), (150, 6000)
_NORMAL_95 = 1.96


def run(setup: Setup) -> None:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", jaxnav.InputWarning)
        with contextlib.chdir(folder):  # some of JSBSim's aircraft write files
            _compare_with_known(setup)
        _judge_draws(setup)
        _fly_all_sizes(setup, Path(folder) / "guess.toml")
        _navigate(setup, Path(folder) / "guess.toml")


def read_terms(file: AircraftFile) -> dict[str, float]:
    """The aerodynamic terms by the names of the Δ-coefficients."""
    tables = {axis: table for axis, table in file.aerodynamics if isinstance(table, dict)}
    return {f"{axis}_{term}": x for axis, table in tables.items() for term, x in table.items()}


def _compare_with_known(setup: Setup) -> None:
    from ._known_aircraft import MAIN, read_known  # it needs JSBSim

    heading("Aircraft", "Group", "Within the 95 % interval", "Outside it (σ)")
    widths, misses, held = [], [], []
    for group, names in setup.cases(GROUPS.items()):
        for name in setup.cases(names):
            size, true = read_known(name)
            file = sysid.guess(**size).file
            assert file.uncertainty is not None
            terms, sigma = read_terms(file), file.uncertainty.sigma
            errors = {key: (true[key] - terms[key]) / sigma[key] for key in MAIN}
            outside = [f"`{key}` {x:+.1f}" for key, x in errors.items() if abs(x) > _NORMAL_95]
            row(
                f"`{name}`", group, f"{len(MAIN) - len(outside)} of {len(MAIN)}", ", ".join(outside)
            )
            held.append(len(MAIN) - len(outside))
            widths.append([_NORMAL_95 * sigma[key] / abs(terms[key]) for key in MAIN])
            misses.append([abs(true[key] / terms[key] - 1) for key in MAIN])
        own = held[-len(setup.cases(names)) :]
        row(f"All of the {group} group", group, f"{sum(own)} of {len(own) * len(MAIN)}", "")
    print()
    heading("Derivative", "Median half-width of the 95 % interval", "Median error")
    for key, width, miss in zip(MAIN, np.median(widths, 0), np.median(misses, 0), strict=True):
        row(f"`{key}`", f"{width:.0%}", f"{miss:.0%}")


def _judge_draws(setup: Setup) -> None:
    print()
    heading(
        *("10,000 draws", "Stable in pitch", "Stable in yaw"),
        "Speed with centred controls over cruise (5 %, 95 %)",
    )
    for size in setup.cases(SIZES):
        found = sysid.guess(**size)
        root, terms = np.asarray(found.aircraft.delta_root), read_terms(found.file)
        level = trim(found.aircraft, size["cruise_speed"], 500.0)
        normal = np.random.default_rng(setup.seed).normal(size=(len(root), 10_000))
        independent = np.linalg.norm(root, axis=1)[:, None] * normal
        for label, deltas in ("correlated", root @ normal), ("independent", independent):
            drawn = {n: terms.get(n, 0.0) + x for n, x in zip(DELTA_NAMES, deltas, strict=True)}
            alpha = -drawn["pitch_zero"] / drawn["pitch_alpha"]
            lift = drawn["lift_zero"] + drawn["lift_alpha"] * alpha
            needed = terms["lift_zero"] + terms["lift_alpha"] * level.alpha
            # Without lift there is no such speed.
            speeds = np.sort(np.sqrt(needed / np.maximum(lift, 1e-9)))[[500, 9500]]
            row(
                f"{size['mass']:g} kg, {label}",
                f"{np.mean((drawn['pitch_alpha'] < 0) & (drawn['pitch_q'] < 0)):.1%}",
                f"{np.mean((drawn['yaw_beta'] > 0) & (drawn['yaw_r'] < 0)):.1%}",
                ", ".join(f"{x:.2f}" if x < 100 else "none" for x in speeds),
            )


def draw_sizes(seed: int, count: int) -> Iterator[dict[str, Any]]:
    """From 1 kg to 6 t, with aspect ratios of 5 to 20 and cruises of 1.3 to 2.6 times the stall."""
    random = np.random.default_rng(seed)
    for mass in np.geomspace(1, 6000, count):
        # Larger aircraft carry more, even for their size.
        cubic_loading = random.uniform(4, 20) * mass**0.1
        area, aspect_ratio = (mass / cubic_loading) ** (2 / 3), random.uniform(5, 20)
        size = {"mass": mass, "span": math.sqrt(aspect_ratio * area), "wing_area": area}
        stall = sysid.guess(**size, cruise_speed=6 * math.sqrt(mass / area)).stall_speed
        yield size | {"cruise_speed": random.uniform(1.3, 2.6) * stall}


def _can_trim(aircraft: Aircraft, share: float, height: float, gradient: float) -> bool:
    try:
        trim(aircraft, share * float(aircraft.cruise_airspeed), height, math.atan(gradient))
    except jaxnav.InputError:
        return False
    return True


def _build_scenario(setup: Setup, seconds: int, outage: int, coefficients: str) -> Scenario:
    return setup.scenario(
        duration_s=setup.seconds(seconds),
        outages=[{"start_s": setup.seconds(outage)}],
        navigation=NO_ADD_ON,
        # For another aircraft, "optimistic" stands for its own uncertainty.
        model_errors={"coefficients": coefficients},
    )


def _fly_all_sizes(setup: Setup, path: Path) -> None:
    """Each flies the hour of `thesis`, with its wind, gusts and turbulence."""
    print()
    heading("Mass (kg)", "Aircraft", *CONDITIONS, "Flights", "Failed", "Least endurance (h)")
    scenario, sizes = _build_scenario(setup, 3600, 900, "exact"), list(draw_sizes(setup.seed, 48))
    for least, most in setup.cases(_MASS_CLASSES):
        trimmed, failed, hours = [], [], []
        for size in setup.cases(s for s in sizes if least <= round(s["mass"], 6) <= most):
            found = sysid.guess(**size, out=path)
            trimmed.append([_can_trim(found.aircraft, *each) for each in CONDITIONS.values()])
            run = setup.fly(scenario.with_aircraft(path), 4, methods=METHODS[:1])
            failed += list(np.isfinite(run.data["failure_time"]).values.ravel())
            hours += [found.endurance] if found.endurance else []
        endurance = f"{min(hours):.1f}" if hours else "electric"
        counts = np.sum(trimmed, axis=0)
        row(f"{least} to {most}", len(trimmed), *counts, len(failed), sum(failed), endurance)


def _navigate(setup: Setup, path: Path) -> None:
    """10 min without GNSS after 5 min with it."""
    print()
    heading("Aircraft and method", "Members", "Failed", "CEP (m)", "R95 (m)")
    for size in setup.cases(SIZES):
        sysid.guess(**size, out=path)
        for label, coefficients in setup.cases([("drawn", "optimistic"), ("exact", "exact")]):
            scenario = _build_scenario(setup, 900, 300, coefficients).with_aircraft(path)
            methods = setup.cases(METHODS)
            data = setup.fly(scenario, 256, methods=methods).data
            for method in methods:
                errors = errors_nm(data.sel(navigator=[method])).isel(time=-1) * NAUTICAL_MILE
                sizes = (f"{x:.0f}" for x in (cep(errors), radius(errors, 0.95)))
                case = f"{size['mass']:g} kg, {label} model, `{method}`"
                row(case, errors.size, int(np.isinf(errors).sum()), *sizes)
