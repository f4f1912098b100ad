"""`jaxnav-sysid fit`."""

import datetime
import os
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path

from jaxnav import InputError, Run
from jaxnav.aircraft import (
    SURFACES,
    Aircraft,
    AircraftFile,
    build_aircraft,
    format_aircraft_file,
)
from jaxnav.commands import Progress, noting_warnings, quiet, suggestion
from jaxnav.files import claim_outputs, write_text
from sysid._errors import FitError
from sysid.commands._fit_airframe import Airframe, read_airframe
from sysid.commands._fit_logs import Source, Spans, read_sources
from sysid.data import FlightLog, find_shown_controls
from sysid.estimators import (
    EquationError,
    Estimator,
    FilterError,
    OutputError,
    identify_and_validate,
    is_finite,
    restrict_estimate,
)
from sysid.models import AirframeModel, Loading, describe_fitted_aircraft, propose_terms
from sysid.report import FitOutcome, fit_report, summarise_fit

_ESTIMATORS = {each.name: each for each in (FilterError, OutputError, EquationError)}
_READING = 0.15
"""The share of the progress."""
_PREFACE = """\
Fitted by `jaxnav-sysid fit`, and sound only within the envelope that its report shows.
The controls have the signs, zeros and scales of the logs. Moment coefficients hold together
with the inertia below, so change neither alone."""


def fit(
    logs: Source | Sequence[Source],
    *,
    map: str | Path | Sequence[str | Path] | None = None,
    aircraft: str | Path | None = None,
    mass: float | Sequence[float] | None = None,
    span: float | None = None,
    wing_area: float | None = None,
    chord: float | None = None,
    inertia: Sequence[float] | None = None,
    centre_of_gravity: Sequence[float] | None = None,
    fuel: float | None = None,
    exclude: Spans = None,
    segment: Spans = None,
    fix: Mapping[str, float] | None = None,
    select: bool = False,
    estimator: str | Estimator = "auto",
    imu: str | Path = "consumer",
    date: datetime.date | str | None = None,
    out: str | Path | None = None,
    progress: Progress = quiet,
) -> Run[Aircraft]:
    """Fit a model to logs of one aircraft, from a guessed `aircraft` or from its size.

    It reads the logs with `read_logs`, builds a model with `model_from_size` or `model_from_guess`,
    and fits it with `identify_and_validate`.

    Args:
        logs: One flight log, or several. Each is a path, a DataFrame, which is left unchanged, or
            a `FlightData`.
        map: One channel map for all logs, or one for each.
        aircraft: The name or the file of a guessed aircraft. Give either this or the next three.
        mass: The mass in kg at the start of the logs, or one for each. It may go with `aircraft`.
        span: The wing span in m.
        wing_area: The wing area in m².
        chord: The reference chord in m. By default the wing area over the span.
        inertia: Ixx, Iyy, Izz and perhaps Ixz, about the centre of gravity in kg m².
        centre_of_gravity: In metres forward, right and down from the IMU. By default it is fitted.
        fuel: How many kg of the mass are fuel.
        exclude: Spans, in seconds from the start of each log, that are not used at all.
            "2@100:200" is one of the second log alone. So is `{1: (100, 200)}`.
        segment: Likewise the only spans that are fitted. A log without any is fitted whole.
        fix: Parameters to hold, like `{"pitch.q": -12.4}`. A term that the model lacks is added.
        select: Whether to add the further terms that lower the error on flight held out.
        estimator: "auto", "filter-error", "output-error", "equation-error", or an `Estimator`.
        imu: A grade of IMU, or an IMU file.
        date: The day of the flight, for the magnetic field. By default the log's, or today.
        out: Where to write the aircraft file. The report goes beside it.
        progress: Called with the share of the work that is done.

    Returns:
        The summary of the fit, and the fitted aircraft.

    Raises:
        FitError: If no model was found.
    """
    sources = [logs] if isinstance(logs, Source) else list(logs)
    given = [map] if isinstance(map, str | Path) else map or []
    maps: list[str | Path | None] = [*given] or [None]
    if not sources or len(maps) not in (1, len(sources)):
        raise InputError("Give at least one log, and either one --map for all or one for each.")
    loading = Loading(None, fuel, inertia, centre_of_gravity)
    airframe = read_airframe(aircraft, mass, span, wing_area, chord, loading, len(sources))
    method, fixed = _find_estimator(estimator), _check_fixed(fix or {})
    written = [] if out is None else _output_paths(Path(out))
    files = [each for each in sources if isinstance(each, str | Path)]

    with claim_outputs(written, [*files, *maps, aircraft, imu]):
        with noting_warnings() as notes:
            read = read_sources(
                sources,
                maps * len(sources),
                exclude,
                segment,
                engines=airframe.engines,
                span=airframe.span,
                imu=imu,
                date=date,
                progress=lambda done: progress(_READING * done),
            )
            name = airframe.guess.name if airframe.guess else Path(out or read[0].path).stem
            found = _fit(read, airframe, name, fixed, select, method, progress)
            if found is None:
                raise FitError(
                    "No model was found that flies like the logs, so none was written. Check the "
                    "logs with `jaxnav inspect`, and the mass, span and wing area.",
                    Run({"warnings": notes}, None),
                )
            outcome, file = found
            summary = summarise_fit(outcome)
        summary |= {"aircraft": name, "logs": [log.name for log in read], "warnings": notes}
        if out is not None:
            text = format_aircraft_file(file, _compose_comment(outcome, fixed))
            report = fit_report(outcome, summary, {Path(out).name: text})
            write_text(written[0], text)
            write_text(written[1], report)
    progress(1.0)
    return Run(summary, outcome.aircraft)


def _fit(
    logs: Sequence[FlightLog],
    airframe: Airframe,
    name: str,
    fixed: Mapping[str, float],
    select: bool,
    estimator: Estimator | None,
    progress: Progress,
) -> tuple[FitOutcome, AircraftFile] | None:
    flights, shown = [log.data for log in logs], find_shown_controls(logs)
    model, assumed = airframe.build_model(flights, shown)
    guessed_lag = airframe.guess.controls.surface_lag_s if airframe.guess else None
    if isinstance(estimator, EquationError):
        # It would take a lag to smooth the controls' noise, which it does not allow for.
        model = model.fix({"surface_lag_s": guessed_lag or 0.0})
    try:
        model = model.fix(fixed)
    except InputError as error:
        raise InputError(f"--fix: {error}") from None
    priors, on_masses = airframe.weigh_flights(model)
    candidates = propose_terms(model, flights) if select else {}
    found = identify_and_validate(
        model.with_terms(candidates),
        flights,
        estimator,
        priors=priors,
        candidates=list(candidates),
        # Only centripetal accelerations tell it from the lift and the side force.
        from_priors=["imu.x"],
        trim=model.with_terms(candidates).trim_names,
        surfaces=[surface for surface in SURFACES if surface in shown],
        progress=lambda done: progress(_READING + (0.95 - _READING) * done),
        # Measured deflections have no lag, and slow inputs cannot tell one from a delay.
        optional=[] if guessed_lag else ["surface_lag_s"],
    )
    if not is_finite(found.estimate):
        return None
    unchosen = candidates.keys() - {trial.name for trial in found.selection or () if trial.chosen}
    assert isinstance(found.estimate.model, AirframeModel)
    assert isinstance(found.validating.model, AirframeModel)
    model = found.estimate.model.without_terms(unchosen)
    estimate = restrict_estimate(found.estimate, model)
    validating = restrict_estimate(found.validating, found.validating.model.without_terms(unchosen))
    file = describe_fitted_aircraft(model, estimate.values, estimate.covariance, flights, name)

    assumed += on_masses
    for text in dict.fromkeys(text for log in logs for text in log.assumed):
        names = [log.name for log in logs if text in log.assumed]
        assumed.append(text if len(names) == len(logs) else f"{', '.join(names)}: {text}")
    delay, sigma = estimate["surface_delay_s"]
    if delay < -2 * sigma:
        assumed.append(
            f"The surfaces act {-delay:.2g} s before the logs show them. The file has no delay."
        )
    outcome = FitOutcome(
        logs,
        estimate,
        build_aircraft(file),
        found.reason,
        validating,
        found.held_out,
        model.units,
        assumed,
        found.unknown_signs,
        found.selection,
    )
    return outcome, file


def _find_estimator(estimator: str | Estimator) -> Estimator | None:
    if isinstance(estimator, Estimator):
        return estimator
    if estimator not in (names := ["auto", *_ESTIMATORS]):
        hint = suggestion(str(estimator), names)
        raise InputError(f"--estimator {estimator}: there is no such estimator. {hint}")
    return None if estimator == "auto" else _ESTIMATORS[estimator]()


def _check_fixed(fix: Mapping[str, float]) -> dict[str, float]:
    try:
        return {name.strip(): float(value) for name, value in fix.items()}
    except (AttributeError, TypeError, ValueError):
        raise InputError(f"fix is {fix!r:.60}. Give a dict like {{'pitch.q': -12.4}}.") from None


def _output_paths(out: Path) -> list[Path]:
    """The aircraft file and its report."""
    if os.path.isdir(out) or not out.name or out.suffix.lower() == ".html":
        raise InputError(f"--out {out}: give the aircraft file a name like aircraft.toml.")
    return [out, out.with_suffix(".html")]


def _compose_comment(outcome: FitOutcome, fixed: Mapping[str, float]) -> str:
    held = [f"{name} is held at {value:g}." for name, value in fixed.items()]
    items = (
        textwrap.fill(each, 96, initial_indent="- ", subsequent_indent="  ")
        for each in (*outcome.assumed, *held)
    )
    return "\n".join([_PREFACE, "", textwrap.fill(outcome.reason, 96), "", "Assumed:", *items])
