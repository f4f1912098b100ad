"""The summary of a validation, its lines for the terminal, and its report."""

from typing import Any

from jaxnav.commands import warn
from jaxnav.navigators.model import TRIM_OFFSET_SIGMAS
from jaxnav.report import Notes, Plot, Section, Table, render_page
from sysid.report._prediction_plots import (
    Shown,
    list_manoeuvre_sections,
    plot_autocorrelation,
    plot_overviews,
)
from sysid.report._predictions import (
    CAUSE_NOTE,
    GRADES,
    THEIL_NOTE,
    WHITENESS_NOTE,
    cause_table,
    describe_airspeed_error,
    explain_errors,
    format_errors,
    format_theil,
    list_key_errors,
    offset_table,
    summarise_flight,
    summarise_outputs,
    summarise_whiteness,
    whiteness_table,
)
from sysid.report._text import display_unit, join_words, wrap
from sysid.validation import Validation, judge_predictions

# An offset of so many times its usual change between flights is more than a change of trim.
_LARGE_OFFSET = 3.0
_BASELINES = (
    "The refit has its main derivatives fitted to this very flight. The baselines hold each "
    f"segment's mean or its first value. {THEIL_NOTE}"
)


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
        "grade": next(grade for grade in GRADES if judgement[grade]),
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
        wrap(
            " ".join([_describe_method(summary), _BASELINES, *explain_errors(summary["judgement"])])
        ),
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
    shown, assumed = [Shown(validation.free)], summary["assumed"]
    errors: list[Table | Plot | str] = [
        cause_table("What the errors consist of", summary["outputs"]),
        CAUSE_NOTE,
        whiteness_table(summary["whiteness"], "Innovations"),
        WHITENESS_NOTE,
        plot_autocorrelation([validation.filtered], [validation.free], "Innovations"),
    ]
    return render_page(
        title=f"Validation: {summary['aircraft']} on {summary['log']}",
        facts=_describe_method(summary),
        headline=" ".join([summary["verdict"], *explain_errors(summary["judgement"])]),
        key_figures=list_key_errors(summary["outputs"]),
        warnings=summary["warnings"],
        parts=[
            *plot_overviews(shown),
            _error_table(summary),
            _BASELINES,
            Notes("What was assumed", [("This flight", " ".join(assumed))] if assumed else []),
        ],
        sections=[
            *list_manoeuvre_sections(shown),
            Section("Residuals", "what the errors consist of, and whether they are white.", errors),
            Section(
                "Offsets", "this flight's trim, sensor errors and gusts.", [_offset_table(summary)]
            ),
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
    how = GRADES[summary["grade"]]
    if poor := summary["judgement"]["poor"]:
        how += f", above all its {join_words(poor)}"
    theils = [format_theil(outputs[f"{axis} rate"]) for axis in ("roll", "pitch", "yaw")]
    airspeed = outputs["forward air velocity"]
    if airspeed["rms"] is None or "n/a" in theils:
        return f"{opening} predicts this flight {how}, and its errors are unbounded."
    return (
        f"{opening} predicts this flight {how}. It {describe_airspeed_error(airspeed)}. For the "
        f"roll, pitch and yaw rates, Theil's coefficient is {join_words(theils)}, where 0 is "
        "perfect and up to 0.3 is good."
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
    count = summary["segments"]
    return (
        f"The model flew {summary['seconds']:.0f} s from the controls, in {count} "
        f"segment{'s' * (count != 1)} of up to {summary['horizon_s']:.0f} s, with its bank held to "
        "the flight's. Only each segment's start, the trim and the sensors' errors were fitted."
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
