"""A fit's summary as sentences and tables of plain text."""

from collections import Counter
from typing import Any

from jaxnav.report import KeyFigure, Table
from sysid.report._predictions import (
    GRADES,
    describe_airspeed_error,
    explain_errors,
    format_errors,
    format_theil,
    list_key_errors,
)
from sysid.report._text import (
    format_bounds,
    format_estimate,
    format_number,
    format_share,
    join_words,
    with_unit,
    wrap,
)

_MOST_CONFOUNDED = 3


def describe_fit(summary: dict[str, Any]) -> list[str | Table]:
    """Return what the terminal shows of a fit: paragraphs and tables that fit in 80 columns.

    Print every row of each table. Whatever makes the model unsound is said first, and again last.
    """
    parts: list[str | Table] = [wrap(headline(summary)), wrap(summary["reason"])]
    if summary["assumed"]:
        parts.append(wrap(" ".join(["Assumed:", *summary["assumed"]])))
    parts += [disagreement_table(summary), parameter_table(summary, brief=True)]
    parts += map(wrap, describe_parameters(summary))
    parts += [mode_table(summary), prediction_table(summary), wrap(_describe_residuals(summary))]
    if summary["problems"]:
        parts.append(wrap(" ".join(["Do not rely on this model yet.", *summary["problems"]])))
    return [part for part in parts if isinstance(part, str) or part.rows]


def headline(summary: dict[str, Any]) -> str:
    judgement, fitted = summary["judgement"], f"{summary['seconds']:.0f} s of flight"
    grade = next((grade for grade in GRADES if judgement[grade]), None)
    if summary["problems"] or grade is None:
        sentences = [*summary["problems"], f"The model was fitted to {fitted}."]
    else:
        sentences = [
            f"The fitted model predicts these {fitted} {GRADES[grade].replace('its', 'the')}."
        ]
    if row := summary["outputs"]["held_out"].get("forward air velocity"):
        outcome = "runs away" if row["rms"] is None else describe_airspeed_error(row)
        sentences.append(
            f"On flight left out of the fit, flying up to {summary['horizon_s']:.0f} s from the "
            f"controls, it {outcome}."
        )
    return " ".join(sentences + explain_errors(judgement))


def key_figures(summary: dict[str, Any]) -> list[KeyFigure]:
    """Return the errors on the flight left out, and how many parameters the data determine."""
    counts = _count_sources(summary)
    determined = f"{counts['data']} of {counts['data'] + counts['prior']}"
    detail = f"{counts['prior'] or 'none'} rest{'s' * (counts['prior'] < 2)} mostly on the prior"
    figure = KeyFigure("Parameters found", determined, detail)
    return [*list_key_errors(summary["outputs"]["held_out"]), figure]


def _count_sources(summary: dict[str, Any]) -> Counter[str]:
    return Counter(row["known_from"] for row in summary["parameters"].values())


def parameter_table(summary: dict[str, Any], brief: bool = False) -> Table:
    """Tabulate the parameters but for rejected terms. If `brief`, leave out the priors."""
    rejected = {each["name"] for each in summary["selection"] if not each["chosen"]}
    rows = []
    for name, row in summary["parameters"].items():
        if name in rejected:
            continue
        others = [x if brief else f"{x} ({r:+.2f})" for x, r in row["confounded_with"].items()]
        if brief and len(others) > 1:
            others = [others[0], "…"]
        elif len(others) > _MOST_CONFOUNDED:
            others[_MOST_CONFOUNDED:] = [f"and {len(others) - _MOST_CONFOUNDED} more"]
        fixed = row["known_from"] == "fixed"
        # A long list in the last column must not break the prior over two lines.
        bounds = format_bounds(row["prior"], row["prior_sigma"]).replace(" ", "\N{NO-BREAK SPACE}")
        prior = [] if brief else ["" if fixed else bounds]
        value, sigma = format_estimate(row["value"], row["sigma"])
        cells = value, "" if fixed else sigma, *prior, row["known_from"], ", ".join(others)
        rows.append([with_unit(name, row["unit"]), *cells])
    header = ["", "Value", "σ", *["Prior"] * (not brief), "From", "Confounded with"]
    return Table("Parameters", header, rows)


def disagreement_table(summary: dict[str, Any]) -> Table:
    return Table(
        "Where the logs disagree",
        ["", "Log", "Alone", "The rest", "σ apart"],
        [
            [
                *(each["name"], f"no. {each['log'] + 1}"),
                *(format_number(each[key]) for key in ("alone", "others", "sigmas")),
            ]
            for each in summary["disagreements"]
        ],
    )


def prediction_table(summary: dict[str, Any]) -> Table:
    held, fitted = (summary["outputs"][key] for key in ("held_out", "fitted"))
    rows = []
    for name, row in fitted.items():
        label, own = format_errors(name, row, row["rms"])
        cells = ["n/a"] * 3
        if left := held.get(name):
            errors = format_errors(name, left, left["rms"], left["mean_held_rms"])
            cells = [*errors[1:], format_theil(left)]
        rows.append([label, *cells, own, format_theil(row)])
    header = ["", "Left out", "Mean held", "Theil", "Fitted", "Theil"]
    return Table("RMS errors, flying from the controls alone", header, rows)


def mode_table(summary: dict[str, Any]) -> Table:
    def cells(mode: dict[str, Any]) -> list[str]:
        if not mode["imaginary_rad_s"]:
            name = mode["name"] + ", grows" * (mode["real_1_s"] > 0)
            time = format_bounds(mode["time_constant_s"], mode["time_constant_sigma_s"])
            # The reciprocal of a root that may be zero has no upper bound.
            if (sigma := mode["real_sigma_1_s"] or 0) > abs(mode["real_1_s"]) / 2:
                name, time = mode["name"], f"over {1 / (abs(mode['real_1_s']) + 2 * sigma):.3g}"
            return [name, "", "", time]
        return [
            mode["name"],
            format_bounds(mode["frequency_rad_s"], mode["frequency_sigma_rad_s"]),
            format_bounds(mode["damping"], mode["damping_sigma"]),
            "",
        ]

    at = summary["modes_at"]
    return Table(
        f"Modes at {at['airspeed_m_s']:.0f} m/s and {at['height_m']:z.0f} m, ± 1 σ",
        ["", "Frequency (rad/s)", "Damping", "Time const. (s)"],
        [cells(mode) for mode in summary["modes"]],
    )


def selection_table(summary: dict[str, Any]) -> Table:
    return Table(
        "Candidate terms",
        ["", "Outcome", "Log-likelihood gained on flight held out"],
        [
            [
                each["name"],
                "selected" if each["chosen"] else "rejected",
                format_number(each["gain"]),
            ]
            for each in summary["selection"]
        ],
    )


def envelope_table(summary: dict[str, Any]) -> Table:
    return Table(
        "Envelope covered",
        ["", "1 %", "Median", "99 %"],
        [[name, *map(format_number, values)] for name, values in summary["envelope"].items()],
    )


def log_tables(summary: dict[str, Any]) -> list[Table]:
    def span(each: dict[str, Any]) -> list[str]:
        return [summary["logs"][each["log"]], f"{each['start_s']:.0f} to {each['end_s']:.0f}"]

    sensors = ("gnss_lag_s", "pitot_scale", "hard_iron_nT", "largest_soft_iron")
    return [
        Table(
            "Sensor errors that the smoother took off first",
            ["Log", "Time (s)", "GNSS lag (s)", "Pitot scale", "Hard iron (nT)", "Soft iron"],
            [
                [*span(each), *(format_number(each.get(key)) for key in sensors)]
                for each in summary["sensors"]
            ],
        ),
        Table(
            "Odd stretches, which counted for less",
            ["Log", "Time (s)"],
            [span(each) for each in summary["odd_stretches"]],
        ),
    ]


def describe_parameters(summary: dict[str, Any]) -> list[str]:
    counts = _count_sources(summary)
    paragraphs = [
        f"The data determine {counts['data']} parameters, and {counts['prior']} rest mostly on "
        "their priors. Confounded ones are correlated by more than 0.9, so the flight shows "
        "little more than their joint effect. The derivatives are named as in the aircraft file."
    ]
    if trials := summary["selection"]:
        chosen = [each["name"] for each in trials if each["chosen"]]
        paragraphs.append(
            f"Of {len(trials)} candidate terms, {join_words(chosen) or 'none'} "
            f"{'were' if len(chosen) > 1 else 'was'} selected. The report lists those rejected."
        )
    return paragraphs


def _describe_residuals(summary: dict[str, Any]) -> str:
    shares = [row["share_outside"] for row in summary["whiteness"]["residuals"].values()]
    if not shares or None in shares:
        return "The whiteness of the residuals could not be tested."
    return (
        f"The residuals' autocorrelation is outside its 95 % band at "
        f"{format_share(sum(shares) / len(shares))} of the lags, where white noise gives 5 %. "
        "Each σ allows for that."
    )
