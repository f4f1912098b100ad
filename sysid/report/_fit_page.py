"""The report of a fit."""

from collections.abc import Mapping
from typing import Any

from jaxnav.report import render_page
from sysid.report import _fit_tables as tables
from sysid.report._envelope import plot_envelope, plot_wind
from sysid.report._fit_summary import predict_outcome
from sysid.report._outcome import FitOutcome
from sysid.report._prediction_plots import (
    Shown,
    plot_autocorrelation,
    plot_manoeuvres,
    plot_overviews,
)
from sysid.report._predictions import cause_table, offset_table, whiteness_table
from sysid.report._text import list_sentences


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
    return render_page(
        title=f"Fit: {summary['aircraft']}",
        facts=f"From {', '.join(names)}. Predictions are those of a fit that left out "
        f"{summary['held_out_seconds']:.0f} s. The file's model was fitted to everything.",
        headline=tables.headline(summary),
        warnings=sorted(summary["warnings"], key=lambda text: not text.startswith(problems)),
        parts=[
            tables.disagreement_table(summary),
            list_sentences(
                f"Estimator: {summary['estimator'] or 'not named'}", [summary["reason"]]
            ),
            list_sentences("Assumed", summary["assumed"]),
            tables.mode_table(summary),
            tables.parameter_table(summary),
            tables.selection_table(summary),
            tables.prediction_table(summary),
            *plot_manoeuvres(shown),
            *plot_overviews(shown),
            cause_table(
                "What the errors consist of, on flight left out", summary["outputs"]["held_out"]
            ),
            whiteness_table(summary["whiteness"], residuals),
            plot_autocorrelation(outcome.estimate.flights, flown, residuals),
            plot_envelope(outcome.logs),
            tables.envelope_table(summary),
            *plot_wind(outcome.logs),
            offset_table(
                "Each log's trim, remaining sensor errors and gusts, ± 1 σ",
                dict(zip(labels, summary["flights"], strict=True)),
            ),
            *tables.log_tables(summary),
        ],
        files=files,
    )
