"""The summary of an identification as sentences and tables, for the terminal and the report."""

from typing import Any

from jaxnav.report import KeyFigure, Table


def headline(summary: dict[str, Any]) -> str:
    members, failed = summary["members"], len(summary["failures"])
    if failed:
        return f"{failed} of {members} fits failed, so there is no uncertainty model."
    count, names = len(summary["coefficients"]), summary["undetermined"]
    found = f"{count - len(names)} of the {count}" if names else f"all {count}"
    sentences = [f"The flight test determines {found} coefficients."]
    if names:
        sentences.append(f"It does not determine {', '.join(names)}.")
    sentences.append(f"All {members} fits converged.")
    if (share := summary["within_3_sigma"]) is not None:
        sentences.append(f"{100 * share:.1f} % of the errors lie within the reported 3 σ.")
    if names := summary["understated"]:
        sentences.append(
            f"The RMS error is more than twice the reported σ for {', '.join(names)}. "
            "The model holds the actual errors."
        )
    return " ".join(sentences)


def key_figures(summary: dict[str, Any]) -> list[KeyFigure]:
    if summary["failures"]:
        return []
    count = len(summary["coefficients"])
    found = f"{count - len(summary['undetermined'])} of {count}"
    figures = [KeyFigure("Coefficients determined", found, "prior variance halved")]
    if (share := summary["within_3_sigma"]) is not None:
        understated = f"{len(summary['understated'])} of {count}"
        figures += [
            KeyFigure("Errors within 3 σ", f"{100 * share:.1f} %", "an honest σ holds 99.7 %"),
            KeyFigure("Understated σ", understated, "RMS error over 2 σ"),
        ]
    for pair in summary["correlations"][:1]:
        value, between = f"{pair['correlation']:+.2f}", " and ".join(pair["between"])
        figures.append(KeyFigure("Strongest correlation", value.replace("-", "−"), between))
    return figures


def coefficient_table(summary: dict[str, Any]) -> Table:
    keys = ("nominal", "mean", "scatter", "reported_sigma")
    rows = [
        [name, *(f"{round(figures[key], 12) + 0:.3g}" for key in keys)]
        for name, figures in summary["coefficients"].items()
    ]
    header = ["", "Nominal", "Mean Δ", "Scatter", "Reported σ"]
    return Table("Δ-coefficients left after identification", header, rows)


def correlation_table(summary: dict[str, Any]) -> Table:
    rows = [[*pair["between"], f"{pair['correlation']:+.2f}"] for pair in summary["correlations"]]
    return Table("The strongest correlations", ["Between", "and", "Correlation"], rows)


def failure_table(summary: dict[str, Any]) -> Table:
    rows = [[str(failure["member"]), failure["cause"]] for failure in summary["failures"]]
    return Table("Failed fits", ["Member", "Cause"], rows)
