"""How well `jaxnav allan` recovers the noise and the bias instability of simulated IMUs."""

import warnings
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import fft, signal

import jaxnav
from jaxnav.sensors import datasheet_sensors
from jaxnav.simulation import with_imu_errors

from ._output import heading, row
from ._setup import Setup

GRAVITY = 9.80665
COLUMNS = {
    "gyro": [f"gyro_{axis}_rad_s" for axis in "xyz"],
    "accelerometer": [f"accel_{axis}_m_s2" for axis in "xyz"],
}
# The summary's keys for the noise and the instability, and the SI value of each one's unit.
KEYS = {
    "gyro": {
        "noise_deg_sqrt_h": np.radians(1) / 60,
        "bias_instability_deg_h": np.radians(1) / 3600,
    },
    "accelerometer": {"noise_ug_sqrt_hz": 1e-6 * GRAVITY, "bias_instability_ug": 1e-6 * GRAVITY},
}
# The peak of a Gauss-Markov process' Allan deviation, and the floor of jaxnav's flicker, over σ.
HUMP, FLOOR = 0.617, 0.388

Bias = Callable[[np.random.Generator, int, float], np.ndarray]
"""Draws so many samples at a rate, with an Allan deviation whose flat part is 1."""
Truth = dict[str, tuple[float, float]]
"""The noise density and the instability of each triad, in SI units."""


def flicker(random: np.random.Generator, count: int, rate: float) -> np.ndarray:
    """A one-sided spectrum h/f has the Allan variance 2 ln 2 h."""
    size = fft.next_fast_len(2 * count, real=True)
    frequency = fft.rfftfreq(size, 1 / rate)[1:]
    gain = np.r_[0, np.sqrt(rate / 2 / (2 * np.log(2)) / frequency)]
    return fft.irfft(fft.rfft(random.standard_normal(size)) * gain, size)[:count]


def gauss_markov(seconds: float) -> Bias:
    def draw(random: np.random.Generator, count: int, rate: float) -> np.ndarray:
        kept, steps = np.exp(-1 / (rate * seconds)), random.standard_normal(count)
        steps[1:] *= np.sqrt(1 - kept**2)
        return signal.lfilter([1], [1, -kept], steps) / HUMP

    return draw


def walking_flicker(random: np.random.Generator, count: int, rate: float) -> np.ndarray:
    """The walk's Allan deviation passes the floor at 300 s."""
    walk = np.cumsum(random.standard_normal(count)) * np.sqrt(3 / 300 / rate)
    return flicker(random, count, rate) + walk


def at_rest(truth: Truth, bias: Bias, seconds: float, rate: float, seed: int) -> pd.DataFrame:
    """A level IMU's log, made without jaxnav."""
    random, count = np.random.default_rng(seed), round(seconds * rate)
    table = {"time_s": np.arange(count) / rate}
    for triad, (noise, instability) in truth.items():
        for name in COLUMNS[triad]:
            white = noise * np.sqrt(rate) * random.standard_normal(count)
            table[name] = white + instability * bias(random, count, rate)
    table["accel_z_m_s2"] -= GRAVITY
    return pd.DataFrame(table)


def simulated_by_jaxnav(imu: str, seconds: float, rate: float, seed: int) -> pd.DataFrame:
    """Without gravity, through which the wandering scale and alignment would add to the bias."""
    sensors, times = datasheet_sensors(imu), np.arange(round(seconds * rate)) / rate
    still = pd.DataFrame({"time_s": times} | {x: 0.0 for each in COLUMNS.values() for x in each})
    return with_imu_errors(still, sensors.accelerometer, sensors.gyro, seed)


def truth_of(grade: str) -> Truth:
    triads = {triad: getattr(datasheet_sensors(grade), triad) for triad in COLUMNS}
    return {name: (float(x.noise), FLOOR * float(x.bias)) for name, x in triads.items()}


class Case(NamedTuple):
    name: str
    grade: str
    hours: float
    rate: float
    bias: Bias | None
    """None stands for jaxnav's own errors."""


def cases() -> Iterator[Case]:
    for name, bias in (
        ("1/f", flicker),
        ("Gauss-Markov, 100 s", gauss_markov(100)),
        ("jaxnav's own", None),
    ):
        yield from (Case(name, grade, 6, 10, bias) for grade in ("consumer", "low"))
    yield Case("1/f and a walk", "consumer", 6, 10, walking_flicker)
    yield Case("1/f", "consumer", 1, 100, flicker)
    yield from (Case("jaxnav's own", grade, 47, 10, None) for grade in ("medium", "high"))


def measure(case: Case, seconds: float, seed: int) -> Iterator[dict[str, object]]:
    """The errors, as shares of the truth, of each axis and of all three together."""
    truth = truth_of(case.grade)
    if case.bias is None:
        log = simulated_by_jaxnav(case.grade, seconds, case.rate, seed)
    else:
        log = at_rest(truth, case.bias, seconds, case.rate, seed)
    with warnings.catch_warnings(action="ignore", category=jaxnav.InputWarning):
        found = jaxnav.allan(log)
    for (triad, axis), curve in found.data.groupby(["sensor", "axis"]):
        # By hand, the noise is read at 1 s. The minimum is sought up to a tenth of the log.
        read = np.interp(1.0, curve["tau_s"], curve["deviation"])
        least = curve["deviation"][curve["tau_s"] <= seconds / 10].min()
        for (key, unit), true, by_hand in zip(
            KEYS[triad].items(), truth[triad], (read, least), strict=True
        ):
            figure = found.summary[triad]["axes"][axis][key]
            low, high = figure["interval_95"]
            yield {
                "triad": triad,
                "is_noise": key.startswith("noise"),
                "is_pooled": axis == "all",
                "error": abs((figure["value"] or np.nan) * unit / true - 1),
                "by_hand": abs(by_hand / true - 1),
                "is_covered": low <= true / unit <= high,
            }


def worst(errors: pd.Series) -> str:
    shown = f"{100 * errors.max():.1f}" if errors.count() else "not shown"
    return shown + (f" ({errors.count()} shown)" if 0 < errors.count() < len(errors) else "")


def run(setup: Setup) -> None:
    seeds = range(setup.seed, setup.seed + (1 if setup.quick else setup.members or 10))
    heading(
        *(f"Worst error in {len(seeds)} logs (%)", "Grade", "Log", "Sensor"),
        *(
            "Noise",
            "Noise by hand",
            "Instability",
            "Instability of one axis",
            "Instability by hand",
        ),
    )
    every = []
    for case in setup.cases(cases()):
        seconds = setup.seconds(round(3600 * case.hours))
        every.append(pd.DataFrame([x for seed in seeds for x in measure(case, seconds, seed)]))
        for triad, errors in every[-1].groupby("triad", sort=False):
            white, flat = (errors.query(f"is_pooled and {x} is_noise") for x in ("", "not"))
            single = errors.query("not is_pooled and not is_noise")
            columns = white.error, white.by_hand, flat.error, single.error, flat.by_hand
            log = f"{case.hours:g} h at {case.rate:g} Hz"
            row(case.name, f"`{case.grade}`", log, triad, *map(worst, columns))
    print()
    heading("Figure", "Fits", "Shown", "Within 10 %", "Within 30 %", "Truth in the 95 % interval")
    for (is_noise, is_pooled), x in pd.concat(every).groupby(["is_noise", "is_pooled"]):
        name = (
            f"{'Noise' if is_noise else 'Instability'}, {'all axes' if is_pooled else 'one axis'}"
        )
        within = ((x.error < limit).sum() for limit in (0.1, 0.3))
        row(name, len(x), x.error.count(), *within, x.is_covered.sum())
