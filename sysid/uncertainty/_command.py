"""`jaxnav-sysid uncertainty`."""

import functools
import itertools
import os
import shlex
from pathlib import Path

import jax
import xarray as xr

from jaxnav import InputError, Run
from jaxnav.campaign import fly_members, write_dataset
from jaxnav.commands import Progress, check_batch, check_memory, noting_warnings, quiet
from jaxnav.files import claim_outputs, write_text
from jaxnav.simulation import Scenario, load_scenario
from sysid._errors import FitError
from sysid.estimators import DeltaEkf
from sysid.report._uncertainty import identification_report
from sysid.report._uncertainty_tables import headline
from sysid.uncertainty._diagnostics import check_flight
from sysid.uncertainty._results import as_dataset, failure_file, model_file
from sysid.uncertainty._runs import identify_block
from sysid.uncertainty._simulation import SimulatedIdentification, check_choices
from sysid.uncertainty._summary import summarise

# An hour of flight takes 20 MB in the EKF, and more in the others.
_LARGEST_BLOCK, _SECONDS_IN_A_BLOCK = 64, 32 * 3600
# A member's covariance and residuals, which are in memory twice while the blocks are joined.
_MEMBER_BYTES, _BYTES_IN_A_SECOND = 2 * 24 * 24 * 8, 2 * 14 * 4


def uncertainty(
    kind: str = "optimistic",
    *,
    aircraft: str | Path | None = None,
    scenario: str | Path | Scenario = "flight-test",
    estimator: str = "ekf",
    plant: bool = False,
    members: int = 500,
    seed: int = 0,
    duration: float | None = None,
    workers: int | None = None,
    out: str | Path | None = None,
    progress: Progress = quiet,
) -> Run[xr.Dataset]:
    """Fly flight tests, identify each, and make an uncertainty model of the errors (4.1.5).

    `estimator` is "ekf", "filter-error", "output-error" or "equation-error".
    `aircraft` scales the scenario to another aircraft. Each fit starts from a wrong guess. With
    `plant` that guess is zero, and the true aircraft has random Δ-coefficients. With `out`, writes
    the model there and its report beside it. Raises `FitError` if any fit fails.

    The model is NetCDF. Its dimensions `coefficient` and `other_coefficient` carry the names of
    `DELTA_NAMES`, in any order. A campaign needs only the first three of these items:

    - `format_version`, which is 1, and the samples' `delta_mean` and `delta_covariance`.
    - `structure`: "aircraft" or "linear", for what the Δ-coefficients are added to.
    - If that is "linear", the linear model as `nominal` and `lift_at_least_drag`, and the aircraft
      file as `aircraft`. A model without `aircraft` is taken to suit any aircraft.
    - `samples` and `planted`: each member's estimate minus its planted Δ, and that Δ.
    - `reported_sigma`, `reported_covariance` and `prior_sigma`: the estimator's σ for each member,
      its mean covariance, and the prior.
    - `kind`, `estimator`, `seed`, `scenario`, `command` and `jaxnav_version`: how it was made.

    The result's `data` also has each member's `status`, `covariance` and `residuals`, and from
    "ekf" its `estimate_history` and `sigma_history`. So has the `run` of a `FitError`.
    """
    check_choices(kind, estimator)
    check_batch(members, seed, workers, least_members=2)
    source = "STORED_SCENARIO.toml" if isinstance(scenario, Scenario) else scenario
    command = _command(
        plant,
        kind=kind,
        aircraft=aircraft,
        scenario=source,
        estimator=estimator,
        members=members,
        seed=seed,
        duration=duration,
    )
    if not isinstance(scenario, Scenario):
        # It may name the very model that is about to be made.
        scenario = load_scenario(scenario, {"model_errors": {"coefficients": "exact"}})
    scenario = scenario.with_options(duration)
    if aircraft is not None:
        scenario = scenario.with_aircraft(aircraft, calmer=True)
    check_memory(
        members * (_MEMBER_BYTES + _BYTES_IN_A_SECOND * scenario.duration),
        f"{members:,} flight tests of {scenario.duration:,} s",
        "Fly fewer --members, or a shorter --duration.",
    )
    with noting_warnings() as notes:
        check_flight(scenario, members, estimator)
    trial = SimulatedIdentification.of(scenario, kind, estimator, plant)
    path = None if out is None else _model_path(Path(out))
    paths = [] if path is None else [path, path.with_suffix(".html")]

    work = functools.partial(identify_block, trial, seed)
    with claim_outputs(paths, scenario.input_paths):
        runs = fly_members(work, 1, members, workers, progress, _largest_block(trial))
        results = as_dataset(runs, trial, scenario, kind, seed, command)
        run = Run({**summarise(results, scenario), "warnings": notes}, results)
        if run.summary["failures"]:
            raise _failure(run, path)
        if path is not None:
            write_dataset(model_file(results), path)
            write_text(path.with_suffix(".html"), identification_report(results, run.summary))
    return run


def _largest_block(trial: SimulatedIdentification) -> int:
    if jax.default_backend() == "cpu" and not isinstance(trial.estimator, DeltaEkf):
        return 1  # one flight's derivatives fill the vectors
    return min(_LARGEST_BLOCK, max(_SECONDS_IN_A_BLOCK // trial.seconds, 1))


def _model_path(path: Path) -> Path:
    if os.path.isdir(path) or path.suffix.lower() != ".nc":
        raise InputError(f"--out: {path} must be a file whose name ends in .nc. Rename it.")
    return path


def _command(plant: bool, **options: object) -> str:
    given = [(f"--{name}", str(value)) for name, value in options.items() if value is not None]
    words = ["jaxnav-sysid", "uncertainty", *itertools.chain(*given), *["--plant"] * plant]
    return shlex.join(words)


def _failure(run: Run[xr.Dataset], path: Path | None) -> FitError:
    """A model of the surviving fits alone would flatter the aircraft, so none is made."""
    first = run.summary["failures"][0]
    message = f"{headline(run.summary)} Member {first['member']}: {first['cause']}."
    if run.data["flight_failure"].any():
        message += " Fly a gentler test: faster, higher, with smaller inputs, or nothing planted."
    else:
        message += " Check that the air is calm and the sensors are good."
    if path is not None:
        names = (path.with_suffix(f".failed-{count}.nc") for count in itertools.count(1))
        runs = next(n for n in names if not (n.exists() or n.with_suffix(".html").exists()))
        write_dataset(failure_file(run.data), runs)
        write_text(runs.with_suffix(".html"), identification_report(run.data, run.summary))
        message += f" {path} was not touched. The runs are in {runs}, with a report beside it."
    return FitError(message, run)
