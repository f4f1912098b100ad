"""Every experiment runs in its quick mode."""

import re

import numpy as np
import pytest
import xarray as xr
from scipy import signal

from experiments.__main__ import NAMES, main
from experiments._drift import cep, format_ratio
from experiments.assumptions import wind_alone_cep
from tests.support import ROOT, shared_flight

pytestmark = pytest.mark.filterwarnings("ignore::jaxnav.InputWarning")
SLOW = ("aiding", "citation", "wind_tracking", "forecast", "spoofing", "coarse_fixes")
LONG = (
    "rough_air",
    "validation",
    "input_design",
    "coverage",
    "term_selection",
    "redundancy",
    "smoothing",
    "adaptive",
    "untold",
    "sweeps",
    "landmarks",
    "guess",
    "budget",
    "training",
    "pooling",
    "missions",
)


def test_none_is_left_out():
    assert {path.stem for path in (ROOT / "experiments").glob("[a-z]*.py")} == set(NAMES)


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(x, marks=[pytest.mark.slow] * (x in SLOW) + [pytest.mark.long] * (x in LONG))
        for x in NAMES
    ],
)
def test_it_prints_finite_figures_and_draws_what_it_says(name, tmp_path, capsys):
    is_real = name in ("citation", "validation", "sweeps", "landmarks")
    log = [f"--citation={shared_flight('citation_2018.csv.gz')}"] if is_real else []
    main([name, "--quick", "--workers=1", f"--out={tmp_path}", *log])
    printed = capsys.readouterr().out
    assert re.search(r"\| \d", printed)
    assert not re.search(r"\b(nan|inf|None)\b", printed)
    assert bool(list(tmp_path.glob("*.png"))) == bool(re.search(r"## .*Figure", printed))


def test_the_citation_is_skipped_without_its_log(tmp_path, capsys):
    main(["citation", f"--citation={tmp_path / 'absent.csv'}"])
    assert "Skipped" in capsys.readouterr().out


@pytest.mark.parametrize("held", [False, True])
def test_the_drift_of_the_wind_alone_agrees_with_sampled_winds(held):
    sigma, wind_time, outage, step = 5.0, 400.0, 2700.0, 10.0
    kept = np.exp(-step / wind_time)
    noise = np.random.default_rng(0).normal(0, sigma, (2, 8000, round(outage / step) + 1))
    noise[..., 1:] *= np.sqrt(1 - kept**2)
    wind = signal.lfilter([1], [1, -kept], noise)
    drift_m = np.hypot(*np.trapezoid(wind - held * wind[..., :1], dx=step))
    sampled = np.median(drift_m) / 1852 / (outage / 3600)
    assert wind_alone_cep(sigma, wind_time, outage, held) == pytest.approx(sampled, rel=0.025)


def test_a_ratio_resamples_both_sides_with_the_same_members():
    errors = xr.DataArray(np.random.default_rng(0).rayleigh(size=50), {"member": np.arange(50)})
    assert format_ratio(cep, 2 * errors, errors) == "2.00 (2.00 to 2.00)"
    unrelated = errors.copy(data=errors.values[::-1])
    ratio, low, high = map(float, re.findall(r"\d\.\d+", format_ratio(cep, unrelated, errors)))
    assert low < ratio == 1 < high
