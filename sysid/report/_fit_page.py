"""The report of a fit."""

from collections.abc import Mapping
from typing import Any

from jaxnav.report import Notes, Plot, Section, Table, render_page
from sysid.report import _fit_tables as tables
from sysid.report._envelope import plot_envelope, plot_wind
from sysid.report._fit_summary import predict_outcome
from sysid.report._outcome import FitOutcome
from sysid.report._prediction_plots import (
    Shown,
    list_manoeuvre_sections,
    plot_autocorrelation,
    plot_overviews,
)
from sysid.report._predictions import (
    CAUSE_NOTE,
    THEIL_NOTE,
    WHITENESS_NOTE,
    cause_table,
    offset_table,
    whiteness_table,
)

_ERRORS = (
    "The first three columns are for the flight left out of the fit, and the last two for the "
    f"flight that was fitted. {THEIL_NOTE}"
)


def fit_report(outcome: FitOutcome, summary: dict[str, Any], files: Mapping[str, str]) -> str:
    """Return the report of a fit as one HTML page.

    Args:
        outcome: The fit.
        summary: What `summarise_fit` made of it, with "aircraft", "logs" and "warnings" added.
        files: The text of files to show, by their names.
    """
    flown, names = predict_outcome(outcome), summary["logs"]
    # Logs in different folders may share a name.
    labels = [f"{i}: {name}" if len(names) > 1 else name for i, name in enumerate(names, start=1)]
    shown = [
        Shown(flight, label * (len(names) > 1), held_out)
        for flight, label, held_out in zip(flown, labels, outcome.held_out, strict=True)
    ]
    residuals = "Innovations" if summary["estimator"] == "filter-error" else "Residuals"
    problems = tuple(summary["problems"])
    notes = [("Estimator", summary["reason"]), ("Assumed", " ".join(summary["assumed"]))]
    parameters: list[Table | str] = [
        tables.parameter_table(summary),
        tables.describe_parameters(summary)[0],
        tables.selection_table(summary),
    ]
    errors: list[Table | Plot | str] = [
        cause_table(
            "What the errors consist of, on flight left out", summary["outputs"]["held_out"]
        ),
        CAUSE_NOTE,
        whiteness_table(summary["whiteness"], residuals),
        WHITENESS_NOTE,
        plot_autocorrelation(outcome.estimate.flights, flown, residuals),
    ]
    envelope: list[Table | Plot] = [plot_envelope(outcome.logs), tables.envelope_table(summary)]
    offsets = offset_table(
        "Each log's trim, remaining sensor errors and gusts, ± 1 σ",
        dict(zip(labels, summary["flights"], strict=True)),
    )
    logs: list[Table | Plot] = [*plot_wind(outcome.logs), offsets, *tables.log_tables(summary)]
    estimator = f" by {summary['estimator']}" if summary["estimator"] else ""
    return render_page(
        title=f"Fit: {summary['aircraft']}",
        facts=f"Fitted to {', '.join(names)}{estimator}. The predictions come from a first fit, "
        f"which left out {summary['held_out_seconds']:.0f} s. The saved model was fitted to all "
        "of the flight.",
        headline=tables.headline(summary),
        key_figures=tables.key_figures(summary),
        warnings=sorted(summary["warnings"], key=lambda text: not text.startswith(problems)),
        parts=[
            tables.disagreement_table(summary),
            *plot_overviews(shown),
            tables.prediction_table(summary),
            _ERRORS,
            tables.mode_table(summary),
            Notes("How the model was fitted", [each for each in notes if each[1]]),
        ],
        sections=[
            Section("Parameters", "each estimate, with its σ and its prior.", parameters),
            *list_manoeuvre_sections(shown),
            Section("Residuals", "what the errors consist of, and whether they are white.", errors),
            Section("Envelope", "the conditions in which the model can be trusted.", envelope),
            Section("Logs", "the wind, the trim and the sensor errors of each.", logs),
        ],
        files=files,
    )
