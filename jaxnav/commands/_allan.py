"""`jaxnav allan`."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxnav._errors import InputError, blaming, warn
from jaxnav.analysis._allan import AllanCurve, allan_deviation, find_sampling
from jaxnav.analysis._allan_fit import AllanFit, fit_allan_curve
from jaxnav.analysis._rest import LEAST_SECONDS, find_rest
from jaxnav.campaign._store import refuse_to_replace_a_campaign
from jaxnav.commands import _folder as folder
from jaxnav.commands._run import Progress, Run, noting_warnings, quiet
from jaxnav.earth._wgs84 import STANDARD_GRAVITY
from jaxnav.files._content import read_head, write_text
from jaxnav.files._outputs import claim_outputs
from jaxnav.flights._columns import ACCELEROMETER, GYRO, IMU, TIME
from jaxnav.flights._log import Log, read_log
from jaxnav.report._allan import allan_report
from jaxnav.report._allan_text import ALL_AXES, IMU_FILE_MARK, TERMS, imu_file_text
from jaxnav.report._tables import duration
from jaxnav.sensors._datasheet import FLOOR_OF_UNIT_IEEE_INSTABILITY, first_key, from_si

CURVES, IMU_FILE = "allan.csv", "imu.toml"
_TRIADS = {"gyro": GYRO, "accelerometer": ACCELEROMETER}
_LEAST_SAMPLES = 100
# In seconds: the curve of a shorter log ends before the five minutes that matter in an outage.
_SHORT = 1200


def allan(
    log: str | Path | pd.DataFrame,
    *,
    map: str | Path | None = None,
    out: str | Path | None = None,
    progress: Progress = quiet,
) -> Run[pd.DataFrame]:
    """Measure an IMU's white noise, bias instability and bias random walk from a log at rest.

    It drives `jaxnav.analysis.allan_deviation` and `fit_allan_curve`. If the IMU moves, only the
    longest stretch at rest is used.

    Args:
        log: The path of a log in any format, or a DataFrame. It needs only the time and the IMU.
        map: The path of a channel map.
        out: The folder for `allan.csv`, `summary.json`, `report.html` and `imu.toml`. Every
            `imu` argument takes that file.
        progress: It is called now and then with the share of the work that is done.

    Returns:
        The summary, in the units of datasheets, and the curves, in SI units.
    """
    names = () if out is None else (CURVES, IMU_FILE, folder.SUMMARY, folder.REPORT)
    inputs = [each for each in (log, map) if isinstance(each, str | Path)]
    with claim_outputs([Path(out or "", name) for name in names], inputs):
        if out is not None:
            _check_folder(Path(out))
        with noting_warnings() as notes:
            recorded = read_log(log, map).from_start()
            with blaming(str(recorded.path)):
                summary, curves = _analyse(recorded, progress)
        summary["warnings"] = notes
        if out is not None:
            _write_files(Path(out), summary, curves, inputs)
    return Run(summary, curves)


def _analyse(log: Log, progress: Progress) -> tuple[dict[str, Any], pd.DataFrame]:
    table = _at_rest(log)
    times, columns = table[TIME].to_numpy(), _usable_columns(log.path, table)
    summary: dict[str, Any] = {"format_version": 1, "log": log.path.name}
    summary |= {"start_s": float(times[0]), "end_s": float(times[-1])}
    frames, done = [], 0
    for triad, names in _TRIADS.items():
        curves, summary[triad] = {}, None
        present = {axis: name for axis, name in zip("xyz", names, strict=True) if name in columns}
        if not present:
            continue
        for axis, name in present.items():
            curves[axis] = allan_deviation(times, table[name].to_numpy())
            progress((done := done + 1) / len(columns))
        curves[ALL_AXES] = _pool(list(curves.values()))
        fits = {axis: fit_allan_curve(curve) for axis, curve in curves.items()}
        sampled = times[table[next(iter(present.values()))].notna().to_numpy()]
        summary[triad] = _describe_sampling(log.path, triad, sampled)
        summary[triad]["axes"] = {axis: _describe_fit(triad, fit) for axis, fit in fits.items()}
        _warn_of_fit(log.path, triad, fits[ALL_AXES], times[-1] - times[0])
        frames += [_tabulate(triad, axis, curves[axis], fits[axis]) for axis in curves]
    return summary, pd.concat(frames, ignore_index=True)


def _at_rest(log: Log) -> pd.DataFrame:
    counts = log.table.count()
    few = [name for name in IMU if counts.get(name, 0) < _LEAST_SAMPLES]
    if len(few) == len(IMU):
        raise InputError(
            f"has no gyro or accelerometer with {_LEAST_SAMPLES} samples. Name their columns like "
            f"{GYRO[0]} and {ACCELEROMETER[0]}, or give a channel map with --map."
        )
    if log.duration < LEAST_SECONDS:
        raise InputError(f"lasts only {log.duration:.3g} s. Record the IMU at rest for some hours.")
    rows = find_rest(log.table.drop(columns=few, errors="ignore"))
    if rows is None:
        raise InputError(
            f"the IMU moves: it is never at rest for {LEAST_SECONDS} s. Record it for some hours "
            "on a firm floor. If it did lie still, check the units of its columns."
        )
    table = log.table.iloc[rows]
    start, end = table[TIME].iloc[[0, -1]]
    if len(table) < len(log.table):
        warn(
            f"{log.path}: the IMU moves. Only its longest rest is used, from {start:.0f} to "
            f"{end:.0f} s of {log.duration:.0f} s."
        )
    if end - start < _SHORT:
        warn(
            f"{log.path}: {duration(end - start)} at rest cannot show how the bias wanders over "
            "many minutes, as it does in an outage. Record for some hours."
        )
    return table


def _usable_columns(path: Path, table: pd.DataFrame) -> list[str]:
    present = [name for name in IMU if name in table and table[name].count() >= _LEAST_SAMPLES]
    usable = [name for name in present if table[name].min() < table[name].max()]
    if not usable:
        raise InputError("its IMU has too few samples at rest, or none that change. Check the log.")
    if left := [name for name in IMU if name not in usable]:
        warn(f"{path}: left out, because they lack samples or never change: {', '.join(left)}.")
    if coarse := [x for x in usable if table[x].dropna().diff().eq(0).mean() > 0.9]:
        warn(
            f"{path}: nine in ten samples repeat the one before in {', '.join(coarse)}. If they "
            "are rounded, that hides their noise. Log them with more digits."
        )
    if set(ACCELEROMETER) <= set(present):
        force = float(np.linalg.norm([table[name].mean() for name in ACCELEROMETER]))
        if abs(force / STANDARD_GRAVITY - 1) > 0.2:
            warn(
                f"{path}: the accelerometers read {force:.3g} m/s², not gravity. Unless that was "
                "removed, their unit is wrong and so are their figures. Set it with --map."
            )
    return usable


def _pool(curves: list[AllanCurve]) -> AllanCurve:
    """The RMS over the axes, at the averaging times of the first that all of them reach."""
    tau = curves[0].tau
    tau = tau[(tau > 0.9 * max(x.tau[0] for x in curves))]
    tau = tau[(tau < 1.1 * min(x.tau[-1] for x in curves))]
    variances = np.array([np.interp(tau, x.tau, x.deviation**2) for x in curves])
    freedoms = np.array([np.interp(tau, x.tau, x.freedom) for x in curves])
    return AllanCurve(tau, np.sqrt(variances.mean(axis=0)), freedoms.sum(axis=0))


def _describe_sampling(path: Path, triad: str, times: np.ndarray) -> dict[str, Any]:
    interval, gaps = find_sampling(times)
    missing = max(1 - (len(times) - 1) * interval / (times[-1] - times[0]), 0.0)
    if missing > 0.01:
        warn(
            f"{path}: {100 * missing:.0f} % of the {triad}'s samples are missing. The rest are "
            "closed up, except across long gaps."
        )
    return {
        "rate_hz": 1 / interval,
        "samples": len(times),
        "gaps": int(np.count_nonzero(gaps)),
        "share_missing": round(float(missing), 6),
    }


def _describe_fit(triad: str, fit: AllanFit) -> dict[str, Any]:
    figures = {}
    for quantity, term in zip(TERMS, (fit.noise, fit.instability, fit.random_walk), strict=True):
        figures[first_key(triad, quantity)] = _scale(from_si(triad, quantity), term)
    key = first_key(triad, "bias_instability")
    factor = from_si(triad, "bias_instability") / FLOOR_OF_UNIT_IEEE_INSTABILITY
    return figures | {f"ieee_{key}": _scale(factor, fit.instability)}


def _scale(factor: float, term: tuple[float | None, float, float]) -> dict[str, Any]:
    value, low, high = term
    return {"value": value and factor * value, "interval_95": [factor * low, factor * high]}


def _warn_of_fit(path: Path, triad: str, fit: AllanFit, seconds: float) -> None:
    if fit.instability.value is None and fit.random_walk.value is None:
        warn(
            f"{path}: {duration(seconds)} at rest is too short to show the {triad}'s bias "
            "instability. The IMU file takes its upper limit. Record about ten times as long."
        )
    if fit.drifts:
        warn(
            f"{path}: the {triad}'s bias drifts, and the IMU file leaves that out. Let the IMU "
            "warm up first, keep its temperature steady, and record for longer."
        )
    if not fit.is_adequate or fit.noise.value is None:
        warn(
            f"{path}: the {triad}'s curve is not that of white noise and a wandering bias, so "
            "its figures are rough. Look at the plot for vibration or swings of temperature."
        )


def _tabulate(triad: str, axis: str, curve: AllanCurve, fit: AllanFit) -> pd.DataFrame:
    low, high = curve.interval()
    unit = "rad/s" if triad == "gyro" else "m/s2"
    names = {"sensor": triad, "axis": axis, "unit": unit, "tau_s": curve.tau}
    figures = {"deviation": curve.deviation, "low_95": low, "high_95": high}
    return pd.DataFrame(names | figures | {"fitted": fit.deviation})


def _check_folder(out: Path) -> None:
    refuse_to_replace_a_campaign(out)
    path = out / IMU_FILE
    if path.is_file() and not read_head(path).startswith(IMU_FILE_MARK.encode()):
        raise InputError(f"{path}: was not written by this command. Move it, or change --out.")


def _write_files(
    out: Path, summary: dict[str, Any], curves: pd.DataFrame, inputs: Iterable[str | Path]
) -> None:
    folder.remove_summary(out)
    write_text(out / CURVES, curves.to_csv(index=False, lineterminator="\n"))
    write_text(out / IMU_FILE, imu_file_text(summary))
    folder.write_summary(summary, out)
    write_text(out / folder.REPORT, allan_report(summary, curves))
    folder.warn_of_leftovers(out, [folder.TRACK, folder.RESULTS], inputs)
