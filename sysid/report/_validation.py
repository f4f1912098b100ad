"""The summary of a validation, its lines for the terminal, and its report."""

from typing import Any

from jaxnav.commands import warn
from jaxnav.navigators.model import TRIM_OFFSET_SIGMAS
from jaxnav.report import Table, render_page
from sysid.report._prediction_plots import (
    Shown,
    plot_autocorrelation,
    plot_manoeuvres,
    plot_overviews,
)
from sysid.report._predictions import (
    cause_table,
    explain_errors,
    format_errors,
    format_theil,
    offset_table,
    summarise_flight,
    summarise_outputs,
    summarise_whiteness,
    whiteness_table,
)
from sysid.report._text import display_unit, join_words, list_sentences, wrap
from sysid.validation import Validation, judge_predictions

# An offset of so many times its usual change between flights is more than a change of trim.
_LARGE_OFFSET = 3.0
_GRADES = {
    "poor": "badly",
    "fair": "only fairly",
    "untested": "only in part",
    "disturbed": "as well as its gusts and noise allow",
    "good": "well",
}


def summarise_validation(validation: Validation) -> dict[str, Any]:
    """Describe a validation as data for JSON, and issue an `InputWarning` for what needs a look.

    `describe_validation` and `validation_report` also need the keys "log" with its name, "assumed"
    and "warnings", which the caller adds.

    Returns:
        The summary, which `validate` writes as `summary.json`. It has these keys.

        - `aircraft`, `verdict`, `grade`, `judgement` and `reversed`: the aircraft's name, the
          verdict's sentence, the worst grade, the signals by grade, and the reversed surfaces.
        - `outputs`: for each signal its `unit`, `rms`, `refitted_rms`, `mean_held_rms`,
          `first_held_rms`, `theil`, `bias_share`, `variance_share`, `covariance_share`,
          `manoeuvre_rms` and `quiet_rms`.
        - `whiteness`: `share_outside`, `ljung_box`, `p_value` and `lags`, for the innovations
          (`residuals`) and for `free_flight`.
        - `offsets`, `gusts_m_s` and `converged`: what was estimated for this flight, and whether
          that search settled.
        - `seconds`, `segments`, `horizon_s` and `manoeuvres`: what was flown.
    """
    free, judgement = (
        validation.free,
        judge_predictions([validation.free], [validation.refitted])._asdict(),
    )
    refitted = summarise_outputs([validation.refitted])
    # The gusts are the filter's, and all else is what the free flight had.
    own = {**(validation.filtered.values or {}), **validation.offsets.values}
    summary = {
        "aircraft": validation.aircraft.name,
        "grade": next(grade for grade in _GRADES if judgement[grade]),
        "reversed": list(validation.reversed),
        "converged": validation.offsets.converged,
        "horizon_s": float(free.lengths_s.max()),
        "segments": len(free.lengths_s),
        "manoeuvres": len(free.manoeuvres),
        "outputs": {
            name: row | {"refitted_rms": refitted[name]["rms"]}
            for name, row in summarise_outputs([free]).items()
        },
        "judgement": judgement,
        "whiteness": summarise_whiteness([validation.filtered], [free]),
        **summarise_flight(free.data, own, validation.offsets.sigma),
    }
    _warn_of_validation(summary)
    return {"verdict": _give_verdict(summary), **summary}


def describe_validation(summary: dict[str, Any]) -> list[str | Table]:
    """Return what the terminal shows of a validation: paragraphs and tables for 80 columns."""
    return [
        wrap(summary["verdict"]),
        wrap(" ".join([_describe_method(summary), *explain_errors(summary["judgement"])])),
        _error_table(summary),
        whiteness_table(summary["whiteness"], "Innovations"),
        _offset_table(summary),
    ]


def validation_report(validation: Validation, summary: dict[str, Any]) -> str:
    """Return the report of a validation as one HTML page.

    Args:
        validation: The result of `validate_flight`.
        summary: What `summarise_validation` made of it, with "log", "assumed" and "warnings" added.
    """
    shown = [Shown(validation.free)]
    return render_page(
        title=f"Validation: {summary['aircraft']} on {summary['log']}",
        facts=_describe_method(summary),
        headline=" ".join([summary["verdict"], *explain_errors(summary["judgement"])]),
        warnings=summary["warnings"],
        parts=[
            _error_table(summary),
            _offset_table(summary),
            list_sentences("Assumed", summary["assumed"]),
            *plot_overviews(shown),
            *plot_manoeuvres(shown),
            cause_table("What the errors consist of", summary["outputs"]),
            whiteness_table(summary["whiteness"], "Innovations"),
            plot_autocorrelation([validation.filtered], [validation.free], "Innovations"),
        ],
        files={},
    )


def _give_verdict(summary: dict[str, Any]) -> str:
    outputs, opening = summary["outputs"], "The model"
    if turned := summary["reversed"]:
        acts, it = ("acts", "it") if len(turned) == 1 else ("act", "them")
        opening = (
            f"The {join_words(turned)} {acts} the other way in this log, and with {it} turned "
            "round the model"
        )
    how = _GRADES[summary["grade"]]
    if poor := summary["judgement"]["poor"]:
        how += f", above all its {join_words(poor)}"
    theils = [format_theil(outputs[f"{axis} rate"]) for axis in ("roll", "pitch", "yaw")]
    error, baseline = (outputs["forward air velocity"][key] for key in ("rms", "mean_held_rms"))
    if error is None or "n/a" in theils:
        return f"{opening} predicts this flight {how}, and its errors are unbounded."
    return (
        f"{opening} predicts this flight {how}: Theil's coefficient is {join_words(theils)} for "
        f"the roll, pitch and yaw rates, and the airspeed is off by {error:.2g} m/s RMS, where "
        f"holding its mean is off by {baseline:.2g}."
    )


def _warn_of_validation(summary: dict[str, Any]) -> None:
    for surface in summary["reversed"]:
        warn(
            f"The {surface} acts the other way in this log than in '{summary['aircraft']}', and "
            f"is turned round for these figures. Give '{surface}_rad' the opposite scale, such as "
            "scale = -1, in a channel map, also to navigate this log."
        )
    if not summary["converged"]:
        warn(
            "The search for this flight's trim and sensor errors has not converged, so the "
            "figures may be too poor. Check that the log is of this aircraft."
        )
    names = "aileron", "elevator", "rudder", "thrust"
    for name, usual in zip(names, TRIM_OFFSET_SIGMAS, strict=True):
        row = summary["offsets"][f"trim.{name}"]
        if abs(row["value"] or 0) > _LARGE_OFFSET * usual:
            unit, factor = display_unit(row["unit"])
            size = f"{factor * row['value']:.2g} {unit}".replace(" °", "°")
            warn(
                f"The {name} needed an offset of {size}, which is more than a change of trim, and "
                "the figures do not count it. Check --mass, the balance and the channel map."
            )
    if runaways := summary["judgement"]["runaways"]:
        warn(f"The model ran away in {runaways} of {summary['segments']} segments.")


def _describe_method(summary: dict[str, Any]) -> str:
    return (
        f"The model flew {summary['seconds']:.0f} s from the controls, in {summary['segments']} "
        f"segment(s) of up to {summary['horizon_s']:.0f} s, with its bank held to the flight's. "
        "Only each segment's start, the trim and the sensors' errors were fitted. Theil's "
        "coefficient is 0 for a perfect prediction, up to 0.3 for a good one, and 1 for holding "
        "each segment's mean. The refit has its main derivatives fitted to this very flight."
    )


def _error_table(summary: dict[str, Any]) -> Table:
    keys = "rms", "refitted_rms", "mean_held_rms", "first_held_rms"
    return Table(
        "RMS errors, flying from the controls alone",
        ["", "Model", "Refit", "Mean held", "First held", "Theil"],
        [
            [*format_errors(name, row, *(row[key] for key in keys)), format_theil(row)]
            for name, row in summary["outputs"].items()
        ],
    )


def _offset_table(summary: dict[str, Any]) -> Table:
    return offset_table("Estimated for this flight", {"Value ± 1 σ": summary})
